"""1,000 random cells of a mask for the README's request on 2 ranks, against the same cells solved in full.

    benchmarks/run variation [SAMPLES]

The goals are a minute, and percentiles of Q and of the line's shift within 10 %. The full solves take some minutes.
"""

import json
import sys
import time
from pathlib import Path

from measuring import LAUNCH, print_header, print_row, run

CASE = Path(__file__).parents[1] / "examples/designed_mask.toml"
ERRORS = "--angle 10 --near 1550nm --sigma edges=2nm --sigma width=5nm --sigma thickness:device=3nm"


def timed(*words):
    start = time.perf_counter()
    document = json.loads(run(LAUNCH, "-n", 2, "variation", CASE, *ERRORS.split(), *words, "--json"))
    return document, time.perf_counter() - start


def main(samples=1000):
    run(LAUNCH, "--version")
    quick, seconds = timed("--samples", samples)
    full, full_seconds = timed("--samples", samples, "--solve-all")
    solved = sum(mode["solved"] for mode in quick["modes"] if mode)
    print(f"{samples} cells, {solved} of them solved, in {seconds:.0f} s. All solved: {full_seconds:.0f} s.\n")
    print_header("Percentile", "Q", "Q by full solves", "Shift (nm)", "Shift by full solves")
    for level in quick["percentiles"]["wavelength"]:
        qualities = (f"{each['percentiles']['quality_factor'][level]:.4g}" for each in (quick, full))
        shifts = (f"{1000 * each['percentiles']['wavelength'][level] - 1550:.2f}" for each in (quick, full))
        print_row(level, *qualities, *shifts)


if __name__ == "__main__":
    main(*sys.argv[1:])
