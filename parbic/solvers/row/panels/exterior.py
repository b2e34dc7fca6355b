"""The flat layers' part of F: what joins the lids of the slabs to each other, to walls and to the half-spaces.

Each run adds two unknowns and two equations for each order, one at each of its ends. With g the flux into the run:

    lid: û = the slab's amplitude        hard: g = 0        soft: û = 0        half-space: g + iγû/ρ = 2iγ/ρ · incident

Boundary layers or an impedance add a multiple of û to the hard equation. A slab feels g on its lid.
No equation divides by γ, so a Rayleigh anomaly is an ordinary point.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from parbic.arrays import Complex, Real
from parbic.linalg.blocks import Block
from parbic.solvers.row.panels.numbering import Numbering
from parbic.solvers.row.panels.runs import Run
from parbic.structure.row.painted.cell import ImpedanceWall, Medium, wall_terms
from parbic.waves.bloch import Bloch
from parbic.waves.cutoff import in_plane

INTO_RUN = np.array([1, -1])[:, None, None]


class Orders(ABC):
    """The orders within `highest_order` zones of the normal at `centre`, which is a pair (k, β). F has `size` rows."""

    size: int

    def __init__(
        self,
        runs: Sequence[Run],
        numbering: Numbering,
        highest_order: float,
        centre: tuple[complex, complex],
        central_lateral: complex,
    ) -> None:
        zone = centre[1].real / (2 * math.pi)
        self.runs = runs
        self.numbering = numbering
        self.orders = np.arange(math.ceil(-highest_order - zone), math.floor(highest_order - zone) + 1)
        # Roughly |γ| of each order, but never small.
        along = 2 * np.pi * (zone + self.orders)
        self.typical_gammas = min(1, abs(centre[0])) + abs(centre[0]) + np.hypot(along, abs(central_lateral))
        self._number_rows(centre)

    @abstractmethod
    def _number_rows(self, centre: tuple[complex, complex]) -> None:
        """Scale the unknowns, and give them their rows."""

    @abstractmethod
    def blocks(
        self, k: complex, beta: complex, lateral: complex, gammas: dict[Medium, Complex]
    ) -> tuple[list[Block], complex]:
        """Also the logarithm of what the determinant lacks. `gammas` is by medium and order."""

    def half_spaces(self) -> Iterator[tuple[int, int, Medium]]:
        """The run, its end and the medium of each."""
        for number, run in enumerate(self.runs):
            yield from ((number, side, end) for side, end in enumerate(run.ends) if isinstance(end, Medium))

    def gammas(self, bloch: Bloch) -> dict[Medium, Complex]:
        """γ by the medium of the half-space, and then by (point, order)."""
        return {end: bloch.gammas(self.orders, end.fixed(bloch.k).index) for *_, end in self.half_spaces()}


class Exterior(Orders):
    """For a scalar wave. `rows` is by (run, end or entering wave, order)."""

    def _number_rows(self, centre: tuple[complex, complex]) -> None:
        self.admittances = [run.weight(centre[0]) * self.typical_gammas for run in self.runs]
        shape = len(self.runs), 2, len(self.orders)
        self.rows = self.numbering.size + np.arange(math.prod(shape)).reshape(shape)
        self.size = self.numbering.size + self.rows.size

    def blocks(
        self, k: complex, beta: complex, lateral: complex, gammas: dict[Medium, Complex]
    ) -> tuple[list[Block], complex]:
        blocks: list[Block] = []
        log_factor = 0j
        diagonal = np.eye(len(self.orders))
        along = in_plane(beta + 2 * np.pi * self.orders, lateral)
        for run, admittance, rows in zip(self.runs, self.admittances, self.rows, strict=True):
            values, fluxes, logarithm = run.waves(k, along, admittance, run.heights[[0, -1]])
            fluxes = fluxes * INTO_RUN
            root = np.sqrt(admittance)
            log_factor = log_factor + logarithm.sum()
            for side, end in enumerate(run.ends):
                if isinstance(end, Medium):
                    equation = (fluxes[side] + 1j * gammas[end] / end.fixed(k).density * values[side]) / root
                elif end == "hard" or isinstance(end, ImpedanceWall):
                    stretch, swell = wall_terms(end, run.beside(side), k)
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
        along = in_plane(bloch.beta[0] + 2 * np.pi * self.orders, bloch.lateral)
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
                natural = isinstance(end, Medium | ImpedanceWall) or end == "hard"
                weights = -values[side] * root if natural else fluxes[side] * INTO_RUN[side, 0] / root
                left[self.rows[number, side]] = weights[::-1]
        return left
