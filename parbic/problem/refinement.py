"""Every error estimate comes from here: compute, refine, compute again, and compare."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from parbic import limits
from parbic.arrays import Mask, Real
from parbic.problem.discretisation import Refinable

T = TypeVar("T")
D = TypeVar("D", bound=Refinable)

MOST_STEPS = 8
# A change this small that has stopped falling is rounding. A larger one may be a discretisation still too coarse.
LARGEST_NOISE = 1e-7


@dataclass(frozen=True)
class Refined(Generic[T, D]):
    """A result, the one that it was compared with, and for each of its numbers the error and whether it converged.

    Where the user fixed the nodes or the order, `error` includes what that costs, and `converged` does not.
    """

    value: T
    other: T
    error: Real
    converged: Mask
    discretisation: D


def settle(
    start: D,
    compute: Callable[[D, T | None], T],
    distance: Callable[[T, T], Real],
    floor: Callable[[T], Real | float] = lambda _: 0.0,
) -> Refined[T, D]:
    """Refine until `distance` between successive results is within the tolerance, or within rounding's `floor`.

    compute(discretisation, the previous result or None) is called on every rank. The finer result is returned with
    its distance from the coarser, which is the coarser one's error, and so errs on the safe side.
    """
    settings = start.settings
    free_nodes = not start.nodes_fixed
    free_order = settings.truncation is None
    current = start
    value = other = compute(start, None)
    error = distance(value, value)
    for step in range(MOST_STEPS if free_nodes or free_order else 0):
        finer = current.refined(nodes=free_nodes, order=free_order)
        too_large = (free_nodes and not finer.affordable) or finer.order > limits.TRUNCATION.most
        if step and too_large:
            break
        current = finer
        other = value
        value = compute(finer, other)
        error_before = error
        error = _nan_as_infinite(distance(value, other))
        reached = error <= np.maximum(settings.tolerance, floor(value))
        stopped_falling = (step >= start.unsteady_steps) & (error > error_before * start.least_gain)
        stalled = stopped_falling & ((error < LARGEST_NOISE) | np.isinf(error))
        if np.all(reached | stalled):
            break
    converged = error <= np.maximum(settings.tolerance, floor(value))
    if not (free_nodes and free_order):
        other, extra = _cost_of_fixing(current, value, compute, distance)
        # What is free cannot settle much further than what is fixed allows.
        converged = converged | (error <= extra)
        error = error + extra
    return Refined(value, other, np.maximum(error, floor(value)), converged & np.isfinite(error), current)


def _nan_as_infinite(distances: Real) -> Real:
    return np.nan_to_num(distances, nan=np.inf, posinf=np.inf)


def _cost_of_fixing(
    fixed: D, value: T, compute: Callable[[D, T | None], T], distance: Callable[[T, T], Real]
) -> tuple[T, Real]:
    """Compare with a discretisation that does not share the fixed one's error."""
    settings = fixed.settings
    check = fixed
    if settings.truncation is not None:
        check = check.refined(nodes=False).refined(nodes=False)
    if fixed.nodes_fixed:
        check = check.with_other_nodes()
    other = compute(check, value)
    return other, 2 * _nan_as_infinite(distance(value, other))
