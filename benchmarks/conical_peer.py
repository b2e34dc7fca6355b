"""Conical incidence on the bars on glass: parbic beside meent, and beside its own E and H solves.

    benchmarks/run conical_peer

Every time is the least of a few, on one thread, from a new grating to the reflectance.
parbic's times include its error estimate.
"""

import math

import numpy as np
from layer_peers import GLASS
from layers import least_seconds
from measuring import print_header, print_row

import parbic
from parbic import Dielectric, Grating, Layer, Rectangle

INDEX = 3.48
HEIGHT = 0.45
WAVELENGTH = 1.7
ANGLE = 25
AZIMUTH = 40
# For s, by hp finite elements that were computed apart from parbic.
REFLECTANCE = 0.664418835
TARGET = 1e-6
# The highest Fourier order rises slowly near the target, so that a step hardly overshoots the time that meent needs.
MEENT_ORDERS = (5, 7, 10, 14, 20, 28, 40, 57, 80, 113, 160, 226, 320, 360, 400, 453)


def ours(polarization, **incidence):
    bar = Rectangle((0.6, HEIGHT), Dielectric(index=INDEX), center=(0, HEIGHT / 2))
    grating = Grating(1, bar, polarization=polarization, layers=Layer(Dielectric(index=GLASS), top=0))
    return parbic.spectrum(grating, 2 * math.pi / WAVELENGTH, ANGLE, tolerance=TARGET, **incidence).reflectance[0]


def by_meent(orders):
    """The Fourier modal method, with the exact Fourier series of the layer."""
    import meent

    row = np.where(np.abs(np.arange(10) - 4.5) < 3, INDEX, 1.0)
    solver = meent.call_mee(
        backend=0,
        pol=0,
        n_top=1,
        n_bot=GLASS,
        theta=math.radians(ANGLE),
        phi=math.radians(AZIMUTH),
        fto=[orders, 0],
        wavelength=WAVELENGTH,
        period=[1.0],
        ucell=row[None, None],
        thickness=[HEIGHT],
        fourier_type=1,
    )
    return float(solver.conv_solve().de_ri.sum())


def climb_meent():
    """Its time at the first orders that meet the target, as the next do too, or None. And its last time and error.

    An error that changes sign passes through the target by chance, which no user could rely on.
    """
    print_header("meent's highest order", "Seconds", "Error")
    reached = None
    for orders in MEENT_ORDERS:
        seconds, reflectance = least_seconds(lambda m=orders: by_meent(m))
        error = reflectance - REFLECTANCE
        print_row(orders, f"{seconds:.3g}", f"{error:.1e}")
        if abs(error) > TARGET:
            reached = None
        elif reached is None:
            reached = seconds
        else:
            break
    return reached, seconds, abs(error)


def main():
    # The first calls pay for the imports.
    by_meent(MEENT_ORDERS[0])
    ours("both", azimuth=AZIMUTH, incident="s")
    conical, reflectance = least_seconds(lambda: ours("both", azimuth=AZIMUTH, incident="s"), 7)
    print_header("parbic", "Seconds", "Error")
    print_row("conical", f"{conical:.3g}", f"{reflectance - REFLECTANCE:.1e}")
    if abs(reflectance - REFLECTANCE) > TARGET:
        raise SystemExit(f"parbic missed {TARGET:g}, so its time does not count.")
    scalar = 0.0
    for polarization in "EH":
        seconds, _ = least_seconds(lambda p=polarization: ours(p), 7)
        print_row(polarization, f"{seconds:.3g}", "")
        scalar += seconds
    reached, last, error = climb_meent()
    print(f"\nA conical solve takes {conical / scalar:.2f} times as long as an E and an H solve together.")
    if reached is None:
        print(f"meent did not reach {TARGET:g}. For {error:.1e} it takes {last / conical:.3g} times as long as parbic.")
    else:
        print(f"To reach {TARGET:g}, meent takes {reached / conical:.3g} times as long as parbic.")


if __name__ == "__main__":
    main()
