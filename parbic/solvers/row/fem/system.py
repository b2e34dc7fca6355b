"""The equations of one mesh. Only the phase across the cell and the Rayleigh orders depend on β.

The unknowns are the finite elements' own, less those inside an element or on the right side. Then come the Fourier
coefficients of u and of its flux q = ∂₂u/ρ, for each order, on each level: a lid of the mesh or a face outside it.

Source of the lids' condition: G. Bao, SIAM J. Numer. Anal. 32, 1155 (1995).
"""

from __future__ import annotations

from itertools import pairwise
from typing import Any, NamedTuple

import ngsolve
import numpy as np
from scipy import sparse

from parbic.arrays import Complex, Index, Real
from parbic.errors import ConvergenceError
from parbic.parallel.memory import gigabytes
from parbic.solvers.row.fem.drawing import MARGIN, SAME_POINT, Drawing
from parbic.solvers.row.fem.meshing import SCALE, fluid_elements, mesh_cell
from parbic.solvers.row.fem.weak_form import WeakForm, layer_factors
from parbic.structure.row.painted.cell import Medium

# The memory of the matrices and their factors, for each element and each p² and p⁴ of its order p, with room to spare.
BYTES_PER_P2 = 8000
BYTES_PER_P4 = 40
# Levels of refinement for each order p, so that a right-angled corner's error falls as fast as the rest.
LEVELS_PER_ORDER = 1.3


def gammas(k: complex, along: Complex) -> Complex:
    """γ = √(k − β_m) √(k + β_m), with each root cut along the negative imaginary axis."""
    roots = np.sqrt(np.array([k - along, k + along], dtype=complex))
    return np.where(roots.imag < -roots.real, -roots, roots).prod(axis=0)


class _End(NamedTuple):
    """A level that bounds a layer, the rows that the layer fills there, and the sign of x₂ going into the layer."""

    rows: Index
    level: int
    inward: int


class _Entries(NamedTuple):
    """Some entries of the sparse matrix."""

    rows: Index
    columns: Index
    values: Complex


class FiniteElements:
    """The cell at one k, with elements of one order. `beta` centres the Rayleigh orders that are kept."""

    def __init__(self, drawing: Drawing, k: complex, beta: complex, order: int, memory: int) -> None:
        self.drawing = drawing
        self.k = k
        self.order = order
        # Successive orders cut the cell at different places, so that their errors are not alike.
        share = 0.45 + 0.1 * (order // 2 % 2)
        self.cell = mesh_cell(drawing, k, order, round(LEVELS_PER_ORDER * order), share)
        mesh = self.cell.mesh
        self.elements = fluid_elements(self.cell)
        if (needed := self._bytes_needed()) > memory:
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
        self.orders = self._kept_orders(beta)
        self.size = self.kept.shape[1] + 2 * len(self.levels) * len(self.orders)

    def _bytes_needed(self) -> int:
        has_solid = any(isinstance(each, Medium) and each.solid for each in self.cell.fillings)
        components = 3 if has_solid else 1
        per_element = BYTES_PER_P2 * self.order**2 + BYTES_PER_P4 * self.order**4
        return len(self.elements) * components**2 * per_element

    def _kept_orders(self, beta: complex) -> Index:
        """An order that is left out returns from a lid weakened by exp(−2|γ| · MARGIN): below 10⁻ᵖ for these."""
        media = [each for each in self.drawing.fillings if isinstance(each, Medium) and not each.opaque]
        largest = max((abs((self.k * medium.index).real) for medium in media), default=0)
        decay = self.order * np.log(10) / (2 * MARGIN)
        reach = int(np.hypot(largest, decay) / (2 * np.pi)) + 2
        return np.arange(-reach, reach + 1) - round(beta.real / (2 * np.pi))

    def _periodic(self, free: Any) -> tuple[Any, Any]:
        """Matrices such that (kept + exp(iβ) copied) takes the unknowns to all of the elements' coefficients."""
        left, left_signs = self._on_side(self.cell.left)
        right, right_signs = self._on_side(self.cell.left + 1)
        if not self._one_period_apart(left, right):
            raise ConvergenceError("The finite elements could not mesh this cell: its two sides do not match.")
        # Each component of the field is numbered like the first.
        offsets = np.arange(0, len(free), self.space.ndof)[:, None]
        left = (left + offsets).ravel()
        right = (right + offsets).ravel()
        signs = np.tile(left_signs * right_signs, len(offsets))
        free[right] = False
        copied = sparse.csc_matrix((signs, (right, left)), shape=(len(free), len(free)))
        return sparse.identity(len(free), format="csc")[:, free], copied[:, free]

    def _on_side(self, x: float) -> tuple[Index, Index]:
        """The coefficients on the side at this x₁ from the bottom up, and the signs that make them run upwards."""
        dofs = []
        signs = []
        for element, ends in self._segments(np.abs(self.places.real - x) < SAME_POINT):
            # Vertices are numbered like their coefficients. An edge's odd polynomials follow that numbering.
            lower, upper = sorted(ends, key=lambda vertex: self.places[vertex].imag)
            dofs += [lower, upper, *self.space.GetDofNrs(element.edges[0])]
            signs += [1, 1, *np.sign(upper - lower) ** np.arange(self.order - 1)]
        _, first_places = np.unique(dofs, return_index=True)
        once = np.sort(first_places)
        return np.array(dofs)[once], np.array(signs)[once]

    def _one_period_apart(self, left: Index, right: Index) -> bool:
        if len(left) != len(right):
            return False
        vertices = left < len(self.places)
        misses = self.places[right[vertices]] - self.places[left[vertices]] - 1
        return bool(np.abs(misses).max() <= SAME_POINT)

    def _segments(self, on: Any) -> list[tuple[Any, list[int]]]:
        """The boundary elements whose two vertices are both marked, with those vertices, from the bottom up."""
        segments = []
        for element in self.cell.mesh.Elements(ngsolve.BND):
            ends = [vertex.nr for vertex in element.vertices]
            if on[ends].all():
                segments.append((element, ends))
        return sorted(segments, key=lambda segment: self.places[segment[1]].imag.sum())

    def _trace(self, height: float) -> tuple[Real, Real, Any]:
        """Gauss points along a lid, their weights, and the matrix that takes the coefficients to u there."""
        nodes, node_weights = np.polynomial.legendre.leggauss(self.order + 24)
        shape = (len(nodes), len(self.form.free))
        points = []
        weights = []
        rows = []
        for element, ends in self._segments(np.abs(self.places.imag - height) < SAME_POINT):
            name = ngsolve.ElementId(element)
            first, second = self.places[ends].real
            shapes = self.space.GetFE(name)
            values = sparse.coo_matrix([np.array(shapes.CalcShape(t)) for t in (1 + nodes) / 2])
            columns = np.array(self.space.GetDofNrs(name))[values.col]
            rows.append(sparse.csr_matrix((values.data, (values.row, columns)), shape=shape))
            points.append(second + (first - second) * (1 + nodes) / 2)
            weights.append(abs(first - second) * node_weights / 2)
        return np.concatenate(points), np.concatenate(weights), sparse.vstack(rows)

    def level(self, index: int, flux: bool = False) -> Index:
        """Where u or q of one level stands among the unknowns. The same rows hold what lies below or above it."""
        count = len(self.orders)
        run = 2 * (index % len(self.levels)) + flux
        return self.kept.shape[1] + run * count + np.arange(count)

    def matrix(self, beta: complex) -> Any:
        """The whole system at one β. The test functions have the phase −β."""
        phase = np.exp(1j * beta)
        along = beta + 2 * np.pi * self.orders
        (kept_kept, kept_copied), (copied_kept, copied_copied) = self.blocks
        inner = (kept_kept + copied_copied + phase * kept_copied + copied_kept / phase).tocoo()
        entries = [_Entries(inner.row, inner.col, inner.data)]
        for below, (low, high) in enumerate(pairwise([-np.inf, *self.levels, np.inf]), -1):
            ends = self._ends_above(below)
            filling = self.drawing.filling_at((low + high) / 2)
            if (low, high) in self.cell.bands:
                for end in ends:
                    entries += self._lid(end, along, phase)
            elif isinstance(filling, str):
                for end in ends:
                    entries += self._wall(end, filling, along)
            elif len(ends) == 1:
                entries += self._half_space(ends[0], filling, along)
            else:
                entries += self._film(ends[0], ends[1], filling, along)
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csc_matrix((values, (rows, columns)), shape=(self.size, self.size))

    def _ends_above(self, below: int) -> list[_End]:
        """The bottom and the top of the layer above this level. A half-space has only one of them."""
        ends = []
        if below >= 0:
            ends.append(_End(self.level(below, flux=True), below, 1))
        if below + 1 < len(self.levels):
            ends.append(_End(self.level(below + 1), below + 1, -1))
        return ends

    def _term(self, rows: Index, factor: Any, level: int, *, flux: bool) -> _Entries:
        """In each order's row, a factor times that order's u or q on a level."""
        return _Entries(rows, self.level(level, flux), np.broadcast_to(factor, rows.shape))

    def _lid(self, end: _End, along: Complex, phase: complex) -> list[_Entries]:
        """The level's u is the Fourier series of the mesh's, and its q loads the mesh."""
        height = self.levels[end.level]
        filling = self.drawing.filling_at(height)
        if isinstance(filling, str):
            return [self._term(end.rows, 1, end.level, flux=filling == "soft")]
        x, weights, trace = self.lids[height]
        waves = np.exp(1j * np.outer(along, x))
        take = (sparse.csr_matrix(weights / waves) @ trace @ (self.kept + phase * self.copied)).tocoo()
        give = (sparse.csr_matrix(weights * waves) @ trace @ (self.kept + self.copied / phase)).tocoo()
        return [
            _Entries(end.rows[take.row], take.col, take.data),
            _Entries(give.col, self.level(end.level, flux=True)[give.row], end.inward * give.data),
            self._term(end.rows, -1, end.level, flux=False),
        ]

    def _wall(self, end: _End, wall: str, along: Complex) -> list[_Entries]:
        """q = 0 on a hard wall, but for its boundary layer, and u = 0 on a soft one."""
        height = self.levels[end.level]
        beside = self.drawing.filling_at(height - end.inward * SAME_POINT / 2)
        # Between two walls, the upper one sets whichever of u and q the lower one leaves free.
        on_a_wall = end.inward > 0 and isinstance(beside, str) and height not in self.lids
        sets_flux = beside == "soft" if on_a_wall else wall == "hard"
        terms = [self._term(end.rows, 1, end.level, flux=sets_flux)]
        if wall == "hard" and isinstance(beside, Medium) and beside.viscous:
            stretch, swell = layer_factors(beside, self.k)
            terms.append(self._term(end.rows, end.inward * (stretch * along**2 + swell), end.level, flux=False))
        return terms

    def _half_space(self, end: _End, medium: Medium, along: Complex) -> list[_Entries]:
        """Each order goes outwards: q = ±iγ u / ρ."""
        per_value = -1j * end.inward * gammas(self.k * medium.index, along) / medium.density
        return [self._term(end.rows, 1, end.level, flux=True), self._term(end.rows, per_value, end.level, flux=False)]

    def _film(self, bottom: _End, top: _End, medium: Medium, along: Complex) -> list[_Entries]:
        """The even and the odd wave of a film, written so that nothing overflows or has a pole."""
        thickness = self.levels[top.level] - self.levels[bottom.level]
        turn = 1j * gammas(self.k * medium.index, along) * thickness
        turn = np.where(turn.real > 1, -turn, np.where(turn == 0, 1e-100, turn))
        change = np.expm1(turn)
        rate = turn / thickness
        total = 2 + change
        even = rate * change / medium.density
        odd = change / rate * medium.density
        return [
            # total · (q on top − q below) = even · (u on top + u below)
            self._term(bottom.rows, total, top.level, flux=True),
            self._term(bottom.rows, -total, bottom.level, flux=True),
            self._term(bottom.rows, -even, bottom.level, flux=False),
            self._term(bottom.rows, -even, top.level, flux=False),
            # total · (u on top − u below) = odd · (q on top + q below)
            self._term(top.rows, total, top.level, flux=False),
            self._term(top.rows, -total, bottom.level, flux=False),
            self._term(top.rows, -odd, bottom.level, flux=True),
            self._term(top.rows, -odd, top.level, flux=True),
        ]
