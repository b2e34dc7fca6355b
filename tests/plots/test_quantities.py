"""Figures in the user's own quantities."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import parbic

SILICON = parbic.Dielectric(12.0)
RODS = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Dielectric(10.0))], polarization="E", unit="um")


def axes():
    return Figure().add_subplot()


def test_a_spectrum_by_wavelength_is_drawn_against_it():
    found = parbic.spectrum(RODS, wavelength=["1500nm", "1550nm", "1600nm"])
    ax = found.plot(axes())
    assert ax.get_xlabel().startswith("wavelength (nm)")
    assert ax.lines[0].get_xydata() == pytest.approx(np.column_stack([[1500, 1550, 1600], found.reflectance]))


def test_modes_lie_at_their_wavelength_and_linewidth_and_draw_themselves():
    found = parbic.modes(RODS, angle=20, near="1624nm")
    [mode] = found
    ax = found.plot(axes())
    [marks] = [line for line in ax.lines if line.get_label() == "leaky"]
    assert marks.get_xydata()[0] == pytest.approx([1000 * mode.wavelength, 1000 * mode.linewidth])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("wavelength (nm)", "linewidth (nm)")
    picture = mode.plot(axes())
    assert picture.images and picture.get_xlabel() == "$x_1$ (µm)"
    assert "1.624" in picture.get_title() and "20°" in picture.get_title()


@pytest.mark.parametrize(("depth", "lowest"), [(0.5, -1.0), (20.0, -0.5)])
def test_a_thick_layer_is_cut_off_and_the_figure_says_so(depth, lowest):
    layers = [parbic.Layer(parbic.Dielectric(2.0), bottom=-depth, top=0.0), parbic.Layer(SILICON, top=-depth)]
    bar = parbic.Rectangle((0.5, 0.2), SILICON, center=(0.0, 0.1))
    ax = parbic.plot_cell(parbic.Grating(1.0, [bar], polarization="E", layers=layers, unit="um"), axes())
    assert ax.get_ylim() == pytest.approx((lowest, 0.7))
    assert [text.get_text() for text in ax.texts] == ["↓ layers down to −20 µm"] * (depth > 1)


def test_a_mode_of_a_buried_guide_is_drawn_with_that_guide():
    guide = parbic.Layer(SILICON, bottom=-2.3, top=-2.0)
    row = parbic.Grating(1.0, [parbic.Circle(0.1, parbic.Dielectric(2.0))], polarization="E", layers=[guide])
    [mode] = parbic.modes(row, 1.2, near=2.2, tolerance=1e-4)
    assert mode.plot(axes()).get_ylim()[0] < -2.3
