"""The unknowns of one system: all those in the fluids, or with a mirror those of one parity."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from parbic.arrays import Complex, Index, Real
from parbic.geometry.lattice import dot
from parbic.solvers.slab.fem.box import Box
from parbic.solvers.slab.fem.elements import Lid, Samples, Space
from parbic.solvers.slab.fem.outside import Outside
from parbic.structure.row.painted.cell import Medium

# A function whose tangential part on a lid is below this share of the largest one's has none there, but for rounding.
NO_TRACE = 1e-11


class Traces(NamedTuple):
    """`matrix` takes the unknowns `columns` to the V of each channel on its lid."""

    columns: Index
    matrix: Complex


class Sector:
    """`parity` is that of the tangential E or of the pressure, or 0 without a mirror.

    The first `outer_count` unknowns are shared by elements, and the rest lie inside one. `numbers` gives each of the
    space's unknowns its number here, or −1 if it is 0.
    """

    def __init__(self, box: Box, space: Space, parity: int) -> None:
        self.box = box
        self.space = space
        self.parity = parity
        self.fluids = {part: each for part, each in box.layout.fillings.items() if isinstance(each, Medium)}
        self.batches = [batch for batch in space.batches if batch.part in self.fluids]
        self.media = list(dict.fromkeys(self.fluids[batch.part] for batch in self.batches))
        is_zero = np.zeros(space.size, dtype=bool)
        for batch in space.batches:
            is_zero[batch.unknowns] |= box.layout.fillings[batch.part] == ("hard" if box.light else "soft")
        if parity < 0:
            is_zero[space.on_bottom] = True
        # In the order of the batches, so that a rank's elements make mostly its own rows.
        outer = _in_first_order([batch.unknowns[:, ~batch.inner] for batch in self.batches])
        outer = outer[~is_zero[outer]]
        inner = _in_first_order([batch.unknowns[:, batch.inner] for batch in self.batches])
        self.outer_count = len(outer)
        self.size = len(outer) + len(inner)
        self.numbers = np.full(space.size, -1)
        self.numbers[np.concatenate([outer, inner])] = np.arange(self.size)

    def factors(self, k: complex) -> Complex:
        """Those of each medium's stiffness and mass in the weak form, by (medium, stiffness or mass)."""
        media = [medium.fixed(k) for medium in self.media]
        if self.box.light:
            return np.array([[each.bulk_modulus, -k * k * each.density] for each in media], dtype=complex)
        return np.array([[1 / each.density, -k * k / each.bulk_modulus] for each in media], dtype=complex)

    def spread(self, unknowns: Index, shifts: Complex, wavevector: complex) -> Any:
        """The sparse matrix that takes its unknowns to these functions' coefficients."""
        numbers = self.numbers[unknowns.ravel()]
        rows = np.flatnonzero(numbers >= 0)
        phases = np.exp(1j * dot(wavevector, shifts.ravel()[rows]))
        return sparse.csr_matrix((phases, (rows, numbers[rows])), shape=(len(numbers), self.size))

    def outsides(self, orders: Index) -> list[Outside]:
        """Above and then below, but for a lid in a wall and for the mirror."""
        found = (Outside.of(self.box, orders, outwards) for outwards in ((1,) if self.parity else (1, -1)))
        return [each for each in found if each]

    @cached_property
    def _lids(self) -> dict[int, Lid]:
        sides = self.outsides(np.zeros((0, 2), dtype=int))
        return {side.outwards: self.space.lid(top=side.outwards > 0) for side in sides}

    def traces(self, outside: Outside, wavevector: complex, directions: Complex) -> Traces:
        """For light, `directions` are the unit vectors l of the orders."""
        lid = self._lids[outside.outwards]
        lattice = self.box.layout.lattice
        waves = np.exp(-1j * dot(lattice.wavevectors(outside.orders, wavevector)[:, None], lid.places))
        waves *= lid.weights / lattice.area
        components = [self._sampling(lid, each, wavevector) for each in range(1 + self.box.light)]
        columns = np.unique(np.concatenate([each.indices for each in components]))
        first, *second = (waves @ each[:, columns] for each in components)
        if not second:
            return Traces(columns, first)
        rows = [unit.real[:, None] * first + unit.imag[:, None] * second[0] for unit in (1j * directions, directions)]
        return Traces(columns, np.concatenate(rows))

    def _sampling(self, lid: Lid, component: int, wavevector: complex) -> Any:
        """The sparse matrix that takes its unknowns to one component at the lid's points."""
        entries = []
        for which, _, unknowns, shifts, values in lid.samples:
            numbers = self.numbers[unknowns]
            own = values[:, component]
            kept = (numbers >= 0) & (numbers < self.outer_count) & (np.abs(own) > NO_TRACE * np.abs(values).max())
            phases = np.exp(1j * dot(wavevector, shifts[kept]))
            entries.append((own[kept] * phases, which[np.nonzero(kept)[0]], numbers[kept]))
        values, rows, columns = (np.concatenate(each) for each in zip(*entries, strict=True))
        return sparse.csr_matrix((values, (rows, columns)), shape=(len(lid.places), self.size))

    def sampled(self, samples: list[Samples], vector: Complex, k: complex, wavevector: complex) -> Complex:
        """The field of these unknowns, by (component, point). It is 0 in a wall."""
        count = sum(len(each.which) for each in samples)
        field = np.zeros((6 if self.box.light else 4, count), dtype=complex)
        padded = np.append(vector, 0)
        for which, parts, unknowns, shifts, values in samples:
            coefficients = padded[self.numbers[unknowns]] * np.exp(1j * dot(wavevector, shifts))
            own = np.einsum("pcf,pf->cp", values, coefficients) * np.isin(parts, list(self.fluids))
            if self.box.light:
                own[3:] *= self._bulk_moduli(parts, k) / (1j * k)
            field[:, which] = own
        return field

    def _bulk_moduli(self, parts: Index, k: complex) -> Complex | Real:
        moduli = np.zeros(len(parts), dtype=complex)
        for part in self.fluids.keys() & set(parts.tolist()):
            moduli[parts == part] = self.fluids[part].fixed(k).bulk_modulus
        return moduli


def _in_first_order(arrays: list[Index]) -> Index:
    """Each number once, in the order in which they first appear."""
    numbers = np.concatenate([each.ravel() for each in arrays])
    return numbers[np.sort(np.unique(numbers, return_index=True)[1])]
