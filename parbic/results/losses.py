"""Where a mode's energy lies, and how its Q divides between radiation and absorption.

By Poynting's theorem, 1/Q is the power that is radiated or absorbed, over ω times the energy (Jackson, Classical
Electrodynamics, 3rd ed., §8.8). Each of the two powers gives its own part of 1/Q.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from parbic.arrays import Real
from parbic.problem.power import Budget

# The rounding in a share of the energy, or in a ratio of powers.
SHARE_NOISE = 1e-13


class Estimated(NamedTuple):
    """A number and its absolute error. Both are None where there is no such number."""

    value: float | None
    error: float | None


class SplitQuality(NamedTuple):
    radiative: Estimated
    material: Estimated


NEVER_LOST = Estimated(math.inf, 0.0)


@dataclass(frozen=True)
class Balance:
    """What a mode keeps of its energy and its losses. `confinement` and its error go with the names in `parts`."""

    parts: tuple[str, ...]
    confinement: tuple[float, ...]
    confinement_error: tuple[float, ...]
    radiative_q: float | None
    radiative_q_error: float | None
    material_q: float | None
    material_q_error: float | None

    @property
    def split_quality(self) -> SplitQuality:
        radiative = Estimated(self.radiative_q, self.radiative_q_error)
        return SplitQuality(radiative, Estimated(self.material_q, self.material_q_error))


@dataclass(frozen=True, eq=False)
class Budgets:
    """Those of one mode on two discretisations. The finer is reported, with its distance from the other."""

    best: Budget
    check: Budget

    def balance(self, parts: tuple[str, ...], split: SplitQuality) -> Balance:
        shares = tuple(_shares(self.best).tolist())
        return Balance(parts, shares, tuple(self._share_errors().tolist()), *split.radiative, *split.material)

    def _share_errors(self) -> Real:
        shares = _shares(self.best)
        doubts = self.best.energy_doubts / abs(self.best.energies.sum())
        # A part that holds all the energy has a share of 1, however doubtful that energy is.
        carried = np.abs(1 - shares) * doubts + np.abs(shares) * (doubts.sum() - doubts)
        return np.abs(shares - _shares(self.check)) + carried + SHARE_NOISE * (shares != 0)

    def split(self, quality: Estimated | None) -> SplitQuality:
        """`quality` is the mode's Q, if its eigenvalue gives one. The two inverses then add up to its inverse."""
        rates = _rates(self.best)
        sizes = np.abs(rates)
        errors = np.abs(rates - _rates(self.check)) + SHARE_NOISE * sizes
        energy = abs(self.best.energies.sum())
        errors[1] += self.best.absorbed_doubt / energy
        if quality and quality.value and sizes.any():
            weights = sizes / sizes.sum()
            missing = 1 / quality.value - rates.sum()
            # Two losses are scaled alike, and keep their ratio. A gain and a loss cannot be.
            doubt = abs(missing) if rates.prod() < 0 else 0.0
            # An error of one moves the other the opposite way.
            errors = np.full(2, errors @ weights[::-1]) + weights * (doubt + (quality.error or 0) / quality.value**2)
            rates = rates + weights * missing
        else:
            errors += sizes * self.best.energy_doubts.sum() / energy
        return SplitQuality(*map(_inverse, rates.tolist(), errors.tolist()))


def _shares(budget: Budget) -> Real:
    return budget.energies / budget.energies.sum()


def _rates(budget: Budget) -> Real:
    """1/Q by radiation and by absorption."""
    return np.array([budget.radiated, budget.absorbed]) / budget.energies.sum()


def _inverse(rate: float, error: float) -> Estimated:
    if not rate:
        return NEVER_LOST
    return Estimated(1 / rate, error / abs(rate) / (abs(rate) - error) if error < abs(rate) else math.inf)
