"""The commands bands and bics, also killed and on two ranks."""

import json
import os
import signal
import sys
import time

import pytest

import parbic
from tests.comparing import assert_same
from tests.ranks import ROOT, finish, run_parbic, start

DISCS = ROOT / "examples" / "discs.toml"


def test_a_killed_sweep_resumes_on_two_ranks_to_the_same_result(cli, tmp_path):
    words = ["bands", DISCS, "--omega", "2.6:3.5:16", "--out", "bands.h5"]
    part = tmp_path / "bands.h5.part"
    job = start([sys.executable, "-m", "parbic", *words], cwd=tmp_path)
    while job.poll() is None and not (part.exists() and part.read_bytes().count(b"\n") > 3):
        time.sleep(0.005)
    os.kill(job.pid, signal.SIGKILL)
    assert finish(job).returncode == -signal.SIGKILL and not (tmp_path / "bands.h5").exists()

    refused = cli(*words)
    assert refused.status == 2 and "--resume" in refused.err
    refused = cli(*words, "--resume", "--max-imag", 0.5)
    assert refused.status == 2 and "max_imag" in refused.err

    resumed = run_parbic(2, *words, "--resume", "--json", cwd=tmp_path)
    assert resumed.returncode == 0, resumed.stderr
    assert not part.exists()
    alone = cli(*words[:-1], "alone.h5", "--json", "--plot", "bands.png")
    assert_same(json.loads(resumed.stdout), alone.json, within=1e-11)
    assert_same(parbic.load_result("bands.h5"), parbic.load_result("alone.h5"), within=1e-11)
    assert {"omega", "beta", "kind", "radiation", "error", "band"} <= alone.json["modes"][0].keys()
    assert [bic["omega"][0] for bic in alone.json["bics"]] == pytest.approx([3.258749031631], abs=2e-11)
    assert (tmp_path / "bands.png").stat().st_size > 10_000


def test_bics_on_two_ranks_equal_those_on_one(cli):
    words = ["bics", DISCS, "--omega", "5.1:5.2", "--json"]
    alone, shared = cli(*words), run_parbic(2, *words)
    assert alone.status == shared.returncode == 0
    assert_same(json.loads(shared.stdout), alone.json, within=1e-11)
    [bic] = alone.json["bics"]
    assert bic["omega"] == pytest.approx([5.157954828470, 0], abs=2e-11)
    assert (bic["beta"], bic["protected"], alone.json["high_q"], alone.json["complete"]) == ([0, 0], True, [], True)


def test_people_get_tables_also_when_nothing_is_found(cli):
    assert "2 modes in 1 band" in cli("bands", DISCS, "--omega", "1:1.1:2").out
    assert "No modes" in cli("bands", DISCS, "--omega", 8, "--max-imag", 0.1, "--plot", "none.svg").out
    assert "No BICs" in cli("bics", DISCS, "--omega", "1:1.1", "--plot", "nothing.svg", "--csv", "none.csv").out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["bands", "--omega", "1:2:3", "--resume"], "--out"),
        (["bands", "--omega", "1:2"], "COUNT"),
        (["bics", "--omega", "3"], "LO:HI"),
        (["bics", "--omega", "3:4", "--min-q", "0"], "min_q"),
    ],
)
def test_bad_input_names_its_cause(cli, words, cause):
    run = cli(words[0], DISCS, *words[1:])
    assert run.status == 2 and cause in run.err
