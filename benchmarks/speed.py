"""parbic beside its peers at equal accuracy: the first table of docs/performance.md.

benchmarks/run speed [calls|bands|design|dense|help ...]

Every timed call builds its grating anew, so nothing is carried over. The exit status is 1 if a goal is missed.
"""

import json
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from measuring import EXAMPLES, LAUNCH, ROOT, last_json, median_seconds, print_header, print_row, run
from scipy.special import hankel1

import parbic
from parbic.parallel.threads import threads_for
from parbic.waves.bloch import Bloch
from parbic.waves.lattice import LatticeSums

# By a periodised boundary equation and by finite elements, to 1e-11.
ELLIPSE_BETA = 2.714967867704 + 0.606100297913j
ACCURACY = 1e-10
# Runs on 1 and on 2 ranks. A shared machine's speed can move by a quarter between one run and the next.
PAIRS = 15


def ellipse():
    return parbic.Grating(1.0, [parbic.Ellipse((0.35, 0.2), parbic.Fluid(4.0, 1.0), angle_deg=30.0)])


def require(condition, what):
    if not condition:
        sys.exit(f"Not at equal accuracy: {what}.")


def within(work, seconds, unit, most):
    shown = f"1/{unit / seconds:.0f}" if most < 1 else f"{seconds / unit:.1f}"
    goal = f"≤ 1/{1 / most:.0f} unit" if most < 1 else f"≤ {most} units"
    return work, f"{seconds:.3g} s = {shown} unit{'s' * (most > 1)}", goal, seconds <= most * unit


def faster(work, seconds, than, least, error=None):
    ratio = f"{than / seconds:.3g}" if error is None else f"{than / seconds:.2f} ± {error:.2f}"
    return work, f"{seconds:.3g} s, {ratio} × faster", f"≥ {least} ×", than >= least * seconds


def calls(peers):
    for work, near, most in (("One mode from a guess", 2.71 + 0.61j, 1 / 50), ("Every mode, no guess", None, 1 / 10)):
        seconds, [mode] = median_seconds(lambda near=near: parbic.modes(ellipse(), 7.0, near=near), 21)
        require(max(abs(mode.beta - ELLIPSE_BETA), mode.error) <= ACCURACY, work)
        yield within(work, seconds, peers["unit"], most)

    def lattice_sums():
        sums = LatticeSums(10.0, 40)
        return sums(Bloch.physical(10.0, 2.1).unbordered())[0] * np.exp(sums.scale)

    seconds, sums = median_seconds(lattice_sums, 501)
    # The defining series converges quickly once its terms fade out smoothly.
    p, n = np.arange(41)[:, None], np.arange(1, 4001)
    terms = hankel1(p, 10.0 * n) * ((-1) ** p * np.exp(2.1j * n) + np.exp(-2.1j * n)) * np.exp(-((n / 2000) ** 8))
    ours, theirs = (
        np.abs(each / terms.sum(axis=1) - 1).max() for each in (sums, np.array(peers["sums"]).view(complex))
    )
    require(ours <= min(ACCURACY, theirs), "the lattice sums")
    work = f"41 lattice sums to {ours:.0e}, beside treams ({1e3 * peers['treams']:.1f} ms, to {theirs:.0e})"
    yield faster(work, seconds, peers["treams"], 40)


def on_ranks(*words):
    """A whole command's geometric mean times on 1 and 2 ranks, the standard error of their ratio, and the answers.

    The runs alternate, as machines drift, and every one counts.
    """
    runs = [median_seconds(lambda n=n: json.loads(run(LAUNCH, "-n", n, *words, "--json")), 1) for n in (1, 2) * PAIRS]
    times, answers = zip(*runs, strict=True)
    logs = np.log(times).reshape(PAIRS, 2)
    one, two = np.exp(logs.mean(axis=0))
    return (one, two, one / two * np.diff(logs).std(ddof=1) / np.sqrt(PAIRS)), answers


def bands(peers):
    (one, two, error), answers = on_ranks("bands", EXAMPLES / "ellipse.toml", "--omega", "0.5:10.5:200")
    require(all(mode["error"] <= ACCURACY for answer in answers for mode in answer["modes"]), "bands")
    yield within("`bands`, 200 frequencies, 1 rank, whole process", one, peers["unit"], 15)
    yield faster("The same on 2 ranks", two, one, 1.7, error)


def design(peers):
    with tempfile.TemporaryDirectory() as folder:
        request = ("--omega", "10", "--near", "2.1+0.586i", "--out", folder, "--force")
        (one, two, error), answers = on_ranks("design", EXAMPLES / "discs.toml", *request)
    require(all(answer["radiation"] <= 1e-8 and abs(answer["beta"][1]) <= ACCURACY for answer in answers), "design")
    yield within("The README's design, 2 ranks, whole process", two, peers["unit"], 15)
    yield faster(f"The same, beside 1 rank with 1 thread ({one:.3g} s)", two, one, 1.4, error)


def dense(_):
    def solve(ranks, kind, solver, threads):
        env = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(threads))
        return last_json(LAUNCH, "--petsc", "-n", ranks, ROOT / "benchmarks/dense.py", kind, solver, env=env)

    shared, threaded = solve(2, "random", "petsc", 1), solve(1, "random", "lapack", 2)
    rates = [8 / 3 * result["unknowns"] ** 3 / result["lu"] / 1e9 for result in (shared, threaded)]
    work = f"LU of 6,000 unknowns on 2 ranks, beside LAPACK on 2 threads ({rates[1]:.0f} GFlop/s)"
    yield work, f"{rates[0]:.0f} GFlop/s, {100 * rates[0] / rates[1]:.0f} %", "≥ 85 %", rates[0] >= 0.85 * rates[1]
    times = solve(2, "elements", "petsc", 1)
    work = "Burton–Miller assembly, N = 6,400, 2 ranks"
    yield work, f"{times['assembly']:.3g} s", f"< its LU, {times['lu']:.3g} s", times["assembly"] < times["lu"]


def help_text(_):
    ours, _ = median_seconds(lambda: run(Path(sys.executable).with_name("parbic"), "--help"), 11)
    numpy, _ = median_seconds(lambda: run(sys.executable, "-c", "import numpy"), 11)
    work = f"`parbic --help`, beside importing NumPy ({numpy:.2g} s)"
    yield work, f"{ours:.2g} s, {ours / numpy:.2f} ×", "≤ 2 ×", ours <= 2 * numpy


PARTS = {"calls": calls, "bands": bands, "design": design, "dense": dense, "help": help_text}


@threads_for()
def main(names):
    peers = last_json(Path(os.environ["PEERS"]) / "bin/python", ROOT / "benchmarks/peers.py")
    error = abs(complex(*peers["beta"]) - ELLIPSE_BETA)
    require(error <= ACCURACY, "NGSolve")
    print(f"One unit is {peers['unit']:.3g} s: NGSolve on one thread, with an error of {error:.0e}.")
    print_header("Work", "Measured", "Goal", "Met")
    missed = False
    for name in names or PARTS:
        for *cells, met in PARTS[name](peers):
            print_row(*cells, "yes" if met else "**no**")
            missed |= not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
