"""What the benchmarks share: timing a call or a process, and printing a table."""

import json
import os
import statistics
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "examples"
LAUNCH = ROOT / "launch/run"
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def median_seconds(function, repeats):
    """The median time of a call, and its last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return statistics.median(times), result


def run(*words, env=ONE_THREAD, allowed=(0,)):
    """The standard output of a process."""
    done = subprocess.run([str(word) for word in words], env=os.environ | env, capture_output=True, text=True)
    if done.returncode not in allowed:
        raise RuntimeError(f"{' '.join(map(str, words))} ended with {done.returncode}:\n{done.stderr}")
    return done.stdout


def last_json(*words, **options):
    return json.loads(run(*words, **options).splitlines()[-1])


def peak_bytes():
    """This process's highest resident memory. Unlike ru_maxrss, it does not count the parent's."""
    [line] = (line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmHWM"))
    return 1024 * int(line.split()[1])


def print_header(*names):
    print()
    print_row(*names)
    print("|" + "---|" * len(names), flush=True)


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
