"""The Q of a mode whose decay is lost in the error of its eigenvalue.

The decay goes like the square of the open amplitudes, so these are resolved long after it is not. Without loss,
Poynting's theorem gives it from them: −Im k = P / (2k W), where P = Σ γ_m |c_m|² / ρ is the power that leaves one cell
and W its energy (Jackson, Classical Electrodynamics, 3rd ed., §8.8). The adjoint of a mode of high Q is nearly its
conjugate, so the pairing of the two stands in for 2k W, and the geometric mean of their powers for P.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from parbic.solvers.row.choice import Field
from parbic.solvers.row.loops.derivatives import Derivatives
from parbic.structure.row.grating import Grating

# The amplitudes give Q if it changes by less than this share from one discretisation to the next.
SETTLED = 0.1


class Quality(NamedTuple):
    """A value of Q, and whether it is only a lower bound."""

    value: float
    is_bound: bool = False


def quality_from_radiation(grating: Grating, best: Derivatives[Any], check: Derivatives[Any]) -> Quality:
    """For a leaky mode without loss at a real β, from two discretisations of it."""
    frequency = best.mode.bloch.k.real
    decay = _radiated_decay(grating, best)
    other = _radiated_decay(grating, check)
    if abs(decay - other) < SETTLED * decay:
        return Quality(frequency / (2 * decay))
    # It is the amplitudes that err by a difference, and the decay is their square.
    amplitude_error = 2 * abs(math.sqrt(decay) - math.sqrt(other))
    fastest = (math.sqrt(decay) + amplitude_error) ** 2
    return Quality(frequency / (2 * fastest) if fastest else 0.0, is_bound=True)


def _radiated_decay(grating: Grating, derivatives: Derivatives[Any]) -> float:
    """−Im kL."""
    power = math.sqrt(_power(grating, derivatives.mode) * _power(grating, derivatives.adjoint))
    return power / abs(derivatives.by_k_times_pairing())


def _power(grating: Grating, field: Field) -> float:
    bloch = field.bloch
    orders = bloch.open_orders()
    along = bloch.beta[0].real + 2 * np.pi * orders
    half_spaces = grating.half_spaces_at(grating.omega(bloch.k).real)
    power = 0.0
    for medium, amplitudes in zip(half_spaces, field.amplitudes(orders), strict=True):
        if medium is not None:
            across = np.sqrt((medium.index * bloch.k.real) ** 2 - along**2 + 0j)
            power += float((across / medium.density).real @ np.abs(amplitudes) ** 2)
    return power
