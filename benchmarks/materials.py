"""What dispersion costs a sweep, and a solid ellipse beside the finite elements. Each ratio comes from one run."""

import time

import numpy as np

import parbic
from parbic import Circle, Ellipse, Grating, Layer, Rectangle, Solid

SILICA, SILICON, GOLD = ({"name": f"main/{name}"} for name in ("SiO2/Malitson", "Si/Li-293K", "Au/Johnson"))


def cell(kind):
    if kind == "silicon rods":
        return Grating(0.8, [Circle(0.24, SILICON)], polarization="E", unit="um")
    if kind == "rods in silica":
        return Grating(0.8, [Circle(0.24, SILICON)], SILICA, "E", unit="um")
    material, height = (SILICON, 0.3) if kind == "silicon on silica" else (GOLD, 0.05)
    return Grating(
        0.8, [Rectangle((0.4, height), material, center=(0, height / 2))], None, "H", [Layer(SILICA, top=0)], "um"
    )


def seconds(work, repeats=3):
    def once():
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return min(once() for _ in range(repeats))


def sweeps():
    omegas = 2 * np.pi / np.linspace(1.3, 1.7, 60)
    print("| 60 wavelengths at 1e-6 | constant | dispersive | ratio |\n|---|---|---|---|")
    for kind in ("silicon rods", "rods in silica", "silicon on silica", "gold on silica"):
        times = [
            seconds(lambda make=make: parbic.spectrum(make(), omegas, 10, tolerance=1e-6), 2)
            for make in (lambda kind=kind: cell(kind).frozen(omegas[30]), lambda kind=kind: cell(kind))
        ]
        print(f"| {kind} | {times[0]:.2f} s | {times[1]:.2f} s | {times[1] / times[0]:.2f} |", flush=True)


def solid():
    """The finite elements run in this process, at the one order that first reaches 1e-10, with no error estimate."""
    from parbic.solvers.row.fem import ladder
    from parbic.solvers.row.fem.drawing import Drawing

    def ellipse():
        return Grating(1, [Ellipse((0.35, 0.2), Solid(1.19, 1.85, 0.93), angle_deg=30)])

    exact = parbic.spectrum(ellipse(), 5, 20, tolerance=1e-12).reflectance[0]
    ours = seconds(lambda: parbic.spectrum(ellipse(), 5, 20))
    for order in range(6, 15):

        def elements(order=order):
            return sum(
                ladder.powers_at(Drawing.of(ellipse(), 5), 5, 5 * np.sin(np.radians(20)), True, order, 2**33)[0][
                    0
                ].values()
            )

        if abs(elements() - exact) <= 1e-10:
            theirs = seconds(elements)
            print(f"Solid ellipse: parbic {ours:.3f} s, order {order} {theirs:.3f} s, ratio {theirs / ours:.1f}")
            return


if __name__ == "__main__":
    sweeps()
    solid()
