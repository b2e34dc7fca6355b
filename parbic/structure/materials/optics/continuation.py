"""What stands in for measured tables at complex frequencies.

A table's value at a complex ω is defined by smoothing it on the scale of Im ω. That is not quite an analytic function,
since the window moves with ω. Iteration from a close guess can use it as it is, which is `Smoothed`. Contour integrals
need an analytic one, and take `Polynomials` that agree with it at one point, or over one small region.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from parbic.structure.materials.optics.formulas import squared_index
from parbic.structure.materials.optics.page import OpticalData
from parbic.structure.materials.optics.smoothing import (
    Continued,
    MeasuredColumn,
    Uncertainty,
    root_mean_square,
    scatter,
)

# The summary of a whole table gives the misfit for lines of this Q, at so many frequencies.
SUMMARY_Q = 30.0
SUMMARY_SAMPLES = 60


@dataclass(frozen=True)
class MeasuredIndex:
    """The index n + ik of one material. Methods take the case's ω, which is the data's own over `scale`.

    The "tabulated part" is all of the index that no formula gives. A formula continues by itself.
    """

    data: OpticalData
    scale: float = 1.0

    @property
    def omega_range(self) -> tuple[float, float]:
        shortest, longest = self.data.wavelengths
        return math.tau / longest / self.scale, math.tau / shortest / self.scale

    def tabulated_part(self, omega: complex) -> Continued:
        n, k = (each.continued(self._place(omega)) if each else Continued(0, 0) for each in _columns(self.data))
        return Continued(n.value + 1j * k.value, n.slope + 1j * k.slope)

    def formula_part(self, omega: complex) -> complex:
        if self.data.formula is None:
            return 0.0
        return cmath.sqrt(squared_index(self.data.formula, self.data.coefficients, math.tau / (omega * self.scale)))

    def index(self, omega: complex) -> complex:
        return self.formula_part(omega) + self.tabulated_part(omega).value

    def uncertainty(self, omega: complex) -> Uncertainty:
        n, k = (each.uncertainty(self._place(omega)) if each else Uncertainty() for each in _columns(self.data))
        return Uncertainty(n.real + k.imag, n.imag + k.real, n.slope + k.slope)

    def misfit(self, omega: complex) -> float:
        """The r.m.s. distance between the table and its smoothed form for this ω, in ε and relative to max(|ε|, 1)."""
        misses = [each.misses(self._place(omega)) for each in _columns(self.data) if each]
        size = abs(self.index(omega.real))
        return 2 * size * math.hypot(*misses) / max(size**2, 1)

    def typical_misfit(self) -> float:
        """The r.m.s. of the misfit over the whole table, for lines of SUMMARY_Q."""
        omegas = np.geomspace(*self.omega_range, SUMMARY_SAMPLES) * (1 - 0.5j / SUMMARY_Q)
        return root_mean_square(np.array([self.misfit(omega) for omega in omegas.tolist()]))

    def typical_scatter(self) -> float:
        """The r.m.s. of the unevenness of all rows, in the same measure."""
        omegas = self.data.omegas
        permittivities = np.array([self.data.permittivity(omega) for omega in omegas.tolist()])
        distances = scatter(omegas, permittivities)
        return root_mean_square(distances / np.maximum(np.abs(permittivities[2:-2]), 1))

    def _place(self, omega: complex) -> complex:
        return cmath.log(omega * self.scale)


@lru_cache(maxsize=64)
def _columns(data: OpticalData) -> tuple[MeasuredColumn | None, MeasuredColumn | None]:
    n = MeasuredColumn(np.array(data.n)) if data.n else None
    k = None if data.lossless else MeasuredColumn(np.array(data.k))
    return n, k


@dataclass(frozen=True)
class Smoothed:
    """Each table is smoothed for the very frequency at which it is asked for."""

    def permittivity(self, table: MeasuredIndex, omega: complex) -> complex:
        if not omega.imag:
            return table.data.permittivity(omega * table.scale)
        return table.index(omega) ** 2

    def index(self, table: MeasuredIndex, omega: complex) -> complex:
        return table.index(omega)


@dataclass(frozen=True)
class Polynomials:
    """The tabulated part of each table's index, by its rising powers of (ω − centre) / radius."""

    centre: complex
    radius: float
    tables: tuple[MeasuredIndex, ...]
    coefficients: tuple[tuple[complex, ...], ...]

    @classmethod
    def tangent(cls, tables: Sequence[MeasuredIndex], omega: complex) -> Polynomials:
        """Straight lines with the value and the slope that the smoothed tables have at ω."""
        parts = [table.tabulated_part(omega) for table in tables]
        return cls(omega, 1.0, tuple(tables), tuple((part.value, part.slope / omega) for part in parts))

    def raised(self, table: MeasuredIndex, step: float) -> Polynomials:
        """The same, with the index of one table higher by a step."""
        coefficients = [
            (constant + step * (each == table), *rest)
            for each, (constant, *rest) in zip(self.tables, self.coefficients, strict=True)
        ]
        return replace(self, coefficients=tuple(coefficients))

    def permittivity(self, table: MeasuredIndex, omega: complex) -> complex:
        return self.index(table, omega) ** 2

    def index(self, table: MeasuredIndex, omega: complex) -> complex:
        place = (omega - self.centre) / self.radius
        powers = self.coefficients[self.tables.index(table)]
        tabulated = sum(coefficient * place**power for power, coefficient in enumerate(powers))
        return table.formula_part(omega) + tabulated


Continuation: TypeAlias = Smoothed | Polynomials
