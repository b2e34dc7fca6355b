"""The poles in a slab's sweep of the angle, against those of a row."""

import numpy as np
import pytest

import parbic
from parbic.parallel.team import Team
from parbic.problem.posing import pose
from parbic.structure.row.painted.cell import HOST
from parbic.studies.lit.angle_poles import AngleSweep
from parbic.studies.parts.resonance_lines import anomalies
from tests.solvers.slab.vertical.cells import PLATE, slab, standing

SLOW_FLUID = {"density": 2.0, "bulk_modulus": 0.5}


@pytest.mark.slow
def test_a_bar_has_the_pole_of_its_row():
    row = parbic.Grating(1.0, [{"shape": "rectangle", "size": [0.6, 0.5], "material": SLOW_FLUID}])
    [mode] = parbic.modes(row, 4.0, near=0.9, tolerance=1e-6)
    expected = np.arcsin(mode.beta / 4.0) * 180 / np.pi
    bar = standing({"shape": "rectangle", "size": [0.6, 0.4]}, SLOW_FLUID, -0.25, 0.25)
    posed = pose(slab([bar], polarization=None, lattice=[0.0, 0.4]))
    sweep = AngleSweep(posed, 4.0, 0.0, 1.0, posed.settings({"tolerance": 1e-3}))
    angles = abs(expected.real) + np.array([-1.2, 0.8])
    found = sweep.lines(angles, np.zeros(0), Team.alone())
    [pole] = found.poles
    assert found.complete
    assert abs(pole - expected * np.sign(expected.real)) <= found.errors[0] < 0.05


def test_an_order_grazes_at_each_anomaly():
    found = anomalies(pose(PLATE), np.array([5.0]), np.array([0.0, 80.0]), 20.0, HOST)
    wavevectors = 5.0 * np.sin(np.radians(found)) * np.exp(1j * np.radians(20))
    shifts = 2 * np.pi * np.array([1, 1j, 1 + 1j, -1, -1j, -1 - 1j])
    gaps = np.abs(np.abs(wavevectors[:, None] + shifts) - 5.0)
    assert gaps.min(axis=1).max() < 1e-12
    assert gaps.argmin(axis=1).tolist() == [2, 0, 3, 5]
