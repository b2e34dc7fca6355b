"""The manual's Slurm commands on two hosts, under both MPIs. `launch/test --cluster` starts the cluster and runs this.

The file's name keeps it out of an ordinary run of the tests.
"""

import json
import os
import pty
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import parbic
from parbic.files.case import dumps
from tests import ranks
from tests.manual import blocks
from tests.solvers.slab.fem.cells import hard_pillars

[MANUAL] = [code for _, _, code in blocks("docs/clusters.md") if "sbatch" in code]
EXPORTS, *SUBMISSIONS = MANUAL.splitlines()
LINES = {re.search(r"slurm/(\w+)\.sh", line)[1]: line for line in SUBMISSIONS}
# What each job leaves as soon as it has something to resume from.
CHECKPOINTS = {"design": "bic/checkpoint-1.h5", "bands": "bands.h5.part", "converge": "study.h5"}
# Slurm's shortest limit is a minute, and it looks for overdue jobs twice a minute.
PATIENCE_SECONDS = 600


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


class User:
    """A home folder that holds parbic-env and the parts of a clone that the manual uses."""

    def __init__(self, home, environment):
        self.home = home
        (home / "parbic-env").symlink_to(environment)
        for name in ("launch", "examples"):
            shutil.copytree(ranks.ROOT / name, home / name)
        # No parbic and no MPI setting comes from the tests' own environment.
        self.variables = {name: os.environ[name] for name in ("SLURM_CONF", "TMPDIR")}
        self.variables |= {"HOME": str(home), "PATH": "/usr/bin:/bin", "LANG": "C.UTF-8"}
        version = self.run("~/parbic-env/bin/mpirun --version").stdout
        self.protocol = "pmi2" if "HYDRA" in version else "pmix"

    def run(self, line, stdin=subprocess.DEVNULL, **variables):
        options = {"cwd": self.home, "env": self.variables | variables, "timeout": PATIENCE_SECONDS}
        return subprocess.run(["bash", "-c", line], stdin=stdin, capture_output=True, text=True, **options)

    def submit(self, job, **variables):
        done = self.run(f"{EXPORTS}\n{LINES[job]}", **variables)
        assert done.returncode == 0, done.stderr
        return done.stdout.split()[-1]

    def state(self, number):
        return self.run(f"squeue --noheader --states=all --jobs={number} --format='%T %N'").stdout.split()

    def is_over(self, number):
        return self.state(number)[0] not in ("PENDING", "CONFIGURING", "RUNNING", "STOPPED", "COMPLETING")

    def log(self, number):
        return (self.home / f"slurm-{number}.out").read_text()

    def complete(self, job):
        number = self.submit(job)
        wait_for(lambda: self.is_over(number))
        assert self.state(number) == ["COMPLETED", "host[1-2]"], self.log(number)
        return self.log(number)

    def has_checkpoint(self, job):
        path = self.home / CHECKPOINTS[job]
        if job != "bands" or not path.exists():
            return path.exists()
        # This file starts with a header alone, and grows with each frequency.
        self.header_bytes = getattr(self, "header_bytes", 0) or path.stat().st_size
        return path.stat().st_size > self.header_bytes


@pytest.fixture(scope="module", params=[".env-petsc", ".env-wheels"])
def user(request, tmp_path_factory):
    return User(tmp_path_factory.mktemp("home"), Path(sys.prefix).with_name(request.param))


@pytest.fixture(scope="module")
def stopped(user):
    """Each job's number, after its time limit. It is frozen at its first checkpoint, so that it cannot finish."""
    numbers = {}
    for job in CHECKPOINTS:
        numbers[job] = number = user.submit(job, SBATCH_TIMELIMIT="1")
        wait_for(lambda job=job, number=number: user.has_checkpoint(job) or user.is_over(number))
        assert user.run(f"scancel --signal=STOP {number}").returncode == 0, user.log(number)
    wait_for(lambda: all(map(user.is_over, numbers.values())))
    return numbers


@pytest.fixture(scope="module")
def discs():
    return parbic.load(ranks.ROOT / "examples/discs.toml")


@pytest.mark.parametrize("job", ["design", "bands", "converge"])
def test_a_time_limit_ends_a_job_and_leaves_its_checkpoint(job, user, stopped):
    log = user.log(stopped[job])
    assert user.state(stopped[job]) == ["TIMEOUT", "host[1-2]"], log
    assert "Traceback" not in log
    assert (user.home / CHECKPOINTS[job]).exists()


def test_the_design_resumes_and_gives_a_bic(user, stopped):
    before = parbic.load_result(user.home / CHECKPOINTS["design"]).history
    user.complete("design")
    design = parbic.load_result(user.home / "bic/design.h5")
    assert design.mode.kind == "bic"
    assert design.history[: len(before)] == before


def test_the_sweep_resumes_and_equals_a_serial_solve(user, stopped, discs):
    user.complete("bands")
    sweep = parbic.load_result(user.home / "bands.h5")
    assert sweep.complete
    assert np.allclose(sweep.omega, np.linspace(1, 6, 200), rtol=0, atol=1e-14)
    for omega in (sweep.omega[0], sweep.omega[-1]):
        found = np.array([mode.beta for mode in sweep if mode.omega == omega])
        expected = parbic.modes(discs, omega)
        assert len(found) == len(expected) > 0
        assert all(np.abs(found - mode.beta).min() < 1e-8 for mode in expected)


def test_the_study_resumes_and_equals_a_serial_one(user, stopped, discs):
    assert len(parbic.load_result(user.home / "study.h5").beta) < 4
    user.complete("converge")
    study = parbic.load_result(user.home / "study.h5")
    serial = parbic.converge(discs, 10, 2.1 + 0.586j, elements=[200, 400, 800, 1600])
    assert np.abs(np.array(study.beta) - serial.beta).max() < 1e-10


def test_a_table_of_targets_is_designed_once(user):
    user.complete("targets")
    stored = [user.home / "designs" / name / "design.h5" for name in ("low", "high")]
    designs = [parbic.load_result(path) for path in stored]
    assert [(design.omega, design.mode.kind) for design in designs] == [(3.3, "bic"), (4.0, "bic")]
    written = [path.stat().st_mtime_ns for path in stored]
    assert user.complete("targets").count("succeeded") == 2
    assert [path.stat().st_mtime_ns for path in stored] == written


def test_random_cells_equal_serial_ones(user, discs):
    user.complete("variation")
    made = parbic.load_result(user.home / "variation.h5")
    serial = parbic.variation(discs, beta=1.4, near=4, sigma={"width": 0.004, "edges": 0.001}, samples=30)
    assert np.array_equal(made.errors, serial.errors)
    assert [mode.omega for mode in made] == pytest.approx([mode.omega for mode in serial], abs=1e-9)


def test_a_scan_equals_a_serial_solve(user, discs):
    user.complete("scan")
    corner = parbic.load_result(user.home / "scan.h5")[-1]
    [serial] = parbic.modes(discs, beta=(1.5, 0.2), near=corner.omega)
    assert abs(corner.omega - serial.omega) <= corner.error + serial.error + 1e-9


def test_the_large_study_of_the_tutorial_converges_at_first_order(user, discs):
    [lines] = [code for _, _, code in blocks("docs/tutorial-cluster.md") if "sbatch" in code]
    number = user.run(lines.replace("study.h5", "large.h5")).stdout.split()[-1]
    wait_for(lambda: user.is_over(number))
    assert user.state(number) == ["COMPLETED", "host[1-2]"], user.log(number)
    study = parbic.load_result(user.home / "large.h5")
    assert list(study.sizes[-2:]) == [25_600, 102_400]
    assert study.steps[-1].linear_solver == "hierarchical"
    coarse, fine = np.abs(np.array(study.beta[-2:]) - parbic.modes(discs, 10, near=2.1 + 0.586j)[0].beta)
    assert coarse / fine == pytest.approx(4, rel=0.02)


def test_a_slabs_finite_elements_are_shared_by_the_two_hosts(user):
    if user.protocol != "pmix":
        pytest.skip("Only the environment with Open MPI has PETSc.")
    pillars = hard_pillars()
    (user.home / "pillars.toml").write_text(dumps(pillars))
    asked = "PARBIC_CASE=pillars.toml PARBIC_BETA=1,0.5 PARBIC_NEAR=5.06 PARBIC_TOLERANCE=0.05"
    submitted = user.run(f"{EXPORTS}\n{asked} sbatch --ntasks-per-node=1 launch/slurm/slab.sh")
    number = submitted.stdout.split()[-1]
    wait_for(lambda: user.is_over(number))
    assert user.state(number) == ["COMPLETED", "host[1-2]"], user.log(number)
    found = parbic.load_result(user.home / "slab.h5")
    [serial] = parbic.modes(pillars, beta=(1, 0.5), near=5.06, method="fem", tolerance=0.05, linear_solver="lapack")
    assert found.linear_solver == "mumps"
    assert abs(found[0].omega - serial.omega) < 1e-6


def test_the_advice_on_srun_is_right(user):
    done = user.run(f"srun -N 2 --mpi={user.protocol} ~/parbic-env/bin/parbic doctor --json")
    assert json.loads(done.stdout)["ranks"] == 2, done.stderr
    done = user.run("srun -N 2 --mpi=none ~/parbic-env/bin/parbic doctor")
    assert done.returncode != 0
    assert {"pmi2": "`srun --mpi=pmi2`", "pmix": "direct launched using"}[user.protocol] in done.stderr


@pytest.mark.parametrize("site_default", [False, True])
def test_a_prompt_runs_serially_unless_asked_for_ranks(user, site_default):
    doctor = "~/parbic-env/bin/parbic doctor --json"
    typed = f"{doctor} >one.json; srun --overlap --mpi={user.protocol} {doctor} >two.json </dev/null; exit\n"
    keyboard, terminal = pty.openpty()
    os.write(keyboard, typed.encode())
    # Without a terminal on its output too, srun disregards --pty.
    line = f"srun -N 2 -n 2 --pty bash >{os.ttyname(terminal)}"
    done = user.run(line, terminal, SLURM_MPI_TYPE=user.protocol if site_default else "none")
    os.close(keyboard)
    os.close(terminal)
    assert done.returncode == 0, done.stdout + done.stderr
    for name, count in (("one.json", 1), ("two.json", 2)):
        assert json.loads((user.home / name).read_text())["ranks"] == count
        (user.home / name).unlink()
