"""The bodies of the batch scripts, under the local mpirun. To a shell, a scheduler's directives are comments."""

import json
import shutil
import sys

import pytest

from tests import ranks

SCHEDULERS = ["slurm", "pbs"]


def submit(scheduler, job, folder, **variables):
    shutil.copy(ranks.ROOT / "examples/discs.toml", folder / "my cell.toml")
    variables = {"LAUNCHER": "mpirun -n 2", "CASE": "my cell.toml", "OPTIONS": "--json"} | variables
    # PBS starts a job in the home folder, and Slurm where it was submitted.
    start = folder if scheduler == "slurm" else folder.parent
    script = ranks.ROOT / "launch" / scheduler / f"{job}.sh"
    done = ranks.finish(ranks.start([script], env=variables | {"PBS_O_WORKDIR": folder}, cwd=start))
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("scheduler", SCHEDULERS)
def test_bands(scheduler, tmp_path):
    document = submit(scheduler, "bands", tmp_path, OMEGA="1:1.5:3")
    assert {mode["omega"][0] for mode in document["modes"]} == {1.0, 1.25, 1.5}
    assert (tmp_path / "bands.h5").is_file()


@pytest.mark.slow
def test_variation(tmp_path):
    document = submit("slurm", "variation", tmp_path, SIGMA="width=0.004+edges=0.001", SAMPLES=2, ANGLE=20)
    assert list(document["values"]) == ["width", "edges"] and document["as_drawn"]["angle"] == pytest.approx(20)


@pytest.mark.petsc
@pytest.mark.parametrize("scheduler", SCHEDULERS)
def test_converge(scheduler, tmp_path):
    document = submit(scheduler, "converge", tmp_path, ELEMENTS="48,96,192")
    assert document["elements"] == [48, 96, 192]
    assert len(document["beta"]) == 3
    assert (tmp_path / "converge.h5").is_file()


@pytest.mark.slow
def test_design_and_its_resubmission(tmp_path):
    """The second script finds the first one's folder, and resumes."""
    for scheduler in SCHEDULERS:
        assert submit(scheduler, "design", tmp_path, OMEGA=3.3, NEAR=2.55)["radiation"] <= 1e-6
        assert (tmp_path / "bic10/case.toml").is_file()


@pytest.mark.parametrize("scheduler", SCHEDULERS)
def test_a_scheduler_does_not_hide_the_environment(scheduler, tmp_path):
    """Both schedulers set ENVIRONMENT=BATCH, and `qsub -v` would split a list at its commas."""
    (tmp_path / "env/bin").mkdir(parents=True)
    command = tmp_path / "env/bin/parbic"
    command.write_text(f'#!/bin/sh\ntouch "{tmp_path}/used"\nexec "{sys.executable}" -m parbic "$@"\n')
    command.chmod(0o755)
    variables = {"ENVIRONMENT": "BATCH", "PARBIC_ENV": tmp_path / "env", "PARBIC_ELEMENTS": "48+96", "LAUNCHER": "env"}
    assert submit(scheduler, "converge", tmp_path, **variables)["elements"] == [48, 96]
    assert (tmp_path / "used").exists()
