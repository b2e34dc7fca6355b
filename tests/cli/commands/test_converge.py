"""The converge command, and the file that it continues."""

import json
from pathlib import Path

import pytest

import parbic
from tests import ranks

QUESTION = ("converge", ranks.ROOT / "examples/discs.toml", "--omega", 4, "--near", "-1.39+0.13i")
BETA = -1.393481233577 + 0.130599349345j


def test_elements(cli):
    run = cli(*QUESTION, "--elements", "52,100,200,400", "--json", "--plot", "study.png", "--csv", "study.csv")
    assert run.status == 0
    assert run.json["elements"] == [52, 100, 200, 400]
    assert run.json["linear_solver"] == ["lapack"] * 4
    assert run.json["rate"] > 0.9
    assert abs(complex(*run.json["extrapolated"]) - BETA) < abs(complex(*run.json["beta"][-1]) - BETA) / 5
    assert len(Path("study.csv").read_text().splitlines()) == 5
    assert Path("study.png").read_bytes().startswith(b"\x89PNG")


def test_truncations(cli):
    run = cli(*QUESTION, "--truncations", "0,2,4,8,16")
    assert run.status == 0
    assert "Extrapolated: β = -1.393481" in run.out


def test_a_rerun_skips_what_is_stored(cli):
    assert cli(*QUESTION, "--elements", "40,80", "--out", "study.h5").status == 0
    # The blocks tell which run computed each size.
    run = cli(*QUESTION, "--elements", "40,80,160", "--no-symmetry", "--out", "study.h5", "--json")
    assert run.json["blocks"] == [4, 4, 1]
    assert parbic.load_result("study.h5").sizes == [40, 80, 160]


@pytest.mark.parametrize("earlier", ["another study", "another kind", "no result"])
def test_another_file_is_replaced_only_by_force(cli, earlier):
    path = Path("study.h5")
    if earlier == "no result":
        path.write_text("notes")
    else:
        words = [*QUESTION, "--truncations", "2,40"] if earlier == "another study" else ["modes", *QUESTION[1:]]
        assert cli(*words, "--out", path).status == 0
    before = path.read_bytes()
    run = cli(*QUESTION, "--elements", "40", "--out", path)
    assert (run.status, path.read_bytes()) == (2, before)
    assert "--force" in run.err
    assert cli(*QUESTION, "--elements", "40", "--out", path, "--force").status == 0
    assert parbic.load_result(path).sizes == [40]


def test_a_refusal_writes_nothing(cli):
    run = cli(*QUESTION, "--elements", "100,200000", "--no-symmetry", "--linear-solver", "lapack", "--out", "study.h5")
    assert (run.status, run.out, list(Path().iterdir())) == (2, "", [])
    assert "GB" in run.err


def test_two_ranks_continue_a_study(cli, tmp_path):
    cli(*QUESTION, "--elements", "40", "--no-symmetry", "--out", "study.h5")
    job = ranks.run_parbic(2, *QUESTION, "--elements", "40,80", "--out", "study.h5", "--json", cwd=tmp_path)
    assert job.returncode == 0, job.stderr
    assert json.loads(job.stdout)["blocks"] == [1, 4]
