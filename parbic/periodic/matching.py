"""The field w of the cells beyond the P nearest on each side, found in a box by matching.

With α = exp(iβ), let g_n be the free-space field of the sources moved by n periods. The whole row's field
w + Σ_{|n|≤P} αⁿ g_n is quasi-periodic, and is a Rayleigh series on the lids:

    w(x + 1) − α w(x) = α^{P+1} g_P(x) − α^{−P} g_{−P−1}(x)                               on the walls,
    w(x) = (i/2) Σ_m exp(i(β_m (x₁ − y₁) + γ_m |x₂ − y₂|)) / γ_m − Σ_{|n|≤P} αⁿ g_n(x)    on the lids, for a source y.

Values and normal derivatives are both matched, so the system has no resonance, at an anomaly or elsewhere. It is
consistent to rounding, and so its least-squares solution is analytic in β to rounding.

A grazing order's pole is (i/2) exp(±ik(x₁ − y₁)) / γ. Where it is bordered, it is taken off the right-hand side.
"""

import math

import numpy as np

from parbic.arrays import Complex, Index
from parbic.periodic.functionals import Functionals, green
from parbic.periodic.proxies import LID_CLEARANCE, ProxyBox
from parbic.waves.bloch import SIDES, Bloch


class Matching:
    """Gives the coefficients of w in the box's basis, for each of the sources."""

    def __init__(self, box: ProxyBox, sources: Functionals) -> None:
        self.box, self.sources = box, sources
        k, near = box.k, box.near_cells
        self._cells = np.arange(-near, near + 1)
        self._lids = Functionals.joined(*box.lids)
        self._lid_terms = np.stack([green(k, self._lids, sources.shifted(n)).ravel() for n in self._cells])
        self._wall_powers = np.array([near + 1, -near])
        self._wall_terms = np.stack(
            [green(k, box.left, sources.shifted(near)).ravel(), -green(k, box.left, sources.shifted(-near - 1)).ravel()]
        )

    def coefficients(self, bloch: Bloch) -> Complex:
        """By (point, basis field, source), without the bordered poles."""
        walls, lids = self._near_terms(bloch, 0)
        orders = self._orders(bloch)
        along, across = bloch.beta[:, None] + 2 * np.pi * orders, bloch.gammas(orders)
        weights = 0.5j / across
        for side in np.flatnonzero(bloch.bordered):
            weights[:, orders == bloch.orders[side]] = 0
            on_walls, on_lids = self._grazing_terms(bloch, side)
            walls, lids = walls + on_walls, lids + on_lids
        series = []
        for sign, lid, sources in self._by_lid():
            sent = sources.of_waves(-along, -sign * across) * weights[..., None]
            series.append(lid.of_waves(along, sign * across).swapaxes(1, 2) @ sent)
        return self._solve(bloch, walls, lids + np.concatenate(series, axis=1))

    def by_beta(self, bloch: Bloch) -> Complex:
        """The β-derivative of the coefficients, with the poles."""
        walls, lids = self._near_terms(bloch, 1)
        phases = np.exp(1j * bloch.beta)[:, None, None]
        walls = walls + 1j * phases * (self.box.on_left @ self.coefficients(bloch.unbordered()))
        orders = self._orders(bloch)
        along, across = bloch.beta[:, None] + 2 * np.pi * orders, bloch.gammas(orders)
        one, slope, weights = np.ones(along.shape), -along / across, 0.5j / across[..., None]
        series = []
        for sign, lid, sources in self._by_lid():
            sent = sources.of_waves(-along, -sign * across) * weights
            sent_change = sources.of_waves_times(-along, -sign * across, -one, -sign * slope) * weights
            sent_change -= sent * (slope / across)[..., None]
            read_change = lid.of_waves_times(along, sign * across, one, sign * slope)
            read = lid.of_waves(along, sign * across)
            series.append(read_change.swapaxes(1, 2) @ sent + read.swapaxes(1, 2) @ sent_change)
        return self._solve(bloch, walls, lids + np.concatenate(series, axis=1))

    def _by_lid(self) -> list[tuple[int, Functionals, Functionals]]:
        """Each lid's direction, with the lid and the sources measured from its height so that nothing overflows."""
        return [
            (sign, lid.shifted(-1j * lid.points[0].imag), self.sources.shifted(-1j * lid.points[0].imag))
            for sign, lid in zip((1, -1), self.box.lids, strict=True)
        ]

    def _orders(self, bloch: Bloch) -> Index:
        """Those that reach a lid."""
        reach = math.hypot(abs(bloch.k), self.box.decay / LID_CLEARANCE) + np.abs(bloch.beta.imag).max()
        low, high = -reach - bloch.beta.real.max(), reach - bloch.beta.real.min()
        return np.arange(math.floor(low / (2 * math.pi)), math.ceil(high / (2 * math.pi)) + 1)

    def _near_terms(self, bloch: Bloch, derivative: int) -> tuple[Complex, Complex]:
        """The right-hand sides' terms in g_n, on the walls and on the lids, by (point, row, source)."""

        def total(powers: Index, terms: Complex) -> Complex:
            factors = (1j * powers) ** derivative * np.exp(1j * bloch.beta[:, None] * powers)
            return (factors @ terms).reshape(len(bloch.beta), -1, len(self.sources))

        return total(self._wall_powers, self._wall_terms), -total(self._cells, self._lid_terms)

    def _grazing_terms(self, bloch: Bloch, side: int) -> tuple[Complex, Complex]:
        """The grazing order less its pole. Each difference is formed without cancellation."""
        grazing, offset = -SIDES[side] * bloch.k, SIDES[side] * bloch.roots[side] ** 2  # β_m is their sum
        gamma = bloch.grazing_gammas[side]
        along, flat, weight = np.array(grazing), np.array(0), (0.5j / gamma)[:, None, None]
        sent = self.sources.of_waves(-along, flat)
        mismatch = (np.exp(1j * grazing) * np.expm1(1j * offset))[:, None, None]
        walls = weight * mismatch * np.outer(self.box.left.of_waves(along, flat), sent)
        lids = []
        for sign, lid, sources in self._by_lid():
            read_change = lid.of_wave_change(grazing, offset, sign * gamma)[:, :, None]
            sent_change = sources.of_wave_change(-grazing, -offset, -sign * gamma)[:, None]
            lids.append(read_change * (sent + sent_change) + lid.of_waves(along, flat)[:, None] * sent_change)
        return walls, weight * np.concatenate(lids, axis=1)

    def _solve(self, bloch: Bloch, walls: Complex, lids: Complex) -> Complex:
        """By the normal equations, which the orthonormal basis keeps well conditioned."""
        box, phases = self.box, np.exp(1j * bloch.beta)[:, None, None]
        rows = box.on_right - phases * box.on_left
        adjoint = rows.conj().swapaxes(1, 2) / np.maximum(1, np.abs(phases)) ** 2
        lid_adjoint = box.on_lids.conj().T
        return np.linalg.solve(adjoint @ rows + lid_adjoint @ box.on_lids, adjoint @ walls + lid_adjoint @ lids)
