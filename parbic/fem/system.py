"""The equations of one mesh. Only the phase across the cell and the Rayleigh orders depend on β.

The unknowns are the finite elements' own, less those inside an element or on the right side. Then come the Fourier
coefficients of u and of its flux q = ∂₂u/ρ, for each order, on each level: a lid of the mesh or a face outside it.
"""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import ngsolve
import numpy as np
from scipy import sparse

from parbic.arrays import Complex, Index, Real
from parbic.errors import ConvergenceError
from parbic.fem.drawing import MARGIN, ROUNDING, Drawing
from parbic.fem.meshing import SCALE, fluid_elements, mesh_cell
from parbic.fem.weak_form import WeakForm, layer_factors
from parbic.parallel.memory import gigabytes
from parbic.structure.cell import Medium

# The memory of the matrices and their factors, for each element and each p² and p⁴ of its order p, with room to spare.
BYTES = (8000, 40)
# Levels of refinement for each order p, so that a right-angled corner's error falls as fast as the rest.
LEVELS_PER_ORDER = 1.3


def gammas(k: complex, along: Complex) -> Complex:
    """γ = √(k − β_m) √(k + β_m), with each root cut along the negative imaginary axis."""
    roots = np.sqrt(np.array([k - along, k + along], dtype=complex))
    return np.where(roots.imag < -roots.real, -roots, roots).prod(axis=0)


class FiniteElements:
    """The cell at one k, with elements of one order. `beta` centres the Rayleigh orders that are kept."""

    def __init__(self, drawing: Drawing, k: complex, beta: complex, order: int, memory: int) -> None:
        self.drawing = drawing
        self.k = k
        self.order = order
        self.cell = mesh_cell(drawing, k, order, round(LEVELS_PER_ORDER * order), 0.45 + 0.1 * (order // 2 % 2))
        mesh = self.cell.mesh
        parts = 1 + 2 * any(isinstance(f, Medium) and f.solid for f in self.cell.fillings)
        self.elements = fluid_elements(self.cell)
        if (needed := len(self.elements) * parts**2 * (BYTES[0] * order**2 + BYTES[1] * order**4)) > memory:
            raise ConvergenceError(
                f"The finite elements need {gigabytes(needed)} for this cell, but {gigabytes(memory)} is free."
            )
        self.places = mesh.ngmesh.Coordinates()[:, :2] @ np.array([1, 1j]) / SCALE
        self.space = ngsolve.H1(mesh, order=order, complex=True)
        self.form = WeakForm(self.cell, self.elements, self.space, k)
        self.unknowns = int(self.form.free.sum())
        outer = np.array(list(self.space.FreeDofs(coupling=True)))
        self.kept, self.copied = self._periodic((self.form.free.reshape(-1, len(outer)) & outer).ravel())
        stiffness = self.form.matrix
        self.blocks = [[a.T @ stiffness @ b for b in (self.kept, self.copied)] for a in (self.kept, self.copied)]

        bands = self.cell.bands
        self.lids = {height: self._trace(height) for band in bands for height in band}
        outside = [face.mean for face in drawing.faces if not any(low < face.mean < high for low, high in bands)]
        self.levels = sorted([*self.lids, *outside])
        # An order that is left out returns from a lid weakened by exp(−2|γ| · MARGIN): below 10⁻ᵖ for these.
        largest = max(
            (abs((k * f.index).real) for f in drawing.fillings if isinstance(f, Medium) and not f.opaque), default=0
        )
        reach = int(np.hypot(largest, order * np.log(10) / (2 * MARGIN)) / (2 * np.pi)) + 2
        self.orders = np.arange(-reach, reach + 1) - round(beta.real / (2 * np.pi))
        self.size = self.kept.shape[1] + 2 * len(self.levels) * len(self.orders)

    def _periodic(self, free: Any) -> tuple[Any, Any]:
        """Matrices such that (kept + exp(iβ) copied) takes the unknowns to all of the elements' coefficients."""
        sides = []
        for x in (self.cell.left, self.cell.left + 1):
            dofs = []
            signs = []
            for element, ends in self._segments(np.abs(self.places.real - x) < ROUNDING):
                # Vertices are numbered like their coefficients. An edge's odd polynomials follow that numbering.
                upwards = sorted(ends, key=lambda vertex: self.places[vertex].imag)
                dofs += [*upwards, *self.space.GetDofNrs(element.edges[0])]
                signs += [1, 1, *np.sign(upwards[1] - upwards[0]) ** np.arange(self.order - 1)]
            once = np.sort(np.unique(dofs, return_index=True)[1])
            sides.append((np.array(dofs)[once], np.array(signs)[once]))
        (left, left_signs), (right, right_signs) = sides
        vertices = left < len(self.places)
        if (
            len(left) != len(right)
            or np.abs(self.places[right[vertices]] - self.places[left[vertices]] - 1).max() > ROUNDING
        ):
            raise ConvergenceError("The finite elements could not mesh this cell: its two sides do not match.")
        # Each component of the field is numbered like the first.
        offsets = np.arange(0, len(free), self.space.ndof)[:, None]
        left = (left + offsets).ravel()
        right = (right + offsets).ravel()
        both = np.tile(left_signs * right_signs, len(offsets))
        free[right] = False
        shape = (len(free),) * 2
        copied = sparse.csc_matrix((both, (right, left)), shape=shape)
        return sparse.identity(len(free), format="csc")[:, free], copied[:, free]

    def _segments(self, on: Any) -> list[tuple[Any, list[int]]]:
        """The boundary elements whose two vertices are both marked, with those vertices, from the bottom up."""
        pairs = ((element, [v.nr for v in element.vertices]) for element in self.cell.mesh.Elements(ngsolve.BND))
        return sorted((pair for pair in pairs if on[pair[1]].all()), key=lambda pair: self.places[pair[1]].imag.sum())

    def _trace(self, height: float) -> tuple[Real, Real, Any]:
        """Gauss points along a lid, their weights, and the matrix that takes the coefficients to u there."""
        nodes, weights = np.polynomial.legendre.leggauss(self.order + 24)
        xs = []
        ws = []
        rows = []
        for element, ends in self._segments(np.abs(self.places.imag - height) < ROUNDING):
            name = ngsolve.ElementId(element)
            first, second = self.places[ends].real
            shapes = self.space.GetFE(name)
            values = sparse.coo_matrix([np.array(shapes.CalcShape(t)) for t in (1 + nodes) / 2])
            columns = np.array(self.space.GetDofNrs(name))[values.col]
            rows.append(
                sparse.csr_matrix((values.data, (values.row, columns)), shape=(len(nodes), len(self.form.free)))
            )
            xs.append(second + (first - second) * (1 + nodes) / 2)
            ws.append(abs(first - second) * weights / 2)
        return np.concatenate(xs), np.concatenate(ws), sparse.vstack(rows)

    def level(self, index: int, flux: bool = False) -> Index:
        """Where u or q of one level stands among the unknowns. The same rows hold what lies below or above it."""
        count = len(self.orders)
        return self.kept.shape[1] + (2 * (index % len(self.levels)) + flux) * count + np.arange(count)

    def matrix(self, beta: complex) -> Any:
        """The whole system at one β. The test functions have the phase −β."""
        phase = np.exp(1j * beta)
        along = beta + 2 * np.pi * self.orders
        (a, b), (c, d) = self.blocks
        inner = (a + d + phase * b + c / phase).tocoo()
        entries = [(inner.row, inner.col, inner.data)]

        def equation(rows: Index, *terms: tuple[Any, int, bool]) -> None:
            entries.extend((rows, self.level(j, flux), np.broadcast_to(f, rows.shape)) for f, j, flux in terms)

        for j, (low, high) in enumerate(pairwise([-np.inf, *self.levels, np.inf]), -1):
            # The rows of the levels at the two ends of this layer, with the direction that points into the layer.
            ends = [(self.level(i, s > 0), i, s) for i, s in ((j, 1), (j + 1, -1)) if 0 <= i < len(self.levels)]
            filling = self.drawing.filling_at((low + high) / 2)
            if (low, high) in self.cell.bands:
                for rows, i, sign in ends:
                    if isinstance(self.drawing.filling_at(self.levels[i]), str):
                        equation(rows, (1, i, self.drawing.filling_at(self.levels[i]) == "soft"))
                        continue
                    x, weights, trace = self.lids[self.levels[i]]
                    waves = np.exp(1j * np.outer(along, x))
                    take = (sparse.csr_matrix(weights / waves) @ trace @ (self.kept + phase * self.copied)).tocoo()
                    give = (sparse.csr_matrix(weights * waves) @ trace @ (self.kept + self.copied / phase)).tocoo()
                    entries.append((rows[take.row], take.col, take.data))
                    entries.append((give.col, self.level(i, True)[give.row], sign * give.data))
                    equation(rows, (-1, i, False))
            elif isinstance(filling, str):
                for rows, i, sign in ends:
                    # Between two walls, the upper one sets whichever of u and q the lower one leaves free.
                    under = self.drawing.filling_at(self.levels[i] - ROUNDING / 2)
                    walled = sign > 0 and isinstance(under, str) and self.levels[i] not in self.lids
                    equation(rows, (1, i, under == "soft" if walled else filling == "hard"))
                    beside = self.drawing.filling_at(self.levels[i] - sign * ROUNDING / 2)
                    if filling == "hard" and isinstance(beside, Medium) and beside.viscous:
                        stretch, swell = layer_factors(beside, self.k)
                        equation(rows, (sign * (stretch * along**2 + swell), i, False))
            elif len(ends) == 1:
                [(rows, i, sign)] = ends
                equation(
                    rows, (1, i, True), (-1j * sign * gammas(self.k * filling.index, along) / filling.density, i, False)
                )
            else:
                # The even and the odd wave of a film, written so that nothing overflows or has a pole.
                turn = 1j * gammas(self.k * filling.index, along) * (high - low)
                turn = np.where(turn.real > 1, -turn, np.where(turn == 0, 1e-100, turn))
                change = np.expm1(turn)
                rate = turn / (high - low)
                even = rate * change / filling.density
                odd = change / rate * filling.density
                total = 2 + change
                equation(ends[0][0], (total, j + 1, True), (-total, j, True), (-even, j, False), (-even, j + 1, False))
                equation(ends[1][0], (total, j + 1, False), (-total, j, False), (-odd, j, True), (-odd, j + 1, True))
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csc_matrix((values, (rows, columns)), shape=(self.size, self.size))
