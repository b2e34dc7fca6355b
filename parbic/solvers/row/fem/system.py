"""The equations of one mesh. Only the phase across the cell and the Rayleigh orders depend on β.

The unknowns are the finite elements' own, less those inside an element or on the right side. Then come the Fourier
coefficients of u and of its flux q = ∂₂u/ρ, for each order, on each level: a lid of the mesh or a face outside it.
With two components, all orders of H₃ come before those of E₃, and q includes the twist.

Source of the lids' condition: G. Bao, SIAM J. Numer. Anal. 32, 1155 (1995).
"""

from __future__ import annotations

from itertools import pairwise
from typing import Any, NamedTuple

import ngsolve
import numpy as np
from scipy import sparse

from parbic.arrays import Complex, Index, Mask, Real
from parbic.errors import ConvergenceError
from parbic.parallel.memory import gigabytes
from parbic.solvers.row.fem.drawing import MARGIN, SAME_POINT, Drawing
from parbic.solvers.row.fem.equations import Equations, gammas
from parbic.solvers.row.fem.meshing import SCALE, fluid_elements, mesh_cell
from parbic.solvers.row.fem.weak_form import WeakForm, layer_factors
from parbic.structure.row.painted.cell import ImpedanceWall, Medium, Wall

# The memory of the matrices and their factors, for each element and each p² and p⁴ of its order p, with room to spare.
BYTES_PER_P2 = 8000
BYTES_PER_P4 = 40
# Levels of refinement for each order p, so that a right-angled corner's error falls as fast as the rest.
LEVELS_PER_ORDER = 1.3
# The same for the tip of a screen, where the field goes as the square root of the distance.
LEVELS_PER_ORDER_AT_TIPS = 1.6


class _LayerEnd(NamedTuple):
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
        self.equations = Equations(k, drawing.lateral, drawing.maxwell)
        self.order = order
        # Successive orders cut the cell at different places, so that their errors are not alike.
        share = 0.45 + 0.1 * (order // 2 % 2)
        levels = round((LEVELS_PER_ORDER_AT_TIPS if drawing.screens else LEVELS_PER_ORDER) * order)
        self.cell = mesh_cell(drawing, k, order, levels, share)
        mesh = self.cell.mesh
        self.elements = fluid_elements(self.cell)
        if (needed := self._bytes_needed()) > memory:
            raise ConvergenceError(
                f"The finite elements need {gigabytes(needed)} for this cell, but {gigabytes(memory)} is free."
            )
        self.places = mesh.ngmesh.Coordinates()[:, :2] @ np.array([1, 1j]) / SCALE
        self.space = ngsolve.H1(mesh, order=order, complex=True)
        self.form = WeakForm(self.cell, self.elements, self.space, self.equations)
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
        self.size = self.kept.shape[1] + 2 * len(self.levels) * self.equations.components * len(self.orders)

    def _bytes_needed(self) -> int:
        has_solid = any(isinstance(each, Medium) and each.solid for each in self.cell.fillings)
        components = 3 if has_solid else self.equations.components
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
        """Gauss points along a lid, their weights, and the matrix that takes a component's coefficients to u there."""
        nodes, node_weights = np.polynomial.legendre.leggauss(self.order + 24)
        shape = (len(nodes), self.space.ndof)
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
        count = self.equations.components * len(self.orders)
        run = 2 * (index % len(self.levels)) + flux
        return self.kept.shape[1] + run * count + np.arange(count)

    def _along(self, beta: complex) -> Complex:
        """β_m for each of a level's values of u."""
        return np.tile(beta + 2 * np.pi * self.orders, self.equations.components)

    def _densities(self, medium: Medium) -> Complex:
        """ρ for each of a level's values of u."""
        return np.repeat(self.equations.densities(medium), len(self.orders))

    def hard(self, wall: Wall) -> Mask:
        """Marks those of a level's values whose flux the wall sets: it is hard to them, or has an impedance."""
        return np.repeat([each != "soft" for each in self.equations.walls(wall)], len(self.orders))

    def _slopes(self, index: int, medium: Medium, along: Complex) -> Any:
        """The matrix that takes the unknowns to ∂₂u/ρ in a medium beside a level. That is q less the twist's part."""
        places = np.arange(len(along))
        shape = (len(along), self.size)
        flux = sparse.csr_matrix((np.ones(len(along)), (places, self.level(index, flux=True))), shape=shape)
        if not self.equations.maxwell:
            return flux
        others = np.roll(self.level(index), len(self.orders))
        twists = 1j * along * self.equations.twist(medium) * np.repeat([1, -1], len(self.orders))
        return flux - sparse.csr_matrix((twists, (places, others)), shape=shape)

    def matrix(self, beta: complex) -> Any:
        """The whole system at one β. The test functions have the phase −β."""
        phase = np.exp(1j * beta)
        along = self._along(beta)
        (kept_kept, kept_copied), (copied_kept, copied_copied) = self.blocks
        inner = (kept_kept + copied_copied + phase * kept_copied + copied_kept / phase).tocoo()
        entries = [_Entries(inner.row, inner.col, inner.data)]
        for below, (low, high) in enumerate(pairwise([-np.inf, *self.levels, np.inf]), -1):
            ends = self._ends_above(below)
            filling = self.drawing.filling_at((low + high) / 2)
            if (low, high) in self.cell.bands:
                for end in ends:
                    entries += self._lid(end, along, phase)
            elif not isinstance(filling, Medium):
                for end in ends:
                    entries += self._wall(end, filling, along)
            elif len(ends) == 1:
                entries += self._half_space(ends[0], filling, along)
            else:
                entries += self._film(ends[0], ends[1], filling, along)
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csc_matrix((values, (rows, columns)), shape=(self.size, self.size))

    def _ends_above(self, below: int) -> list[_LayerEnd]:
        """The bottom and the top of the layer above this level. A half-space has only one of them."""
        ends = []
        if below >= 0:
            ends.append(_LayerEnd(self.level(below, flux=True), below, 1))
        if below + 1 < len(self.levels):
            ends.append(_LayerEnd(self.level(below + 1), below + 1, -1))
        return ends

    def _term(self, rows: Index, factor: Any, level: int, *, flux: bool | Mask = False) -> _Entries:
        """In each order's row, a factor times that order's u or q on a level."""
        columns = np.where(flux, self.level(level, flux=True), self.level(level))
        return _Entries(rows, columns, np.broadcast_to(factor, rows.shape))

    def _slope_term(self, rows: Index, factor: Any, level: int, medium: Medium, along: Complex) -> _Entries:
        """The same for ∂₂u/ρ in a medium."""
        slopes = self._slopes(level, medium, along).tocoo()
        return _Entries(rows[slopes.row], slopes.col, np.broadcast_to(factor, rows.shape)[slopes.row] * slopes.data)

    def _lid(self, end: _LayerEnd, along: Complex, phase: complex) -> list[_Entries]:
        """The level's u is the Fourier series of the mesh's, and its ∂₂u/ρ loads the mesh."""
        height = self.levels[end.level]
        filling = self.drawing.filling_at(height)
        if not isinstance(filling, Medium):
            return [self._term(end.rows, 1, end.level, flux=~self.hard(filling))]
        x, weights, trace = self.lids[height]
        waves = np.exp(1j * np.outer(along[: len(self.orders)], x))
        # A solid's components follow the pressure, and reach no lid.
        each = sparse.eye(self.equations.components, len(self.form.free) // self.space.ndof)
        take = sparse.kron(each, sparse.csr_matrix(weights / waves) @ trace, "csr")
        take = (take @ (self.kept + phase * self.copied)).tocoo()
        give = sparse.kron(each, sparse.csr_matrix(weights * waves) @ trace, "csr")
        give = give @ (self.kept + self.copied / phase)
        load = (give.T @ self._slopes(end.level, filling, along)).tocoo()
        return [
            _Entries(end.rows[take.row], take.col, take.data),
            _Entries(load.row, load.col, end.inward * load.data),
            self._term(end.rows, -1, end.level),
        ]

    def _wall(self, end: _LayerEnd, wall: Wall, along: Complex) -> list[_Entries]:
        """q = 0 on a hard wall, but for its boundary layer or its impedance, and u = 0 on a soft one."""
        height = self.levels[end.level]
        beside = self.drawing.filling_at(height - end.inward * SAME_POINT / 2)
        sets_flux = self.hard(wall)
        if end.inward > 0 and not isinstance(beside, Medium) and height not in self.lids:
            # Between two walls, the upper one sets whichever of u and q the lower one leaves free.
            sets_flux = ~self.hard(beside)
        terms = [self._term(end.rows, 1, end.level, flux=sets_flux)]
        if wall == "hard" and isinstance(beside, Medium) and beside.viscous:
            stretch, swell = layer_factors(beside, self.equations)
            terms.append(self._term(end.rows, end.inward * (stretch * along**2 + swell), end.level))
        if isinstance(wall, ImpedanceWall) and isinstance(beside, Medium):
            terms.append(self._term(end.rows, end.inward * wall.term(self.k), end.level))
        return terms

    def _half_space(self, end: _LayerEnd, medium: Medium, along: Complex) -> list[_Entries]:
        """Each order goes outwards: ∂₂u = ±iγ u."""
        per_value = -1j * end.inward * gammas(self.equations.wavenumber(medium), along) / self._densities(medium)
        return [self._slope_term(end.rows, 1, end.level, medium, along), self._term(end.rows, per_value, end.level)]

    def _film(self, bottom: _LayerEnd, top: _LayerEnd, medium: Medium, along: Complex) -> list[_Entries]:
        """The even and the odd wave of a film, written so that nothing overflows or has a pole. s is ∂₂u/ρ."""
        thickness = self.levels[top.level] - self.levels[bottom.level]
        turn = 1j * gammas(self.equations.wavenumber(medium), along) * thickness
        turn = np.where(turn.real > 1, -turn, np.where(turn == 0, 1e-100, turn))
        change = np.expm1(turn)
        rate = turn / thickness
        total = 2 + change
        even = rate * change / self._densities(medium)
        odd = change / rate * self._densities(medium)
        return [
            # total · (s on top − s below) = even · (u on top + u below)
            self._slope_term(bottom.rows, total, top.level, medium, along),
            self._slope_term(bottom.rows, -total, bottom.level, medium, along),
            self._term(bottom.rows, -even, bottom.level),
            self._term(bottom.rows, -even, top.level),
            # total · (u on top − u below) = odd · (s on top + s below)
            self._term(top.rows, total, top.level),
            self._term(top.rows, -total, bottom.level),
            self._slope_term(top.rows, -odd, bottom.level, medium, along),
            self._slope_term(top.rows, -odd, top.level, medium, along),
        ]
