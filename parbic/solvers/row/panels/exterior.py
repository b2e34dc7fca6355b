"""The flat layers' part of F: what joins the lids of the slabs to each other, to walls and to the half-spaces.

Each run adds two unknowns and two equations for each order, one at each of its ends. With g the flux into the run:

    lid: û = the slab's amplitude        hard: g = 0        soft: û = 0        half-space: g + iγû/ρ = 2iγ/ρ · incident

Boundary layers add a multiple of û to the hard equation. A slab feels g on its lid.
No equation divides by γ, so a Rayleigh anomaly is an ordinary point.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from parbic.arrays import Complex, Real
from parbic.linalg.blocks import Block
from parbic.solvers.row.panels.numbering import Numbering
from parbic.solvers.row.panels.runs import Run
from parbic.structure.row.painted.cell import Medium
from parbic.waves.bloch import Bloch

INTO_RUN = np.array([1, -1])[:, None, None]


class Exterior:
    """The orders within `highest_order` zones of the normal at `centre`, which is a pair (k, β)."""

    def __init__(
        self, runs: Sequence[Run], numbering: Numbering, highest_order: float, centre: tuple[complex, complex]
    ) -> None:
        k = centre[0]
        zone = centre[1].real / (2 * math.pi)
        self.runs = runs
        self.numbering = numbering
        self.orders = np.arange(math.ceil(-highest_order - zone), math.floor(highest_order - zone) + 1)
        self.admittances = [
            run.weight(k) * (min(1, abs(k)) + abs(k) + 2 * np.pi * np.abs(zone + self.orders)) for run in runs
        ]
        # By (run, end or entering wave, order).
        self.rows = numbering.size + np.arange(2 * len(runs) * len(self.orders)).reshape(len(runs), 2, len(self.orders))
        self.size = numbering.size + self.rows.size

    def half_spaces(self) -> Iterator[tuple[int, int, Medium]]:
        """The run, its end and the medium of each."""
        for number, run in enumerate(self.runs):
            yield from ((number, side, end) for side, end in enumerate(run.ends) if isinstance(end, Medium))

    def gammas(self, bloch: Bloch) -> dict[Medium, Complex]:
        """γ by the medium of the half-space, and then by (point, order)."""
        return {end: bloch.gammas(self.orders, end.fixed(bloch.k).index) for *_, end in self.half_spaces()}

    def blocks(self, k: complex, beta: complex, gammas: dict[Medium, Complex]) -> tuple[list[Block], complex]:
        """Also the logarithm of what the determinant lacks. `gammas` is by medium and order."""
        blocks: list[Block] = []
        log_factor = 0j
        diagonal = np.eye(len(self.orders))
        along = beta + 2 * np.pi * self.orders
        for run, admittance, rows in zip(self.runs, self.admittances, self.rows, strict=True):
            values, fluxes, logarithm = run.waves(k, along, admittance, run.heights[[0, -1]])
            fluxes = fluxes * INTO_RUN
            root = np.sqrt(admittance)
            log_factor = log_factor + logarithm.sum()
            for side, end in enumerate(run.ends):
                if isinstance(end, Medium):
                    equation = (fluxes[side] + 1j * gammas[end] / end.fixed(k).density * values[side]) / root
                elif end == "hard":
                    stretch, swell = run.beside(side).wall_terms(k)
                    equation = (fluxes[side] - (stretch * along**2 + swell) * values[side]) / root
                else:
                    equation = values[side] * root
                blocks.append((rows[side], rows.ravel(), np.hstack(equation[:, None] * diagonal)))
                if isinstance(end, int):
                    lid = self.numbering.lids[end, 1 - side]
                    tests = lid.transform(-beta, -self.orders).T
                    blocks.append((rows[side], lid.rows, -root[:, None] * lid.transform(beta, self.orders)))
                    blocks.append((lid.rows, rows.ravel(), -np.hstack(fluxes[side][:, None] * tests)))
        return blocks, log_factor

    def states(self, number: int, bloch: Bloch, vector: Complex, heights: Real) -> tuple[Complex, Complex]:
        """û and (1/ρ) ∂₂û in one run, by (height, order)."""
        along = bloch.beta[0] + 2 * np.pi * self.orders
        values, fluxes, _ = self.runs[number].waves(bloch.k, along, self.admittances[number], heights)
        entering = vector[self.rows[number]]
        return (values * entering).sum(axis=1), (fluxes * entering).sum(axis=1)

    def left_vector(self, bloch: Bloch, vector: Complex) -> Complex:
        """From a mode at `bloch`, the left null vector of F at −β. It makes the form F the weak form of the field."""
        left = vector.copy()
        for number, run in enumerate(self.runs):
            values, fluxes = self.states(number, bloch, vector, run.heights[[0, -1]])
            root = np.sqrt(self.admittances[number])
            for side, end in enumerate(run.ends):
                natural = isinstance(end, Medium) or end == "hard"
                weights = -values[side] * root if natural else fluxes[side] * INTO_RUN[side, 0] / root
                left[self.rows[number, side]] = weights[::-1]
        return left
