"""The flat layers' part of F for both polarisations.

The state of an order is its tangential field V = (E₁, E₃) and its flux I = ik (−H₃, H₁). In flat layers it splits into
an s wave, whose E is normal to the wavevector (β_m, C), and a p wave, whose H is (Li, J. Mod. Opt. 40, 553, 1993).
Each crosses a run as a scalar wave does. With g the flux into the run, its ends have the equations

    lid or joint: V = the amplitude there        conductor: V = 0        half-space: g + iYV = 2iY · incident

where Y is γ/μ for s and k²ε/γ for p. The equation for p is multiplied by γ, so that an anomaly is an ordinary point.

The split is singular where β_m² + C² = 0, which only the order nearest the normal can reach. So all unknowns are
Cartesian, that order's s and p waves are scaled alike, and its half-spaces keep E₂ as a further unknown.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.linalg.blocks import Block
from parbic.solvers.row.conical.numbering import ConicalNumbering
from parbic.solvers.row.panels.exterior import Orders
from parbic.solvers.row.panels.runs import Run
from parbic.structure.row.painted.cell import Medium
from parbic.waves.bloch import Bloch

# By end of a run: the sign that makes a flux along x₂ one into the run.
INTO_RUN = (1, -1)
# Reciprocity pairs an order with the opposite one of the field at −β, whose E₁ is mirrored.
MIRROR = np.array([-1, 1])
# Where β_m² + C² is below this share of |β_m|² + C², the difference of s and p would be rounding. It is taken there.
LEAST_SQUARE = 1e-8


class Split:
    """The s and p parts of each order. `length` is √(β_m² + C²), and `vectors` is by (order, component)."""

    def __init__(self, along: Complex, lateral: complex) -> None:
        self.vectors = np.column_stack([along, np.full(len(along), lateral)]).astype(complex)
        sizes = np.abs(along) ** 2 + abs(lateral) ** 2
        squares = along * along + lateral**2
        squares = np.where(np.abs(squares) < LEAST_SQUARE * sizes, LEAST_SQUARE * sizes, squares)
        self.length = np.sqrt(squares + 0j)
        # At normal incidence s and p are alike, and any direction serves.
        unit = np.divide(self.vectors, self.length[:, None], out=np.zeros_like(self.vectors), where=sizes[:, None] > 0)
        unit[sizes == 0, 0] = 1
        self._p = unit[:, :, None] * unit[:, None]
        self._s = np.eye(2) - self._p

    def joined(self, s: Complex | Real, p: Complex | Real) -> Complex:
        """The matrices that multiply the two parts by these factors, by (…, order, 2, 2)."""
        return s[..., None, None] * self._s + p[..., None, None] * self._p


class ConicalExterior(Orders):
    """`rows` is by (run, end or entering wave, order, component)."""

    numbering: ConicalNumbering

    def _number_rows(self, centre: tuple[complex, complex]) -> None:
        k, beta = centre
        runs = self.runs
        self.central = int(np.argmin(np.abs(beta.real + 2 * np.pi * self.orders)))
        self.admittances = [self._admittances(run, k) for run in runs]
        self.size = self.numbering.size
        self.rows = self._take_rows(len(runs), 2, len(self.orders), 2)
        self._normal_rows = {(number, side): self._take_rows(1) for number, side, _ in self.half_spaces()}
        joints = [number for number, run in enumerate(runs) if run.ends[1] == "joint"]
        self._joint_rows = {number: self._take_rows(len(self.orders), 2) for number in joints}

    def _take_rows(self, *shape: int) -> Index:
        rows = self.size + np.arange(np.prod(shape)).reshape(shape)
        self.size += rows.size
        return rows

    def _admittances(self, run: Run, k: complex) -> Real:
        """Roughly |Y| by (s or p, order), which scales the waves that enter a run."""
        across = self.typical_gammas
        both = np.array([_for_s(run, k).weight(k) * across, abs(k) ** 2 / (run.weight(k) * across)])
        both[:, self.central] = np.sqrt(both[:, self.central].prod())
        return both

    def split(self, beta: complex, lateral: complex) -> Split:
        return Split(beta + 2 * np.pi * self.orders, lateral)

    def _waves(self, number: int, k: complex, split: Split, heights: Real) -> tuple[Complex, Complex, complex]:
        """V and I by (height, entering wave, order, 2, 2), and the logarithm of their common denominator."""
        run = self.runs[number]
        s_admittance, p_admittance = self.admittances[number]
        s_values, s_fluxes, s_logarithm = _for_s(run, k).waves(k, split.length, s_admittance, heights)
        # The p wave is solved for H, whose flux is E.
        magnetic, electric, p_logarithm = run.waves(k, split.length, k * k / p_admittance, heights)
        signs = np.array([[-1], [1]])
        values = split.joined(s_values, signs * 1j / k * electric)
        fluxes = split.joined(s_fluxes, signs * -1j * k * magnetic)
        return values, fluxes, complex(s_logarithm.sum() + p_logarithm.sum())

    def blocks(
        self, k: complex, beta: complex, lateral: complex, gammas: dict[Medium, Complex]
    ) -> tuple[list[Block], complex]:
        split = self.split(beta, lateral)
        blocks: list[Block] = []
        log_factor = 0j
        for number, run in enumerate(self.runs):
            values, fluxes, logarithm = self._waves(number, k, split, run.heights[[0, -1]])
            log_factor += logarithm
            for side, end in enumerate(run.ends):
                entering = fluxes[side] * INTO_RUN[side]
                if isinstance(end, Medium):
                    blocks += self._open_end(number, side, k, split, gammas[end], values[side], entering)
                else:
                    blocks += self._closed_end(number, side, k, beta, split, values[side], entering)
        return blocks, log_factor

    def _closed_end(
        self, number: int, side: int, k: complex, beta: complex, split: Split, values: Complex, fluxes: Complex
    ) -> Iterator[Block]:
        """V is that of the lid or the joint, which feels the flux, or else it is 0."""
        rows = self.rows[number, side].ravel()
        waves = self.rows[number].ravel()
        root = split.joined(*np.sqrt(self.admittances[number]))
        yield rows, waves, _by_order(root @ values)
        for columns, amplitudes, tests in self._neighbours(number, side, k, beta, split):
            yield rows, columns, -(root @ amplitudes).reshape(len(rows), -1)
            felt = np.einsum("mar,wmab->rwmb", tests, fluxes)
            yield columns, waves, -felt.reshape(len(columns), -1)

    def _neighbours(
        self, number: int, side: int, k: complex, beta: complex, split: Split
    ) -> Iterator[tuple[Index, Complex, Complex]]:
        """What lies beyond an end: its rows, and V and the test fields by (order, component, row)."""
        end = self.runs[number].ends[side]
        if isinstance(end, int):
            lids = self.numbering.flux_lids[end, 1 - side], self.numbering.lids[end, 1 - side]
            for component, (lid, factor) in enumerate(zip(lids, (1 / (1j * k), 1), strict=True)):
                unit = factor * np.eye(2)[:, component, None]
                amplitudes = unit * lid.transform(beta, self.orders)[:, None]
                tests = unit * MIRROR[component] * lid.transform(-beta, -self.orders)[:, None]
                yield lid.rows, amplitudes, tests
        elif end == "joint":
            lower = number - (side == 0)
            scale = split.joined(*self.admittances[lower] ** -0.5)
            amplitudes = _by_order(scale[None]).reshape(len(self.orders), 2, -1)
            yield self._joint_rows[lower].ravel(), amplitudes, amplitudes

    def _open_end(
        self, number: int, side: int, k: complex, split: Split, gamma: Complex, values: Complex, fluxes: Complex
    ) -> list[Block]:
        """The central order has g + i (γV + (β_m, C) w)/μ = 0, where γw = (β_m, C)·V since E has no divergence."""
        rows = self.rows[number, side]
        normal_row = self._normal_rows[number, side]
        on_flux, on_value = self._radiation(number, side, k, split, gamma)
        central = self.central
        # The unknown is w times √Y.
        admittance = self.admittances[number][0, central]
        by_normal = 1j * self._end(number, side, k).bulk_modulus / admittance * split.vectors[central]
        divergence = self._divergence(number, split) @ values[:, central]
        return [
            (rows.ravel(), self.rows[number].ravel(), _by_order(on_flux @ fluxes + on_value @ values)),
            (rows[central], normal_row, by_normal[:, None]),
            (normal_row, self.rows[number, :, central].ravel(), divergence.reshape(1, -1)),
            (normal_row, normal_row, np.array([[gamma[central] / self.typical_gammas[central]]])),
        ]

    def _divergence(self, number: int, split: Split) -> Complex:
        """The factors of the central order's V in the equation for w."""
        root = np.sqrt(self.admittances[number][0, self.central])
        return -root / self.typical_gammas[self.central] * split.vectors[self.central]

    def _end(self, number: int, side: int, k: complex) -> Medium:
        return self.runs[number].beside(side).fixed(k)

    def _radiation(self, number: int, side: int, k: complex, split: Split, gamma: Complex) -> tuple[Complex, Complex]:
        """The factors of g and of V in a half-space's equations, by (order, 2, 2)."""
        medium = self._end(number, side, k)
        s_root, p_root = np.sqrt(self.admittances[number])
        s_value = 1j * gamma * medium.bulk_modulus / s_root
        # The p equation is times γ, and over a typical γ.
        p_scale = 1 / (p_root * self.typical_gammas)
        p_flux = gamma * p_scale
        p_value = 1j * k * k * medium.density * p_scale
        p_flux[self.central] = 1 / s_root[self.central]
        p_value[self.central] = s_value[self.central]
        return split.joined(1 / s_root, p_flux), split.joined(s_value, p_value)

    def load(self, bloch: Bloch, side: int, incident: Complex) -> Complex:
        """The right side of F for a wave of order 0 from above (1) or below (0), whose V at the run's end is given."""
        load = np.zeros(self.size, dtype=complex)
        split = self.split(bloch.beta[0], bloch.lateral)
        [order] = np.flatnonzero(self.orders == 0)
        [(number, medium)] = [(number, medium) for number, own_side, medium in self.half_spaces() if own_side == side]
        _, on_value = self._radiation(number, side, bloch.k, split, self.gammas(bloch)[medium][0])
        load[self.rows[number, side, order]] = 2 * on_value[order] @ incident
        if order == self.central:
            load[self._normal_rows[number, side]] = 2 * self._divergence(number, split) @ incident
        return load

    def states(self, number: int, bloch: Bloch, vector: Complex, heights: Real) -> tuple[Complex, Complex]:
        """V and I in one run, by (height, order, component)."""
        return self._states(number, bloch.k, self.split(bloch.beta[0], bloch.lateral), vector, heights)

    def _states(self, number: int, k: complex, split: Split, vector: Complex, heights: Real) -> tuple[Complex, Complex]:
        values, fluxes, _ = self._waves(number, k, split, heights)
        entering = vector[self.rows[number]]
        return np.einsum("hwmab,wmb->hma", values, entering), np.einsum("hwmab,wmb->hma", fluxes, entering)

    def weak_form(
        self, k: complex, beta: complex, lateral: complex, vector: Complex, tests: Sequence[Complex], left: Complex
    ) -> complex:
        """The layers' part of the weak form, with the half-spaces' Y held fixed, for these unknowns at any (k, β).

        `tests` holds the adjoint's mirrored states by (run, V or I, end, order, component), and `left` its unknowns.
        """
        split = self.split(beta, lateral)
        total = 0j
        for number, (run, (test_values, test_fluxes)) in enumerate(zip(self.runs, tests, strict=True)):
            values, fluxes = self._states(number, k, split, vector, run.heights[[0, -1]])
            for side, end in enumerate(run.ends):
                gap = values[side]
                felt = test_values[side] if isinstance(end, Medium) or end == "joint" else np.zeros_like(gap)
                for rows, amplitudes, lid_tests in self._neighbours(number, side, k, beta, split):
                    if end != "joint":
                        gap = gap - amplitudes @ vector[rows]
                        felt = felt + lid_tests @ left[rows]
                # What a joint's own amplitude adds cancels between its two sides.
                matched = (test_fluxes[side] * gap).sum()
                total += INTO_RUN[side] * (matched - (felt * fluxes[side]).sum())
        return complex(total)


def _for_s(run: Run, k: complex) -> Run:
    """The same run at one frequency, with the permeability as the density."""
    lower, upper = (_dual(end.fixed(k)) if isinstance(end, Medium) else end for end in run.ends)
    return replace(run, media=tuple(_dual(medium.fixed(k)) for medium in run.media), ends=(lower, upper))


def _dual(medium: Medium) -> Medium:
    """A constant medium with its permittivity and its permeability exchanged."""
    return Medium(1 / medium.bulk_modulus, 1 / medium.density)


def _by_order(matrices: Complex) -> Complex:
    """Matrices by (wave, order, 2, 2), as one from (wave, order, component) to (order, component)."""
    waves, count = matrices.shape[:2]
    table = np.zeros((count, 2, waves, count, 2), dtype=complex)
    every = np.arange(count)
    table[every, :, :, every] = matrices.transpose(1, 2, 0, 3)
    return table.reshape(2 * count, -1)
