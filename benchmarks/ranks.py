"""How many ranks each command can use: a prediction by rank_model.py, checked against real runs on two ranks.

benchmarks/run ranks [WORD]    only the jobs whose names hold the word
"""

import json
import sys
import tempfile
from pathlib import Path

from measuring import EXAMPLES, LAUNCH, ROOT, last_json, median_seconds, print_header, print_row, run
from rank_model import predict

MODEL = ROOT / "benchmarks/rank_model.py"
# Without PETSc, ranks cannot share the LU of a cell that has no symmetry.
LAUNCH_PETSC = (LAUNCH, "--petsc")
RANKS = (4, 16, 64, 256, 1024)
# A rank is worth having while the ranks are at least this busy.
EFFICIENCY = 0.5
JOBS = {
    "`sensitivity`, 128² map": "sensitivity holed_disc.toml --omega 7 --near 1.19+0.27i --samples 128",
    "`converge`, to 3,200 elements": "converge ellipse.toml --omega 7 --near 2.71+0.61i --elements 800,1600,3200",
    "`converge`, 102,400 elements": "converge ellipse.toml --omega 7 --near 2.71+0.61i --elements 102400",
    "`modes`, 30,000 nodes": "modes holed_disc.toml --omega 2 --near 2.1 --nodes 30000",
    "`modes`, 3,000 nodes on panels": "modes ellipse.toml --omega 7 --near 2.71+0.61i --method layered --nodes 3000",
    "`bands`, 200 frequencies": "bands ellipse.toml --omega 0.5:10.5:200",
    "`bics`, ω = 2 … 6": "bics discs.toml --omega 2:6",
    "`spectrum`, 1,000 frequencies": "spectrum ellipse.toml --omega 1:10:1000 --angle 20",
    "`array`, 40 frequencies": "array discs.toml --cells 20 --source -1,0 --omega 2:8:40",
    "`design`, with a guess": "design discs.toml --omega 10 --near 2.1+0.586i --force --out OUT",
}


def main(folder, word=""):
    network = last_json(*LAUNCH_PETSC, "-n", 2, MODEL)
    one, two = (median_seconds(lambda n=n: run(*LAUNCH_PETSC, "-n", n, "modes", "--help"), 5)[0] for n in (1, 2))
    network["start"] = max(two - one, 0)
    print(
        f"\nBetween two ranks: {1e6 * network['latency']:.0f} µs a collective, {network['bandwidth'] / 1e9:.1f} GB/s, "
        f"and {network['start']:.2f} s to start MPI."
    )
    print_header("Job", "1, measured", "2, measured", "2", *(f"{n:,}" for n in RANKS), "Worth using")
    for name in (name for name in JOBS if word in name):
        command, case, *options = (folder if each == "OUT" else each for each in JOBS[name].split())
        words, path = (command, EXAMPLES / case, *options), folder / "sections.json"
        one, _ = median_seconds(lambda words=words, path=path: run(*LAUNCH_PETSC, MODEL, path, *words), 1)
        two, _ = median_seconds(lambda words=words: run(*LAUNCH_PETSC, "-n", 2, *words), 1)
        sections = json.loads(path.read_text())
        serial = one - sum(section["seconds"] for section in sections)
        times = {2**power: predict(sections, serial, network, 2**power) for power in range(11)}
        worth = max(n for n, seconds in times.items() if one / (n * seconds) >= EFFICIENCY)
        print_row(name, *(f"{seconds:.1f}" for seconds in (one, two, *(times[n] for n in (2, *RANKS)))), worth)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), *sys.argv[1:])
