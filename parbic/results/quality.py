"""The Q of a mode whose decay is lost in the error of its eigenvalue.

The decay goes like the square of the open amplitudes, so these are resolved long after it is not. Without loss,
Poynting's theorem gives it from them: −Im k = P / (2k W), where P = Σ γ_m |c_m|² / ρ is the power that leaves one cell
and W its energy (Jackson, Classical Electrodynamics, 3rd ed., §8.8). The adjoint of a mode of high Q is nearly its
conjugate, so the pairing of the two stands in for 2k W, and the geometric mean of their powers for P.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from parbic.problem.derivatives import Derivatives
from parbic.problem.fields import Field

# The amplitudes give Q if it changes by less than this share from one discretisation to the next.
SETTLED = 0.1
# The adjoint differs from the conjugate by about 1/Q. The Q that follows errs by no more than this many times that.
FIRST_ORDER = 10.0


class Quality(NamedTuple):
    """A value of Q, and whether it is only a lower bound."""

    value: float
    is_bound: bool = False
    # Its relative error, where that does not follow from the eigenvalue's.
    share: float | None = None


def quality_from_radiation(best: Derivatives, check: Derivatives) -> Quality:
    """For a leaky mode without loss at a real β, from two discretisations of it."""
    frequency = best.mode.bloch.k.real
    decay = radiated_decay(best)
    other = radiated_decay(check)
    if abs(decay - other) < SETTLED * decay:
        return Quality(frequency / (2 * decay))
    # It is the amplitudes that err by a difference, and the decay is their square.
    amplitude_error = 2 * abs(math.sqrt(decay) - math.sqrt(other))
    fastest = (math.sqrt(decay) + amplitude_error) ** 2
    return Quality(frequency / (2 * fastest) if fastest else 0.0, is_bound=True)


def sharper_quality(best: Derivatives, check: Derivatives, error: float) -> Quality | None:
    """The Q from the radiated power, if it agrees with that of an eigenvalue with this error, and is better."""
    k = best.mode.bloch.k
    decay = radiated_decay(best)
    if not decay:
        return None
    quality = k.real / (2 * decay)
    share = abs(decay - radiated_decay(check)) / decay + FIRST_ORDER / quality
    better = share * decay < error and abs(decay + k.imag) <= 2 * error + share * decay
    return Quality(quality, share=share) if better else None


def radiated_decay(derivatives: Derivatives) -> float:
    """−Im kL."""
    power = math.sqrt(_power(derivatives.mode) * _power(derivatives.adjoint))
    return power / abs(derivatives.by_k_times_pairing())


def _power(field: Field) -> float:
    return float(field.outflow(field.bloch.open_orders()).powers.sum())
