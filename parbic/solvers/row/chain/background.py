"""Plane waves on the plain layers, and the loads by which they drive a link.

In a slab the unknown is the total field, and outside it is what the scatterers add. So a wave w drives only the slab's
own sides and lids, with the load flux(w) − A w, where A is the slab's weak form. By reciprocity, that load times the
total field is also what the slab radiates against the way of w.

Source: D. E. Merewether, R. Fisher and F. W. Smith, IEEE Trans. Nucl. Sci. 27, 1829 (1980).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from parbic.arrays import Complex
from parbic.solvers.row.chain.link import Link
from parbic.solvers.row.chain.plates import Forms
from parbic.solvers.row.chain.section import TURN
from parbic.structure.row.painted.cell import Medium


class HalfSpace(NamedTuple):
    """`unknown` is the section's at `height`, where the real elements end."""

    medium: Medium
    height: float
    unknown: int

    def gammas(self, k: complex, betas: Complex) -> Complex:
        return TURN * np.sqrt(((k * self.medium.index) ** 2 - betas**2) / TURN**2)


class Drive(NamedTuple):
    """For each wave along the last axis: its coefficients on the left section, those in the link, and its load."""

    profiles: Complex
    traces: Complex
    loads: Complex


class Background:
    """`half_spaces` holds that above and that below, or None for a wall."""

    def __init__(self, link: Link) -> None:
        self._link = link
        section = link.section
        ends = (section.high, section.fillings[-1]), (section.low, section.fillings[0])
        self.half_spaces = [
            HalfSpace(filling.fixed(link.k), height, section.unknown_at(height))
            if isinstance(filling, Medium)
            else None
            for height, filling in ends
        ]
        real = section.between(section.low, section.high)
        others = [*(each.unknown for each in self.half_spaces if each), *range(len(section.free), section.size)]
        self._real = np.union1d(section.unknowns_of(real), others).astype(int)
        self._layers = Forms(*(each[np.ix_(self._real, self._real)] for each in section.forms(link.k, real)))
        outline = link.discretisation.outline
        self._slabs = section.forms(link.k, section.beside(outline.graph.slabs))
        self._uniform = len(set(outline.plain.fillings)) == 1

    def drive(self, betas: Complex, entry: HalfSpace) -> Drive:
        """For waves that come through this half-space, and are 1 where they meet the left section's real part."""
        profiles = self._profiles(betas, entry)
        size = len(profiles)
        phases = np.exp(1j * betas)
        weighted = self._slabs.along @ profiles
        onward = 1j * betas * weighted + self._slabs.mixed @ profiles
        # A lid lies in a fluid, which has no mixed term.
        through_lids = self._slabs.across @ profiles + betas**2 * weighted
        traces, fluxes = np.zeros((2, self._link.numbering.size, len(betas)), dtype=complex)
        fluxes[: 2 * size] = np.vstack([-onward, phases * onward])
        nodes = self._link.section.elements.degree + 4 + math.ceil(np.abs(betas).max())
        for lid in self._link.numbering.lids:
            moments, fit = lid.projected(lambda x: np.exp(1j * np.outer(x, betas)), nodes)
            fluxes[lid.unknowns] += through_lids[lid.on_section] * moments
            traces[lid.unknowns] = profiles[lid.on_section] * fit
        traces[: 2 * size] = np.vstack([profiles, phases * profiles])
        return Drive(profiles, traces, fluxes - self._link.slabs @ traces)

    def _profiles(self, betas: Complex, entry: HalfSpace) -> Complex:
        k = self._link.k
        forms = self._layers.at(betas)
        for each in filter(None, self.half_spaces):
            end = np.searchsorted(self._real, each.unknown)
            forms[:, end, end] -= 1j * each.gammas(k, betas) / each.medium.density
        start = np.searchsorted(self._real, entry.unknown)
        loads = np.zeros((*forms.shape[:2], 1), dtype=complex)
        loads[:, start, 0] = -2j * entry.gammas(k, betas) / entry.medium.density
        if self._uniform:
            # Nothing is reflected. Saying so keeps a wave that grazes, for which the other condition reads 0 = 0.
            forms[:, start] = np.eye(len(self._real))[start]
            loads[:, start] = 1
        profiles = np.zeros((self._link.section.size, len(betas)), dtype=complex)
        profiles[self._real] = np.linalg.solve(forms, loads)[..., 0].T
        return profiles
