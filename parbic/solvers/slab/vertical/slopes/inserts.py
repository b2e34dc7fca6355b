"""The topological derivative of a slab: what a thin upright cylinder of another material does, per unit area.

Along its axis the field goes on unchanged, so a constant c adds c′ − c to the weak form. Across it the field is that of
a disc in a uniform field, which adds 2c (c′ − c)/(c′ + c): Ammari and Kang, Polarization and Moment Tensors (2007). Its
ends add a share of the order of its radius over its length, which is left out.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from parbic.arrays import Complex, Real
from parbic.errors import InputError
from parbic.problem.gradient import InsertSlopes
from parbic.solvers.slab.vertical.equations import Equations
from parbic.solvers.slab.vertical.fields.field import VerticalField, batches
from parbic.solvers.slab.vertical.fields.inside import Profile, cauchy_data, profile_of
from parbic.solvers.slab.vertical.plan.potentials import Potentials
from parbic.solvers.slab.vertical.profiles import Profiles, quadrature
from parbic.solvers.slab.vertical.slopes.gradient import Adjoints
from parbic.solvers.slab.vertical.slopes.residuals import Place
from parbic.solvers.slab.vertical.stack.modes import Constants, holds_field_at_zero, supports
from parbic.structure.row.painted.cell import Medium, Wall

# A span may reach this far beyond the band, by rounding.
SLACK = 1e-9


def by_thin_insert(
    mode: VerticalField, points: Complex, bottom: float, top: float, inserted: Medium | Wall
) -> InsertSlopes:
    basis = mode.store.basis
    if not isinstance(inserted, Medium) and (inserted != "hard" or holds_field_at_zero(inserted, basis.light)):
        raise InputError("A thin rod of such a wall has an effect that does not go like its area. Insert a medium.")
    storeys = basis.whole.storeys
    if bottom < storeys[0].top - SLACK or top > storeys[-1].top + SLACK:
        raise InputError(
            "The thin cylinder must lie within the heights of the pattern. Name a layer that is patterned."
        )
    place = Place.of([mode])
    if len(place.columns) != 1:
        raise InputError("Two bands cross at this mode, so it has no derivative. Move the wavevector slightly.")
    adjoints = Adjoints.of(place)
    changes = np.full((len(points), len(adjoints.tests)), np.nan, dtype=complex)
    for region, chosen, places in batches(basis, points):
        cylinder = _Cylinder(mode, place.columns[0], region, bottom, top, inserted)
        if all(isinstance(filling, Medium) for filling, _, _ in cylinder.storeys()):
            changes[chosen] = cylinder.changes(adjoints.tests, places)
    eigenvalue = -changes[:, 0]
    return InsertSlopes(eigenvalue, np.outer(eigenvalue, adjoints.amplitudes_by_k) - changes[:, 1:])


@dataclass(frozen=True, eq=False)
class _Cylinder:
    """Over one region."""

    mode: VerticalField
    column: int
    region: int
    bottom: float
    top: float
    inserted: Medium | Wall

    def storeys(self) -> Iterator[tuple[Medium | Wall, Real, Real]]:
        """What fills each that it crosses, with a quadrature along z."""
        basis = self.mode.store.basis
        for storey in basis.whole.storeys:
            if (
                isinstance(storey.basis, Profiles)
                and min(self.top, storey.top) > max(self.bottom, storey.bottom) + SLACK
            ):
                breaks = storey.bottom + (storey.top - storey.bottom) * storey.basis.breaks
                heights, weights = quadrature(np.unique(np.clip(breaks, self.bottom, self.top)))
                yield basis.plan.regions[self.region].fillings[storey.number], heights.ravel(), weights.ravel()

    def changes(self, tests: Complex, places: Complex) -> Complex:
        """Of each test times F x, by (place, test)."""
        mode = self.mode
        count = mode.numbering.columns[self.column].wall_count
        own = np.append(mode.unknowns[self.column][:count], mode.currents()[self.column])
        [trial] = self._profiles(mode.numbering, own[None], places)
        weighted = [part @ matrix for part, matrix in zip(trial, self._matrices(), strict=True)]
        conjugate = mode.store.equations(mode.bloch.wavevector, conjugate=True)
        found = []
        for test in self._profiles(conjugate, tests, places):
            products = ((mine * theirs).sum(axis=-1) for mine, theirs in zip(test, weighted, strict=True))
            found.append(sum(each.reshape(-1, len(places)).sum(axis=0) for each in products))
        return np.transpose(found)

    def _profiles(self, equations: Equations, fields: Complex, places: Complex) -> Iterator[Profile]:
        """Each field holds the unknowns of the walls, and then the currents."""
        store = self.mode.store
        sector = equations.columns[self.column]
        potentials = Potentials.at(places, store.integrals, equations.maps[self.region], equations.wavevector)
        for unknowns in fields:
            currents = unknowns[sector.wall_count :]
            parts = []
            for weight, form in store.forms(equations, self.column, self.mode.bloch.k)[self.region]:
                data = cauchy_data(form, sector.components(self.region, unknowns), currents)
                modes = [potentials.of(each, store.basis.plan.lattice.area) for each in data]
                parts.append([weight * each for each in profile_of(form, modes, equations.ports, currents, places)])
            yield Profile(*(np.sum(each, axis=0) for each in zip(*parts, strict=True)))

    def _matrices(self) -> Profile:
        """What the cylinder adds to the weak form of each part of a profile."""
        basis = self.mode.store.basis
        column = basis.columns[self.column]
        free = supports(column, basis.plan.regions[self.region].fillings, basis.light)
        embeddings = (column.whole_shapes[:, free[0].free], column.whole_slopes[:, free[1].free])
        parts = []
        for filling, heights, weights in self.storeys():
            assert isinstance(filling, Medium)
            shapes, slopes = (
                values @ own for values, own in zip(basis.whole.values(heights), embeddings, strict=False)
            )
            masses = [each.T * weights @ each for each in (shapes, slopes)] * 2
            parts.append([factor * mass for factor, mass in zip(self._factors(filling), masses, strict=True)])
        return Profile(*(np.sum(each, axis=0) for each in zip(*parts, strict=True)))

    def _factors(self, around: Medium) -> tuple[complex, complex, complex, complex]:
        light = self.mode.store.basis.light
        k = self.mode.bloch.k
        stiffness, inertia = Constants.of(around, k, light)
        inner = Constants.of(self.inserted, k, light) if isinstance(self.inserted, Medium) else Constants(0, 0)
        along_axis = -(k**2) * (inner.inertia - inertia)
        if not light:
            return _across(stiffness, inner.stiffness), inner.stiffness - stiffness, along_axis, 0
        magnetic = -(stiffness**2) * (1 / inner.stiffness - 1 / stiffness)
        return -(k**2) * _across(inertia, inner.inertia), along_axis, magnetic, _across(stiffness, inner.stiffness)


def _across(outer: complex, inner: complex) -> complex:
    return 2 * outer * (inner - outer) / (inner + outer)
