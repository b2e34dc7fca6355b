"""The equations of a sector at one wavevector, and their factors at one k. The ranks of a team share the elements.

With u the unknowns in the box and a the weight of each channel's outgoing wave, they are A(k) u + area · Cᴴ I a = 0 and
C u − V a = 0. A is sparse, C holds the traces of the Rayleigh orders on the lids, and V and I are those of `Outside`.
So the Rayleigh conditions are a thin border, which has no poles.
"""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from parbic.arrays import Complex, Index, Mask
from parbic.geometry.lattice import dot
from parbic.linalg.sparse import Mumps, SparseFactors, SuperLu
from parbic.parallel.team import Team
from parbic.problem.lattice.outflow import headings
from parbic.solvers.slab.fem.elements import Batch, applied, dense
from parbic.solvers.slab.fem.outside import State
from parbic.solvers.slab.fem.sector import Sector, Traces
from parbic.waves.lattice_bloch import LatticeBloch

# Unit vectors whose product is above this have turned only as a small change of the wavevector turns them.
ALIGNED = 0.99


class System:
    """Every rank of the team gives and gets whole vectors, by (unknown, vector), and makes the same calls."""

    def __init__(self, sector: Sector, wavevector: complex, orders: Index, team: Team) -> None:
        self.sector = sector
        self.wavevector = wavevector
        self.orders = orders
        self.team = team
        self.area = sector.box.layout.lattice.area
        self.directions = headings(sector.box.layout.lattice.wavevectors(orders, wavevector))
        self.outsides = sector.outsides(orders)
        self.channel_count = sum(len(side.is_p) for side in self.outsides)
        work = np.array([batch.unknowns.size * len(batch.inner) for batch in sector.batches])
        owners = team.size * (np.cumsum(work) - work // 2) // (work.sum() + 1)
        self.batches = [batch for batch, owner in zip(sector.batches, owners, strict=True) if owner == team.rank]

    def reversed(self) -> System:
        """That at the opposite wavevector. Without its border, its matrix is this one's transposed."""
        return System(self.sector, -self.wavevector + 0.0, -self.orders, self.team)

    def moved(self, wavevector: complex) -> System:
        """That at a wavevector close by, whose directions s and l turn no more than they must."""
        system = System(self.sector, wavevector, self.orders, self.team)
        senses = dot(system.directions, self.directions)
        # Along the normal any pair of directions will do, so the old one stays.
        stays = np.abs(senses) < ALIGNED
        system.directions = np.where(stays, self.directions, np.sign(senses) * system.directions)
        return system

    def medium_of(self, batch: Batch) -> int:
        return self.sector.media.index(self.sector.fluids[batch.part])

    @cached_property
    def _spread(self) -> Any:
        """Takes the unknowns to the coefficients of this rank's elements, batch after batch."""
        unknowns = np.concatenate([np.zeros(0, dtype=int), *(batch.unknowns.ravel() for batch in self.batches)])
        shifts = np.concatenate([np.zeros(0, dtype=complex), *(batch.shifts.ravel() for batch in self.batches)])
        return self.sector.spread(unknowns, shifts, self.wavevector)

    @cached_property
    def _collect(self) -> Any:
        return self._spread.conj().T.tocsr()

    def _by_batch(self, coefficients: Complex) -> list[Complex]:
        """Views by (element, function, vector)."""
        ends = np.cumsum([batch.unknowns.size for batch in self.batches], dtype=int)
        runs = np.split(coefficients, ends)
        return [run.reshape(*batch.unknowns.shape, -1) for batch, run in zip(self.batches, runs, strict=False)]

    def summed(self, part: Any) -> Complex:
        """The sum over the ranks of what a function gives on each."""
        first, *others = self.team.gather(part)
        return sum(others, first)

    def term(self, medium: int, form: int, vectors: Complex) -> Complex:
        """One medium's stiffness (0) or mass (1) times the vectors."""
        factors = np.zeros((len(self.sector.media), 2))
        factors[medium, form] = 1
        return self.times(factors, vectors)

    def times(self, factors: Complex, vectors: Complex) -> Complex:
        """The sparse part with these factors, by (medium, stiffness or mass), times the vectors."""
        return self.summed(partial(self._own_share, factors, vectors))

    def _own_share(self, factors: Complex, vectors: Complex) -> Complex:
        given = self._spread @ vectors.astype(complex, copy=False)
        images = np.zeros(given.shape, dtype=complex)
        for batch, own, image in zip(self.batches, self._by_batch(given), self._by_batch(images), strict=True):
            for form, factor in enumerate(factors[self.medium_of(batch)]):
                if factor:
                    image += factor * applied(batch.forms()[form], own)
        return self._collect @ images

    @cached_property
    def traces(self) -> list[Traces]:
        return [self.sector.traces(side, self.wavevector, self.directions) for side in self.outsides]

    def voltages(self, vectors: Complex) -> Complex:
        """C times the vectors."""
        none = np.zeros((0, vectors.shape[1]), dtype=complex)
        return np.concatenate([none, *(matrix @ vectors[columns] for columns, matrix in self.traces)])

    def loads(self, currents: Complex) -> Complex:
        """What currents in the channels add to the equations of the unknowns."""
        loads = np.zeros((self.sector.size, currents.shape[1]), dtype=complex)
        for (columns, matrix), own in zip(self.traces, self.by_side(currents), strict=True):
            loads[columns] += self.area * (matrix.T @ own.conj()).conj()
        return loads

    def by_side(self, by_channel: NDArray[Any]) -> list[NDArray[Any]]:
        return np.split(by_channel, len(self.outsides)) if self.outsides else []

    def outgoing(self, point: LatticeBloch) -> State:
        """Each channel's outgoing wave on its lid."""
        return joined([side.outgoing(point)[0] for side in self.outsides])

    def near(self, point: LatticeBloch, reach: float) -> Mask:
        return np.concatenate([np.zeros(0, dtype=bool), *(side.near(point, reach) for side in self.outsides)])

    def residuals(self, point: LatticeBloch, vectors: Complex) -> Complex:
        """The bordered matrix times vectors that hold u and then a."""
        inside, weights = np.split(vectors, [self.sector.size])
        voltages, currents = self.outgoing(point).values[:, :, None] * weights
        of_box = self.times(self.sector.factors(point.k), inside) + self.loads(currents)
        return np.concatenate([of_box, self.voltages(inside) - voltages])


def joined(states: list[State]) -> State:
    values = np.concatenate([np.zeros((2, 0), dtype=complex), *(each.values for each in states)], axis=1)
    return State(values, np.concatenate([np.zeros(0), *(each.logs for each in states)]))


class _Condensed(NamedTuple):
    """A batch's inner unknowns, the inverse of their block, and their response to the outer functions."""

    inner: Index
    inverse: Complex
    response: Complex


class Factored:
    """The bordered matrix at one point. Each element's inner unknowns are condensed, and a library factors the rest."""

    def __init__(self, system: System, point: LatticeBloch, *, mumps: bool) -> None:
        self.system = system
        self.point = point
        self._condensed: list[_Condensed] = []
        sector = system.sector
        self._spreads = [
            sector.spread(batch.unknowns[:, ~batch.inner], batch.shifts[:, ~batch.inner], system.wavevector)
            for batch in system.batches
        ]
        parts = []
        system.team.gather(lambda: parts.append(self._assembled()))
        self.factors: SparseFactors = Mumps(parts.pop(), system.team) if mumps else SuperLu(parts.pop())

    def _assembled(self) -> Any:
        """This rank's elements' part of the matrix. The last rank adds the border."""
        system = self.system
        size = system.sector.outer_count + system.channel_count
        factors = system.sector.factors(self.point.k)
        parts = [
            self._condense(batch, spread, factors[system.medium_of(batch)], size)
            for batch, spread in zip(system.batches, self._spreads, strict=True)
        ]
        if system.team.rank == system.team.size - 1:
            parts.append(self._border(size))
        parts = parts or [sparse.csr_matrix((size, size), dtype=complex)]
        while len(parts) > 1:
            parts = [sum(parts[i + 1 : i + 2], parts[i]) for i in range(0, len(parts), 2)]
        return parts[0]

    def _condense(self, batch: Batch, spread: Any, factors: Complex, size: int) -> Any:
        sector = self.system.sector
        inner = np.flatnonzero(batch.inner)
        outer = np.flatnonzero(~batch.inner)
        count = len(batch.unknowns)
        inverse = np.empty((count, len(inner), len(inner)), dtype=complex)
        response = np.empty((count, len(inner), len(outer)), dtype=complex)
        reduced = np.empty((count, len(outer), len(outer)), dtype=complex)
        for element in range(count):
            matrix = dense(batch, element, *factors)
            inner_rows = matrix[inner]
            coupling = inner_rows.take(outer, axis=1)
            inverse[element] = np.linalg.inv(inner_rows.take(inner, axis=1))
            response[element] = inverse[element] @ coupling
            # An element's own matrix is symmetric. Only the phases of its shifts make the whole matrix otherwise.
            reduced[element] = matrix[outer].take(outer, axis=1) - coupling.T @ response[element]
        self._condensed.append(_Condensed(sector.numbers[batch.unknowns[:, inner]], inverse, response))
        columns = np.arange(reduced.size // len(outer), dtype=np.int32).reshape(count, 1, -1)
        starts = np.arange(0, reduced.size + 1, len(outer), dtype=np.int32)
        blocks = sparse.csr_matrix((reduced.ravel(), np.broadcast_to(columns, reduced.shape).ravel(), starts))
        spread = sparse.csr_matrix((spread.data, spread.indices, spread.indptr), shape=(spread.shape[0], size))
        return spread.conj().T.tocsr() @ (blocks @ spread)

    def _border(self, size: int) -> Any:
        system = self.system
        voltages, currents = system.outgoing(self.point).values
        channels = np.arange(system.channel_count)
        first = system.sector.outer_count
        border = sparse.csr_matrix((-voltages, (first + channels, first + channels)), shape=(size, size))
        for (columns, matrix), own in zip(system.traces, system.by_side(channels), strict=True):
            rows, across = (each.ravel() for each in np.meshgrid(first + own, columns, indexing="ij"))
            loads = system.area * matrix.conj() * currents[own, None]
            border += sparse.csr_matrix((matrix.ravel(), (rows, across)), shape=(size, size))
            border += sparse.csr_matrix((loads.ravel(), (across, rows)), shape=(size, size))
        return border

    def solve(self, right_sides: Complex, *, transposed: bool = False) -> Complex:
        """For vectors that hold u and then a."""
        sector = self.system.sector
        spreads = [each.conj() for each in self._spreads] if transposed else self._spreads
        width = right_sides.shape[1]

        def passed_on() -> Complex:
            loads = np.zeros((sector.outer_count, width), dtype=complex)
            for spread, (inner, _, response) in zip(spreads, self._condensed, strict=True):
                own = response.transpose(0, 2, 1) @ right_sides[inner]
                loads += spread[:, : sector.outer_count].conj().T @ own.reshape(-1, width)
            return loads

        outer = right_sides[: sector.outer_count] - self.system.summed(passed_on)
        solved = self.factors.solve(np.concatenate([outer, right_sides[sector.size :]]), transposed=transposed)
        solution = np.zeros(right_sides.shape, dtype=complex)
        solution[: sector.outer_count] = solved[: sector.outer_count]
        solution[sector.size :] = solved[sector.outer_count :]

        def inside() -> list[tuple[Index, Complex]]:
            found = []
            for spread, (inner, inverse, response) in zip(spreads, self._condensed, strict=True):
                around = (spread @ solution[: sector.size]).reshape(len(inner), -1, width)
                found.append((inner, inverse @ right_sides[inner] - response @ around))
            return found

        for share in self.system.team.gather(inside):
            for inner, values in share:
                solution[inner] = values
        return solution

    def respond(self, loads: Complex, *, transposed: bool = False) -> Complex:
        """The unknowns in the box under these loads, with outgoing waves only."""
        none = np.zeros((self.system.channel_count, loads.shape[1]))
        return self.solve(np.concatenate([loads, none]), transposed=transposed)[: len(loads)]

    def close(self) -> None:
        self.factors.close()
        self._condensed.clear()
