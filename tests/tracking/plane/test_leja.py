"""The polynomial that chooses its samples, on functions that are known."""

import numpy as np
import pytest

from parbic.tracking.plane.leja import Interpolant

FIRST = np.linspace(-1, 1, 41)
SECOND = np.linspace(2, 0.5, 30)
ALL = slice(None)


def fitted(function, target):
    values = function(*np.meshgrid(FIRST, SECOND, indexing="ij")).astype(complex)
    polynomial = Interpolant(FIRST, SECOND)
    terms = [(0, 0)]
    while terms:
        for term in terms:
            polynomial.add(term, np.array([values[polynomial.sample_of(term)]]))
        terms = polynomial.wanted({term: abs(each[0]) / target for term, each in polynomial.surpluses.items()})
    return polynomial, np.abs(polynomial.everywhere(ALL)[..., 0] - values)


@pytest.mark.parametrize("target", [1e-5, 1e-11])
def test_a_smooth_function_takes_few_samples_and_stays_within_the_estimate(target):
    polynomial, missed = fitted(lambda x, y: np.sqrt(9 + x * x + 0.3j * y * y), target)
    assert len(polynomial.surpluses) < missed.size / 6
    assert np.all(missed <= polynomial.error(ALL) + 1e-14)
    assert polynomial.error(ALL).max() < 30 * target


def test_the_slope_stays_within_its_estimate():
    polynomial, _ = fitted(lambda x, y: np.exp(0.3 * x * y + 0.2 * x + y / 9), 1e-10)
    x, y = np.meshgrid(FIRST, SECOND, indexing="ij")
    exact = (0.3 * y + 0.2) * np.exp(0.3 * x * y + 0.2 * x + y / 9)
    estimate = polynomial.error(ALL, slope=True)
    assert np.all(np.abs(polynomial.everywhere(ALL, slope=True)[..., 0] - exact) <= estimate + 1e-11)
    assert estimate.max() < 1e-7


def test_a_kink_is_never_taken_for_smooth():
    polynomial, _ = fitted(lambda x, y: 1 + np.abs(x - 0.33) + y, 1e-8)
    assert max(term[0] for term in polynomial.surpluses) == len(FIRST) - 1
