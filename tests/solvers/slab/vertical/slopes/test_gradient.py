"""Exact gradients against differences."""

import numpy as np
import pytest

from parbic.problem.gradient import Perturbation, Situation
from parbic.problem.posing import pose
from tests.solvers.slab.vertical.cells import GLASS, bare_mode, pillars

pytestmark = pytest.mark.slow
START = {"a": 0.375, "turn": 0.4, "height": 0.4, "index": 3.5, "B": 0.3, "C": 0.1}


def ellipse(values):
    return {"shape": "ellipse", "semi_axes": [values["a"], 0.2], "angle_deg": 50 * values["turn"]}


def for_light(values):
    return pillars(ellipse(values), values["height"], {"index": values["index"]}, GLASS)


def for_sound(values, outline=ellipse):
    fluid = {"density": values["index"], "bulk_modulus": 0.5}
    return pillars(outline(values), values["height"], fluid, {"density": 2.0, "bulk_modulus": 3.0}, polarization=None)


def with_corners(values):
    return for_sound(values, lambda own: {"shape": "polygon", "vertices": [[-0.3, -0.2], [own["a"], -0.1], [0, 0.3]]})


def wavevector(values):
    return complex(values["B"], values["C"])


def ratios(amplitudes):
    return amplitudes / amplitudes[0]


@pytest.mark.parametrize(
    ("cell", "guess", "names"),
    [
        (for_light, 3.315, ["a", "height", "index", "C"]),
        (for_sound, 4.42 - 0.15j, ["turn", "B"]),
        (with_corners, 4.82 - 0.12j, ["a"]),
    ],
)
def test_the_gradient_is_that_of_differences(cell, guess, names):
    mode = bare_mode(cell(START), wavevector(START), guess)
    orders = mode.bloch.open_orders()
    own = mode.amplitudes(orders).ravel()

    def changed(name, offset):
        return START | {name: START[name] + offset}

    def situation(values):
        return Situation(pose(cell(values), values["C"]), values["B"])

    changes = [Perturbation(name, lambda offset, name=name: situation(changed(name, offset))) for name in names]
    for name, slope in zip(names, mode.gradient([each.neighbours() for each in changes], "k"), strict=True):
        ends = (changed(name, offset) for offset in (-1e-4, 1e-4))
        behind, ahead = (bare_mode(cell(values), wavevector(values), mode.bloch.k) for values in ends)
        assert slope.eigenvalue == pytest.approx((ahead.bloch.k - behind.bloch.k) / 2e-4, abs=1e-4)
        by_differences = (ratios(ahead.amplitudes(orders).ravel()) - ratios(behind.amplitudes(orders).ravel())) / 2e-4
        exact = (slope.amplitudes - slope.amplitudes[0] * ratios(own)) / own[0]
        assert exact == pytest.approx(by_differences, abs=2e-3 * np.abs(by_differences).max())
