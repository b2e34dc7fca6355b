"""The design command, as users run it."""

import json
import os
import random
import re
import signal
import sys
import time

import numpy as np
import pytest
from matplotlib.image import imread

import parbic
from tests import ranks

DISCS = ranks.ROOT / "examples/discs.toml"
QUICK = ("design", DISCS, "--omega", "4", "--json")


@pytest.mark.slow
@pytest.mark.long
def test_the_first_design_of_the_paper_on_two_ranks(tmp_path):
    arguments = ("design", DISCS, "--omega", "10", "--near", "2.1+0.586i", "--out", "bic10", "--json")
    job = ranks.run_parbic(2, *arguments, cwd=tmp_path)
    assert job.returncode == 0, job.stderr
    # Which steps get a line depends on the machine's speed.
    assert re.match(r"\[ *\d+\.\d s\] \w+", job.stderr)
    document = json.loads(job.stdout)
    assert document["omega"] == 10 and document["radiation"] <= 1e-8 and document["iterations"] > 3
    written = parbic.load(tmp_path / "bic10/case.toml")
    [mode] = parbic.modes(written, 10.0, near=complex(*document["beta"]), method="periodic", tolerance=1e-11)
    assert abs(mode.beta.imag) <= 1e-10 and mode.radiation <= 1e-8
    assert parbic.load_result(tmp_path / "bic10/design.h5").grating == written
    assert (tmp_path / "bic10/design.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
@pytest.mark.parametrize(("options", "status"), [((), 0), (("--bic-threshold", "1e-15", "--tolerance", "1e-6"), 1)])
def test_the_figure_shows_the_verified_mode(options, status, tmp_path):
    job = ranks.run_parbic(2, *QUICK, "--out", tmp_path, "--attempts", 1, *options)
    assert job.returncode == status, job.stderr
    result = parbic.load_result(tmp_path / "design.h5")
    assert result.mode.kind == ("leaky" if status else "bic")
    shown, field = result.picture.values, result.mode.field(result.picture.points)
    assert np.abs(shown - field * np.vdot(field, shown) / np.vdot(field, field)).max() < 1e-3
    result.save(tmp_path / "own.png")
    assert np.abs(imread(tmp_path / "design.png") - imread(tmp_path / "own.png")).max() < 0.02


def test_a_shortfall_keeps_its_best_shape_and_nothing_is_replaced_unasked(cli, tmp_path):
    arguments = (*QUICK, "--out", tmp_path, "--algorithm", "paper", "--tolerance", "1e-6")
    first = cli(*arguments)
    assert first.status == 1 and first.json["kind"] == "leaky" and "leaky" in first.err
    assert parbic.load(tmp_path / "case.toml").cell.loops
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for more, cause in (((), "--force"), (("--resume", "--beta", "1"), "another question")):
        refused = cli(*arguments, *more)
        assert refused.status == 2 and cause in refused.err
    own = cli("design", tmp_path / "case.toml", "--omega", "4", "--out", tmp_path, "--force")
    assert own.status == 2 and "is an input" in own.err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_refused_request_leaves_no_folder_and_a_bad_folder_is_seen_at_once(cli, tmp_path):
    assert cli("design", DISCS, "--omega", "2", "--beta", "3", "--out", tmp_path / "new").status == 2
    assert not (tmp_path / "new").exists()
    (tmp_path / "file").write_text("")
    blocked = cli(*QUICK, "--out", tmp_path / "file/below")
    assert blocked.status == 2 and "cannot be made into a folder" in blocked.err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sent", "before", "after"), [(signal.SIGKILL, None, 2), (signal.SIGTERM, 2, None), (signal.SIGINT, None, 3)]
)
def test_a_run_that_is_ended_at_a_random_moment_resumes_on_other_ranks(sent, before, after, tmp_path):
    launcher = [ranks.mpirun(), "-n", before] if before else []
    job = ranks.start([*launcher, sys.executable, "-m", "parbic", *QUICK, "--out", tmp_path])
    checkpoint, deadline = tmp_path / "checkpoint-1.h5", time.monotonic() + ranks.TIMEOUT_SECONDS
    while not checkpoint.exists() and job.poll() is None and time.monotonic() < deadline:
        time.sleep(0.005)
    time.sleep(random.Random(int(sent)).uniform(0, 0.4))
    os.killpg(job.pid, sent)
    ended = ranks.finish(job)
    assert ended.returncode != 0 and "Traceback" not in ended.stderr
    done = parbic.load_result(checkpoint).history
    resumed = ranks.run_parbic(after, *QUICK, "--out", tmp_path, "--resume")
    assert resumed.returncode == 0, resumed.stderr
    result = parbic.load_result(tmp_path / "design.h5")
    assert result.verification.kind == "bic" and result.history[: len(done)] == done


@pytest.mark.slow
def test_four_ranks_try_two_starts_at_once_and_give_the_design_of_one_rank():
    code = f"""
        import parbic
        attempts = set()
        found = parbic.design(
            parbic.load({str(ranks.ROOT / "examples/discs.toml")!r}), 3.4, attempts=2, tolerance=1e-8,
            checkpoint=lambda state: attempts.add(state.attempt),
        )
        result = [found.beta.real, found.succeeded, sorted(attempts)]
    """
    [alone], together = ranks.results(None, code), ranks.results(4, code)
    assert [attempts for _, _, attempts in together] == [[1], [], [2], []] and alone[2] == [1]
    assert all(succeeded and beta == pytest.approx(alone[0], abs=1e-7) for beta, succeeded, _ in together)
