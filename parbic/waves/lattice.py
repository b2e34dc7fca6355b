"""Lattice sums σ_p = Σ_{n≠0} O_p(−n, 0) e^{inβ}, for complex k and β on any sheet.

With g = k ∓ β (mod 2π), each half of the row is a few direct terms plus

    Σ_{n≥s} H_p(kn) e^{in(g−k)} = 2(−i)ᵖ/(πi) ∫ T_p(1 + iτ²/k) e^{s(ig−τ²)} / (√(τ² − 2ik) (1 − e^{ig−τ²})) dτ

over the real line. The trapezoidal rule in v, with τ = a sinh v, converges geometrically but for the poles at
τ² = ig, which reach the path where β meets a cut. Their error is known in closed form and is added back. That term
is analytic in √g, so it also continues the sum through the cut.
"""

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
    """Two interleaved trapezoidal rules of one step: even nodes are the multiples of the step."""

    step: float
    squares: Real
    table: Complex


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
        self._orders = np.arange(order + 1)
        self._phases = np.array([1, -1j, -1, 1j])[self._orders % 4]
        self._parity = 1 - 2 * (self._orders % 2)
        # The integral cancels like exp(k / 4s) for p ≈ k, and the direct terms like exp(s Im β).
        self._start = max(first + 1, round(math.sqrt(abs(k) / 3)))
        self._cells = np.arange(first, self._start)
        self._direct = (scaled_hankel(self.k * self._cells, self.scale) * np.exp(-1j * self.k * self._cells)).T
        self._stretch = math.sqrt(2 * abs(k))
        self._strip = float(self._height(2j * self.k))
        peak = math.sqrt(self._start * self._stretch**2 + order + DECAY / 2)
        self._step = min(2 * math.pi * self._strip / DECAY, 0.3 / peak)
        self._rules: dict[int, _Rule] = {}

    def __call__(self, bloch: Bloch) -> Complex:
        """σ_p by (point, p). A bordered side's pole, 2(∓i)ᵖ/γ, is left out."""
        rule, pole, exponent = self._prepare(bloch)
        constant = np.where(np.array(bloch.bordered)[:, None], pole.weight_less_one, pole.weight)
        correction = pole.weight[..., None] * self._chebyshev_less_one(pole.angle)
        correction += constant[..., None] * np.exp(-self.scale)
        tail = self._integrate(rule, pole, np.exp(self._start * exponent) / -np.expm1(exponent))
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
        rule, pole, exponent = self._prepare(bloch)
        rest = -np.expm1(exponent)
        tail = self._integrate(rule, pole, 1j * np.exp(self._start * exponent) * (self._start - 1 + 1 / rest) / rest)
        chebyshev = self._chebyshev_less_one(pole.angle) + np.exp(-self.scale)
        phase = pole.angle[..., None] * self._orders
        chebyshev_slope = (np.exp(phase - self.scale) - np.exp(-phase - self.scale)) * self._orders
        chebyshev_slope /= -2 * self.k * np.sinh(pole.angle)[..., None]
        v_slope = 0.5j / (pole.tau * self._stretch * np.cosh(np.arcsinh(pole.tau / self._stretch)))
        log_slope = 1j * np.pi / rule.step * (2 - pole.weight) * v_slope - (self.k - bloch.roots**2) / pole.gamma**2
        tail += (2 * pole.weight / pole.gamma)[..., None] * (chebyshev_slope + log_slope[..., None] * chebyshev)
        direct = 1j * self._cells * np.exp(1j * bloch.roots[..., None] ** 2 * self._cells)
        return tail * self._phases + direct @ self._direct

    def _height(self, square: Complex | complex) -> Real:
        """How far the singularity at τ² = `square` lies from the real v axis."""
        return np.abs(np.arcsinh(np.sqrt(square) / self._stretch).imag)

    def _prepare(self, bloch: Bloch) -> tuple[_Rule, _Pole, Complex]:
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
        return rule, pole, square[..., None] - rule.squares

    @staticmethod
    def _integrate(rule: _Rule, pole: _Pole, integrand: Complex) -> Complex:
        chosen = pole.midpoint[..., None] == (np.arange(len(rule.squares)) % 2 == 1)
        return np.where(chosen, integrand, 0) @ rule.table

    def _chebyshev_less_one(self, angle: Complex) -> Complex:
        """cosh(p · angle) − 1, scaled, without cancellation or overflow."""
        phase = angle[..., None] * self._orders
        return 0.5 * np.exp(phase - self.scale) * np.expm1(-phase) ** 2

    def _rule(self, level: int) -> _Rule:
        if level not in self._rules:
            step = self._step / 2 ** (level / 2)
            order = len(self._orders)
            end = math.sqrt((order + DECAY + math.sqrt(2 * order * DECAY)) / self._start)
            v = np.arange(0, math.asinh(end / self._stretch) + step, step / 2)
            squares = (self._stretch * np.sinh(v)) ** 2
            weights = 4 * step * self._stretch / (math.pi * 1j) * np.cosh(v) / np.sqrt(squares - 2j * self.k)
            weights[0] /= 2
            cosine = 1 + 1j * squares / self.k
            growth = cosine + np.sqrt(cosine - 1) * np.sqrt(cosine + 1)
            # T_p = (growthᵖ + growth⁻ᵖ) / 2, as running products that take in the scale.
            powers = np.stack([growth, 1 / growth])[..., None] * np.exp(-np.diff(self.scale, prepend=0.0))
            powers[..., 0] = weights / 2 * math.exp(-self.scale[0])
            self._rules[level] = _Rule(step, squares, np.cumprod(powers, axis=-1).sum(axis=0))
        return self._rules[level]
