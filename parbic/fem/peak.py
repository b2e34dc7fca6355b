"""The largest field on the boundaries, which is the unit of a mode's amplitudes."""

from __future__ import annotations

from collections import defaultdict

import ngsolve
import numpy as np

from parbic.arrays import Complex
from parbic.fem.drawing import ROUNDING
from parbic.fem.meshing import SCALE
from parbic.fem.system import FiniteElements
from parbic.structure.cell import Medium

# The flux on a soft wall is unbounded at a corner, so it is faded out within this many periods of one.
FADE = 0.02
# The vertices of NGSolve's triangle and square.
REFERENCE = {3: (1, 1j, 0), 4: (0, 1, 1 + 1j, 1j)}


def peak(system: FiniteElements, beta: complex, vector: Complex) -> float:
    """The largest |u| on the boundaries of one cell. On a soft wall, |∂u/∂n| / k stands in for |u|."""
    return max([_in_mesh(system, beta, vector), *(_on_level(system, vector, i) for i in range(len(system.levels)))])


def _on_level(system: FiniteElements, vector: Complex, index: int) -> float:
    height = system.levels[index]
    if height in system.lids:
        return 0.0
    sides = [system.drawing.filling_at(height + step) for step in (-ROUNDING / 2, ROUNDING / 2)]
    terms = vector[system.level(index, "soft" in sides)]
    for medium in sides:
        if "soft" in sides and isinstance(medium, Medium):
            terms = terms * medium.density / (system.k * medium.index)
    return float(np.abs(np.fft.fft(terms, 2**16)).max())


def _in_mesh(system: FiniteElements, beta: complex, vector: Complex) -> float:
    cell = system.cell
    mesh = system.cell.mesh
    field = ngsolve.GridFunction(system.space)
    coefficients = (system.kept + np.exp(1j * beta) * system.copied) @ vector[: system.kept.shape[1]]
    field.vec.FV().NumPy()[:] = coefficients[: system.space.ndof]
    field.vec.data += (system.form.fluid.harmonic_extension * field.vec).Evaluate()
    soft = {edge.nr for e in mesh.Elements() if cell.fillings[e.index] == "soft" for edge in e.edges}
    beside = defaultdict(set)
    for element in mesh.Elements():
        for edge in element.edges:
            beside[edge.nr].add(cell.fillings[element.index])
    drawn = {nr: [v.nr for v in mesh.edges[nr].vertices] for nr, fillings in beside.items() if len(fillings) > 1}
    rows = []
    for element in system.elements:
        medium = cell.fillings[element.index]
        vertices = [v.nr for v in element.vertices]
        for edge in element.edges:
            if edge.nr in drawn and isinstance(medium, Medium) and not medium.solid:
                ends = [REFERENCE[len(vertices)][vertices.index(v)] for v in drawn[edge.nr]]
                rows.append((element.nr, *ends, (edge.nr in soft) * SCALE / abs(system.k * medium.index)))
    if not rows:
        return 0.0
    numbers, starts, stops, flux = np.array(rows, dtype=complex).T[:, :, None]
    template = mesh.MapToAllElements(ngsolve.IntegrationRule([(0, 0)], [1]), ngsolve.VOL)[:1]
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
        sizes = np.where(flux, flux.real * fade * np.hypot(abs(dx), abs(dy)), abs(u)) * decay
        best = np.take_along_axis(t, sizes.argmax(axis=1)[:, None], axis=1)
    return float(sizes.max())
