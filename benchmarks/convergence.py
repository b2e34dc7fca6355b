"""The convergence studies of docs/convergence.md, on two ranks through PETSc.

    launch/run benchmarks/convergence.py FOLDER [STUDY ...]

The studies are "full", "blocks" and "orders", by default all three. They need Linux and 12 GB of free memory.
Each prints its table and its peak memory, and leaves STUDY.h5 and STUDY.png in the folder. An interrupted study goes
on from its last finished size. The exit status is 1 if a goal is missed.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import parbic

ROOT = Path(__file__).resolve().parents[1]
CASE = """period = 1.0

[[scatterer]]
shape = "circle"
radius = 0.3
material = { density = 2.0, bulk_modulus = 1.0 }
"""
# By a series solution, to 1e-11.
REFERENCE = 0.592625793144 + 0.035023663636j
SAMPLING_SECONDS = 0.1
# The goals: the distance of the last β, the least rate that counts as first order, and memory over the full matrix's.
DISTANCE, RATE, MEMORY = 1e-4, 0.98, 1.25
# The studies with symmetry blocks must fit in a machine of this size.
MACHINE_BYTES = 24e9


def studies(largest: int) -> dict[str, list[str]]:
    """`largest` is the largest full matrix, in elements. Symmetry blocks reach twice that."""

    def doubling(last: int) -> str:
        return ",".join(str(100 * 2**i) for i in range((last // 100).bit_length()))

    return {
        "full": ["--elements", doubling(largest), "--truncation", "20", "--no-symmetry"],
        "blocks": ["--elements", doubling(2 * largest), "--truncation", "20"],
        "orders": ["--truncations", ",".join(map(str, range(1, 31))), "--bem", "constant", "--nodes", str(largest)],
    }


def family_peaks(pid: int, peaks: dict[int, int]) -> None:
    """Update the kernel's high-water mark of resident bytes, for a process and all its descendants."""
    with suppress(OSError):
        for line in Path(f"/proc/{pid}/status").read_text().splitlines():
            if line.startswith("VmHWM:"):
                peaks[pid] = 1024 * int(line.split()[1])
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            for child in children.read_text().split():
                family_peaks(int(child), peaks)


def peak_memory(command: list[str]) -> int:
    """Run a command. The peaks of its processes need not coincide, so their sum is an upper bound."""
    peak = 0
    with subprocess.Popen(command) as process:
        while process.poll() is None:
            peaks: dict[int, int] = {}
            family_peaks(process.pid, peaks)
            peak = max(peak, sum(peaks.values()))
            time.sleep(SAMPLING_SECONDS)
    if process.returncode:
        sys.exit(process.returncode)
    return peak


def run(name: str, options: list[str], folder: Path) -> bool:
    """Whether the study met its goals."""
    case, out = folder / "disc.toml", folder / f"{name}.h5"
    case.write_text(CASE)
    before = parbic.load_result(out).sizes if out.exists() else []
    question = [str(case), "--omega", "6.2831", "--near", "0.59+0.035i", *options, "--linear-solver", "petsc"]
    files = ["--out", str(out), "--plot", str(out.with_suffix(".png")), "--force"]
    peak = peak_memory([str(ROOT / "launch/run"), "--petsc", "-n", "2", "converge", *question, *files])
    study = parbic.load_result(out)
    last = study.steps[-1]
    goals = {f"last β within {DISTANCE:g} of the reference": abs(last.beta - REFERENCE) <= DISTANCE}
    if study.variable == "elements":
        goals["first order or better"] = study.rate >= RATE
    if last.size in before:
        print("Memory was not measured: the largest size was stored already.")
    else:
        matrix = 16 * (2 * (study.nodes or last.size)) ** 2 / last.blocks
        print(
            f"Peak memory of all processes: {peak / 1e9:.2f} GB, {peak / matrix:.3f} × {matrix / 1e9:.2f} GB of matrix"
        )
        most = MEMORY * matrix if name == "full" else MACHINE_BYTES
        goals[f"memory within {most / 1e9:.1f} GB"] = peak <= most
    for goal, met in goals.items():
        print(f"{name}: {goal}: {'met' if met else 'MISSED'}", flush=True)
    return all(goals.values())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("study", nargs="*")
    parser.add_argument("--largest", type=int, default=12_800, help="elements in the largest full matrix")
    arguments = parser.parse_args()
    known = studies(arguments.largest)
    if unknown := set(arguments.study) - known.keys():
        parser.error(f"there is no study {min(unknown)!r}; choose from {', '.join(known)}")
    arguments.folder.mkdir(parents=True, exist_ok=True)
    results = [run(name, known[name], arguments.folder) for name in arguments.study or known]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
