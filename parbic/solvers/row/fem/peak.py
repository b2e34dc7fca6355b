"""The largest field on the boundaries, which is the unit of a mode's amplitudes."""

from __future__ import annotations

from collections import defaultdict
from typing import Any, NamedTuple

import ngsolve
import numpy as np

from parbic.arrays import Complex
from parbic.solvers.row.fem.drawing import SAME_POINT, Filling
from parbic.solvers.row.fem.meshing import SCALE, CellMesh
from parbic.solvers.row.fem.system import FiniteElements
from parbic.structure.row.painted.cell import Medium

# The flux on a soft wall is unbounded at a corner, so it is faded out within this many periods of one.
FADE = 0.02
# The vertices of NGSolve's triangle and square.
REFERENCE = {3: (1, 1j, 0), 4: (0, 1, 1 + 1j, 1j)}


class _Side(NamedTuple):
    """An element's edge on a boundary, with its ends in the reference element.

    `per_slope` turns the gradient into the size that counts on a soft wall. It is 0 elsewhere, where |u| counts.
    """

    element: int
    start: complex
    stop: complex
    per_slope: float


def peak(system: FiniteElements, beta: complex, vector: Complex) -> float:
    """The largest |u| on the boundaries of one cell. On a soft wall, |∂u/∂n| / k stands in for |u|."""
    on_levels = [_on_level(system, vector, index) for index in range(len(system.levels))]
    return max([_in_mesh(system, beta, vector), *on_levels])


def _on_level(system: FiniteElements, vector: Complex, index: int) -> float:
    height = system.levels[index]
    if height in system.lids:
        return 0.0
    sides = [system.drawing.filling_at(height + step) for step in (-SAME_POINT / 2, SAME_POINT / 2)]
    terms = vector[system.level(index, "soft" in sides)]
    for medium in sides:
        if "soft" in sides and isinstance(medium, Medium):
            terms = terms * medium.density / (system.k * medium.index)
    return float(np.abs(np.fft.fft(terms, 2**16)).max())


def _field(system: FiniteElements, beta: complex, vector: Complex) -> Any:
    """The pressure on the whole mesh, the insides of the elements included."""
    field = ngsolve.GridFunction(system.space)
    coefficients = (system.kept + np.exp(1j * beta) * system.copied) @ vector[: system.kept.shape[1]]
    field.vec.FV().NumPy()[:] = coefficients[: system.space.ndof]
    field.vec.data += (system.form.fluid.harmonic_extension * field.vec).Evaluate()
    return field


def _boundary_edges(cell: CellMesh) -> dict[int, set[Filling]]:
    """The edges between different fillings, with those fillings."""
    beside = defaultdict(set)
    for element in cell.mesh.Elements():
        for edge in element.edges:
            beside[edge.nr].add(cell.fillings[element.index])
    return {number: fillings for number, fillings in beside.items() if len(fillings) > 1}


def _sides_in_fluids(system: FiniteElements) -> list[_Side]:
    cell = system.cell
    boundary = _boundary_edges(cell)
    sides = []
    for element in system.elements:
        medium = cell.fillings[element.index]
        if not isinstance(medium, Medium) or medium.solid:
            continue
        vertices = [vertex.nr for vertex in element.vertices]
        reference = REFERENCE[len(vertices)]
        for edge in element.edges:
            if edge.nr in boundary:
                start, stop = (reference[vertices.index(end.nr)] for end in cell.mesh.edges[edge.nr].vertices)
                per_slope = SCALE / abs(system.k * medium.index) if "soft" in boundary[edge.nr] else 0.0
                sides.append(_Side(element.nr, start, stop, per_slope))
    return sides


def _in_mesh(system: FiniteElements, beta: complex, vector: Complex) -> float:
    sides = _sides_in_fluids(system)
    if not sides:
        return 0.0
    cell = system.cell
    field = _field(system, beta, vector)
    numbers, starts, stops, per_slope = np.array(sides, dtype=complex).T[:, :, None]
    template = cell.mesh.MapToAllElements(ngsolve.IntegrationRule([(0, 0)], [1]), ngsolve.VOL)[:1]
    quantities = ngsolve.CF((field, ngsolve.grad(field), ngsolve.x / SCALE, ngsolve.y / SCALE))
    # Sample each edge, and then again and again around its best sample.
    best = np.full(starts.shape, 0.5)
    for width in 0.5 / 4.0 ** np.arange(7):
        t = np.clip(best + width * np.linspace(-1, 1, 9), 0, 1)
        local = (starts + (stops - starts) * t).ravel()
        points = np.repeat(template, t.size)
        points["x"] = local.real
        points["y"] = local.imag
        points["nr"] = np.repeat(numbers.real, t.shape[1])
        u, dx, dy, x, y = quantities(points).T.reshape(5, *t.shape)
        decay = np.exp(beta.imag * system.drawing.along(x.real + 1j * y.real))
        fade = np.abs((x + 1j * y)[..., None] - cell.corners).min(axis=-1, initial=FADE) / FADE
        on_soft_wall = per_slope.real * fade * np.hypot(abs(dx), abs(dy))
        sizes = np.where(per_slope, on_soft_wall, abs(u)) * decay
        best = np.take_along_axis(t, sizes.argmax(axis=1)[:, None], axis=1)
    return float(sizes.max())
