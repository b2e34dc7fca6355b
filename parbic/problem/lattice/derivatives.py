"""A slab's modes with their adjoints, and the mixtures of a repeated one that every solver chooses alike."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy import linalg

from parbic.arrays import Complex
from parbic.errors import InputError
from parbic.problem.derivatives import Derivatives, Insert
from parbic.problem.lattice.field import LatticeField, spread_points
from parbic.structure.row.painted.cell import Medium

F = TypeVar("F", bound=LatticeField)

# Bands whose slopes dk/dβ differ by less than this are not told apart by them.
SAME_SLOPE = 1e-3
# Stands in for a slope that symmetry makes exactly 0.
LEAST_SLOPE = 1e-100
# So many points, and their images in y = 0, tell apart the fields of a repeated eigenvalue.
TELLING_POINTS = 12


@dataclass
class LatticeDerivatives(Derivatives):
    """`adjoint` is the mode at the opposite wavevector. β is the wavevector's length, along the point's `heading`.

    `energy` is ⟨v, ∂F/∂k u⟩ and `pairing` is −⟨v, ∂F/∂β u⟩, so that dk/dβ is pairing / energy. Their scale is such that
    |energy| is 2k ∫ ε E·E′ dV for light, or 2k ∫ p p′ / K dV for sound, over the area of the cell.
    """

    mode: LatticeField
    adjoint: LatticeField
    pairing: complex
    energy: complex

    def by_k_times_pairing(self) -> complex:
        return self.energy

    @property
    def by_k(self) -> complex:
        return self.energy / (self.pairing or LEAST_SLOPE * self.energy)

    def by_disc(self, around: Medium, inserted: Insert, u: Complex, v: Complex) -> Complex:
        raise InputError("The topological derivative is for rows, and this case has a lattice.")


def lattice_branches(
    modes: Sequence[F], adjoints: Sequence[F], paired: Callable[[F, F], LatticeDerivatives]
) -> list[Derivatives]:
    """Each mode of one eigenvalue with its adjoint, the fastest first. `paired` must be linear in both fields.

    Where bands cross, the modes that continue along them diagonalise the matrix of dk/dβ. Where they only touch, as at
    Γ, the fields themselves decide.
    """
    count = min(len(modes), len(adjoints))
    table = [[paired(mode, adjoint) for mode in modes[:count]] for adjoint in adjoints[:count]]
    if count == 1:
        return [table[0][0]]
    pairings = np.array([[entry.pairing for entry in row] for row in table])
    energies = np.array([[entry.energy for entry in row] for row in table])
    slopes = np.linalg.solve(energies, pairings)
    right = np.column_stack([_told_apart(modes[:count], space) for space in _spaces_of_one_slope(slopes)])
    left = np.linalg.inv(energies @ right)
    return [paired(_mixed(modes, right[:, i]), _mixed(adjoints, left[i] / np.abs(left[i]).max())) for i in range(count)]


def _spaces_of_one_slope(slopes: Complex) -> list[Complex]:
    """A basis of each eigenspace of the matrix, by falling eigenvalue."""
    groups: list[list[complex]] = []
    for value in sorted(np.linalg.eigvals(slopes).tolist(), key=lambda each: -each.real):
        group = next((each for each in groups if abs(each[0] - value) < SAME_SLOPE), None)
        if group is None:
            groups.append([value])
        else:
            group.append(value)
    identity = np.eye(len(slopes))
    return [np.linalg.svd(slopes - np.mean(group) * identity)[2][-len(group) :].conj().T for group in groups]


def _told_apart(modes: Sequence[F], space: Complex) -> Complex:
    """The mixtures within a space that make a weighted share of the field's square stationary.

    The weights are even in y, so where y = 0 is a mirror, each mixture is even or odd in it.
    """
    if space.shape[1] == 1:
        return space
    first = modes[0]
    points = spread_points(first.bloch.lattice, first.faces, TELLING_POINTS)
    points = np.concatenate([points, points * [1, -1, 1]])
    values = np.stack([mode.at(points) for mode in modes], axis=-1) @ space
    weights = np.outer(1 / np.arange(1, len(values) + 1), 1 + np.abs(points[:, 0])).ravel()
    values = values.reshape(len(weights), -1)
    _, mixtures = linalg.eigh(values.conj().T @ (weights[:, None] * values), values.conj().T @ values)
    chosen = space @ mixtures[:, ::-1]
    return chosen / np.linalg.norm(chosen, axis=0)


def _mixed(fields: Sequence[F], weights: Complex) -> F:
    return fields[0].with_data(np.tensordot(weights, [field.data for field in fields[: len(weights)]], axes=1))
