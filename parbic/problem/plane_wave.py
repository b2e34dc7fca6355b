"""An incident plane wave, and the power and phase of the orders that it gives rise to.

A half-space may absorb a little. β stays real, so order m alone carries the power Re(γ_m/ρ) |c_m|² through a plane.
That depends on the plane, so the size of every amplitude is taken on the outermost boundary on its own side, and its
phase at the origin. In an absorbing medium the incident and the reflected wave also exchange power, so that R + T
has no exact meaning: see H. A. Macleod, Thin-Film Optical Filters, on absorbing incident media, and S. J. Byrnes,
Multilayer optical calculations, arXiv:1603.02720.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from parbic.arrays import Complex, Index, Mask, Real
from parbic.problem.channels import Wavevector
from parbic.structure.row.painted.cell import HOST, Medium, is_clear
from parbic.structure.row.painted.graph import HalfSpaces, indices_of
from parbic.waves import rayleigh
from parbic.waves.bloch import SIDES, Bloch, gaps_by_length, sheet_sqrt

# The way out of the row: upwards above it, and downwards below it.
OUTWARDS = np.array([[1], [-1]])
# With loss, the gap at 90° is imaginary. A real part of this share of it keeps rounding from closing order 0.
LEAST_GAP = 1e-14


def direction(azimuth: float) -> tuple[float, float]:
    """cos φ and sin φ for an azimuth in degrees. They are exact at its multiples of 90."""
    quarters = round(azimuth / 90)
    unit = 1j ** (quarters % 4) * cmath.exp(1j * math.radians(azimuth - 90 * quarters))
    return unit.real + 0.0, unit.imag + 0.0


@dataclass(frozen=True)
class PlaneWave:
    """exp(i(βx₁ ∓ γx₂)) with β = Re(nk) sin θ and γ² = n²k² − β², coming from above (−) or below (+).

    k is the host's wavenumber, n the index of the half-space that the wave comes through, and θ is in degrees.
    At an `azimuth` φ from x₁ towards x₃, the wavevector in the plane is (β, C) = Re(nk) sin θ (cos φ, sin φ), and the
    wave is given on x₃ = 0. Two things matter only where there is loss: `faces`, the heights of the highest and the
    lowest boundary, and `host_density`, the density that the media are relative to.
    """

    k: complex
    angle: float
    from_above: bool = True
    half_spaces: HalfSpaces = (HOST, HOST)
    faces: tuple[float, float] = (0.0, 0.0)
    host_density: complex = 1.0
    azimuth: float = 0.0

    @property
    def media(self) -> tuple[Medium | None, ...]:
        """What lies on the side of the reflected wave, and on that of the transmitted one."""
        return self.half_spaces if self.from_above else self.half_spaces[::-1]

    @property
    def source(self) -> Medium:
        """The medium that the wave comes through."""
        return self.media[0] or HOST

    @property
    def wavenumber(self) -> complex:
        """nk in that medium."""
        return self.source.index * self.k

    @property
    def wavevector(self) -> Wavevector:
        length = self.wavenumber.real * math.sin(math.radians(self.angle))
        along, lateral = direction(self.azimuth)
        return Wavevector(length * along, length * lateral)

    @cached_property
    def bloch(self) -> Bloch:
        inner = self.wavenumber
        indices = indices_of(self.half_spaces)
        beta = self.wavevector.along.real
        lateral = self.wavevector.lateral
        bloch = Bloch.physical(self.k, beta, indices, lateral)
        roots = bloch.roots.copy()
        if lateral:
            roots = sheet_sqrt(gaps_by_length(self.k, beta, bloch.orders, indices, lateral))[:, None]
        angle = -abs(self.angle) if beta < 0 else abs(self.angle)
        for side, sign in enumerate(SIDES, 2 * indices.index(self.source.index)):
            if bloch.orders[side] == 0:
                # nk(1 ∓ sin θ) would lose all its digits at grazing incidence.
                gap = 2 * inner.real * math.sin(math.radians(90 + sign * angle) / 2) ** 2
                gap = max(gap, LEAST_GAP * abs(inner.imag))
                roots[side] = sheet_sqrt(np.array(complex(gap, inner.imag)))
        bloch = replace(bloch, roots=roots)
        return (bloch.from_lengths() if lateral else bloch).bordered_where_grazing()

    @property
    def gamma(self) -> complex:
        inner = self.wavenumber
        without_loss = inner.real * math.sin(math.radians(90 - abs(self.angle)))
        if not inner.imag:
            return without_loss
        return cmath.sqrt(without_loss**2 + inner.imag * (2j * inner.real - inner.imag))

    @property
    def _across(self) -> complex:
        """The wavenumber along x₂."""
        return -self.gamma if self.from_above else self.gamma

    def jet(self, points: Complex) -> Complex:
        """The wave and its ∂₁ and ∂₂, by (3, points). Its size is 1 on the first boundary that it meets."""
        face = self.faces[0 if self.from_above else 1]
        from_face = rayleigh.plane_waves(self.bloch.beta, np.array([self._across]), points - 1j * face)[:, 0]
        return from_face * self.phase_at(1j * face)

    def at(self, points: Complex) -> Complex:
        """The wave in the form of a solver's field."""
        return self.jet(points)

    def phase_at(self, point: complex) -> complex:
        """The wave at a point, divided by its size there."""
        return cmath.exp(1j * (self.bloch.beta[0].real * point.real + self._across.real * point.imag))

    @cached_property
    def _open(self) -> list[Index]:
        """What enters a wall or an absorbing half-space goes no further."""
        return [
            self.bloch.open_orders(medium.index) if medium and is_clear(medium.index * self.k) else np.zeros(0, int)
            for medium in self.media
        ]

    @cached_property
    def orders(self) -> Index:
        """The orders that travel on either side, with those at an exact anomaly."""
        return np.union1d(*self._open)

    @cached_property
    def travelling(self) -> Mask:
        """By (reflected or transmitted, order)."""
        return np.array([(self.orders[:, None] == each).any(axis=1) for each in self._open])

    @cached_property
    def _gammas(self) -> Complex:
        """By (reflected or transmitted, order), and 0 where an order does not travel."""
        rows = [self.bloch.gammas(self.orders, (medium or self.source).index)[0] for medium in self.media]
        return np.array(rows) * self.travelling

    def _admittance(self, gamma: Complex | complex, medium: Medium) -> Complex:
        return np.asarray(gamma) / (medium.density * self.host_density)

    def referred(self, amplitudes: Complex, heights: tuple[float, float]) -> Complex:
        """Outgoing amplitudes with their sizes on the faces and their phases at x₂ = 0.

        They are given by (above or below, order) at two heights, and returned by (reflected or transmitted, order).
        """
        sides = slice(None, None, 1 if self.from_above else -1)
        given_at = (OUTWARDS * np.array(heights)[:, None])[sides]
        faces = (OUTWARDS * np.array(self.faces)[:, None])[sides]
        change = np.exp(-1j * self._gammas.real * given_at - self._gammas.imag * (faces - given_at))
        return amplitudes[sides] * change * self.travelling

    def powers(self, amplitudes: Complex) -> Real:
        """The share of the incident power that these amplitudes carry, by (reflected or transmitted, order)."""
        return np.abs(amplitudes) ** 2 * self._unit_powers

    @cached_property
    def _unit_powers(self) -> Real:
        """The same for amplitudes of 1."""
        # Towards grazing incidence the other orders' amplitudes fall like γ, and so does their share.
        gamma = self.gamma or 1.0
        across = self._gammas * bool(self.gamma)
        shares = np.zeros(across.shape)
        for row, medium in enumerate(self.media):
            if medium is None:
                continue
            if medium.index == self.source.index:
                across[row, self.orders == 0] = gamma
            shares[row] = self._admittance(across[row], medium).real
        return shares / self._admittance(gamma, self.source).real

    def ambiguity(self, amplitudes: Complex) -> float:
        """How far the powers and amplitudes depend on what is taken for the incident wave in an absorbing medium.

        With its admittance Y and δ = |Im Y / Re Y|, the power that it exchanges with the reflected wave is 2δ |Im r₀|.
        Without the loss, r₀ would differ by δ |1 − r₀²| / 2, R by twice that, and the other powers by four times.
        Each of these, and the sum for the powers, is within 3δ |1 − r₀²| to first order.
        """
        admittance = complex(self._admittance(self.gamma, self.source))
        if not admittance.imag:
            return 0.0
        [reflection] = amplitudes[0, self.orders == 0]
        face = self.faces[0] if self.from_above else -self.faces[1]
        on_face = reflection * cmath.exp(2j * self.gamma.real * face)
        return float(3 * abs(admittance.imag / admittance.real) * abs(1 - on_face**2))

    def to_origin(self, centre: complex) -> Complex:
        """Factors by (reflected or transmitted, order) that move the zero of phase from `centre` to the origin."""
        heights = OUTWARDS * (centre.imag if self.from_above else -centre.imag)
        across = self._gammas.real * heights + self.gamma.real * heights[0]
        return np.exp(-1j * (2 * np.pi * self.orders * centre.real + across))
