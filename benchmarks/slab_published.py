"""The BIC of charge −2 in a hexagonal membrane, and the thickness at which others merge with it.

Kang, Mao, Zhang, Xiao, Xu and Chan, Light Sci. Appl. 11, 228 (2022), figure 1: a period of 336 nm, holes of radius
80 nm, and silicon nitride in a liquid. The indices 2.02 and 1.46 are assumed. A scan round Γ gives the charge. At each
of three short wavevectors, `track` gives the thickness at which a BIC passes. That is even in the wavevector, and so a
polynomial in its square leads to Γ.

    benchmarks/run slab_published
"""

import sys

import numpy as np
from measuring import print_header, print_row

import parbic

PERIOD = 336.0
PUBLISHED_CHARGE = -2
PUBLISHED_THICKNESS = 324.2
# The lowest band that is even in z, by its wavelength in nanometres. Another band lies close by, so guesses must
# be good: at Γ for the published thickness, and at each wavevector along x for the first of the THICKNESSES.
AT_CENTRE = "553.753nm"
GUESSES = {0.07: "553.98nm", 0.1: "554.64nm", 0.14: "555.83nm"}
THICKNESSES = (320.0, 330.0)
# A thickness well away from the merging, and the wavevectors round Γ that are scanned there.
THINNER = 300.0
AROUND = np.linspace(-0.06, 0.06, 4)
# The indices are known to three digits, which leaves the thickness open by about this share.
AGREEMENT = 0.01


def membrane(thickness):
    hole = {"shape": "circle", "radius": 80.0, "bottom": 0.0, "top": "thickness", "material": "host"}
    film = {"bottom": 0.0, "top": "thickness", "material": {"index": 2.02}}
    keywords = {"lattice": "hexagonal", "polarization": "both", "unit": "nm", "host": {"index": 1.46}}
    return parbic.Grating(PERIOD, [hole], layers=[film], parameters={"thickness": thickness}, **keywords)


def passing_bics():
    print_header("Wavevector along x", "A BIC passes at a thickness of (nm)", "Error")
    for wavevector, near in GUESSES.items():
        [bic] = parbic.track(membrane(THINNER), {"thickness": THICKNESSES}, beta=(wavevector, 0), near=near).bics
        print_row(wavevector, f"{bic.value:.3f}", f"{bic.value_error:.0e}")
        yield bic.value


def main():
    thicknesses = list(passing_bics())
    squares = np.square(list(GUESSES))
    rough, merging = (np.polyfit(squares[:count], thicknesses[:count], count - 1)[-1] for count in (2, 3))
    thinned = parbic.track(membrane(THINNER), {"thickness": (PUBLISHED_THICKNESS, THINNER)}, beta=0, near=AT_CENTRE)
    found = parbic.scan(membrane(THINNER), (AROUND, AROUND), near=thinned[-1].omega)
    [charge] = [bic.charge for bic in found.bics if bic.place == (0, 0)]
    print_header("Quantity", "Published", "parbic")
    print_row("charge at Γ", PUBLISHED_CHARGE, charge)
    print_row("merging thickness (nm)", PUBLISHED_THICKNESS, f"{merging:.2f} ± {abs(merging - rough):.2f}")
    return charge != PUBLISHED_CHARGE or abs(merging / PUBLISHED_THICKNESS - 1) > AGREEMENT


if __name__ == "__main__":
    sys.exit(int(main()))
