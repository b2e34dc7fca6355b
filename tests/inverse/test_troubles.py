"""A design that goes wrong names the true cause. The faults are put into the cells that it builds."""

import numpy as np
import pytest

import parbic
from parbic import ConvergenceError, Grating, InputError, ParbicWarning
from parbic.inverse.variables.named import NamedParameters
from parbic.solvers.row.fem import solve

RODS = Grating(
    1,
    [{"shape": "circle", "radius": "r", "material": {"permittivity": "eps"}}],
    polarization="E",
    parameters={"r": {"value": 0.31, "min": 0.1, "max": 0.45}, "eps": {"value": 10, "min": 4, "max": 16}},
)
# Rods with r = 0.3 and ε = 10 have this BIC.
OMEGA = 3.878612478140
BETA = 1.386121207220


@pytest.fixture
def failing(monkeypatch):
    """Makes `fail()` run wherever a solve is given a cell whose variables meet the condition."""
    monkeypatch.setattr(solve, "available", lambda: False)
    penalty = NamedParameters.penalty

    def put(condition, fail):
        def faulty(self, vector):
            if condition(vector):
                fail()
            return penalty(self, vector)

        monkeypatch.setattr(NamedParameters, "penalty", faulty)

    return put


def designed(**more):
    return parbic.design(RODS, OMEGA, beta=BETA, vary=["r", "eps"], attempts=1, tolerance=1e-8, **more)


def singular():
    np.linalg.inv(np.zeros((2, 2)))


def refuse():
    raise InputError("These values give no cell.")


@pytest.mark.parametrize("condition", [lambda vector: True, np.any], ids=["in a start", "in a difference"])
def test_a_division_by_zero_is_raised_as_it_is(failing, condition):
    failing(condition, lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        designed()


def test_starts_that_break_down_are_not_blamed_on_the_contrast(failing):
    failing(lambda vector: True, singular)
    with pytest.raises(ConvergenceError, match=r"starts failed.*broke down.*Singular") as raised:
        designed(near=BETA)
    assert "contrast" not in str(raised.value)


def test_a_guess_without_a_mode_is_not_blamed_on_the_contrast():
    with pytest.raises(ConvergenceError, match="no mode near β"):
        parbic.design(RODS, 0.5, vary="r", near=3.0)


def test_steps_that_break_down_earn_no_advice(failing):
    failing(np.any, singular)
    with pytest.warns(ParbicWarning, match="fell short"):
        result = designed()
    assert "broke down" in result.shortfall and "may help" not in result.shortfall


def test_a_difference_that_fails_is_taken_the_other_way(failing):
    failing(lambda vector: vector[0] > 0, refuse)
    result = designed()
    assert result.succeeded and result.parameters == pytest.approx({"r": 0.3, "eps": 10}, abs=1e-6)


def test_a_variable_without_any_difference_is_named(failing):
    failing(lambda vector: vector[0] != 0, refuse)
    lines = []
    with pytest.warns(ParbicWarning, match=r"had to hold r, .*These values give no cell"):
        designed(progress=lambda line, *_: lines.append(line))
    assert any("had to hold r" in line for line in lines)
