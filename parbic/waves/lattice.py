"""Lattice sums σ_p = Σ_{n≠0} O_p(−n, 0) e^{inβ}, for complex k and β on any sheet.

With g = k ∓ β (mod 2π), each half of the row is a few direct terms plus

    Σ_{n≥s} H_p(kn) e^{in(g−k)} = 2(−i)ᵖ/(πi) ∫ T_p(1 + iτ²/k) e^{s(ig−τ²)} / (√(τ² − 2ik) (1 − e^{ig−τ²})) dτ

over the real line. The trapezoidal rule in v, with τ = a sinh v, converges geometrically but for the poles at
τ² = ig, which reach the path where β meets a cut. Their error is known in closed form and is added back. That term
is analytic in √g, so it also continues the sum through the cut.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from parbic.arrays import Complex, Mask, Real
from parbic.waves.bloch import EIGHTH_TURN, SIDES, Bloch
from parbic.waves.cylinder import log_scale, scaled_hankel

# Quadrature errors are held to exp(−DECAY), which is below rounding.
DECAY = 40.0


@dataclass(frozen=True)
class _Rule:
    """Two trapezoidal rules of one step, on its multiples and on their midpoints. Arrays are by (rule, node)."""

    step: float
    decay: Real  # exp(−τ²)
    decay_less_one: Real
    table: Complex  # weights times all factors that are free of g, by (node, rule and p)


@dataclass(frozen=True)
class _Pole:
    """The correction 2 · weight · T_p / γ for the nearest pole, by (side, point)."""

    midpoint: Mask
    weight: Complex
    weight_less_one: Complex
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
        # The integral cancels like exp(k / 4s) for p ≈ k, and the direct terms like exp(s Im β).
        self._start = max(first + 1, round(math.sqrt(abs(k) / 3)))
        self._cells = np.arange(first, self._start)
        self._direct = (scaled_hankel(self.k * self._cells, self.scale) * np.exp(-1j * self.k * self._cells)).T
        self._stretch = math.sqrt(2 * abs(k))
        self._strip = abs(cmath.asinh(cmath.sqrt(2j * self.k) / self._stretch).imag)
        peak = math.sqrt(self._start * self._stretch**2 + order + DECAY / 2)
        self._step = min(2 * math.pi * self._strip / DECAY, 0.3 / peak)
        self._rules: dict[int, _Rule] = {}

    def __call__(self, bloch: Bloch) -> Complex:
        """σ_p by (point, p). A bordered side's pole, 2(∓i)ᵖ/γ, is left out."""
        rule, pole, rest = self._prepare(bloch)
        constant = np.where(np.array(bloch.bordered)[:, None], pole.weight_less_one, pole.weight)
        correction = pole.weight[..., None] * self._chebyshev_less_one(pole.angle)
        correction += constant[..., None] * self._unit
        tail = self._integrate(rule, pole, 1 / rest)
        tail += correction * (2 / pole.gamma[..., None])
        halves = tail * self._phases + np.exp(1j * bloch.roots[..., None] ** 2 * self._cells) @ self._direct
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
        rule, pole, rest = self._prepare(bloch)
        tail = self._integrate(rule, pole, 1j * (self._start - 1 + 1 / rest) / rest)
        chebyshev = self._chebyshev_less_one(pole.angle) + self._unit
        phase = pole.angle[..., None] * self._orders
        chebyshev_slope = (np.exp(phase - self.scale) - np.exp(-phase - self.scale)) * self._orders
        chebyshev_slope /= -2 * self.k * np.sinh(pole.angle)[..., None]
        v_slope = 0.5j / (pole.tau * self._stretch * np.cosh(np.arcsinh(pole.tau / self._stretch)))
        log_slope = 1j * np.pi / rule.step * (2 - pole.weight) * v_slope - (self.k - bloch.roots**2) / pole.gamma**2
        tail += (2 * pole.weight / pole.gamma)[..., None] * (chebyshev_slope + log_slope[..., None] * chebyshev)
        direct = 1j * self._cells * np.exp(1j * bloch.roots[..., None] ** 2 * self._cells)
        return tail * self._phases + direct @ self._direct

    def _height(self, square: Complex) -> Real:
        """How far the singularity at τ² = `square` lies from the real v axis."""
        return np.abs(np.arcsinh(np.sqrt(square) / self._stretch).imag)

    def _prepare(self, bloch: Bloch) -> tuple[_Rule, _Pole, Complex]:
        """The rule, the nearest pole, and 1 − exp(ig − τ²) by (side, point, node)."""
        tau = EIGHTH_TURN * bloch.roots
        square = 1j * bloch.roots**2
        next_pole = self._height(square[..., None] + 2j * np.pi * SIDES).min()
        rule = self._rule(max(0, math.ceil(2 * math.log2(self._step * DECAY / (2 * math.pi * next_pole)))))
        v = np.arcsinh(tau / self._stretch)
        # Of the two rules, take the one whose nodes are further from the pole.
        midpoint = np.cos(2 * np.pi / rule.step * v.real) > 0
        half_log = 1j * np.pi / rule.step * (v.real + 1j * np.maximum(v.imag, -DECAY * rule.step))
        q = np.exp(2 * half_log)
        tanh = np.tanh(half_log)
        # A pole beyond the integrand's own branch point adds nothing, and its γ may be the other side's zero.
        felt = v.imag < 0.98 * self._strip
        gamma = np.where(felt | np.array(bloch.bordered)[:, None], bloch.grazing_gammas, 1)
        angle = 2j * np.arcsin(bloch.roots / np.sqrt(2 * self.k))
        pole = _Pole(
            midpoint=midpoint,
            weight=felt * 2 * q / (q + np.where(midpoint, 1, -1)),
            weight_less_one=np.where(felt, np.where(midpoint, tanh, 1 / tanh), -1),
            angle=np.where(angle.real < 0, -angle, angle),
            gamma=gamma,
            tau=tau,
        )
        chosen = midpoint.astype(int)
        return rule, pole, -np.expm1(square)[..., None] * rule.decay[chosen] - rule.decay_less_one[chosen]

    def _integrate(self, rule: _Rule, pole: _Pole, integrand: Complex) -> Complex:
        both, count = integrand @ rule.table, len(self._orders)
        chosen = np.where(pole.midpoint[..., None], both[..., count:], both[..., :count])
        return chosen * np.exp(self._start * pole.tau**2)[..., None]

    def _chebyshev_less_one(self, angle: Complex) -> Complex:
        """cosh(p · angle) − 1, scaled, without cancellation or overflow."""
        phase = angle[..., None] * self._orders
        return 0.5 * np.exp(phase - self.scale) * np.expm1(-phase) ** 2

    def _rule(self, level: int) -> _Rule:
        if level not in self._rules:
            step = self._step / 2 ** (level / 2)
            order = len(self._orders)
            end = math.sqrt((order + DECAY + math.sqrt(2 * order * DECAY)) / self._start)
            v = step * (np.arange(math.asinh(end / self._stretch) / step + 1)[:, None] + [0, 0.5])
            squares = (self._stretch * np.sinh(v)) ** 2
            root = np.sqrt(squares - 2j * self.k)
            weights = 2 * step * self._stretch / (math.pi * 1j) * np.cosh(v) / root
            weights[0, 0] /= 2
            # T_p = (growthᵖ + growth⁻ᵖ) / 2, as running products that take in the scale and the Gaussian.
            excess = 1j * squares / self.k
            growth = 1 + excess + np.sqrt(excess) * np.sqrt(excess + 2)
            rise = self.scale[:-1] - self.scale[1:]
            powers = np.empty((order, 2, *v.shape), dtype=complex)
            gaussian = np.exp(-self._start * squares / 2)  # applied in halves, as the whole may underflow
            powers[0] = weights * gaussian * self._unit[0]
            np.multiply(np.exp(rise)[:, None, None, None], [growth, 1 / growth], out=powers[1:])
            np.multiply.accumulate(powers, out=powers)
            table = ((powers[:, 0] + powers[:, 1]) * gaussian).transpose(1, 2, 0).reshape(len(v), -1)
            self._rules[level] = _Rule(step, np.exp(-squares.T), np.expm1(-squares.T), table)
        return self._rules[level]
