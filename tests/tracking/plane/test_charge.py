"""Charges of far fields whose winding is known."""

import cmath
import math

import numpy as np
import pytest

from parbic.tracking.plane.charge import charge

ARC = 1e-6


@pytest.mark.parametrize("turns", [-2, -1, 0, 1, 3])
def test_linear_light_and_a_scalar_have_the_charge_of_their_turns(turns):
    def light(angle):
        return np.array([math.cos(turns * angle), math.sin(turns * angle)]) * cmath.exp(2j * math.sin(angle))

    assert charge(light, ARC) == turns
    assert charge(lambda angle: np.array([cmath.exp(1j * turns * angle)]), ARC) == turns


def test_a_very_narrow_vortex_is_resolved():
    assert charge(lambda angle: np.array([1e-4 * math.sin(angle), (1 + 0.3j) * math.cos(angle)]), ARC) == -1


def test_a_point_of_circular_polarisation_has_no_charge_of_a_bic():
    assert charge(lambda angle: np.array([1, 1j]) + 0.1 * cmath.exp(1j * angle) * np.array([1, -1j]), ARC) is None


def test_a_loop_that_crosses_a_curve_of_zeros_has_none():
    assert charge(lambda angle: np.array([(1 + 1j) * math.cos(angle)]), ARC) is None
