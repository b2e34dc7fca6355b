"""Two runs never write the same output, and one that was killed does not stand in the way of the next."""

import json
import os
import signal
import sys
import time

import pytest

from parbic import InputError
from parbic.files import claim as claims
from parbic.files.claim import claim, lock_of
from tests import ranks

DISCS = ranks.ROOT / "examples/discs.toml"


@pytest.mark.parametrize(
    ("words", "held"),
    [
        (["modes", "--omega", 4, "--out", "a.h5"], "a.h5"),
        (["spectrum", "--omega", 4, "--csv", "a.csv"], "a.csv"),
        (["modes", "--omega", 4, "--plot", "a.png", "--force"], "a.png"),
        (["bands", "--omega", "1:2:3", "--out", "a.h5", "--resume"], "a.h5"),
        (["converge", "--omega", 4, "--near", -1.4, "--elements", "40,80", "--out", "a.h5"], "a.h5"),
        (["export", "--out", "a.svg"], "a.svg"),
        (["design", "--omega", 3.3, "--out", ".", "--resume"], "design.h5"),
    ],
)
def test_the_second_run_is_refused(cli, tmp_path, words, held):
    with claim(tmp_path / held):
        run = cli(words[0], DISCS, *words[1:])
    assert run.status == 2 and "in use by another run" in run.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("command", "more"), [("bands", ["--no-bics"]), ("spectrum", [])])
def test_a_killed_sweep_resumes_at_once(cli, tmp_path, command, more):
    words = [command, DISCS, "--omega", "1:3:60", "--out", "a.h5", "--resume", *more]
    job = ranks.start([sys.executable, "-m", "parbic", *words], cwd=tmp_path)
    while not (tmp_path / "a.h5.part").exists():
        assert job.poll() is None
        time.sleep(0.002)
    job.send_signal(signal.SIGKILL)
    ranks.finish(job)
    assert lock_of(tmp_path / "a.h5").exists()
    assert cli(*words).status == 0
    assert [path.name for path in tmp_path.iterdir()] == ["a.h5"]


def test_a_claim_from_another_host_lapses_once_it_falls_silent(tmp_path, monkeypatch):
    monkeypatch.setattr(claims, "LEAST_WATCH_SECONDS", 0.2)
    lock = lock_of(tmp_path / "a.h5")
    lock.write_text(json.dumps({"host": "elsewhere", "pid": 1}))
    os.utime(lock, (0, 0))
    with claim(tmp_path / "a.h5"):
        assert json.loads(lock.read_text())["pid"] == os.getpid()
    assert not lock.exists()


def test_a_link_names_the_same_output(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path)
    with claim(tmp_path / "a.h5"), pytest.raises(InputError, match="in use"), claim(tmp_path / "link/a.h5"):
        pass


@pytest.mark.slow
def test_a_design_finishes_where_the_ranks_share_no_folder(tmp_path):
    folders = [tmp_path / "first", tmp_path / "second"]
    for folder in folders:
        folder.mkdir()
    words = [sys.executable, "-m", "parbic", "design", DISCS, "--omega", 3.3, "--out", "bic", "--json"]
    command = [ranks.mpirun(), "-n", 1, "-wdir", folders[0], *words, ":", "-n", 1, "-wdir", folders[1], *words]
    job = ranks.finish(ranks.start(command))
    assert job.returncode == 0 and "do not see the same" in job.stderr, job.stderr
    assert json.loads(job.stdout)["kind"] == "bic"
    assert (folders[0] / "bic/case.toml").exists() and not list(folders[1].iterdir())
