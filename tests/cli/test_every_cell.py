"""Every command on every kind of cell, which makes the table in docs/commands.md."""

import re

import pytest

from tests.ranks import ROOT

DISC = """
period = 1.0
[parameters]
r = { value = 0.29, min = 0.2, max = 0.35 }
[[scatterer]]
shape = "circle"
radius = "r"
"""
FLUID = "material = { density = 4.0, bulk_modulus = 1.0 }\n"
# Each case, and a frequency at which some radius gives it a standing BIC.
CELLS = {
    "floating": (DISC + FLUID, 5.2),
    "layers": (DISC + FLUID + "[[layer]]\ntop = -0.5\nmaterial = { density = 2.0, bulk_modulus = 2.5 }", 5.2),
    "a wall": (DISC + FLUID + '[[layer]]\ntop = -0.5\nmaterial = "hard"', 5.2),
    "a solid": (DISC + "material = { density = 4.0, sound_speed = 1.2, shear_speed = 0.7 }", 5.2),
    "viscous walls": (DISC + 'material = "hard"\n[host]\ndensity = 1.0\nbulk_modulus = 1.0\nviscosity = 1e-6', 6.2),
    "both": ('polarization = "both"' + DISC + "material = { permittivity = 4.0 }", 5.2),
}
LOOSE = "--tolerance 1e-3"
MODE = f"--omega 2 --near 2.2 {LOOSE}"
QUESTIONS = {
    "modes": MODE,
    "bands": f"--omega 1.99:2:2 --max-imag 0.01 {LOOSE}",
    "bics": f"--omega 1.99:2 {LOOSE}",
    "track": f"--vary r=0.29:0.289:2 {MODE}",
    "scan": f"--beta 2.2:2.21:2,0:0.01:2 --near 2 {LOOSE}",
    "sensitivity": f"--at 0,0.4 --insert density=4,bulk_modulus=1 {MODE}",
    "variation": f"--beta 2.2 --near 2 --sigma width=0.002 --samples 1 {LOOSE}",
    "verify": MODE,
    "converge": f"--elements 100,150 {MODE}",
    "spectrum": f"--omega 2 --angle 10 {LOOSE}",
    "array": f"--cells 3 --omega 2 --angle 10 {LOOSE}",
    "design": "--vary r --omega {bic} --beta 0 --attempts 1 --out design",
    "export": "--out row.dxf",
    "plot": "--plot cell.png",
}
SLAB = 'lattice = "square"' + DISC + "bottom = 0.0\ntop = 0.8\nmaterial = { density = 1.0, bulk_modulus = 0.25 }"
SLAB_MODE = f"--beta 2.2 --near 1.9 {LOOSE}"
# The other commands take too long on a slab to be run here.
SLAB_QUESTIONS = {
    "modes": SLAB_MODE,
    "bands": f"--omega 2.3:2.4:2 --azimuth 0 --max-imag 0.01 {LOOSE} --csv bands.csv",
    "bics": f"--omega 0.5:0.51 --azimuth 0 {LOOSE} --json",
    "track": f"--vary r=0.29:0.289:2 {SLAB_MODE}",
    "scan": f"--beta 2.2:2.21:2,-0.01:0.01:2 --near 1.9 {LOOSE}",
    **{command: QUESTIONS[command] for command in ("spectrum", "array", "export", "plot")},
}
OUTCOMES = {0: "yes", 2: "refused"}


def column_of_the_manual(kind):
    section = (ROOT / "docs/commands.md").read_text().split("## Kinds of cell")[1].split("\n## ")[0]
    heading, _, *rows = (re.findall(r"\| ?`?([^|`]+?)`? ?(?=\|)", line) for line in re.findall(r"(?m)^\|.*", section))
    assert heading[1:] == [*CELLS, "a slab"]
    return {row[0]: row[heading.index(kind)] for row in rows}


@pytest.mark.slow
@pytest.mark.parametrize("kind", CELLS)
@pytest.mark.long
def test_each_command_works_or_is_refused_as_the_manual_says(kind, cli, tmp_path):
    case, bic = CELLS[kind]
    (tmp_path / "case.toml").write_text(case)
    found = {}
    for command, question in QUESTIONS.items():
        run = cli(command, "case.toml", *question.format(bic=bic).split())
        found[command] = OUTCOMES.get(run.status, run.err)
    assert found == column_of_the_manual(kind)


@pytest.mark.slow
def test_commands_work_on_a_slab_or_are_refused_as_the_manual_says(cli, tmp_path):
    (tmp_path / "case.toml").write_text(SLAB)
    runs = {command: cli(command, "case.toml", *question.split()) for command, question in SLAB_QUESTIONS.items()}
    found = {command: OUTCOMES.get(run.status, run.err) for command, run in runs.items()}
    assert dict.fromkeys(QUESTIONS, "not run") | found == column_of_the_manual("a slab")
