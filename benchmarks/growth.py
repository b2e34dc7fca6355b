"""Time and memory at a usual size and at ten times that, each in a process of its own on one thread."""

import json
import math
import sys

import numpy as np
from measuring import last_json, median_seconds, peak_bytes, print_header, print_row

import parbic

DENSE = parbic.Fluid(4.0, 1.0)


def holed():
    """No symmetry, so no blocks."""
    return parbic.Grating(1.0, [parbic.Ellipse((0.35, 0.3), DENSE), parbic.Circle(0.12, "host", center=(0.1, 0.05))])


def by_nodes(count):
    return parbic.modes(holed(), 2.0, near=2.1, nodes=count)


def by_panels(count):
    return parbic.modes(
        holed(), 2.0, near=2.1, nodes=count, method="layered", linear_solver="hierarchical", tolerance=1e-8
    )


def by_loops(count):
    """Discs on a sunflower spiral, of the same total area at any count."""
    centers = 0.33 * np.sqrt((np.arange(count) + 0.5) / count) * np.exp(2.39996j * np.arange(count))
    discs = [parbic.Circle(0.15 / math.sqrt(count), DENSE, center=(z.real, z.imag)) for z in centers]
    return parbic.modes(parbic.Grating(1.0, discs), 2.0, near=2.01)


def by_frequency(omega):
    return parbic.modes(holed(), omega)


def by_sweep(count):
    return parbic.bands(holed(), np.linspace(2, 4, count))


def by_cells(count):
    return parbic.array(holed(), 2.0, count, (-1.0, 0.0))


# The work, its usual size, and the power of the size that the method's time needs.
CASES = {
    "nodes, one mode": (by_nodes, 3000, "1, and a logarithm"),
    "nodes on panels, one mode": (by_panels, 3000, "1, and a logarithm"),
    "loops, one mode": (by_loops, 8, "3: an LU of all their waves"),
    "ω, every mode": (by_frequency, 7, "3: an LU at each contour point"),
    "frequencies, `bands`": (by_sweep, 30, "1"),
    "cells, `array`": (by_cells, 2000, "1, and a logarithm"),
}


def measure(name, size):
    work, usual, _ = CASES[name]
    work(max(2, usual // 3))  # Loads what the work imports.
    seconds, _ = median_seconds(lambda: work(size), 1)
    print(json.dumps([seconds, peak_bytes()]))


def main():
    print_header("Size in", "Sizes", "Seconds", "Power", "The method needs", "Peak MB")
    for name, (_, usual, needed) in CASES.items():
        (short, small), (long, large) = (last_json(sys.executable, __file__, name, n) for n in (usual, 10 * usual))
        times, memory = f"{short:.2g}, {long:.2g}", f"{small / 1e6:.0f}, {large / 1e6:.0f}"
        print_row(name, f"{usual:,}, {10 * usual:,}", times, f"{math.log10(long / short):.1f}", needed, memory)


if __name__ == "__main__":
    measure(sys.argv[1], int(sys.argv[2])) if sys.argv[1:] else main()
