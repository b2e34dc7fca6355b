"""What all incident plane waves share: their direction, the orders that travel, and the power that those carry.

A half-space may absorb. The wavevector in the plane stays real, so each order alone carries the power
Re(γ/ρ) |c|² through a plane. That depends on the plane, so the size of every amplitude is taken on the outermost
boundary on its own side, and its phase at the origin. In an absorbing medium the incident and the reflected wave also
exchange power, so that R + T has no exact meaning: see H. A. Macleod, Thin-Film Optical Filters, on absorbing incident
media, and S. J. Byrnes, Multilayer optical calculations, arXiv:1603.02720.
"""

from __future__ import annotations

import cmath
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from parbic.arrays import Complex, Index, Mask, Points, Real
from parbic.problem.channels import Wavevector, among
from parbic.structure.row.painted.cell import HOST, Medium, is_clear
from parbic.structure.row.painted.graph import HalfSpaces
from parbic.waves.bloch import sheet_sqrt
from parbic.waves.point import Point

# The way out of the structure: upwards above it, and downwards below it.
OUTWARDS = np.array([[1], [-1]])
# With loss, the gap at 90° is imaginary. A real part of this share of it keeps rounding from closing order 0.
LEAST_GAP = 1e-14
# The ambiguity of a scalar wave is at most this many times |Im Y / Re Y|, whatever its reflection.
AMBIGUITY_BOUND = 6.0


def direction(azimuth: float) -> tuple[float, float]:
    """cos φ and sin φ for an azimuth in degrees. They are exact at its multiples of 90."""
    quarters = round(azimuth / 90)
    unit = 1j ** (quarters % 4) * cmath.exp(1j * math.radians(azimuth - 90 * quarters))
    return unit.real + 0.0, unit.imag + 0.0


@dataclass(frozen=True)
class Wave(ABC):
    """A plane wave from above or below, at the `angle` θ from the normal and the `azimuth` φ, both in degrees.

    k is the host's wavenumber, and n the index of the half-space that the wave comes through. The wavevector in the
    plane is Re(nk) sin θ (cos φ, sin φ). `faces` are the heights of the highest and the lowest boundary.
    `host_density`, the density that the media are relative to, matters only where there is loss.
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

    @property
    @abstractmethod
    def bloch(self) -> Point: ...

    @abstractmethod
    def at(self, points: Points) -> Complex:
        """The wave in the form of a solver's field."""

    @abstractmethod
    def phase_at(self, point: complex) -> complex:
        """What turns the wave that the solvers get, whose origin is this point, into the user's."""

    @abstractmethod
    def reported(self, outgoing: Complex, centre: complex) -> Complex:
        """From a solver's `outgoing` to amplitudes by (reflected or transmitted, order), for the user's origin."""

    def _grazing_root(self, angle: float) -> complex:
        """√(nk − Re(nk) sin θ). The plain difference would lose all its digits at grazing incidence."""
        inner = self.wavenumber
        gap = 2 * inner.real * math.sin(math.radians(90 - angle) / 2) ** 2
        gap = max(gap, LEAST_GAP * abs(inner.imag))
        return complex(sheet_sqrt(np.array(complex(gap, inner.imag))))

    @property
    def gamma(self) -> complex:
        inner = self.wavenumber
        without_loss = inner.real * math.sin(math.radians(90 - abs(self.angle)))
        if not inner.imag:
            return without_loss
        return cmath.sqrt(without_loss**2 + inner.imag * (2j * inner.real - inner.imag))

    @property
    def _across(self) -> complex:
        """The wavenumber along the normal."""
        return -self.gamma if self.from_above else self.gamma

    def carries(self, medium: Medium) -> bool:
        """Whether a half-space transmits: it is clear, or of the medium that the wave itself came through."""
        return is_clear(medium.index * self.k) or medium.index == self.source.index

    @cached_property
    def _open(self) -> list[Index]:
        """What enters a wall or an absorbing half-space goes no further."""
        none = self.bloch.open_orders()[:0]
        return [
            self.bloch.open_orders(medium.index) if medium and self.carries(medium) else none for medium in self.media
        ]

    @cached_property
    def orders(self) -> Index:
        """The orders that travel on either side, with those at an exact anomaly."""
        return np.unique(np.concatenate(self._open), axis=0)

    @cached_property
    def specular(self) -> Mask:
        """Which of the orders is the incident wave's own."""
        return among(self.orders, np.zeros((1, *self.orders.shape[1:]), dtype=int))

    @cached_property
    def travelling(self) -> Mask:
        """By (reflected or transmitted, order)."""
        return np.array([among(self.orders, each) for each in self._open])

    @cached_property
    def _gammas(self) -> Complex:
        """By (reflected or transmitted, order), and 0 where an order does not travel."""
        rows = [self.bloch.gammas(self.orders, (medium or self.source).index)[0] for medium in self.media]
        return np.array(rows) * self.travelling

    def _admittance(self, gamma: Complex | complex, medium: Medium) -> Complex:
        return np.asarray(gamma) / (medium.density * self.host_density)

    def referred(self, amplitudes: Complex, heights: tuple[float, float]) -> Complex:
        """Outgoing amplitudes with their sizes on the faces and their phases at the height 0.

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
                across[row, self.specular] = gamma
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
        [reflection] = amplitudes[0, self.specular]
        face = self.faces[0] if self.from_above else -self.faces[1]
        on_face = reflection * cmath.exp(2j * self.gamma.real * face)
        return float(3 * abs(admittance.imag / admittance.real) * abs(1 - on_face**2))


@dataclass(frozen=True)
class Light(Wave):
    """Light, with the amplitudes `incident` of its s and p waves.

    A medium's density is its permittivity. Amplitudes and powers are by (reflected or transmitted, order, s or p).
    The host's permeability matters only if it has loss.
    """

    incident: tuple[complex, complex] = (1.0, 0.0)
    host_permeability: complex = 1.0

    @classmethod
    def of(cls, wave: Wave, incident: tuple[complex, complex] = (1.0, 0.0), host_permeability: complex = 1.0) -> Self:
        """From the scalar wave of its own kind."""
        scalar = {each.name: getattr(wave, each.name) for each in fields(wave)}
        scalar.update(incident=incident, host_permeability=host_permeability)
        return cls(**scalar)

    def referred(self, amplitudes: Complex, heights: tuple[float, float]) -> Complex:
        scalar = super().referred
        return np.stack([scalar(amplitudes[..., each], heights) for each in range(2)], axis=-1)

    def powers(self, amplitudes: Complex) -> Real:
        """The share of the incident power that these amplitudes carry."""
        # Towards grazing incidence the other orders' amplitudes fall like γ, and so does their share.
        gamma = self.gamma or 1.0
        source = self.source
        shares = np.zeros(amplitudes.shape)
        for row, medium in enumerate(self.media):
            if medium:
                across = self.bloch.gammas(self.orders, medium.index)[0] * self.travelling[row] * bool(self.gamma)
                if medium.index == source.index:
                    across[self.specular] = gamma
                shares[row] = np.outer(across, self._admittances(medium)).real
        arriving = (gamma * self._admittances(source)).real @ np.abs(self.incident) ** 2
        return np.abs(amplitudes) ** 2 * shares / arriving

    def _admittances(self, medium: Medium) -> Complex:
        return admittances(medium.density * self.host_density, self.host_permeability / medium.bulk_modulus)

    def ambiguity(self, amplitudes: Complex) -> float:
        """A bound on that of a scalar wave, for any polarisation."""
        admittances = self.gamma * self._admittances(self.source)
        if not admittances.imag.any():
            return 0.0
        return float(AMBIGUITY_BOUND * np.abs(admittances.imag / admittances.real).max())


def admittances(permittivity: complex, permeability: complex) -> Complex:
    """The real part of γ times these is the power of an s and of a p wave of amplitude 1."""
    return np.array([1 / permeability, abs(permittivity / permeability) / permittivity])


def impedance(medium: Medium) -> complex:
    """√(μ/ε) over the host's, for a constant medium whose density is its permittivity."""
    return medium.index / medium.density
