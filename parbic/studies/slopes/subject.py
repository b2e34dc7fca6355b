"""A mode at a wavevector or an angle, and the derivatives of its ω and its amplitudes by parameters.

At a fixed angle the wavevector is that of Re ω. If a is the derivative with that frequency held, and s the derivative
by that frequency alone, the whole is a + s Re a / (1 − Re s).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from parbic.arrays import Complex, Real
from parbic.errors import InputError
from parbic.parallel.team import Team
from parbic.problem.channels import Outflow
from parbic.problem.gradient import Perturbation, Situation
from parbic.problem.open_problem import OpenProblem
from parbic.results.arguments import EMPTY
from parbic.results.describing import describe
from parbic.results.direction import Direction
from parbic.results.mode import Mode
from parbic.results.result import Progress
from parbic.roots.eigenvalues import Eigenvalue
from parbic.roots.in_frequency import FrequencySearch
from parbic.settings import Settings
from parbic.structure.materials.optics.continuation import Polynomials
from parbic.studies.parts.angle_search import nearest_mode
from parbic.studies.parts.parameter_slopes import scales
from parbic.tracking.at_angle import AtAngle
from parbic.tracking.gradients import gradient_of


class Slopes(NamedTuple):
    """By variable. Column 0 is the derivative of ω, and the others are those of the amplitudes of `mode.channels`."""

    values: Complex
    errors: Real


@dataclass(frozen=True, eq=False)
class Subject:
    """`posed` has the mode's lateral wavenumber, and the tangents at its ω in place of any tables."""

    posed: OpenProblem
    direction: Direction
    eigenvalue: Eigenvalue
    mode: Mode
    team: Team

    @classmethod
    def near(cls, posed: OpenProblem, direction: Direction, guess: complex, settings: Settings, team: Team) -> Subject:
        if posed.empty:
            raise InputError(EMPTY)
        mode = nearest_mode(AtAngle(posed, direction, settings, team), guess).modes[0] if direction.moves else None
        omega = mode.omega if mode else guess
        along, lateral = direction.at(posed.grating, omega.real)
        posed = posed.at_lateral(lateral)
        eigenvalue = FrequencySearch.at_phase(posed, along, settings, team).near(posed.wavenumber(omega)).items[0]
        if mode and not posed.lattice and -math.pi < math.remainder(along.real, math.tau) < 0:
            # At an angle a row's mode is the wave's own, and not its mirror image.
            eigenvalue = eigenvalue.mirrored()
        mode = mode or describe(posed, settings, eigenvalue)
        return cls(posed.continued(Polynomials.tangent(posed.tables, mode.omega)), direction, eigenvalue, mode, team)

    def by_parameters(self, names: Sequence[str], progress: Progress | None) -> Slopes:
        sizes = scales(self.posed.grating, names).tolist()
        changes = [Perturbation(name, partial(self._with, name), size) for name, size in zip(names, sizes, strict=True)]
        return self.as_asked(self._at_fixed_wavevector(changes, progress))

    def as_asked(self, held: Slopes) -> Slopes:
        """From derivatives that leave the frequency of the wavevector as it is."""
        if not self.direction.moves:
            return held
        change = Perturbation("the wavevector", partial(self._situation, self.posed), self.mode.omega.real)
        [lean], [lean_error] = self._at_fixed_wavevector([change], None)
        lag = 1 - lean[0].real
        shifts = held.values[:, :1].real / lag
        shift_errors = (held.errors[:, :1] + np.abs(shifts) * lean_error[0]) / abs(lag)
        errors = held.errors + shift_errors * np.abs(lean) + np.abs(shifts) * lean_error
        return Slopes(held.values + shifts * lean, errors)

    def in_users_terms(self, outflow: Outflow, inner: Slopes) -> Slopes:
        """From the derivatives of kL and of all the amplitudes of this outflow."""
        kept = np.flatnonzero(outflow.admittances) if self.mode.channels else np.zeros(0, dtype=int)
        factors = np.full(1 + len(kept), self.posed.omega(1), dtype=complex)
        factors[1:] = 1
        if len(kept) and not self.posed.lattice:
            phases = self.eigenvalue.beta.real + math.tau * outflow.orders[kept]
            factors[1:] = np.exp(-1j * phases * self.posed.origin.real)
        columns = np.append(0, 1 + kept)
        return Slopes(inner.values[:, columns] * factors, inner.errors[:, columns] * np.abs(factors))

    def _at_fixed_wavevector(self, changes: Sequence[Perturbation], progress: Progress | None) -> Slopes:
        gradient = gradient_of(self.posed, self.eigenvalue, changes, self.team, progress)
        values = np.column_stack([gradient.eigenvalue, gradient.amplitudes])
        errors = np.column_stack([gradient.eigenvalue_error, gradient.amplitude_error])
        slopes = self.in_users_terms(gradient.outflow, Slopes(values, errors))
        # The period and the host change the ω that one kL stands for.
        for row, change in zip(slopes.values, changes, strict=True):
            behind, ahead, span = change.neighbours()
            row[0] += (ahead.posed.omega(self.eigenvalue.k) - behind.posed.omega(self.eigenvalue.k)) / span
        return slopes

    def _with(self, name: str, offset: float) -> Situation:
        value = self.posed.grating.parameters[name] + offset
        return self._situation(self.posed.with_parameters({name: value}, bounded=False), 0.0)

    def _situation(self, posed: OpenProblem, detuning: float) -> Situation:
        """At the wavevector of a frequency that lies so far above the mode's."""
        omega = self.mode.omega.real
        along, lateral = self.direction.at(posed.grating, omega + detuning)
        moved = along - self.direction.at(self.posed.grating, omega).along
        return Situation(posed.at_lateral(lateral), complex(self.eigenvalue.best.bloch.beta[0]) + moved)
