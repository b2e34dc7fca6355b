"""The figure of a slab's cell."""

import pytest

import parbic
from tests.ranks import ROOT


@pytest.mark.slow
def test_a_slab_is_drawn_from_above_and_in_section():
    above, side = parbic.plot_cell(parbic.load(ROOT / "examples/membrane.toml")).axes
    assert (above.get_title(), side.get_ylabel()) == ("$z$ = 0.1621 µm", "$z$ (µm)")
    [film] = side.patches
    corners = film.get_path().vertices
    assert (corners[:, 1].min(), corners[:, 1].max()) == pytest.approx((0, 0.3242))
    assert abs(corners[:, 0]).min() == pytest.approx(0.08, abs=1e-4)
