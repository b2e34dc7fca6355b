import json
import pathlib
import shutil

import gdstk
import numpy as np
import pytest

from parbic.cli.main import main
from tests.ranks import run_parbic

EXAMPLES = pathlib.Path(__file__).parents[3] / "examples"


def test_two_ranks_write_one_row_in_the_given_unit(tmp_path):
    path = tmp_path / "row.gds"
    done = run_parbic(2, "export", EXAMPLES / "ultrasound.toml", "--out", path, "--cells", "3", "--unit", "m", "--json")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["chord_error"] == pytest.approx(3e-7)
    [row] = gdstk.read_gds(path, unit=1e-3).top_level()
    assert np.ravel(row.bounding_box()) == pytest.approx([-9, -9, 69, 9], abs=3e-4)


def test_an_assumed_unit_is_stated_and_a_file_is_kept(tmp_path, capsys):
    words = ["export", str(EXAMPLES / "discs.toml"), "--out", str(tmp_path / "a.gds")]
    assert main(words) == 0
    assert "micrometre" in capsys.readouterr().out
    assert main(words) == 2
    assert "--force" in capsys.readouterr().err
    assert main([*words, "--force", "--unit", "µm"]) == 0


def test_the_outline_that_the_case_reads_is_never_replaced(tmp_path, capsys):
    for name in ("measured.toml", "outline.csv"):
        shutil.copy(EXAMPLES / name, tmp_path)
    assert main(["export", str(tmp_path / "measured.toml"), "--out", str(tmp_path / "outline.csv"), "--force"]) == 2
    assert "is an input" in capsys.readouterr().err
    assert (tmp_path / "outline.csv").read_bytes() == (EXAMPLES / "outline.csv").read_bytes()
