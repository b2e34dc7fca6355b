"""Three large jobs by this checkout and by an earlier commit, in turn and on one thread.

    benchmarks/run since COMMIT

Each time is the median of three processes, and leaves out their start.
"""

import json
import statistics
import subprocess
import sys
import tempfile

from measuring import ONE_THREAD, ROOT, last_json, median_seconds, print_header, print_row

REPEATS = 3
JOBS = {"nodes": "one mode at 3,000 nodes", "loops": "one mode of 80 loops", "bics": "`bics` on a hard ellipse"}


def measure(job):
    from growth import by_loops, by_nodes

    import parbic

    def values():
        if job == "bics":
            row = parbic.Grating(1.0, [parbic.Ellipse((0.3, 0.7), "hard")])
            return [complex(bic.omega) for bic in parbic.bics(row, (3.2, 6.2))]
        return [(by_nodes(3000) if job == "nodes" else by_loops(80))[0].beta]

    by_nodes(100)  # Loads what the work imports.
    seconds, found = median_seconds(values, 1)
    print(json.dumps({"seconds": seconds, "values": [[z.real, z.imag] for z in found], "source": parbic.__file__}))


def timed(job, tree):
    found = last_json(sys.executable, __file__, "--job", job, env=ONE_THREAD | {"PYTHONPATH": str(tree)})
    if not found["source"].startswith(str(tree)):
        raise RuntimeError(f"Python took parbic from {found['source']}, and not from {tree}.")
    return found["seconds"], [complex(*pair) for pair in found["values"]]


def main(commit, folder):
    archive = subprocess.run(["git", "archive", commit, "parbic"], cwd=ROOT, stdout=subprocess.PIPE, check=True)
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    print_header("Work", f"At {commit}, s", "Now, s", "Ratio", "The answers differ by")
    for job, name in JOBS.items():
        old, new = zip(*((timed(job, folder), timed(job, ROOT)) for _ in range(REPEATS)), strict=True)
        before, now = (statistics.median(seconds for seconds, _ in runs) for runs in (old, new))
        change = max(abs(a - b) for a, b in zip(old[0][1], new[0][1], strict=True))
        print_row(name, f"{before:.1f}", f"{now:.1f}", f"{before / now:.1f}", f"{change:.0e}")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--job"]:
        measure(sys.argv[2])
    elif len(sys.argv) == 2:
        with tempfile.TemporaryDirectory() as scratch:
            main(sys.argv[1], scratch)
    else:
        sys.exit(__doc__)
