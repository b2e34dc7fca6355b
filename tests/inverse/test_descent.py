"""The Levenberg–Marquardt loop, on a problem that is no grating."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pytest

from parbic.inverse.descent import Descent, Patience, Rules, Trial, descend

RULES = Rules(
    most_trust=3.0,
    after_gain=((0.5, 3.0), (-np.inf, 0.7)),
    after_refusal=0.25,
    retries=4,
    floor=0.0,
    enough=1e-13,
    patience=Patience(steps=10, share=0.9, most=100),
)


@dataclass(frozen=True, eq=False)
class Place:
    """Rosenbrock's valley, whose residuals vanish at (1, 1) but for the constant `lift`."""

    x: np.ndarray
    lift: float = 0.0

    @property
    def residuals(self):
        return np.array([10 * (self.x[1] - self.x[0] ** 2), 1 - self.x[0], self.lift])

    @property
    def residual(self):
        return np.linalg.norm(self.residuals)


@dataclass
class Valley:
    rules: Rules = RULES

    def trials(self, descents):
        return [self.trial(descent.point, descent.trust) for descent in descents]

    def trial(self, place, trust):
        jacobian = np.array([[-20 * place.x[0], 10], [-1, 0], [0, 0]])
        normal = jacobian.T @ jacobian + (place.residual / trust) ** 2 * np.eye(2)
        step = -np.linalg.solve(normal, jacobian.T @ place.residuals)
        hoped = np.linalg.norm(place.residuals + jacobian @ step)
        return Trial(replace(place, x=place.x + step), place.residual, hoped)


def begun(*x, lift=0.0):
    return Descent(Place(np.array(x), lift), 1.0)


def test_every_step_gains_and_the_last_ones_square_the_residual():
    descent = begun(-1.2, 1.0)
    residuals = [each.point.residual for each in descend(Valley(), [descent])]
    assert descent.point.x == pytest.approx([1, 1], abs=1e-12)
    assert all(later < earlier for earlier, later in pairwise(residuals))
    assert sum(residual < 1e-3 for residual in residuals) <= 4


def test_descents_side_by_side_take_the_steps_that_each_takes_alone():
    starts = [(-1.2, 1.0), (2.0, 2.0), (0.9, 0.8)]
    together = [begun(*start) for start in starts]
    list(descend(Valley(), together))
    for start, beside_others in zip(starts, together, strict=True):
        alone = begun(*start)
        list(descend(Valley(), [alone]))
        assert alone.earlier == beside_others.earlier


@pytest.mark.parametrize("retries", [4, None])
def test_a_descent_that_cannot_reach_zero_ends_at_its_least_residual(retries):
    descent = begun(0.9, 0.8, lift=0.01)
    list(descend(Valley(replace(RULES, retries=retries)), [descent]))
    assert descent.point.residual == pytest.approx(0.01)
    assert len(descent.earlier) < 20
