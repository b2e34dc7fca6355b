"""Whatever part of a case is left out is named."""

import json
import subprocess
import sys
import warnings

import pytest

import parbic
from parbic import Circle, Fluid, Grating, Layer, ParbicWarning, Rectangle
from tests.stacks import reference_cells

HEAVY = Fluid(4.0, 1.0)
LIGHT = Fluid(0.5, 1.0)
FILM = Layer(HEAVY, bottom=0, top=0.2)
HALVES = [Rectangle((0.25, 0.2), LIGHT, center=(x, 0.1)) for x in (-0.125, 0.125)]
WHOLE = Rectangle((0.5, 0.2), HEAVY, center=(0, 0.1))


@pytest.mark.parametrize(
    ("scatterers", "layers", "expected"),
    [
        ([Circle(0.1, HEAVY), Rectangle((0, 2), "hard")], [], ["scatterer 2 (rectangle) has no area"]),
        ([Rectangle((0.5, 1e-13), "hard")], [FILM], ["scatterer 1 (rectangle) has no area"]),
        ([], [FILM, Layer("hard", bottom=1, top=1, name="lid")], ['layer 2 ("lid") has no thickness']),
        ([WHOLE, *HALVES], [], ["scatterer 1 (rectangle) is wholly covered"]),
        ([WHOLE, HALVES[0]], [], []),
        ([Rectangle((1, 0.2), "host", center=(0.3, 0.1))], [FILM], ["layer 1 is wholly covered"]),
        ([Rectangle((1, 0.2), LIGHT, center=(0, 0.1))], [Layer(HEAVY, top=0), FILM], ["layer 2 is wholly covered"]),
        ([Rectangle((1, 0.1), "host", center=(0, 0.15))], [FILM], []),
        ([Rectangle((0.5, 0.2), "host", center=(0, 0.5))], [FILM], ["scatterer 1 (rectangle) does not differ"]),
        ([Circle(0.1, "soft", center=(0, -1))], [Layer("hard", top=0)], ["scatterer 1 (circle) does not differ"]),
        ([WHOLE], [Layer(HEAVY, top=0)], []),
    ],
)
def test_each_kind_is_named_and_nothing_else(scatterers, layers, expected):
    found = Grating(1, scatterers, layers=layers).layout.left_out
    assert len(found) == len(expected)
    assert all(sentence.startswith(start) for sentence, start in zip(found, expected, strict=True))


def test_the_reference_cells_leave_nothing_out():
    assert not [name for name, cell in reference_cells().items() if cell.layout.left_out]


def test_a_study_warns_at_the_line_that_called_it():
    with pytest.warns(ParbicWarning, match="scatterer 1 .* left out") as caught:
        parbic.spectrum(Grating(1, Rectangle((0, 2), "hard")), 1.0)
    assert caught[0].filename == __file__


def test_a_sweep_names_only_the_values_at_which_a_part_is_missing():
    film = {"material": {"density": 4.0, "bulk_modulus": 1.0}, "bottom": 0, "top": "t"}
    row = Grating(1, layers=[film], parameters={"t": 0.0})
    with pytest.warns(ParbicWarning, match="At t = 0, layer 1 has no thickness"):
        parbic.spectrum(row, 1.0, vary={"t": [0, 0.1]})
    with warnings.catch_warnings():
        warnings.simplefilter("error", ParbicWarning)
        parbic.spectrum(row, 1.0, vary={"t": [0.1, 0.2]})


def test_a_command_names_it_on_the_terminal_and_in_json(tmp_path):
    case = tmp_path / "plate.toml"
    case.write_text('period = 1.0\n[[scatterer]]\nshape = "rectangle"\nsize = [0.0, 2.0]\nmaterial = "hard"\n')
    command = [sys.executable, "-m", "parbic", "modes", case, "--beta", "3", "--omega", "1.2:1.4", "--json"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "scatterer 1 (rectangle) has no area" in run.stderr
    assert "scatterer 1 (rectangle) has no area" in json.loads(run.stdout)["warnings"][0]
