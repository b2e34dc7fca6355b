"""First-order changes of a mode for both polarisations, from the weak form J between the mode and its adjoint.

Reciprocity gives the adjoint at (−β, −C). The cell is its own image in x₃, which takes that to (−β, C). So the
adjoint is a mode of the same operator, as it is for a scalar wave.
"""

from __future__ import annotations

import numpy as np

from parbic.arrays import Complex
from parbic.errors import InputError
from parbic.problem.derivatives import Derivatives, Insert
from parbic.solvers.row.conical.exterior import MIRROR
from parbic.solvers.row.conical.field import ConicalField
from parbic.solvers.row.panels.derivatives import NO_DISC
from parbic.structure.row.painted.cell import Medium, slope_in_k


class ConicalDerivatives(Derivatives):
    def __init__(self, mode: ConicalField, adjoint: ConicalField) -> None:
        self.mode = mode
        self.adjoint = adjoint
        by_beta, self._by_k = _form_derivatives(mode, adjoint)
        self.pairing = -by_beta

    def by_k_times_pairing(self) -> complex:
        return self._by_k

    def by_disc(self, around: Medium, inserted: Insert, u: Complex, v: Complex) -> Complex:
        raise InputError(NO_DISC)


def _form_derivatives(mode: ConicalField, adjoint: ConicalField) -> tuple[complex, complex]:
    """∂J/∂β and ∂J/∂k."""
    interior = mode.interior
    exterior = mode.exterior
    k = mode.bloch.k
    beta = mode.bloch.beta[0]
    lateral = mode.bloch.lateral
    tests = [_on_ends(adjoint, number)[:, :, ::-1] * MIRROR for number in range(len(exterior.runs))]

    def at_beta(shifted: complex) -> complex:
        moved = beta + shifted - k
        blocks = interior.blocks(moved)
        slabs = sum(adjoint.data[rows] @ entries @ mode.data[columns] for rows, columns, entries in blocks)
        return complex(slabs + exterior.weak_form(k, moved, lateral, mode.data, tests, adjoint.data))

    # The flat layers are differenced, with a step that follows their thickness. β takes the same steps as k.
    size = max((run.optical_thickness(k) for run in exterior.runs), default=0.0)
    by_beta = slope_in_k(at_beta, k, size)
    by_k = slope_in_k(lambda z: exterior.weak_form(z, beta, lateral, mode.data, tests, adjoint.data), k, size)
    for number, side, medium in exterior.half_spaces():
        open_by_beta, open_by_k = _of_half_space(mode, medium, _on_ends(mode, number)[0, side], tests[number][0, side])
        by_beta += open_by_beta
        by_k += open_by_k
    return complex(by_beta), complex(by_k + interior.form_by_k(adjoint.unknowns, mode.unknowns))


def _on_ends(field: ConicalField, number: int) -> Complex:
    """By (V or I, end, order, component)."""
    ends = field.exterior.runs[number].heights[[0, -1]]
    return np.array(field.exterior.states(number, field.bloch, field.data, ends))


def _of_half_space(mode: ConicalField, medium: Medium, values: Complex, tests: Complex) -> tuple[complex, complex]:
    """The derivatives of −i tests·Y values, where μY = γ + q qᵀ/γ and q = (β_m, C). γ is too singular to difference."""
    k = mode.bloch.k
    gamma = mode.exterior.gammas(mode.bloch)[medium][0]
    vectors = mode.exterior.split(mode.bloch.beta[0], mode.bloch.lateral).vectors
    product = (tests * values).sum(axis=1)
    values_along = (values * vectors).sum(axis=1)
    tests_along = (tests * vectors).sum(axis=1)

    form = gamma * product + tests_along * values_along / gamma
    by_gamma_square = (product - tests_along * values_along / gamma**2) / (2 * gamma)
    by_vector = (tests[:, 0] * values_along + tests_along * values[:, 0]) / gamma
    by_beta = (by_vector - 2 * vectors[:, 0] * by_gamma_square).sum()

    def constants(z: complex) -> Complex:
        """n²k² and 1/μ."""
        own = medium.fixed(z)
        return np.array([(z * own.index) ** 2, own.bulk_modulus])

    square_slope, reluctivity_slope = slope_in_k(constants, k)
    reluctivity = constants(k)[1]
    by_k = reluctivity * square_slope * by_gamma_square.sum() + reluctivity_slope * form.sum()
    return -1j * reluctivity * by_beta, -1j * by_k
