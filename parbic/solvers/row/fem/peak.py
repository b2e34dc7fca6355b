"""The largest field on the boundaries, which is the unit of a mode's amplitudes."""

from __future__ import annotations

from typing import Any, NamedTuple

import ngsolve
import numpy as np

from parbic.arrays import Complex
from parbic.solvers.row.fem.drawing import SAME_POINT
from parbic.solvers.row.fem.meshing import SCALE
from parbic.solvers.row.fem.system import FiniteElements
from parbic.solvers.row.fem.weak_form import boundary_edges
from parbic.structure.row.painted.cell import Medium

# The flux on a soft wall is unbounded at a corner, so it is faded out within this many periods of one.
FADE = 0.02
# The vertices of NGSolve's triangle and square.
REFERENCE = {3: (1, 1j, 0), 4: (0, 1, 1 + 1j, 1j)}


class _Side(NamedTuple):
    """An element's edge on a boundary, with its ends in the reference element.

    For each component, `per_flux` turns the flux into the size that counts on a soft wall. It is 0 elsewhere, where
    |u| counts.
    """

    element: int
    start: complex
    stop: complex
    per_flux: list[float]


def peak(system: FiniteElements, beta: complex, vector: Complex) -> float:
    """The largest |u| of any component on the boundaries of one cell. On a soft wall, its flux stands in for it.

    With a plate, each component of U/k on the solids counts too.
    """
    on_levels = [_on_level(system, vector, index) for index in range(len(system.levels))]
    fields = _fields(system, beta, vector)
    pairs = list(zip(fields, system.form.fluxes(fields), strict=True))
    sizes = [_in_mesh(system, beta, _sides(system, solid=False), pairs)]
    if system.drawing.plate:
        sizes.append(_in_mesh(system, beta, _sides(system, solid=True), _motions(system, beta, vector)))
    return max(sizes + on_levels)


def _on_level(system: FiniteElements, vector: Complex, index: int) -> float:
    height = system.levels[index]
    if height in system.lids:
        return 0.0
    sides = [system.drawing.filling_at(height + step) for step in (-SAME_POINT / 2, SAME_POINT / 2)]
    terms = vector[system.level(index)]
    for wall, medium in (sides, sides[::-1]):
        if not isinstance(wall, Medium) and isinstance(medium, Medium):
            fluxes = vector[system.level(index, flux=True)]
            terms = np.where(system.hard(wall), terms, fluxes * system.equations.per_flux(medium))
    values = np.fft.fft(terms.reshape(system.equations.components, -1), 2**16)
    return float(np.abs(values).max())


def _fields(system: FiniteElements, beta: complex, vector: Complex) -> list[Any]:
    """The pressure, or H₃ and E₃, on the whole mesh, the insides of the elements included."""
    coefficients = (system.kept + np.exp(1j * beta) * system.copied) @ vector[: system.kept.shape[1]]
    fields = []
    for form, own in zip(system.form.scalars, coefficients.reshape(-1, system.space.ndof), strict=False):
        field = ngsolve.GridFunction(system.space)
        field.vec.FV().NumPy()[:] = own
        field.vec.data += (form.harmonic_extension * field.vec).Evaluate()
        fields.append(field)
    return fields


def _motions(system: FiniteElements, beta: complex, vector: Complex) -> list[tuple[Any, Any]]:
    """U₁/k and U₂/k, each with no flux. They are right on the edges of the elements only."""
    coefficients = (system.kept + np.exp(1j * beta) * system.copied) @ vector[: system.kept.shape[1]]
    pairs = []
    for own in coefficients.reshape(-1, system.space.ndof)[1:]:
        motion = ngsolve.GridFunction(system.space)
        motion.vec.FV().NumPy()[:] = own * SCALE / system.k
        pairs.append((motion, ngsolve.CF((0j, 0j))))
    return pairs


def _sides(system: FiniteElements, *, solid: bool) -> list[_Side]:
    """Those of the elements in the fluids, or in the solids."""
    cell = system.cell
    boundary = boundary_edges(cell)
    sides = []
    for element in system.elements:
        medium = cell.fillings[element.index]
        if not isinstance(medium, Medium) or medium.solid != solid:
            continue
        vertices = [vertex.nr for vertex in element.vertices]
        reference = REFERENCE[len(vertices)]
        for edge in element.edges:
            if edge.nr in boundary:
                start, stop = (reference[vertices.index(end.nr)] for end in cell.mesh.edges[edge.nr].vertices)
                soft = [wall in boundary[edge.nr] and not solid for wall in system.equations.walls("soft")]
                per_flux = [is_soft * abs(system.equations.per_flux(medium)) for is_soft in soft]
                sides.append(_Side(element.nr, start, stop, per_flux))
    return sides


def _in_mesh(system: FiniteElements, beta: complex, sides: list[_Side], fields: list[tuple[Any, Any]]) -> float:
    """The largest size on these sides, of fields that each come with their flux."""
    if not sides:
        return 0.0
    cell = system.cell
    numbers = np.array([side.element for side in sides])
    starts = np.array([[side.start] for side in sides])
    stops = np.array([[side.stop] for side in sides])
    per_flux = np.array([side.per_flux for side in sides]).T[:, :, None]
    template = cell.mesh.MapToAllElements(ngsolve.IntegrationRule([(0, 0)], [1]), ngsolve.VOL)[:1]
    quantities = ngsolve.CF(tuple(map(ngsolve.CF, fields)))
    place = (ngsolve.x + 1j * ngsolve.y) / SCALE
    # Sample each edge, and then again and again around its best sample.
    best = np.full(starts.shape, 0.5)
    for width in 0.5 / 4.0 ** np.arange(7):
        t = np.clip(best + width * np.linspace(-1, 1, 9), 0, 1)
        local = (starts + (stops - starts) * t).ravel()
        points = np.repeat(template, t.size)
        points["x"] = local.real
        points["y"] = local.imag
        points["nr"] = np.repeat(numbers, t.shape[1])
        u, flux_1, flux_2 = quantities(points).T.reshape(len(fields), 3, *t.shape).swapaxes(0, 1)
        places = place(points).reshape(t.shape)
        decay = np.exp(beta.imag * system.drawing.along(places))
        fade = np.abs(places[..., None] - cell.corners).min(axis=-1, initial=FADE) / FADE
        on_soft_wall = per_flux * fade * np.hypot(abs(flux_1), abs(flux_2))
        sizes = np.where(per_flux, on_soft_wall, abs(u)).max(axis=0) * decay
        best = np.take_along_axis(t, sizes.argmax(axis=1)[:, None], axis=1)
    return float(sizes.max())
