"""A breakdown of the arithmetic is told apart from a mistake in the program."""

import math

import numpy as np
import pytest
import scipy.linalg

from parbic import ConvergenceError, InputError
from parbic.results.failures import computing


@pytest.mark.parametrize(
    ("mistake", "kind"),
    [
        (lambda: 1 / 0, ZeroDivisionError),
        (lambda: np.ones(2) + np.ones(3), ValueError),
        (lambda: np.linalg.inv(np.ones((2, 3))), np.linalg.LinAlgError),
        (lambda: np.linalg.svd(np.ones(3)), np.linalg.LinAlgError),
    ],
)
def test_a_mistake_in_the_program_passes_unchanged(mistake, kind):
    with pytest.raises(kind), computing():
        mistake()


@pytest.mark.parametrize(
    "breakdown",
    [lambda: math.exp(1e4), lambda: np.linalg.inv(np.zeros((2, 2))), lambda: scipy.linalg.inv([[math.nan]])],
)
def test_a_breakdown_says_where_it_happened(breakdown):
    with pytest.raises(ConvergenceError, match=r"broke down in \S+\.py, line \d+"), computing():
        breakdown()


def test_a_refusal_is_no_breakdown_whatever_its_words():
    with pytest.raises(InputError), computing():
        raise InputError("radius must be finite.")
