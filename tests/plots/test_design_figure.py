"""The design's figure has a fixed layout, which must hold in any units."""

from dataclasses import replace
from itertools import combinations

import pytest

import parbic
from parbic.inverse.outcome import Picture
from parbic.plots.design import compose
from parbic.plots.frame import render
from tests.ranks import ROOT

STORED = parbic.load_result(ROOT / "tests/files/stored/design.h5")


def in_units(period, shift):
    center = (shift * period, shift * period)
    row = parbic.Grating(period, [parbic.Circle(0.3 * period, parbic.Fluid(4.0, 1.0), center=center)])
    picture = Picture(STORED.picture.points / STORED.grating.period * period + center, STORED.picture.values)
    return replace(STORED, grating=row, start=row, picture=picture)


@pytest.mark.parametrize(
    "result",
    [
        *(in_units(period, shift) for period in (1.0, 6.33e-7, 0.0025, 0.037, 1550.0) for shift in (0.0, -3.3)),
        replace(STORED, verification=None, picture=None, shortfall="The mode was lost."),
    ],
)
def test_no_label_is_cut_off_or_runs_into_another_panel(result):
    figures = []
    render(lambda figure: (compose(result, figure), figures.append(figure)), "png")
    [figure] = figures
    boxes = [ax.get_tightbbox() for ax in figure.axes]
    assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
