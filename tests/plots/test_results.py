"""The figures of modes and of the topological derivative."""

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import parbic
from tests.ranks import ROOT

DISCS = parbic.load(ROOT / "examples/discs.toml")


def lines(result):
    return {line.get_label(): line.get_xydata() for line in result.plot(Figure().add_subplot()).lines}


def test_the_beta_plane_has_the_modes_and_the_cut():
    result = parbic.modes(DISCS, 8.0)
    drawn = lines(result)
    assert (drawn["leaky"] @ [1, 1j]).tolist() == [mode.beta for mode in result]
    assert drawn["light line, cut"] == pytest.approx(np.array([[8 - 2 * np.pi, 0], [8 - 2 * np.pi, 1]]))


def test_the_omega_plane_is_in_the_users_units():
    grating = parbic.Grating(0.5, [parbic.Circle(0.15, parbic.Fluid(4.0, 1.0))])
    drawn = lines(parbic.modes(grating, beta=0.0, near=12.465))
    assert drawn["light line, cut"][0] == pytest.approx([4 * np.pi, 0])
    assert drawn["BIC"][0, 0] < 4 * np.pi


def test_a_map_shows_the_part_that_is_not_noise():
    for omega, near, part in ((4.0, -1.39 + 0.13j, np.imag), (2.0, 2.09, np.real)):
        result = parbic.sensitivity(DISCS, omega, near, samples=6)
        [image] = result.plot(Figure().add_subplot()).images
        assert np.array_equal(image.get_array(), part(result.derivative))
        assert image.get_extent() == pytest.approx((-0.5, 0.5, -0.5, 0.5))


def test_saving_leaves_pyplot_and_the_style_alone(tmp_path):
    result = parbic.sensitivity(DISCS, 4.0, -1.39 + 0.13j, at=[(0, 0.4), (3.1, -1)])
    before = matplotlib.rcParams["font.size"], pyplot.get_fignums()
    result.save(tmp_path / "a.pdf")
    assert (matplotlib.rcParams["font.size"], pyplot.get_fignums()) == before
    figure = result.plot()
    assert len(figure.axes) == 2
    pyplot.close(figure)


def test_a_file_moves_the_power_of_ten_into_the_unit(tmp_path):
    grating = parbic.Grating(2e-3, [parbic.Circle(6e-4, parbic.Fluid(4.0, 1.0))])
    with matplotlib.rc_context({"svg.fonttype": "path"}):
        parbic.sensitivity(grating, 2000.0, -1.39 + 0.13j, at=[(0, 8e-4)]).save(tmp_path / "a.svg")
    # Matplotlib keeps each text as a comment beside its glyphs.
    picture = (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert "<!-- $x_1$ ($10^{-3}$ case units) -->" in picture
    assert "<!-- −0.5 -->" in picture
