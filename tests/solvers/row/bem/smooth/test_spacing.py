"""The estimate of nodes looks only at the points that can be nearest."""

import numpy as np
import pytest

import parbic
from parbic.geometry.curves import parameters
from parbic.solvers.row.bem.smooth.spacing import _own_gaps, _strips

# Semi-axes and centres: a wide host of two holes, which nearly meets its copies, and two neighbours above it.
ELLIPSES = [
    ((0.46, 0.3), (0.0, 0.0)),
    ((0.1, 0.06), (0.0, 0.16)),
    ((0.12, 0.05), (0.05, -0.03)),
    ((0.08, 0.05), (0.0, 0.44)),
    ((0.2, 0.06), (0.3, 0.62)),
]


@pytest.mark.parametrize("seed", range(4))
def test_the_strips_are_those_of_all_pairs_of_points(seed):
    angles = np.random.default_rng(seed).uniform(-30, 30, len(ELLIPSES))
    shapes = [
        parbic.Ellipse(axes, parbic.Fluid(2.0 + i, 1.0), center=center, angle_deg=angle)
        for i, ((axes, center), angle) in enumerate(zip(ELLIPSES, angles, strict=True))
    ]
    cell = parbic.Grating(1.0, shapes).cell
    traces = [loop.curve.trace(parameters(128)) for loop in cell.loops]
    for i, (strip, _) in enumerate(_strips(cell, False)):
        others = [t.points + n for j, t in enumerate(traces) for n in (-1, 0, 1) if (j, n) != (i, 0)]
        gaps = np.abs(traces[i].points[:, None] - np.concatenate(others)).min(axis=1)
        gaps = np.minimum(gaps, _own_gaps(cell.loops[i].curve, traces[i]))
        assert strip == pytest.approx(np.log1p((gaps / np.abs(traces[i].velocity)).min()), rel=1e-12)
