"""Lattice sums σ_p = Σ_{n≠0} O_p(−n, 0) e^{inβ}, for complex k and β on any sheet.

With g = k ∓ β (mod 2π), each half of the row is a few direct terms plus

    Σ_{n≥s} H_p(kn) e^{in(g−k)} = 2(−i)ᵖ/(πi) ∫ T_p(1 + iτ²/k) e^{s(ig−τ²)} / (√(τ² − 2ik) (1 − e^{ig−τ²})) dτ

over the real line. The trapezoidal rule in v, with τ = a sinh v, converges geometrically but for the poles at
τ² = ig, which reach the path where β meets a cut. Their error is known in closed form and is added back. That term
is analytic in √g, so it also continues the sum through the cut.

Sources: C. M. Linton, SIAM Rev. 52, 630 (2010), for the sums; L. N. Trefethen and J. A. C. Weideman,
SIAM Rev. 56, 385 (2014), for the rule and the error that a pole makes in it.
"""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from parbic.arrays import Complex, Index, Mask, Real
from parbic.waves.bloch import EIGHTH_TURN, SIDES, Bloch
from parbic.waves.cylinder import log_scale, scaled_hankel

# Quadrature errors are held to exp(−DECAY), which is below rounding.
DECAY = 40.0
# A pole within this many steps of the path may all but hit a node, and then the midpoints serve instead.
CLOSE = 0.5
# Terms that grow from cell to cell like exp(−Im g) are counted as growing at least this fast, to keep them few.
LEAST_GROWTH = 0.75
NEIGHBOURS = 2j * np.pi * SIDES


@dataclass(frozen=True)
class _Pole:
    """The correction 2 · weight · T_p / γ for the nearest pole, by (side, point).

    `constant` is the weight, less one where the side is bordered. `start` is s, and `step` is that of the rule.
    """

    start: int
    step: float
    midpoint: Mask
    weight: Complex
    constant: Complex
    angle: Complex
    gamma: Complex
    tau: Complex


class LatticeSums:
    """The sums for p = 0 … order at one k, over the cells with |n| ≥ first. Each is divided by exp(scale[p])."""

    def __init__(self, k: complex, order: int, first: int = 1) -> None:
        self.k = complex(k)
        self.scale = log_scale(abs(k) * first, order)
        self._unit = np.exp(-self.scale)
        self._orders = np.arange(order + 1)
        self._phases = np.array([1, -1j, -1, 1j])[self._orders % 4]
        self._parity = (self._phases * self._phases).real
        self._first = first
        latest = self._start(0.0)
        self._cells = np.arange(first, latest)
        distances = self.k * self._cells
        self._direct = (scaled_hankel(distances, self.scale) * np.exp(-1j * self.k * self._cells)).T
        # The a of τ = a sinh v, and the height in v of the integrand's own branch point.
        self._stretch = math.sqrt(2 * abs(k))
        self._strip = abs(cmath.asinh(cmath.sqrt(2j * self.k) / self._stretch).imag)
        peak = math.sqrt(latest * self._stretch**2 + order + DECAY / 2)
        self._step = min(2 * math.pi * self._strip / DECAY, 0.3 / peak)
        self._rules: dict[tuple[int, float, bool], tuple[Real, Real, Complex]] = {}

    def __call__(self, bloch: Bloch) -> Complex:
        """σ_p by (point, p). A bordered side's pole, 2(∓i)ᵖ/γ, is left out."""
        pole = self._pole(bloch)
        correction = pole.weight[..., None] * self._chebyshev_less_one(pole.angle)
        correction += pole.constant[..., None] * self._unit
        tail = self._integrate(pole, np.reciprocal)
        tail += correction * (2 / pole.gamma[..., None])
        cells, waves = self._direct_terms(pole)
        cell_phases = np.exp(1j * bloch.roots[..., None] ** 2 * cells)
        halves = tail * self._phases + cell_phases @ waves
        return halves[0] + self._parity * halves[1]

    def by_beta(self, bloch: Bloch) -> Complex:
        """∂σ_p/∂β by (point, p), poles included."""
        halves = self._by_gap(bloch)
        return SIDES[0] * halves[0] + SIDES[1] * self._parity * halves[1]

    def by_k(self, bloch: Bloch) -> Complex:
        """∂σ_p/∂k for p < order, from 2 H_p′ = H_{p−1} − H_{p+1} and n e^{ing} = −i ∂_g e^{ing}."""
        halves = self._by_gap(bloch)
        rise = np.exp(np.diff(self.scale))
        upper = halves[..., 1:] * rise
        lower = np.concatenate([-upper[..., :1], halves[..., :-2] / rise[:-1]], axis=-1)
        slopes = -0.5j * (lower - upper)
        return slopes[0] + self._parity[:-1] * slopes[1]

    def _by_gap(self, bloch: Bloch) -> Complex:
        """The derivative of each half of the row by its gap g, by (side, point, p)."""
        pole = self._pole(bloch)
        tail = self._integrate(pole, lambda rest: 1j * (pole.start - 1 + 1 / rest) / rest)
        tail = tail + self._correction_by_gap(bloch, pole)
        cells, waves = self._direct_terms(pole)
        cell_phases = np.exp(1j * bloch.roots[..., None] ** 2 * cells)
        return tail * self._phases + (1j * cells * cell_phases) @ waves

    def _correction_by_gap(self, bloch: Bloch, pole: _Pole) -> Complex:
        """The derivative of 2 · weight · T_p / γ, from that of T_p and that of log(weight / γ)."""
        chebyshev = self._chebyshev_less_one(pole.angle) + self._unit
        phase = pole.angle[..., None] * self._orders
        chebyshev_slope = (np.exp(phase - self.scale) - np.exp(-phase - self.scale)) * self._orders
        chebyshev_slope /= -2 * self.k * np.sinh(pole.angle)[..., None]
        v = np.arcsinh(pole.tau / self._stretch)
        v_slope = 0.5j / (pole.tau * self._stretch * np.cosh(v))
        log_weight_slope = 1j * np.pi / pole.step * (2 - pole.weight) * v_slope
        log_gamma_slope = (self.k - bloch.roots**2) / pole.gamma**2
        log_slope = log_weight_slope - log_gamma_slope
        return (2 * pole.weight / pole.gamma)[..., None] * (chebyshev_slope + log_slope[..., None] * chebyshev)

    def _start(self, growth: float) -> int:
        """The integral cancels like exp(p² / 4ks) for p ≤ k, and the direct terms like exp(s · growth)."""
        size = abs(self.k)
        loss = min(len(self._orders), size * self._first) ** 2 / (4 * size)
        return max(self._first + 1, round(math.sqrt(loss / max(growth, LEAST_GROWTH))))

    def _direct_terms(self, pole: _Pole) -> tuple[Index, Complex]:
        count = pole.start - self._first
        return self._cells[:count], self._direct[:count]

    def _height(self, square: Complex) -> Real:
        """How far the singularity at τ² = `square` lies from the real v axis."""
        return np.abs(np.arcsinh(np.sqrt(square) / self._stretch).imag)

    def _step_clear_of_next_pole(self, square: Complex) -> float:
        """A step that is too short to feel the next pole. Steps fall by √2, so that many points share a rule."""
        next_pole = self._height(square[..., None] + NEIGHBOURS).min()
        excess = self._step * DECAY / (2 * math.pi * next_pole)
        level = max(0, math.ceil(2 * math.log2(excess)))
        return float(self._step / 2 ** (level / 2))

    def _pole(self, bloch: Bloch) -> _Pole:
        """The nearest pole, and the rule that goes with it."""
        tau = EIGHTH_TURN * bloch.roots
        square = tau * tau
        step = self._step_clear_of_next_pole(square)
        v = np.arcsinh(tau / self._stretch)
        midpoint = (np.abs(v.imag) < CLOSE * step) & (np.cos(2 * np.pi / step * v.real) > 0)
        half_log = 1j * np.pi / step * (v.real + 1j * np.maximum(v.imag, -DECAY * step))
        q = np.exp(2 * half_log)
        # A pole beyond the integrand's own branch point adds nothing, and its γ may be the other side's zero.
        felt = v.imag < 0.98 * self._strip
        weight = np.where(felt, 2 * q / (q + np.where(midpoint, 1, -1)), 0)
        constant = weight
        if any(bloch.bordered):
            bordered = np.array(bloch.bordered)[:, None]
            tanh = np.tanh(half_log)
            weight_less_one = np.where(felt, np.where(midpoint, tanh, 1 / tanh), -1)
            constant = np.where(bordered, weight_less_one, weight)
            felt |= bordered
        angle = 2j * np.arcsin(bloch.roots / cmath.sqrt(2 * self.k))
        return _Pole(
            start=self._start(square.real.max()),
            step=step,
            midpoint=midpoint,
            weight=weight,
            constant=constant,
            angle=np.where(angle.real < 0, -angle, angle),
            gamma=np.where(felt, bloch.grazing_gammas, 1),
            tau=tau,
        )

    def _integrate(self, pole: _Pole, integrand: Callable[[Complex], Complex]) -> Complex:
        """The rule's sum of a function of 1 − exp(ig − τ²), by (side, point, p)."""
        square = pole.tau**2
        tail = np.empty((*square.shape, len(self._orders)), dtype=complex)
        for midpoint in set(pole.midpoint.ravel().tolist()):
            decay, less_one, table = self._rule(pole.start, pole.step, midpoint)
            here = pole.midpoint == midpoint
            denominator = -np.expm1(square[here])[:, None] * decay - less_one
            tail[here] = integrand(denominator) @ table
        return tail * np.exp(pole.start * square)[..., None]

    def _chebyshev_less_one(self, angle: Complex) -> Complex:
        """cosh(p · angle) − 1, scaled, without cancellation or overflow."""
        phase = angle[..., None] * self._orders
        return 0.5 * np.exp(phase - self.scale) * np.expm1(-phase) ** 2

    def _rule(self, start: int, step: float, midpoint: bool) -> tuple[Real, Real, Complex]:
        """A trapezoidal rule, on the multiples of a step or on their midpoints.

        It is exp(−τ²) at the nodes, the same less one, and by (node, p) the weights times all factors without g.
        """
        key = (start, step, midpoint)
        if key not in self._rules:
            squares, weights = self._nodes(start, step, midpoint)
            table = self._weighted_chebyshev(start, squares, weights)
            self._rules[key] = np.exp(-squares), np.expm1(-squares), table.T
        return self._rules[key]

    def _nodes(self, start: int, step: float, midpoint: bool) -> tuple[Real, Complex]:
        """τ² at the nodes with v ≥ 0, and their weights. The integrand is even."""
        order = len(self._orders)
        last_tau = math.sqrt((order + DECAY + math.sqrt(2 * order * DECAY)) / start)
        last_v = math.asinh(last_tau / self._stretch)
        v = step * (np.arange(last_v / step + 1) + midpoint / 2)
        squares = (self._stretch * np.sinh(v)) ** 2
        root = np.sqrt(squares - 2j * self.k)
        weights = 2 * step * self._stretch / (math.pi * 1j) * np.cosh(v) / root
        if not midpoint:
            weights[0] /= 2
        return squares, weights

    def _weighted_chebyshev(self, start: int, squares: Real, weights: Complex) -> Complex:
        """The weights times T_p(1 + iτ²/k) exp(−sτ²), scaled, by (p, node).

        T_p = (growthᵖ + growth⁻ᵖ) / 2, as running products that take in the scale and the Gaussian.
        """
        excess = 1j * squares / self.k
        growth = 1 + excess + np.sqrt(excess) * np.sqrt(excess + 2)
        rise = self.scale[:-1] - self.scale[1:]
        powers = np.empty((len(self._orders), 2, len(squares)), dtype=complex)
        gaussian = np.exp(-start * squares / 2)  # applied in halves, as the whole may underflow
        powers[0] = weights * gaussian * self._unit[0]
        np.multiply.outer(np.exp(rise, dtype=complex), [growth, 1 / growth], out=powers[1:])
        np.multiply.accumulate(powers, out=powers)
        return (powers[:, 0] + powers[:, 1]) * gaussian
