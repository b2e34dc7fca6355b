"""A slab as an open problem, and the choice of its method."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from typing import Protocol, Self, cast

import numpy as np

from parbic.arrays import Complex, Real
from parbic.errors import InputError
from parbic.geometry.lattice import Lattice
from parbic.problem.discretisation import Checks, Discretisation, OwnWave
from parbic.problem.fields import DrivenField, Field, Protection, Symmetry
from parbic.problem.finite import Arrangement, FiniteSolver
from parbic.problem.power import NO_BUDGET, Budget
from parbic.settings import SLAB_METHODS, Options, Settings
from parbic.solvers.grating import GratingProblem
from parbic.solvers.row.power.densities import Densities
from parbic.solvers.slab.symmetries import keeping, protection
from parbic.structure.row.painted.media_rules import check_surfaces
from parbic.structure.slab.layout import SlabLayout
from parbic.structure.slab.symmetry import Isometry, mirror_height, near_repeats, plane_symmetries

# The module of each method, the quickest first. Each is loaded only when it is needed.
METHODS = {"vertical": "parbic.solvers.slab.vertical.discretisation", "fem": "parbic.solvers.slab.fem.method"}
POWER = "parbic.solvers.slab.vertical.power.budget"
DEFAULT_TOLERANCES = {"vertical": 1e-6, "fem": 1e-3}


class Method(Protocol):
    """What each of those modules holds."""

    def why_not(self, slab: SlabLayout) -> str | None:
        """A sentence on why it cannot solve this slab, or None if it can."""

    def discretise(self, slab: SlabLayout, k: complex, lateral: float, settings: Settings) -> Discretisation: ...


def _method(name: str) -> Method:
    return cast(Method, import_module(METHODS[name]))


@dataclass(frozen=True)
class SlabProblem(GratingProblem):
    """Its `lateral` is the wavevector's part along y."""

    @property
    def slab(self) -> SlabLayout:
        """With whatever stands in for its tables."""
        return self._row.slab

    @property
    def lattice(self) -> Lattice:
        return self.grating.slab.lattice

    @property
    def transparent(self) -> bool:
        return self.empty

    @property
    def splits_losses(self) -> bool:
        """The energy is found by vertical modes only."""
        return not self.with_parts_apart(range(len(self.parts)))._why_not("vertical")

    def with_parts_apart(self, parts: Iterable[int]) -> Self:
        return replace(self, apart=tuple(parts))

    def budget_settings(self, settings: Settings) -> Settings:
        if not self.splits_losses:
            raise InputError(NO_BUDGET)
        return replace(settings, method="vertical", linear_solver="auto")

    def budget(self, mode: Field) -> Budget:
        return import_module(POWER).budget(mode, self._densities(mode), len(self.parts))

    def absorbed(self, field: DrivenField, wave: OwnWave, outgoing: Complex) -> Real:
        power = import_module(POWER)
        if not isinstance(field, power.VerticalField):
            return np.full(len(self.parts), np.nan)
        return power.absorbed(field, wave, self._densities(field), len(self.parts))

    def _densities(self, field: Field) -> Densities:
        units = self.slab.contents.units
        return Densities(units, field.bloch.k, bool(units.polarization))

    def symmetries(self, *, standing: bool) -> dict[str, Symmetry]:
        """Those that keep the wavevector for any B, or for both B = 0 and B = π if `standing`."""
        alongs = (0.0, math.pi) if standing else (1.0, math.e)
        return self.symmetries_keeping([complex(along, self.lateral) for along in alongs])

    def symmetries_keeping(self, wavevectors: Sequence[complex]) -> dict[str, Symmetry]:
        return keeping(self._isometries, mirror_height(self.grating.slab), self.lattice, wavevectors)

    def plane_symmetries(self) -> tuple[Isometry, ...]:
        return self._isometries

    def protection(self, mode: Field) -> Protection:
        return protection(self._isometries, self.lattice, self.faces, mode)

    def shorter_period(self) -> int | None:
        count = near_repeats(self.grating.slab)
        return count if count > 1 or not self.patterned else None

    @cached_property
    def _isometries(self) -> tuple[Isometry, ...]:
        return plane_symmetries(self.grating.slab)

    def settings(self, options: Options) -> Settings:
        given = Settings(**options)
        if given.method not in ("auto", *SLAB_METHODS):
            raise InputError(f'The method "{given.method}" is for rows. A slab takes "auto", "vertical" or "fem".')
        for name in ("nodes", "truncation", "bem"):
            if getattr(given, name) != getattr(Settings, name):
                raise InputError(f"{name} is for rows. A slab's discretisation follows from the tolerance alone.")
        if given.linear_solver == "hierarchical":
            raise InputError('The linear solver "hierarchical" is for rows. Leave linear_solver out.')
        if "tolerance" in options:
            return given
        return replace(given, tolerance=DEFAULT_TOLERANCES["vertical" if self.empty else self._chosen(given)])

    def _why_not(self, name: str) -> str | None:
        return _method(name).why_not(self.slab) if name in METHODS else "It is not part of this release."

    def _chosen(self, settings: Settings) -> str:
        reasons = []
        for name in SLAB_METHODS if settings.method == "auto" else (settings.method,):
            reason = self._why_not(name)
            if reason is None:
                return name
            reasons.append(f'The method "{name}" cannot solve this slab. {reason}')
        raise InputError(" ".join(reasons))

    def discretise(self, k: complex, settings: Settings) -> Discretisation:
        if self.grating.polarization:
            check_surfaces(self.slab.neighbours, k)
        return _method(self._chosen(settings)).discretise(self.slab, k, self.lateral, settings)

    def checks(self, chosen: Discretisation) -> Checks:
        """Unless it is looser, a check has its own method's default tolerance."""
        reasons = {name: self._why_not(name) for name in SLAB_METHODS if name != chosen.method}
        others = []
        for name in (name for name, reason in reasons.items() if reason is None):
            tolerance = max(chosen.settings.tolerance, DEFAULT_TOLERANCES[name])
            others.append(self.discretise(chosen.k, replace(chosen.settings, method=name, tolerance=tolerance)))
        return Checks(tuple(others), {name: reason for name, reason in reasons.items() if reason})

    def finite(self, arrangement: Arrangement, settings: Settings) -> FiniteSolver:
        raise InputError("A finite set of cells is solved for rows only, and this case has a lattice. Use spectrum.")
