"""The modes of the flat stack that stands over one region: Lu, Shi and Lu, J. Opt. Soc. Am. A 31, 293 (2014).

Light obeys ∇ × (∇ × E / μ) = k²εE. With E = u + w e_z, its weak form is

    curl u · M_μ curl u + (Du − ∇w) · (Du − ∇w) / μ − k² u · M_ε u − k² ε w · w,

where u has the coefficients of the shapes, w those of the slopes, and D is the derivative. It falls apart into modes,
each of which obeys Δv + η²v = 0 in the plan. A TE mode has L φ = −η² M_μ φ with L = DᵀD/μ − k² M_ε, and a TM mode has
(k²εμ − D M_ε⁻¹ Dᵀ ε) w = η² w. Sound has the equation of the TE modes alone, with 1/ρ for 1/μ and 1/κ for ε.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from parbic.arrays import Complex, Index, Mask, Real
from parbic.solvers.slab.vertical.stack.column import Column
from parbic.structure.row.painted.cell import ImpedanceWall, Medium, Wall


class Constants(NamedTuple):
    """The factors of the derivatives and of k² in the weak form: 1/μ and ε, or 1/ρ and 1/κ."""

    stiffness: complex
    inertia: complex

    @classmethod
    def of(cls, medium: Medium, k: complex, light: bool) -> Constants:
        own = medium.fixed(k)
        return cls(own.bulk_modulus, own.density) if light else cls(1 / own.density, 1 / own.bulk_modulus)


def holds_field_at_zero(filling: Medium | Wall, light: bool) -> bool:
    return not isinstance(filling, Medium) and (light or filling == "soft")


def lining_term(inside: Medium | Wall, beyond: Medium | Wall, k: complex) -> complex:
    """The factor of ∫ p p′ over the face between two fillings, as the one inside sees it."""
    return beyond.term(k) if isinstance(inside, Medium) and isinstance(beyond, ImpedanceWall) else 0j


class Support(NamedTuple):
    """Of some functions, those that reach into a region's media, and those that one of its walls holds at 0."""

    reaching: Mask
    held: Mask

    @property
    def free(self) -> Index:
        return np.flatnonzero(self.reaching & ~self.held)


def supports(column: Column, fillings: Sequence[Medium | Wall], light: bool) -> tuple[Support, Support]:
    """Those of the shapes and of the slopes."""
    own = [fillings[storey.number] for storey in column.storeys]
    filled = np.array([isinstance(each, Medium) for each in own])
    holding = np.array([holds_field_at_zero(each, light) for each in own])
    return Support(column.touches @ filled, column.touches @ holding), Support(
        *np.array([filled, holding])[:, column.storey_of]
    )


class Modes(NamedTuple):
    """η² of each mode, and the modes as the columns of `vectors`."""

    squares: Complex
    vectors: Complex


@dataclass(frozen=True, eq=False)
class Stack:
    """The matrices of the weak form in one region, on its free shapes and slopes. Those on the slopes are diagonal.

    `linings` is the part of the impedance walls that lie level.
    """

    k: complex
    derivative: Real
    gauge: Real
    at_faces: Real
    stiffness: Complex
    inertia: Complex
    slope_stiffness: Complex
    slope_inertia: Complex
    linings: Complex

    @classmethod
    def of(
        cls, column: Column, fillings: Sequence[Medium | Wall], k: complex, light: bool, damped: bool = False
    ) -> Stack:
        """One that is `damped` has constants of the same sizes and an imaginary frequency, so its form is positive."""
        own = [fillings[storey.number] for storey in column.storeys]
        constants = [Constants.of(each, k, light) if isinstance(each, Medium) else (0, 0) for each in own]
        stiffness, inertia = np.array(np.abs(constants) if damped else constants, dtype=complex).T
        shapes, slopes = (support.free for support in supports(column, fillings, light))
        masses = column.masses[:, shapes[:, None], shapes]
        faces = column.on_faces[:, shapes]
        terms = np.array([lining_term(*pair, k) + lining_term(*pair[::-1], k) for pair in pairwise(own)]) * (not damped)
        return cls(
            1j * abs(k) if damped else k,
            column.derivative[np.ix_(slopes, shapes)],
            column.gauge[np.ix_(shapes, slopes)],
            column.at_faces[shapes],
            np.tensordot(stiffness, masses, 1),
            np.tensordot(inertia, masses, 1),
            stiffness[column.storey_of[slopes]],
            inertia[column.storey_of[slopes]],
            faces.T @ (terms[:, None] * faces),
        )

    @property
    def coupling(self) -> Complex:
        """D/μ."""
        return self.slope_stiffness[:, None] * self.derivative

    @property
    def vertical(self) -> Complex:
        """L."""
        return self.derivative.T @ self.coupling - self.k**2 * self.inertia + self.linings

    @property
    def local_squares(self) -> Complex:
        return self.k**2 * self.slope_inertia / self.slope_stiffness

    @property
    def _shift(self) -> float:
        """η² spans ten decades, and the small ones matter. So the modes are found from 1/(shift − η²)."""
        return 2 * float(np.abs(self.local_squares).max(initial=0)) + 10

    def modes(self, light: bool) -> tuple[Modes, ...]:
        """The TE and the TM modes, or those of sound."""
        return (self._transverse_electric(), self._transverse_magnetic()) if light else (self._transverse_electric(),)

    def _transverse_electric(self) -> Modes:
        inverses, vectors = np.linalg.eig(np.linalg.solve(self.vertical + self._shift * self.stiffness, self.stiffness))
        return Modes(self._shift - 1 / inverses, vectors)

    def _transverse_magnetic(self) -> Modes:
        """The shifted inverse comes from Woodbury's identity, which never forms the large entries."""
        diagonal = 1 / (self._shift - self.local_squares)
        left = diagonal[:, None] * self.derivative
        right = left.T * self.slope_inertia
        inverse = np.diag(diagonal) - left @ np.linalg.solve(self.inertia + right @ self.derivative, right)
        inverses, vectors = np.linalg.eig(inverse)
        return Modes(self._shift - 1 / inverses, vectors)

    def s_waves(self, along: Real) -> Complex:
        """u of the s wave, or the sound, that a unit load on each port face drives. By (wavenumber, shape, face)."""
        matrices = self.vertical + along[:, None, None] ** 2 * self.stiffness
        return np.linalg.solve(matrices, self.at_faces[None])

    def p_waves(self, along: Real) -> tuple[Complex, Complex]:
        """The same for the p wave: u along its wavevector, and w/i."""
        count = len(self.stiffness)
        size = count + len(self.derivative)
        matrices = np.zeros((len(along), size, size), dtype=complex)
        matrices[:, :count, :count] = self.vertical
        matrices[:, count:, :count] = along[:, None, None] * self.coupling
        matrices[:, :count, count:] = along[:, None, None] * self.coupling.T
        diagonal = np.arange(count, size)
        matrices[:, diagonal, diagonal] = along[:, None] ** 2 * self.slope_stiffness - self.k**2 * self.slope_inertia
        loads = np.zeros((1, size, self.at_faces.shape[1]))
        loads[0, :count] = self.at_faces
        solutions = np.linalg.solve(matrices, loads)
        return solutions[:, :count], solutions[:, count:]
