"""Prisms and bricks for upright walls: a graded mesh of the plan, times graded slices of the height.

Their functions are products, and so are their matrices. E along the plan is a Nédélec function of the plan times a
continuous one of the height. E_z is a continuous function of the plan times the derivative of one of the height.
Source: J.-C. Nédélec, Numer. Math. 50, 57 (1986).
"""

from __future__ import annotations

import math
from functools import cache, cached_property, partial
from itertools import pairwise
from typing import Any, NamedTuple

import ngsolve
import numpy as np
from numpy.polynomial import legendre

from parbic.arrays import Complex, Index, Mask, Real
from parbic.solvers.slab.fem.box import SAME_HEIGHT, Box
from parbic.solvers.slab.fem.elements import Batch, Form, Lid, Product, Samples
from parbic.solvers.slab.fem.mesher import Coarse
from parbic.solvers.slab.fem.periodic import SHRINK, CellMesh, Functions, element_matrices
from parbic.solvers.slab.fem.rungs import Rung

# Grading towards a face takes at most this share of the way to the next one.
GRADED_SHARE = 0.35
# A slice that is thinner than this share of the largest element takes one order fewer, and again for each level.
THIN = 0.15
LOWEST_ORDER = 2


class Slice(NamedTuple):
    """Its continuous functions of the height have the numbers from `first` to `first + order`."""

    bottom: float
    top: float
    order: int
    first: int

    def functions(self, heights: Real) -> tuple[Real, Real, Real]:
        """The continuous functions, their slopes, and a basis of those slopes, each by (height, function)."""
        half = (self.top - self.bottom) / 2
        s = (heights - self.bottom) / half - 1
        series = np.zeros((self.order + 1, self.order + 1))
        series[:2, 0] = 0.5, -0.5
        series[:2, -1] = 0.5, 0.5
        for degree in range(2, self.order + 1):
            series[[degree - 2, degree], degree - 1] = np.array([-1, 1]) / math.sqrt(4 * degree - 2)
        polynomials = legendre.legvander(s, self.order)
        lower = polynomials[:, :-1]
        return polynomials @ series, lower @ legendre.legder(series) / half, lower / half

    def integrals(self) -> tuple[Real, Real, Real, Real]:
        """Of the products of two functions, of two slopes, of a slope with the basis, and of the basis with itself."""
        nodes, weights = legendre.leggauss(self.order + 1)
        half = (self.top - self.bottom) / 2
        values, slopes, basis = self.functions(self.bottom + half * (nodes + 1))
        weights = half * weights
        return (
            values.T * weights @ values,
            slopes.T * weights @ slopes,
            slopes.T * weights @ basis,
            basis.T * weights @ basis,
        )


def slices_of(box: Box, rung: Rung) -> list[Slice]:
    size = rung.size
    layout = box.layout
    faces = box.inside([*box.layer_faces, *(end for body in layout.bodies for end in (body.bottom, body.top))])

    def is_rim(height: float) -> bool:
        return any(body.bottom - SAME_HEIGHT <= height <= body.top + SAME_HEIGHT for body in layout.bodies)

    graded = {face for face in faces if rung.skin or is_rim(face)}
    steps = size / 2 * SHRINK ** np.arange(rung.levels, 0, -1)
    heights = [box.bottom]
    for low, high in pairwise([box.bottom, *faces, box.top]):
        own = steps[steps < GRADED_SHARE * (high - low)]
        lower = [low, *(low + own if low in graded else ())]
        upper = [*(high - own[::-1] if high in graded else ()), high]
        between = np.linspace(lower[-1], upper[0], math.ceil((upper[0] - lower[-1]) / size) + 1)
        heights += [*lower[1:], *between[1:-1], *upper]
    slices = []
    first = 0
    for bottom, top in pairwise(heights):
        fewer = max(0, math.ceil(math.log((top - bottom) / size / THIN, SHRINK)))
        order = max(LOWEST_ORDER, rung.order - fewer)
        slices.append(Slice(bottom, top, order, first))
        first += order
    return slices


class _Numbering(NamedTuple):
    unknowns: Index
    shifts: Complex
    inner: Mask

    def times(self, numbers: Index, inner: Mask, stride: int, offset: int = 0) -> _Numbering:
        """With each of these functions of the height."""
        unknowns = offset + self.unknowns[:, :, None] + stride * numbers
        shifts = np.repeat(self.shifts, len(numbers), axis=1)
        return _Numbering(unknowns.reshape(shifts.shape), shifts, np.outer(self.inner, inner).ravel())


class Prisms:
    def __init__(self, box: Box, coarse: Coarse, rung: Rung) -> None:
        self._box = box
        self._rung = rung
        self.cell = CellMesh(coarse, rung.levels, rung.curving)
        self._slices = slices_of(box, rung)
        self._nodal = Functions(self.cell, rung.order, vector=False)
        # The functions that make the tangential field on a level plane, or the pressure.
        self._level = Functions(self.cell, rung.order, vector=True) if box.light else self._nodal
        self._height_count = self._slices[-1].first + self._slices[-1].order + 1
        self.size = self._height_count * (self._level.size + box.light * self._nodal.size)
        self._plan_matrices: dict[tuple[int, int], list[Real]] = {}
        self._of_level = self._numberings(self._level)
        self._of_nodal = self._numberings(self._nodal)
        middles = [(each.bottom + each.top) / 2 for each in self._slices]
        self._parts = {
            region: box.layout.part_at(np.array([[*point, height] for height in middles]))
            for region, point in self.cell.inner_points().items()
        }

    def _numberings(self, functions: Functions) -> dict[tuple[int, int], _Numbering]:
        return {kind: _Numbering(*functions.numbering(elements)) for kind, elements in self.cell.kinds.items()}

    @cached_property
    def batches(self) -> list[Batch]:
        return [
            Batch(
                int(self._parts[kind[0]][number]), *self._numbering(kind, own), cache(partial(self._forms, kind, own))
            )
            for number, own in enumerate(self._slices)
            for kind in self.cell.kinds
        ]

    @property
    def on_bottom(self) -> Index:
        return np.arange(self._level.size)

    def _numbering(self, kind: tuple[int, int], own: Slice) -> _Numbering:
        numbers = own.first + np.arange(own.order + 1)
        is_bubble = (numbers > numbers[0]) & (numbers < numbers[-1])
        level = self._of_level[kind].times(numbers, is_bubble, self._level.size)
        if not self._box.light:
            return level
        offset = self._height_count * self._level.size
        upright = self._of_nodal[kind].times(numbers[:-1], np.ones(own.order, dtype=bool), self._nodal.size, offset)
        return _Numbering(*(np.concatenate(pair, axis=-1) for pair in zip(level, upright, strict=True)))

    def _in_plan(self, kind: tuple[int, int]) -> list[Real]:
        """The stiffness and the mass of the continuous functions, and for light of the vectors, and their coupling."""
        if kind not in self._plan_matrices:
            matrices = partial(element_matrices, self.cell, elements=self.cell.kinds[kind], rule=self._rung.rule)
            u, v = self._nodal.space.TnT()
            found = [matrices(self._nodal.space, form) for form in (ngsolve.grad(u) * ngsolve.grad(v), u * v)]
            if self._box.light:
                u, v = self._level.space.TnT()
                found += [matrices(self._level.space, form) for form in (ngsolve.curl(u) * ngsolve.curl(v), u * v)]
                both = self._level.space * self._nodal.space
                (_, potential), (vector, _) = both.TnT()
                count = found[-1].shape[1]
                found.append(matrices(both, ngsolve.grad(potential) * vector)[:, :count, count:].copy())
            self._plan_matrices[kind] = found
        return self._plan_matrices[kind]

    def _forms(self, kind: tuple[int, int], own: Slice) -> tuple[Form, Form]:
        values, slopes, mixed, basis = own.integrals()
        gradients, scalars, *of_light = self._in_plan(kind)
        if not of_light:
            everything = slice(None)
            whole = partial(Product, everything, everything)
            return [whole(gradients, values), whole(scalars, slopes)], [whole(scalars, values)]
        curls, vectors, coupling = of_light
        level = slice(0, vectors.shape[1] * len(values))
        upright = slice(level.stop, None)
        # |curl E|² is |curl of the level part|² + |∂E/∂z − ∇E_z|².
        stiffness = [
            Product(level, level, curls, values),
            Product(level, level, vectors, slopes),
            Product(level, upright, coupling, -mixed),
            Product(upright, level, coupling.transpose(0, 2, 1), -mixed.T),
            Product(upright, upright, gradients, basis),
        ]
        return stiffness, [Product(level, level, vectors, values), Product(upright, upright, scalars, basis)]

    def lid(self, *, top: bool) -> Lid:
        lid = self._bottom_lid
        offset = top * (self._height_count - 1) * self._level.size
        return lid._replace(samples=[each._replace(unknowns=each.unknowns + offset) for each in lid.samples])

    @cached_property
    def _bottom_lid(self) -> Lid:
        mesh = self.cell.mesh
        rules = {shape: ngsolve.IntegrationRule(shape, self._rung.lid_rule) for shape in (ngsolve.TRIG, ngsolve.QUAD)}
        found = mesh.MapToAllElements(rules, ngsolve.VOL)
        weights = np.concatenate([rules[element.type].weights for element in mesh.Elements()])
        weights *= np.abs(ngsolve.Det(ngsolve.specialcf.JacobianMatrix(2))(found).ravel())
        samples = []
        for kind, which, rows in self._by_kind(found):
            unknowns, shifts, _ = self._of_level[kind]
            values = self._level.values(found[which])[:, : 1 + self._box.light]
            samples.append(Samples(which, np.zeros_like(which), unknowns[rows], shifts[rows], values))
        return Lid((ngsolve.x + 1j * ngsolve.y)(found).ravel(), weights, samples)

    def _by_kind(self, found: Any) -> list[tuple[tuple[int, int], Index, Index]]:
        """For each kind of element that holds some of the points: those points, and their elements' places in it."""
        groups = [(kind, np.flatnonzero(np.isin(found["nr"], each))) for kind, each in self.cell.kinds.items()]
        return [
            (kind, which, np.searchsorted(self.cell.kinds[kind], found["nr"][which]))
            for kind, which in groups
            if which.size
        ]

    def samples(self, points: Real) -> list[Samples]:
        found = self.cell.find(points[:, :2])
        numbers = np.searchsorted([each.bottom for each in self._slices[1:]], points[:, 2], side="right")
        samples = []
        for kind, which, rows in self._by_kind(found):
            nodal = self._nodal.values(found[which])
            level = self._level.values(found[which]) if self._box.light else nodal
            for number in np.unique(numbers[which]):
                own = self._slices[number]
                chosen = numbers[which] == number
                unknowns, shifts, _ = self._numbering(kind, own)
                values = self._products(level[chosen], nodal[chosen], own, points[which[chosen], 2])
                parts = np.full(len(values), self._parts[kind[0]][number])
                samples.append(Samples(which[chosen], parts, unknowns[rows[chosen]], shifts[rows[chosen]], values))
        return samples

    def _products(self, level: Real, nodal: Real, own: Slice, heights: Real) -> Real:
        values, slopes, basis = own.functions(heights)

        def times(in_plan: Real, in_height: Real) -> Real:
            return (in_plan[:, :, None] * in_height[:, None, :]).reshape(len(heights), -1)

        scalar, by_x, by_y = nodal.transpose(1, 0, 2)
        if not self._box.light:
            return np.stack([*(times(each, values) for each in (scalar, by_x, by_y)), times(scalar, slopes)], axis=1)
        x, y, curl = level.transpose(1, 0, 2)
        of_level = [(x, values), (y, values), (0 * x, values), (-y, slopes), (x, slopes), (curl, values)]
        of_upright = [0 * scalar, 0 * scalar, scalar, by_y, -by_x, 0 * scalar]
        rows = [np.hstack([times(*pair), times(each, basis)]) for pair, each in zip(of_level, of_upright, strict=True)]
        return np.stack(rows, axis=1)
