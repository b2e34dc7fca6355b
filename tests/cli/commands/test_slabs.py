"""Modes, spectra and sections of slabs from the command line."""

from pathlib import Path

import numpy as np
import pytest

import parbic
from parbic.files.case import dumps
from tests.solvers.slab.vertical.cells import GLASS, HOLES, SILICON, slab

STORED = Path(__file__).parents[2] / "files" / "stored" / "slab"
LAYERS = [{"bottom": 0.1, "top": 0.5, "material": SILICON}, {"top": 0.1, "material": GLASS}]


def written(grating):
    Path("case.toml").write_text(dumps(grating), encoding="utf-8")
    return "case.toml"


@pytest.mark.slow
def test_a_mode_at_the_centre_says_what_protects_it(cli):
    [mode] = cli("modes", written(HOLES), "--beta", "0,0", "--near", 2.26, "--tolerance", 1e-4, "--json").json["modes"]
    assert (mode["kind"], mode["protected"], mode["symmetry"]) == ("bic", True, "rotation")
    assert mode["channels"][0]["order"] == [0, 0]


@pytest.mark.slow
def test_flat_layers_give_the_amplitudes_and_the_field_of_the_same_row(cli):
    wave = ("--omega", 2, "--angle", 35, "--incident", "1,0.5i", "--side", "below")
    found = cli("spectrum", written(slab([], LAYERS)), *wave, "--field", "0.1,0,0.3", "--out", "a.h5", "--json").json
    row = parbic.Grating(1.0, [], layers=LAYERS, polarization="both")
    expected = parbic.spectrum(row, 2.0, 35, incident=(1, 0.5j), side="below", at=[[0.1, 0.3]])
    assert parbic.load_result("a.h5").settings.tolerance == 1e-6
    for key in (f"{way}_amplitude_{name}" for way in ("reflected", "transmitted") for name in "sp"):
        assert complex(*found[key][0][0]) == pytest.approx(getattr(expected, key)[0, 0], abs=1e-6)
    # The row's x₃ is along y, so its axes are those of the slab in a mirror.
    field = (np.array(found["field"][0][0]) @ [1, 1j])[[0, 2, 1, 3, 5, 4]]
    assert np.abs(field) == pytest.approx(np.abs(expected.values[0, 0]), abs=1e-4)


@pytest.mark.slow
def test_a_stored_mode_is_drawn_in_a_section(cli):
    run = cli("plot", STORED / "modes.h5", "--section", "y=0.2", "--number", 3, "--plot", "cut.svg")
    assert run.status == 0
    assert "2.39835" in Path("cut.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "cure"),
    [
        (("modes", "case.toml", "--omega", 3), "Give --beta B,C"),
        (("spectrum", "case.toml", "--omega", 3, "--field", "0,0"), "triples"),
        (("array", "case.toml", "--omega", 3, "--cells", 5, "--angle", 10), "rows only"),
        (("plot", "case.toml", "--section", "z=0"), "stored result"),
        (("plot", STORED / "modes.h5", "--section", "w=1", "--plot", "a.png"), "like z=0.1"),
        (("plot", STORED / "modes.h5", "--number", 4, "--plot", "a.png"), "from 1 to 3"),
        (("plot", STORED / "spectrum.h5", "--section", "z=0", "--plot", "a.png"), "from 1 to 2"),
        (("plot", STORED.parent / "modes.h5", "--section", "z=0", "--plot", "a.png"), "holds neither"),
    ],
)
def test_what_cannot_be_done_is_refused_with_the_cure(cli, words, cure):
    written(HOLES)
    run = cli(*words)
    assert (run.status, cure in run.err) == (2, True), run.err


@pytest.mark.slow
def test_sensitivity_gives_each_channel_its_derivative(cli):
    post = {"shape": "circle", "radius": 0.3, "bottom": 0, "top": 0.5, "material": {"density": 2, "bulk_modulus": 0.5}}
    case = written(parbic.Grating(1.0, [post], lattice="square"))
    words = ("--beta", "0.4,0.1", "--near", 5.0, "--at", "0.1,0.1", "--at", "0.4,0.3", "--layer", "scatterer 1")
    run = cli("sensitivity", case, *words, "--tolerance", 1e-3, "--json", "--plot", "points.png")
    assert run.status == 0
    document = run.json
    assert document["heights"] == [0, 0.5]
    assert [len(row) for row in document["amplitude_derivative"]] == [len(document["mode"]["channels"])] * 2
    # The host in the post raises ω, and the post's fluid in the host lowers it.
    inside, outside = document["derivative"]
    assert inside[0] > 0 > outside[0]
