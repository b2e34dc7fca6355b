"""Element matrices in batches, and what is asked of the space of functions that they belong to.

An unknown is shared by all its copies in the lattice. Each element says by which lattice vector its own copy is
shifted. So nothing here depends on the frequency, the wavevector or the materials.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from parbic.arrays import Complex, Index, Mask, Real
from parbic.solvers.slab.fem.periodic import CellMesh


class Product(NamedTuple):
    """A block of each element's matrix: the Kronecker product of its own matrix with one that all share."""

    rows: slice
    columns: slice
    own: Real
    shared: Real


Form = Sequence[Product]


@dataclass(frozen=True, eq=False)
class Batch:
    """Elements of one kind in one part of the cell. `unknowns` and `shifts` are by (element, function).

    `inner` marks the functions that no other element has. `forms` gives the stiffness and the mass, once they are
    needed.
    """

    part: int
    unknowns: Index
    shifts: Complex
    inner: Mask
    forms: Callable[[], tuple[Form, Form]]


class Samples(NamedTuple):
    """The functions that live at some points. `which` are the points' numbers, and `parts` hold them.

    `values` are by (point, component, function): E and its curl, or the pressure and its gradient.
    """

    which: Index
    parts: Index
    unknowns: Index
    shifts: Complex
    values: Real


class Lid(NamedTuple):
    """A rule of quadrature on the top or the bottom of the box, with (Ex, Ey) or the pressure at its points."""

    places: Complex
    weights: Real
    samples: list[Samples]


class Space(Protocol):
    @property
    def cell(self) -> CellMesh: ...

    @property
    def size(self) -> int:
        """The unknowns are numbered below this, with gaps."""

    @property
    def batches(self) -> list[Batch]: ...

    @property
    def on_bottom(self) -> Index:
        """The unknowns that make the tangential field or the pressure on the bottom of the box."""

    def lid(self, *, top: bool) -> Lid: ...

    def samples(self, points: Real) -> list[Samples]:
        """At points of the box, by (point, 3)."""


def applied(form: Form, vectors: Complex) -> Complex:
    """Each element's matrix times its vectors, which are by (element, function, vector)."""
    count, _, width = vectors.shape
    result = np.zeros_like(vectors)
    for rows, columns, own, shared in form:
        # The matrices are real, so they act on the real and the imaginary parts as on twice as many vectors.
        block = np.ascontiguousarray(vectors[:, columns]).view(float).reshape(count, own.shape[2], -1)
        block = (own @ block).reshape(count, own.shape[1], shared.shape[1], 2 * width)
        result[:, rows] += (shared @ block).view(complex).reshape(count, -1, width)
    return result


def dense(batch: Batch, element: int, stiffness: complex, mass: complex) -> Complex:
    """One element's matrix with these factors."""
    matrix = np.zeros((len(batch.inner), len(batch.inner)), dtype=complex)
    for factor, form in zip((stiffness, mass), batch.forms(), strict=True):
        for rows, columns, own, shared in form:
            block = own[element].repeat(shared.shape[1], axis=1)[:, None] * np.tile(factor * shared, own.shape[2])
            matrix[rows, columns] += block.reshape(-1, block.shape[2])
    return matrix
