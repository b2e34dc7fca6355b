"""Units and directions on the command line. The conical modes come from hp finite elements for E₃ and H₃ together."""

import csv
import math

import numpy as np
import pytest

import parbic

RODS = """
period = 1.0
polarization = "{}"
unit = "um"
[parameters]
r = 0.3
[[scatterer]]
shape = "circle"
radius = "r"
material = {{ permittivity = 10.0 }}
"""
BARS_ON_GLASS = """
period = 1.0
polarization = "both"
[[layer]]
top = 0.0
material = { index = 1.45 }
[[scatterer]]
shape = "rectangle"
size = [0.6, 0.45]
center = [0.0, 0.225]
material = { index = 3.48 }
"""
DISCS = """
period = 1.0
[parameters]
r = 0.3
[[scatterer]]
shape = "circle"
radius = "r"
material = { density = 4.0, bulk_modulus = 1.0 }
"""
CONICAL_BETA = (1.38612120722, 0.3)
CONICAL_OMEGA = 3.879326953759 - 0.000157680853j


@pytest.fixture(autouse=True)
def cases(tmp_path):
    texts = {"e": RODS.format("E"), "both": RODS.format("both"), "bars": BARS_ON_GLASS, "discs": DISCS}
    for name, text in texts.items():
        (tmp_path / f"{name}.toml").write_text(text)


def headings(run):
    return [heading.strip() for heading in run.out.splitlines()[2].split("  ") if heading]


def only_mode(run):
    assert run.status == 0, run.err
    [mode] = run.json["modes"]
    return mode


def test_the_conical_mode_of_the_rods(cli):
    run = cli("modes", "both.toml", "--beta", "1.38612120722,0.3", "--near", "1620nm", "--json", "--out", "a.h5")
    mode = only_mode(run)
    assert abs(complex(*mode["omega"]) - CONICAL_OMEGA) < 1e-11
    assert (mode["beta"], mode["beta_lateral"]) == ([CONICAL_BETA[0], 0], 0.3)
    assert mode["wavelength"] == pytest.approx(2 * math.pi / CONICAL_OMEGA.real, abs=1e-11)
    assert mode["angle"] == pytest.approx(math.degrees(math.asin(math.hypot(*CONICAL_BETA) / CONICAL_OMEGA.real)))
    assert "frequency" not in mode
    [stored] = parbic.load_result("a.h5")
    assert stored.field(np.zeros((4, 2))).shape == (6, 4)


@pytest.mark.slow
def test_the_same_mode_from_its_angles(cli):
    angle = math.degrees(math.asin(math.hypot(*CONICAL_BETA) / CONICAL_OMEGA.real))
    azimuth = math.degrees(math.atan2(CONICAL_BETA[1], CONICAL_BETA[0]))
    mode = only_mode(cli("modes", "both.toml", "--angle", angle, "--azimuth", azimuth, "--near", 3.88, "--json"))
    assert abs(complex(*mode["omega"]) - CONICAL_OMEGA) < 1e-10
    assert (mode["beta"][0], mode["beta_lateral"]) == pytest.approx(CONICAL_BETA, abs=1e-10)


@pytest.mark.slow
def test_the_conical_mode_of_the_bars_on_glass(cli):
    run = cli("modes", "bars.toml", "--beta", "0.5,0.4", "--near", "2.4226-0.01i", "--tolerance", 1e-9, "--json")
    assert abs(complex(*only_mode(run)["omega"]) - (2.4226092432 - 0.0098902221j)) < 1e-9


def test_a_lateral_wavenumber_is_an_option_or_a_second_number(cli):
    """With one speed of sound throughout, it only lowers the frequency to √(ω² − C²)."""
    question = ("modes", "equal.toml", "--tolerance", 1e-6, "--json")
    with open("equal.toml", "w") as file:
        file.write(DISCS.replace("bulk_modulus = 1.0", "bulk_modulus = 4.0"))
    [plain] = parbic.modes(parbic.load("equal.toml"), math.sqrt(2.0**2 - 1.2**2), near=1.7)
    for words in (("--near", "1.7,1.2"), ("--near", 1.7, "--lateral", 1.2)):
        mode = only_mode(cli(*question, "--omega", 2, *words))
        assert complex(*mode["beta"]) == pytest.approx(plain.beta, abs=1e-6)
        assert (mode["beta_lateral"], mode["angle"]) == (1.2, None)


def test_a_table_leads_with_what_was_given_and_files_keep_the_cases_unit(cli):
    run = cli("modes", "e.toml", "--angle", 20, "--near", "1624nm", "--csv", "a.csv")
    assert run.out.startswith("1 mode at 20°")
    assert headings(run)[:2] == ["wavelength (nm)", "linewidth (nm)"]
    with open("a.csv", newline="") as file:
        [row] = csv.DictReader(file)
    wavelength = 2 * math.pi / float(row["omega_re"])
    assert float(row["wavelength"]) == pytest.approx(wavelength)
    shown = [float(cell) for cell in run.out.splitlines()[4].split()[:2]]
    assert shown == pytest.approx([1000 * wavelength, 1000 * float(row["linewidth"])], rel=1e-3)


@pytest.mark.parametrize(
    ("words", "leading"),
    [
        (("--wavelength", "1500:1600nm:3"), ["wavelength (nm)", "reflectance"]),
        (("--wavelength", "1.5:1.6:3"), ["wavelength (µm)", "reflectance"]),
        (("--frequency", "190THz:200THz:3"), ["frequency (THz)", "reflectance"]),
        (("--omega", "3:4:3"), ["omega", "wavelength (µm)"]),
    ],
)
def test_a_period_of_one_micrometre_keeps_its_wavelengths(words, leading, cli):
    assert headings(cli("spectrum", "e.toml", *words))[:2] == leading
    document = cli("spectrum", "e.toml", *words, "--json").json
    assert document["wavelength"] == pytest.approx(2 * np.pi / np.array(document["omega"]))


@pytest.mark.parametrize(
    ("words", "cure"),
    [
        (("modes", "e.toml", "--beta", "0.5,0.1", "--near", 3), '"both"'),
        (("track", "e.toml", "--vary", "r=0.3:0.31:2", "--angle", 5, "--azimuth", 5, "--near", 3), '"both"'),
        (("verify", "e.toml", "--omega", 3, "--near", 1, "--lateral", 0.1), '"both"'),
        (("modes", "e.toml", "--near", "1550nm"), "--beta or --angle"),
        (("verify", "e.toml", "--omega", 3, "--near", "1550nm"), "Bloch phase"),
        (("modes", "e.toml", "--beta", "1,2,3", "--near", 3), "B,C"),
        (("modes", "discs.toml", "--beta", "1,2i", "--near", 3), "real"),
        (("modes", "e.toml", "--beta", 0, "--wavelength", "1um:1600nm"), "two units"),
        (("modes", "e.toml", "--omega", "1550nm"), "as wavelength"),
        (("array", "both.toml", "--omega", 3, "--cells", 2, "--angle", 0), '"E" or "H"'),
        (("sensitivity", "both.toml", "--omega", 3.88, "--near", 1.39), "parameter"),
        (("sensitivity", "discs.toml", "--omega", 4, "--near", "-1.4,0.5"), "parameter"),
    ],
)
def test_what_cannot_be_done_is_refused_with_its_cure(words, cure, cli):
    run = cli(*words)
    assert (run.status, run.out) == (2, "")
    assert cure in run.err
