"""Slabs by vertical modes: the reference values, the peers, two long sweeps, and random cells.

    benchmarks/run slabs references
    benchmarks/run slabs peers                   beside legume and fmmax, each on one core
    benchmarks/run slabs sweeps                  200 wavelengths and a 21 × 21 scan, on 2 ranks
    benchmarks/run slabs random [FIRST LAST T]   power, reciprocity, and the finite elements at the tolerance T

parbic's times include its error estimate.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from measuring import ROOT, last_json, print_header, print_row, run
from slab_cells import film, pillars, pillars_on_glass, random_slab, slab_of_holes

import parbic
from parbic.files.case import dumps

HOLES_OMEGA = 2.2509804 - 0.0004112j
PILLARS_REFLECTANCE = 0.120628
NITRIDE = {"index": 2.02}
LIQUID = {"index": 1.46}
# A difference may be this many times the errors that were stated.
ALLOWED = 10


def timed(function, *arguments, **keywords):
    start = time.perf_counter()
    result = function(*arguments, **keywords)
    return time.perf_counter() - start, result


def references():
    """The values were computed apart from parbic, and hold to about one unit in their last digit."""
    thin = film({"index": 3.45}, 0.2, 0.25)
    hexagonal = film(NITRIDE, 324.2 / 336, 80 / 336, lattice="hexagonal", host=LIQUID)
    print_header("Slab", "Question", "Reference", "parbic", "Stated error", "Difference", "Seconds")
    for name, slab, beta, omega in (
        ("holes", slab_of_holes(), (0.6, 0), HOLES_OMEGA),
        ("thin film", thin, (0, 0), 2.8338143),
        ("thin film", thin, (0.3, 0.2), 2.8085809 - 0.0018084j),
        ("pillars on glass", pillars_on_glass(), (0, 0), 2.9413909),
        ("hexagonal", hexagonal, (0, 0), 3.8124406),
        ("hard pillars", pillars(0.3, 0.8, "hard", "hard", None), (1, 0.5), 5.06004 - 0.00187j),
    ):
        seconds, [mode] = timed(parbic.modes, slab, beta=beta, near=round(omega.real, 3))
        found = (f"{mode.omega:.8f}", f"{mode.error:.0e}", f"{abs(mode.omega - omega):.0e}")
        print_row(name, f"ω at {beta}", omega, *found, f"{seconds:.1f}")
    for name, slab, omega, (angle, azimuth), incident, reflectance in (
        ("holes", slab_of_holes(), 2.0, (20, 30), "s", 0.0150741),
        ("holes", slab_of_holes(), 2.0, (20, 30), "p", 0.0114743),
        ("pillars on glass", pillars_on_glass(), 3.0, (15, 25), "s", PILLARS_REFLECTANCE),
        ("pillars on glass", pillars_on_glass(), 3.0, (15, 25), "p", 0.120381),
        ("hard plate", film("hard", 0.5, 0.25, None), 3.5, (20, 30), None, 0.72003),
    ):
        seconds, lit = timed(parbic.spectrum, slab, omega, angle, azimuth=azimuth, incident=incident)
        found = (f"{lit.reflectance[0]:.8f}", f"{lit.error[0]:.0e}", f"{abs(lit.reflectance[0] - reflectance):.0e}")
        print_row(name, f"R, {incident or 'sound'}", reflectance, *found, f"{seconds:.1f}")


def peers():
    # JAX takes every core that it may, whatever the number of threads.
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    # Another cell pays for the imports, and leaves nothing that these two could use.
    warm = film({"index": 2.0}, 0.3, 0.1)
    parbic.modes(warm, beta=0.3, near=3.7, tolerance=1e-3)
    parbic.spectrum(warm, 2.0, tolerance=1e-3)
    mode_seconds, [mode] = timed(parbic.modes, slab_of_holes(), beta=(0.6, 0), near=2.25)
    lit_seconds, lit = timed(parbic.spectrum, pillars_on_glass(), 3.0, 15, azimuth=25, tolerance=1e-4)
    print_header("Work", "parbic's seconds", "Its error", "Peer", "Seconds", "Error", "Ratio of the times")
    for work, seconds, value, reference, peer in (
        ("one mode of the slab of holes", mode_seconds, mode.omega, HOLES_OMEGA, "legume"),
        ("R of the pillars on glass", lit_seconds, lit.reflectance[0], PILLARS_REFLECTANCE, "fmmax"),
    ):
        theirs = last_json(Path(os.environ["SLAB_PEERS"]) / "bin/python", ROOT / "benchmarks/slab_peers.py", peer)
        error = abs(complex(*theirs["value"]) - reference)
        ours = (f"{seconds:.2f}", f"{abs(value - reference):.0e}")
        ratio = theirs["seconds"] / seconds
        print_row(
            work, *ours, f"{peer}, {theirs['terms']} terms", f"{theirs['seconds']:.1f}", f"{error:.0e}", f"{ratio:.1f}"
        )


def sweeps():
    launcher = [Path(sys.executable).with_name("mpirun"), "-n", 2, sys.executable, "-m", "parbic"]
    print_header("Work", "Seconds on 2 ranks", "Largest error")
    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder) / "case.toml"
        out = Path(folder) / "spectrum.h5"
        case.write_text(dumps(pillars_on_glass()))
        words = ["--wavelength", "1.8:2.6:200", "--angle", "15", "--azimuth", "25", "--tolerance", "1e-4"]
        seconds, _ = timed(run, *launcher, "spectrum", case, *words, "--out", out)
        print_row("200 wavelengths of the pillars", f"{seconds:.0f}", f"{parbic.load_result(out).error.max():.0e}")
        out = Path(folder) / "scan.h5"
        case.write_text(dumps(slab_of_holes()))
        seconds, _ = timed(run, *launcher, "scan", case, "--beta=-0.5:0.5:21,-0.5:0.5:21", "--near", 2.26, "--out", out)
        largest = max(mode.error for mode in parbic.load_result(out))
        print_row("21 × 21 scan of the slab of holes", f"{seconds:.0f}", f"{largest:.0e}")


def misses_of(seed, elements_tolerance):
    """The power lost, the breach of reciprocity and the distance from the finite elements, with their errors."""
    slab, omega, (angle, azimuth) = random_slab(seed)
    own, reversed_ = (parbic.spectrum(slab, omega, angle, azimuth=azimuth - turn, tolerance=1e-4) for turn in (0, 180))
    by_elements = parbic.spectrum(slab, omega, angle, azimuth=azimuth, method="fem", tolerance=elements_tolerance)
    there, back = (each.reflected_amplitude[0, ~each.orders.any(axis=1)].item() for each in (own, reversed_))
    apart = np.nanmax(np.abs([own.reflected_amplitude - by_elements.reflected_amplitude]))
    power = abs(own.reflectance[0] + own.transmittance[0] - 1)
    return [
        (power, own.error[0]),
        (abs(there - back), own.error[0] + reversed_.error[0]),
        (apart, own.error[0] + by_elements.error[0]),
    ]


def random(first=0, last=49, elements_tolerance=0.05):
    print_header("Seed", *(f"{name} / stated" for name in ("Power", "Reciprocity", "Finite elements")), "Seconds")
    largest = 0.0
    for seed in range(int(first), int(last) + 1):
        seconds, misses = timed(misses_of, seed, float(elements_tolerance))
        largest = max(largest, *(miss / error for miss, error in misses))
        print_row(seed, *(f"{miss:.0e} / {error:.0e}" for miss, error in misses), f"{seconds:.0f}")
    print(f"\nThe largest difference is {largest:.2g} times its stated error.")
    if not largest <= ALLOWED:
        raise SystemExit(1)


if __name__ == "__main__":
    {"references": references, "peers": peers, "sweeps": sweeps, "random": random}[sys.argv[1]](*sys.argv[2:])
