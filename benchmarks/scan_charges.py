"""The charges of the BICs of dielectric rods, as their radius makes the BICs meet at Γ.

Each row is a scan of its own. The charges of the BICs that it locates must add up to the turns that the polarisation
makes along the edge of the plane, and that sum must be the same for every radius.

    benchmarks/run scan_charges [RADIUS ...]
"""

import sys

import numpy as np
from measuring import print_header, print_row

import parbic

RADII = (0.3655, 0.3666, 0.368)
ALONG = np.linspace(-0.3, 0.3, 21)
LATERAL = np.linspace(-0.9, 0.9, 21)
TOLERANCE = 1e-7


def turns_along_the_edge(found):
    """From the samples alone, anticlockwise."""
    fields = np.array([mode.far_field for mode in found]).reshape(len(LATERAL), len(ALONG), 2)
    along, lateral = np.concatenate([fields[0], fields[:, -1], fields[-1, ::-1], fields[::-1, 0]]).T
    stokes = np.abs(along) ** 2 - np.abs(lateral) ** 2 + 2j * (along * lateral.conj()).real
    return round(np.angle(np.roll(stokes, -1) / stokes).sum() / (4 * np.pi))


def main():
    sums = set()
    print_header("Radius", "BICs: (B, C) and charge", "Sum", "Turns along the edge")
    for radius in map(float, sys.argv[1:] or RADII):
        rods = parbic.Grating(1.0, [parbic.Circle(radius, parbic.Dielectric(permittivity=10))], polarization="both")
        found = parbic.scan(rods, (ALONG, LATERAL), near=3.085, tolerance=TOLERANCE)
        listed = [f"({bic.place[0]:z.5f}, {bic.place[1]:z.5f}) {bic.charge:+d}" for bic in found.bics]
        total = sum(bic.charge for bic in found.bics)
        turns = turns_along_the_edge(found)
        print_row(radius, "; ".join(listed) or "none", total, turns)
        sums |= {total, turns}
    return len(sums) > 1


if __name__ == "__main__":
    sys.exit(int(main()))
