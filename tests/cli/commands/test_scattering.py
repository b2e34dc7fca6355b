"""The commands spectrum and array."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.ranks import ROOT, run_parbic
from tests.reference import TRANSMITTANCES

DISCS = ROOT / "examples" / "discs.toml"


def test_one_frequency_gives_lists_and_a_picture_of_the_field(cli):
    run = cli("spectrum", DISCS, "--omega", 5, "--angle", 20, "--field", "-0.1,0.4", "--json", "--plot", "a.png")
    assert run.status == 0 and Path("a.png").exists()
    assert run.json["omega"] == [5] and run.json["reflectance"] == pytest.approx([0.143258053950], abs=1e-11)
    assert run.json["orders"] == [-1, 0] and np.shape(run.json["field"]) == (1, 1, 2)


def test_a_closed_order_has_no_power_and_no_amplitude(cli):
    document = cli("spectrum", DISCS, "--omega", "3:5:2", "--angle", 20, "--json").json
    assert document["reflected"][0][0] == 0 and document["reflected_amplitude"][0][0] == [None, None]


def test_a_sweep_of_the_angle_is_listed_and_drawn(cli):
    run = cli("spectrum", DISCS, "--omega", 5, "--angle", "-90:90:10", "--side", "below", "--plot", "a.svg")
    assert run.status == 0 and "from below" in run.out and "Orders -1 to 1" in run.out


def test_resonances_are_named_under_the_table(cli):
    run = cli("spectrum", DISCS, "--omega", "5.1:5.2:3", "--resonances")
    assert run.status == 0 and "ω = 5.15795482847" in run.out and "BIC" in run.out


def test_the_array_gives_the_reference_values(cli):
    run = cli("array", DISCS, "--cells", 20, "--source", "-1,0", "--omega", "2:8:2", "--json", "--plot", "a.png")
    assert run.status == 0 and run.json["omega"] == [2, 8]
    assert run.json["transmittance"] == pytest.approx(list(TRANSMITTANCES.values()), rel=1e-10)


def test_an_array_without_transmittance_still_shows_its_field(cli):
    run = cli("array", DISCS, "--cells", 2, "--angle", 0, "--omega", 2, "--field", "0,1", "--plot", "a.png")
    assert run.status == 0 and "no transmittance" in run.out and "field at (0, 1)" in run.out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("array", "--cells", 3), "--source"),
        (("array", "--source", "-1,0"), "--cells"),
        (("spectrum", "--angle", 100), "90"),
    ],
)
def test_bad_input(cli, words, message):
    run = cli(words[0], DISCS, "--omega", 2, *words[1:])
    assert run.status == 2 and message in run.err and not run.out


@pytest.mark.parametrize(
    "words",
    [
        ("spectrum", DISCS, "--omega", "3.6:4:3", "--angle", 30, "--resonances", "--tolerance", 1e-8),
        ("spectrum", ROOT / "examples" / "ellipse.toml", "--omega", 7, "--angle", "0:90:3"),
        ("array", ROOT / "examples" / "ellipse.toml", "--omega", 4, "--cells", 3, "--source", "-1,0"),
    ],
    ids=["frequencies", "angles", "array"],
)
def test_two_ranks_equal_one(cli, words):
    shared, alone = run_parbic(2, *words, "--json"), cli(*words, "--json")
    assert shared.returncode == 0, shared.stderr
    assert json.loads(shared.stdout)["transmittance"] == pytest.approx(alone.json["transmittance"], abs=1e-10)
