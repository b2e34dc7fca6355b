"""Plates, foams and liners, on panels and by finite elements. It needs NGSolve."""

import math
import sys

import parbic
from parbic import Circle, Ellipse, Grating, Impedance, Layer, Polygon, Porous, Rectangle, Solid
from parbic.solvers.row.fem import solve

STEEL = Solid(7.9, 3.98, 2.18)
ACRYLIC = Solid(1.19, 1.85, 0.93)
RUBBER = Solid(1.1, "1.3-0.03i", "0.6-0.03i")
FOAM = Porous(0.95, 8900, 1.42, 180e-6, 360e-6)
ANGLE = 20
PEER_TOLERANCE = 1e-9


def plate(thickness, *scatterers, material=STEEL, layers=()):
    return Grating(1, scatterers, layers=[Layer(material, bottom=-thickness, top=0), *layers])


def cases():
    """By name, a cell and its frequency."""
    foam = [Layer("hard", top=0), Layer(FOAM, bottom=0, top=0.02)]
    patch = Rectangle((0.4, 0.1), Impedance(1.5 + 0.8j), center=(-0.2, -0.05))
    post = Polygon([(0.2, 0), (0.4, 0), (0.33, 0.3)], Impedance(0.2 + 2j))
    return {
        "ribbed steel plate": (plate(0.1, Rectangle((0.2, 0.3), STEEL, center=(0, 0.15))), 4),
        "steel plate with a slanted groove": (plate(0.3, Polygon([(0, 0), (0.1, -0.18), (0.4, 0)], "host")), 5),
        "acrylic rib on a steel plate": (plate(0.15, Rectangle((0.3, 0.2), ACRYLIC, center=(0.1, 0.1))), 3),
        "rubber with voids, bonded to steel": (
            plate(
                0.5,
                Ellipse((0.2, 0.1), "soft", center=(0, -0.2), angle_deg=25),
                material=RUBBER,
                layers=[Layer(STEEL, bottom=-0.6, top=-0.5)],
            ),
            2,
        ),
        "wavy acrylic plate, vacuum below": (
            Grating(
                1,
                [],
                layers=[
                    Layer("soft", top=0),
                    Layer(
                        Solid(1.19, "1.85-0.05i", "0.93-0.03i"),
                        bottom=0,
                        top={"mean": 0.3, "cos": [0.08], "sin": [0, 0.03]},
                    ),
                ],
            ),
            4,
        ),
        "foam with a rod": (
            Grating(0.02, [Circle(0.0075, "hard", center=(0, 0.01))], {"name": "air"}, layers=foam, unit="m"),
            math.tau * 2700,
        ),
        "two liners on a hard floor": (Grating(1, [patch, post], layers=[Layer("hard", top=0)]), 3),
    }


def main(words):
    print("| Structure | Reflectance | Its error estimate | Gap to finite elements | Their error estimate |")
    print("|---|---|---|---|---|")
    for name, (cell, omega) in cases().items():
        if all(word in name for word in words):
            found = parbic.spectrum(cell, omega, ANGLE)
            peer = solve.powers(cell, cell.wavenumber(omega), ANGLE, True, PEER_TOLERANCE)
            gap = abs(sum(peer.reflectance.values()) - found.reflectance[0])
            print(
                f"| {name} | {found.reflectance[0]:.10f} | {found.error[0]:.0e} | {gap:.0e} | {peer.error:.0e} |",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:])
