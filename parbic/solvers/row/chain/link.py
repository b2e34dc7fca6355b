"""One cell at one k, as a scatterer of the waves that travel along the plain layers.

Its slabs are solved on panels and its flat layers by finite elements. On each section the field is u = a + b, where a
enters and b leaves, so that the weak form A gives (A + Y) u = 2Y a + load. Unlike a map from values to fluxes, this
has no pole where a mode vanishes on the sections, as a BIC at normal incidence does.
"""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg

from parbic.arrays import Complex, Index, Real
from parbic.geometry.tracing import MEET
from parbic.linalg.hierarchical.solver import ANALYTIC_ACCURACY
from parbic.parallel.team import Team
from parbic.solvers.row.chain.discretisation import ChainDiscretisation
from parbic.solvers.row.chain.doubling import Scattering
from parbic.solvers.row.chain.section import Waves
from parbic.solvers.row.chain.strips import Strip
from parbic.solvers.row.panels.interior import Interior, Setting
from parbic.structure.row.painted.locate import locate


class _PlacedStrip(NamedTuple):
    """It holds the section's unknowns `across`. Its own are `gathering` times those of the link at `places`."""

    strip: Strip
    across: Index
    places: Index
    gathering: Real


class Link:
    """`slabs` is the weak form of the slabs alone."""

    def __init__(self, discretisation: ChainDiscretisation, k: complex) -> None:
        self.discretisation = discretisation
        self.k = k
        self.section = discretisation.section
        self.numbering = discretisation.numbering
        self.waves = Waves(self.section, k)
        self._interior = Interior(self.numbering.slabs, k, Setting(k, 0, 0), ANALYTIC_ACCURACY, Team.alone())
        self.slabs = self._slabs_form()
        lids = [height for slab in discretisation.outline.graph.slabs for height in (slab.bottom, slab.top)]
        stacks = list(pairwise([-np.inf, *lids, np.inf]))[::2]
        self._strips = [self._strip(low, high) for low, high in stacks if self.section.between(low, high).any()]

        matrix = self.slabs.copy()
        for strip, _, places, gathering in self._strips:
            np.add.at(matrix, np.ix_(places, places), gathering.T @ strip.matrix @ gathering)
        matrix[: 2 * self.section.size, : 2 * self.section.size] += linalg.block_diag(
            self.waves.backward, self.waves.admittance
        )
        self._entering = np.kron(np.eye(2), self.waves.admittance + self.waves.backward)
        self._matrix = matrix
        self._factors = linalg.lu_factor(matrix)

    def _slabs_form(self) -> Complex:
        matrix = np.zeros((self.numbering.size,) * 2, dtype=complex)
        for group, own in self._interior.unfolded():
            chosen = group.shifted.astype(int), group.rows
            places = self.numbering.places[chosen]
            factors = self.numbering.factors[chosen]
            matrix[np.ix_(places, places)] += own * np.outer(factors, factors)
        return matrix

    def _strip(self, low: float, high: float) -> _PlacedStrip:
        section = self.section
        string = self.discretisation.string
        elements = section.between(low, high)
        across = section.unknowns_of(elements)
        mass, stiffness = (each[np.ix_(across, across)] for each in section.matrices(self.k, elements))
        lids = [lid for lid in self.numbering.lids if lid.on_section in across]
        strip = Strip(string, mass, stiffness, np.searchsorted(across, [lid.on_section for lid in lids]))
        places = np.concatenate([across, across + section.size, *(lid.unknowns for lid in lids)])
        gathering = linalg.block_diag(np.eye(2 * len(across)), *(string.of_lid(lid.elements) for lid in lids))
        return _PlacedStrip(strip, across, places, gathering)

    def solved(self, loads: Complex) -> Complex:
        """Its unknowns under each column of loads, when no wave enters."""
        return linalg.lu_solve(self._factors, loads)

    @cached_property
    def response(self) -> Complex:
        """Its unknowns under each wave that enters: those from the left, and then those from the right."""
        loads = np.zeros((self.numbering.size, len(self._entering)), dtype=complex)
        loads[: len(self._entering)] = self._entering
        return self.solved(loads)

    @property
    def residual(self) -> float:
        """That of its response, relative to the terms that cancel in it."""
        missed = self._matrix @ self.response
        missed[: len(self._entering)] -= self._entering
        return float(np.linalg.norm(missed) / np.linalg.norm(self._matrix) / np.linalg.norm(self.response))

    @property
    def scattering(self) -> Scattering:
        size = self.section.size
        leaving = self.response[: 2 * size] - np.eye(2 * size)
        return Scattering(leaving[:, :size].reshape(2, size, size), leaving[:, size:].reshape(2, size, size))

    def in_slabs(self, unknowns: Complex, points: Complex) -> Complex:
        """u, ∂₁u, ∂₂u and ∂₁u/ρ by (4, point), at points of its slabs."""
        graph = self.discretisation.outline.graph
        digits = self.discretisation.panels.degree + 2
        data = self._interior.unfolded_unknowns(unknowns[self.numbering.places] * self.numbering.factors)
        # Rounding must not carry a point over the right side, from where it would come back on the left one.
        right = self.discretisation.outline.left + 1 - MEET
        where = locate(graph, np.minimum(points.real, right) + 1j * points.imag)
        firsts = np.cumsum([0, *(len(slab.regions) for slab in graph.slabs)])
        regions = np.where(where.region >= 0, firsts[where.slab] + where.region, -1)
        jet = np.zeros((4, len(points)), dtype=complex)
        for index in np.unique(regions[regions >= 0]):
            here = regions == index
            region = self.numbering.slabs.elements[index].region
            jet[:, here] = region.jet(self.k, 0, data[index], points[here], digits)[:4]
        return jet

    def in_strips(self, unknowns: Complex, x: Real) -> tuple[Complex, Complex]:
        """The coefficients of u and of ∂₁u outside its slabs, by (the section's unknown, x), for x from 0 to 1."""
        along = np.array(self.discretisation.string.sampled(x))
        tables = np.zeros((2, self.section.size, len(x)), dtype=complex)
        for strip, across, places, gathering in self._strips:
            tables[:, across] = (along @ strip.coefficients(gathering @ unknowns[places])).swapaxes(1, 2)
        return tables[0], tables[1]
