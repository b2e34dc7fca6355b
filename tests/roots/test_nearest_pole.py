"""The nearest pole of functions whose poles are known."""

import numpy as np
import pytest

from parbic.roots.nearest_pole import nearest_pole

# As at the edge of a band, they crowd as m² towards 2.
POLES = 2 - (1e-8 + 2e-9j) * np.arange(1, 3000) ** 2
RESIDUES = 1e-4 * np.array([np.sin(share * np.pi * np.arange(1, 3000)) ** 2 for share in (0.38, 0.43)])


def response(z):
    return RESIDUES @ (1 / (z - POLES)) + np.array([np.exp(z), z * z])


@pytest.mark.parametrize("guess", [2, 2 + 1e-7, 2.001, 2.03 - 0.01j, 2 - 4e-8, 2 - 2.4e-7])
def test_it_finds_the_nearest_of_a_crowd_from_any_distance(guess):
    found = nearest_pole(response, guess, 1e-8, 0.4, 1e-14)
    assert found.value == pytest.approx(POLES[np.abs(POLES - guess).argmin()], abs=1e-13)


def test_there_is_none_beyond_the_reach():
    assert nearest_pole(lambda z: np.array([1 / (z - 3), z / (z - 3)]), 2, 1e-3, 0.4, 1e-14) is None
