"""A 41 × 41 scan of silicon bars on glass, on two ranks, and its samples against single solves at a tighter tolerance.

benchmarks/run scan [REACH]      B and C run from −REACH to REACH, which is 0.5 by default
"""

import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from measuring import EXAMPLES, print_header, print_row, run

import parbic

TARGET_SECONDS = 60
RANKS = 2
COMPARED = 8
# The mode at β = (0.5, 0.4), from finite elements.
REFERENCE = 2.4226092432 - 0.0098902221j


def timed_scan(reach):
    """The result, and the seconds on the clock and on all processors, from the launch to the exit."""
    sweep = f"{-reach}:{reach}:41"
    launcher = [Path(sys.executable).with_name("mpirun"), "-n", RANKS, sys.executable, "-m", "parbic"]
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "scan.h5"
        start = time.perf_counter()
        run(
            *launcher, "scan", EXAMPLES / "bars_on_glass.toml", f"--beta={sweep},{sweep}", "--near", 2.445, "--out", out
        )
        seconds = time.perf_counter() - start
        used = resource.getrusage(resource.RUSAGE_CHILDREN)
        return parbic.load_result(out), seconds, used.ru_utime + used.ru_stime


def shares_of_errors(mode):
    """How much of each estimate the true error takes: that of ω, and the largest of a channel's amplitude."""
    [solved] = parbic.modes(mode.grating, beta=mode.place, near=mode.omega, tolerance=1e-12)
    pairs = zip(mode.channels, solved.channels, strict=True)
    in_channels = max(abs(abs(own.amplitude) - abs(exact.amplitude)) / own.amplitude_error for own, exact in pairs)
    return abs(mode.omega - solved.omega) / mode.error, in_channels


def main():
    found, seconds, processor_seconds = timed_scan(float(sys.argv[1]) if sys.argv[1:] else 0.5)
    # A single solve reports the mode at +B.
    interpolated = [mode for mode in found if mode.interpolated and mode.place[0] > 0]
    chosen = np.random.default_rng(0).choice(len(interpolated), COMPARED, replace=False)
    in_omega, in_channels = np.max([shares_of_errors(interpolated[i]) for i in chosen], axis=0)
    print_header("Seconds", "Processor seconds", "Largest error", "True over estimated: ω", "amplitudes", "Charges")
    charges = [bic.charge for bic in found.bics]
    largest = f"{found.table('error').max():.1e}"
    print_row(f"{seconds:.0f}", f"{processor_seconds:.0f}", largest, f"{in_omega:.2f}", f"{in_channels:.2f}", charges)
    misses = [abs(mode.omega - REFERENCE) for mode in found if np.allclose(mode.place, (0.5, 0.4))]
    if misses:
        print(f"\nAt β = (0.5, 0.4) it differs from the finite elements by {misses[0]:.0e}.")
    return seconds > TARGET_SECONDS or max(in_omega, in_channels) > 1 or max(misses, default=0) > 1e-9


if __name__ == "__main__":
    sys.exit(int(main()))
