"""The commands modes, sensitivity and plot. Reference values come from a series solution."""

import csv
import math
from dataclasses import replace
from xml.etree import ElementTree

import pytest

import parbic
from parbic.cli.commands import modes as modes_command
from tests.ranks import ROOT

DISCS = ROOT / "examples/discs.toml"
AT_EIGHT = [-1.389260797332 + 0.464140952340j, 2.111471100488 + 0.576960214468j]


def values(document, key):
    return [complex(*mode[key]) for mode in document["modes"]]


@pytest.fixture(scope="module")
def two_modes():
    return parbic.modes(parbic.load(DISCS), 8.0)


def test_every_mode_reaches_json_and_each_file(cli, tmp_path):
    run = cli("modes", DISCS, "--omega", 8, "--json", "--out", "a.h5", "--csv", "a.csv", "--plot", "a.svg")
    assert (run.status, run.err, run.json["shortfall"], run.json["method"]) == (0, "", None, "scattering")
    assert values(run.json, "beta") == pytest.approx(AT_EIGHT, abs=1e-10)
    for mode in run.json["modes"]:
        assert (mode["omega"], mode["kind"]) == ([8, 0], "leaky")
        assert 0 < mode["error"] <= 1e-10 < mode["radiation"]
    with open("a.csv", newline="") as file:
        rows = [complex(float(row["beta_re"]), float(row["beta_im"])) for row in csv.DictReader(file)]
    assert rows == values(run.json, "beta") == [mode.beta for mode in parbic.load_result("a.h5")]
    assert ElementTree.parse("a.svg").getroot().tag.endswith("svg")

    assert cli("plot", "a.h5").status == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert cli("plot", "a.h5").status == 2
    assert cli("plot", "a.h5", "--csv", "b.csv").status == 0
    assert (tmp_path / "b.csv").read_bytes() == (tmp_path / "a.csv").read_bytes()


@pytest.mark.parametrize("guess", ["-1.39+0.13i", "−1.39+0.13j", "1.39-0.13i", "4.89+0.13i"])
def test_a_guess_may_be_negative_mirrored_or_in_another_zone(guess, cli):
    run = cli("modes", DISCS, "--frequency", 4 / (2 * math.pi), "--near", guess)
    assert run.status == 0
    assert "-1.393481233577" in run.out


@pytest.mark.parametrize("words", [("--omega", "5:5.3", "--max-imag", 0.1), ("--near", 5.16)])
def test_a_bic_in_omega_has_a_null_quality_factor(words, cli):
    document = cli("modes", DISCS, "--beta", 0, *words, "--json").json
    assert values(document, "omega") == pytest.approx([5.157954828470], abs=1e-10)
    assert [(mode["kind"], mode["quality_factor"]) for mode in document["modes"]] == [("bic", None)]


def test_no_mode_is_an_answer(cli):
    run = cli("modes", DISCS, "--omega", 10, "--max-imag", 0.1, "--out", "a.h5", "--plot", "a.pdf", "--csv", "a.csv")
    assert (run.status, run.out.split()[:2]) == (0, ["No", "modes"])
    assert len(parbic.load_result("a.h5")) == 0


SHORTFALLS = {
    "did not converge": lambda r: {"modes": (r[0], replace(r[1], converged=False))},
    "incomplete": lambda r: {"complete": False},
    "differ in count": lambda r: {"other": r[:1], "disagreement": math.inf},
    # The first mode's large error must not excuse the second.
    "differ by": lambda r: {
        "other": (replace(r[0], error=1e-3), replace(r[1], beta=r[1].beta + 1e-8)),
        "disagreement": 1e-8,
    },
}


@pytest.mark.parametrize("reason", SHORTFALLS)
def test_a_result_that_fell_short_is_printed_and_stored(reason, two_modes, cli, monkeypatch):
    result = replace(two_modes, **SHORTFALLS[reason](two_modes))
    monkeypatch.setattr(modes_command, "modes", lambda *_, **__: result)
    run = cli("modes", DISCS, "--omega", 8, "--out", "a.h5")
    assert run.status == 1
    assert reason in run.err and "2.1114711004" in run.out
    assert parbic.load_result("a.h5") == result
    assert reason in cli("modes", DISCS, "--omega", 8, "--json").json["shortfall"]


@pytest.mark.petsc
def test_both_solvers_side_by_side(cli):
    run = cli("modes", DISCS, "--omega", 8, "--solver", "both")
    assert run.status == 0, run.err
    assert [line.count("2.11147110") for line in run.out.splitlines() if "2.11147110" in line] == [2]
    assert cli("modes", DISCS, "--omega", 4, "--near", -1.39, "--solver", "both", "--json").json["disagreement"] < 1e-10


def test_sensitivity_at_points(cli, tmp_path):
    (tmp_path / "a.toml").write_text(DISCS.read_text().replace("density = 4.0", "density = 2.0"))
    question = ("sensitivity", "a.toml", "--omega", 6.2831, "--near", "0.59+0.035i", "--json")
    document = cli(*question, "--at", "0,0.4", "--at", "-0.9,0.12").json
    assert complex(*document["beta"]) == pytest.approx(0.592625793144 + 0.035023663636j, abs=1e-10)
    assert document["points"] == [[0, 0.4], [-0.9, 0.12]]
    expected = [1.505669 + 0.150830j, -3.647263 - 0.428973j]
    assert [complex(*value) for value in document["derivative"]] == pytest.approx(expected, abs=1e-6)
    assert cli(*question, "--at", "0,0.4", "--insert", "density=1,bulk_modulus=1").json["derivative"] == [[0, 0]]


def test_a_map_is_flat_in_json_and_short_for_people(cli):
    question = ("sensitivity", DISCS, "--omega", 4, "--near", "-1.39+0.13i", "--samples", 8)
    document = cli(*question, "--json").json
    assert len(document["points"]) == len(document["derivative"]) == math.prod(document["shape"]) == 64
    lowest = min(imaginary for _, imaginary in document["derivative"])
    [line] = [line for line in cli(*question).out.splitlines() if line.startswith("Lowest imaginary")]
    assert float(line.split()[3]) == pytest.approx(lowest, abs=1e-8)
