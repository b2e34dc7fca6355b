"""parbic scan, on the command line."""

import csv
import json

import pytest

import parbic

CASE = """
period = 1.0
[parameters]
r = 0.3
d = 1.0
[[scatterer]]
shape = "circle"
radius = "r"
material = { density = "d", bulk_modulus = 0.1 }
"""


@pytest.fixture
def case(tmp_path):
    (tmp_path / "case.toml").write_text(CASE)
    return "case.toml"


def test_a_plane_of_wavevectors_gives_json_and_files(cli, case, tmp_path):
    words = "--beta 0.4:0.5:3,0:0.1:2 --near 2.75 --tolerance 1e-4 --json --out s.h5 --csv s.csv --plot s.png"
    run = cli("scan", case, *words.split())
    assert run.status == 0, run.err
    document = json.loads(run.out)
    assert document["shape"] == [3, 2] and document["bics"] == []
    places = [(mode["beta"][0], mode["beta_lateral"]) for mode in document["modes"]]
    assert places == [(b, c) for c in (0, 0.1) for b in (0.4, 0.45, 0.5)]
    stored = parbic.load_result(tmp_path / "s.h5")
    rows = list(csv.DictReader((tmp_path / "s.csv").read_text().splitlines()))
    assert complex(*document["modes"][4]["omega"]) == stored[4].omega
    assert float(rows[4]["omega_re"]) == stored[4].omega.real and float(rows[4]["beta_lateral"]) == 0.1
    assert (tmp_path / "s.png").exists() and not (tmp_path / "s.h5.part").exists()


def test_the_table_names_a_curve_of_bics(cli, case):
    words = "--vary r=0.297:0.304:2 --vary d=0.99:1.01:2 --beta 1.386 --near 3.88 --tolerance 1e-6"
    run = cli("scan", case, *words.split())
    assert run.status == 0, run.err
    assert "2 × 2 samples" in run.out and "A curve of BICs" in run.out


@pytest.mark.parametrize(
    ("words", "cure"),
    [
        ("--beta 0.5", "LO:HI:N,LO:HI:N"),
        ("--beta 0:1:3", "LO:HI:N,LO:HI:N"),
        ("--beta 0:1:3,1:0:3", "LO must be less than HI"),
        ("--beta 0 --vary r=0.2:0.3:2", "use track"),
        ("--beta 0 --vary r=0.2:0.3:2 --vary r=0.2:0.3:2", "two different parameters"),
        ("--beta 0:1:3,0:1:3 --vary r=0.2:0.3:2 --vary d=1:2:2", "one wavevector"),
        ("--beta 0:1:3,0:1:3 --resume", "--out"),
    ],
)
def test_bad_input_names_its_cure(cli, case, words, cure):
    run = cli("scan", case, "--near", 3, *words.split())
    assert run.status == 2 and cure in run.err
