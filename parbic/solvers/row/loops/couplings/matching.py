"""The field w of the cells beyond the P nearest on each side, found in a box by matching.

With α = exp(iβ), let g_n be the free-space field of the sources moved by n periods. The whole row's field
w + Σ_{|n|≤P} αⁿ g_n is quasi-periodic, and is a Rayleigh series on the lids:

    w(x + 1) − α w(x) = α^{P+1} g_P(x) − α^{−P} g_{−P−1}(x)                               on the walls,
    w(x) = (i/2) Σ_m exp(i(β_m (x₁ − y₁) + γ_m |x₂ − y₂|)) / γ_m − Σ_{|n|≤P} αⁿ g_n(x)    on the lids, for a source y.

Values and normal derivatives are both matched, so the system has no resonance, at an anomaly or elsewhere. It is
consistent to rounding, and so its least-squares solution is analytic in β to rounding.

A grazing order's pole is (i/2) exp(±ik(x₁ − y₁)) / γ. Where it is bordered, it is taken off the right-hand side.

Source: M. H. Cho and A. H. Barnett, Opt. Express 23, 1775 (2015).
"""

import math
from functools import cached_property

import numpy as np

from parbic.arrays import Complex, Index
from parbic.solvers.row.loops.couplings.functionals import Functionals, interactions
from parbic.solvers.row.loops.couplings.proxies import LID_CLEARANCE, ProxyBox
from parbic.waves.bloch import SIDES, Bloch


class Matching:
    """Gives the coefficients of w in the box's basis, for each of the sources."""

    def __init__(self, box: ProxyBox, sources: Functionals) -> None:
        self.box = box
        self.sources = sources
        self._on_left, on_right, on_lids = box.basis_data()
        self._from_walls = np.stack([on_right.conj().T, self._on_left.conj().T])
        self._from_lids = on_lids.conj().T

        # The normal equations' terms without a Rayleigh order are polynomials in α and its conjugate. Their
        # coefficients are formed here, once.
        self._wall_matrices = self._from_walls[:, None] @ np.stack([on_right, -self._on_left])
        self._lid_matrix = self._from_lids @ on_lids

        near = box.near_cells
        self._wall_powers = np.array([near + 1, -near])
        from_last = interactions(box.k, box.left, sources.shifted(near))
        from_before_first = interactions(box.k, box.left, sources.shifted(-near - 1))
        self._wall_terms = self._from_walls[:, None] @ np.stack([from_last, -from_before_first])

        self._cells = np.arange(-near, near + 1)
        lids = Functionals.joined(*box.lids)
        from_cells = [-interactions(box.k, lids, sources.shifted(int(n))) for n in self._cells]
        self._lid_terms = self._from_lids @ np.stack(from_cells)

    def coefficients(self, bloch: Bloch) -> Complex:
        """By (point, basis field, source), without the bordered poles."""
        loads = self._near_loads(bloch, 0)
        orders = self._orders(bloch)
        along = bloch.beta[:, None] + 2 * np.pi * orders
        across = bloch.gammas(orders)
        weights = 0.5j / across
        for side in np.flatnonzero(bloch.bordered):
            weights[:, orders == bloch.orders[side]] = 0
            loads = loads + self._grazing_loads(bloch, int(side))
        series = []
        for sign, lid, sources in self._by_lid:
            sent = sources.of_waves(-along, -sign * across) * weights[..., None]
            series.append(lid.of_waves(along, sign * across).swapaxes(1, 2) @ sent)
        return np.linalg.solve(self._matrices(bloch), loads + self._from_lids @ np.concatenate(series, axis=1))

    def by_beta(self, bloch: Bloch) -> Complex:
        """The β-derivative of the coefficients, with the poles."""
        phases = np.exp(1j * bloch.beta)[:, None, None]
        orders = self._orders(bloch)
        walls = 1j * phases * (self._on_left @ self.coefficients(bloch.unbordered()))
        along = bloch.beta[:, None] + 2 * np.pi * orders
        across = bloch.gammas(orders)
        one = np.ones(along.shape)
        slope = -along / across
        weights = 0.5j / across[..., None]
        series = []
        for sign, lid, sources in self._by_lid:
            sent = sources.of_waves(-along, -sign * across) * weights
            sent_change = sources.of_waves_rate(-along, -sign * across, -one, -sign * slope) * weights
            sent_change -= sent * (slope / across)[..., None]
            read_change = lid.of_waves_rate(along, sign * across, one, sign * slope)
            read = lid.of_waves(along, sign * across)
            series.append(read_change.swapaxes(1, 2) @ sent + read.swapaxes(1, 2) @ sent_change)
        loads = self._near_loads(bloch, 1) + self._loads(bloch, walls, np.concatenate(series, axis=1))
        return np.linalg.solve(self._matrices(bloch), loads)

    @cached_property
    def _by_lid(self) -> list[tuple[int, Functionals, Functionals]]:
        """Each lid's direction, with the lid and the sources measured from its height so that nothing overflows."""
        return [
            (sign, lid.shifted(-1j * lid.points[0].imag), self.sources.shifted(-1j * lid.points[0].imag))
            for sign, lid in zip((1, -1), self.box.lids, strict=True)
        ]

    def _orders(self, bloch: Bloch) -> Index:
        """Those that reach a lid."""
        reach = math.hypot(abs(bloch.k), self.box.decay / LID_CLEARANCE) + np.abs(bloch.beta.imag).max()
        low = -reach - bloch.beta.real.max()
        high = reach - bloch.beta.real.min()
        return np.arange(math.floor(low / (2 * math.pi)), math.ceil(high / (2 * math.pi)) + 1)

    def _matrices(self, bloch: Bloch) -> Complex:
        """Of the normal equations, which the orthonormal basis keeps well conditioned."""
        factors = _wall_weights(bloch)[:, :, None] * _powers(bloch, np.array([0, 1]), 0)[:, None]
        return np.tensordot(factors, self._wall_matrices, 2) + self._lid_matrix

    def _loads(self, bloch: Bloch, walls: Complex, lids: Complex) -> Complex:
        """The normal equations' right-hand sides, from those by (point, row, source) on the walls and the lids."""
        return np.tensordot(_wall_weights(bloch), self._from_walls, 1) @ walls + self._from_lids @ lids

    def _near_loads(self, bloch: Bloch, derivative: int) -> Complex:
        """Those of the terms in g_n."""
        factors = _wall_weights(bloch)[:, :, None] * _powers(bloch, self._wall_powers, derivative)[:, None]
        on_lids = np.tensordot(_powers(bloch, self._cells, derivative), self._lid_terms, 1)
        return np.tensordot(factors, self._wall_terms, 2) + on_lids

    def _grazing_loads(self, bloch: Bloch, side: int) -> Complex:
        """Those of the grazing order less its pole. Each difference is formed without cancellation."""
        # β_m is the sum of these two.
        grazing = -SIDES[side] * bloch.k
        offset = SIDES[side] * bloch.roots[side] ** 2
        gamma = bloch.grazing_gammas[side]
        along = np.array(grazing)
        flat = np.array(0)
        weight = (0.5j / gamma)[:, None, None]
        sent = self.sources.of_waves(-along, flat)
        mismatch = (np.exp(1j * grazing) * np.expm1(1j * offset))[:, None, None]
        walls = weight * mismatch * np.outer(self.box.left.of_waves(along, flat), sent)
        lids = []
        for sign, lid, sources in self._by_lid:
            read_change = lid.of_wave_change(grazing, offset, sign * gamma)[:, :, None]
            sent_change = sources.of_wave_change(-grazing, -offset, -sign * gamma)[:, None]
            lids.append(read_change * (sent + sent_change) + lid.of_waves(along, flat)[:, None] * sent_change)
        return self._loads(bloch, walls, weight * np.concatenate(lids, axis=1))


def _powers(bloch: Bloch, powers: Index, derivative: int) -> Complex:
    """A β-derivative of αⁿ, by (point, n)."""
    return (1j * powers) ** derivative * np.exp(1j * bloch.beta[:, None] * powers)


def _wall_weights(bloch: Bloch) -> Complex:
    """The factors of the right and the left wall in the adjoint of the rows (right − α left) / max(1, |α|)."""
    phases = np.exp(1j * bloch.beta)[:, None]
    return np.concatenate([np.ones_like(phases), -phases.conj()], axis=1) / np.maximum(1, np.abs(phases)) ** 2
