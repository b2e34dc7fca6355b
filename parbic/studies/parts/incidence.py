"""The light that a spectrum is asked for: its side, azimuth and polarisation, and the amplitudes that it gives."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from parbic.arrays import Complex
from parbic.errors import InputError
from parbic.problem.channels import Side
from parbic.problem.lattice.wave import LatticeLight, LatticeWave
from parbic.problem.oblique import ConicalWave
from parbic.problem.open_problem import OpenProblem
from parbic.problem.plane_wave import PlaneWave
from parbic.problem.wave import Light, Wave, impedance
from parbic.reading.values import number, shown
from parbic.structure.row.grating import Grating
from parbic.studies.parts.half_spaces import incident_wave

PURE = {"s": (1 + 0j, 0j), "p": (0j, 1 + 0j)}
# Within this factor of 1, an incident amplitude leaves every field far from overflow and underflow.
WIDEST_AMPLITUDE = 1e100


@dataclass(frozen=True)
class Incidence:
    """`amplitudes` are those of the s and the p wave, and None unless the polarization is "both"."""

    side: Side
    azimuth: float = 0.0
    amplitudes: tuple[complex, complex] | None = None

    @property
    def size(self) -> float:
        """That of the user's wave. The solvers get a wave of size 1."""
        return math.hypot(*map(abs, self.amplitudes)) if self.amplitudes else 1.0

    def wave(self, posed: OpenProblem, omega: float, angle: float) -> Wave:
        wave = incident_wave(posed, omega, angle, self.side, self.azimuth)
        if self.amplitudes is None:
            return wave
        s, p = self.amplitudes
        permeability = 1 / posed.grating.contents.units.reference[1]
        incident = s / self.size, p / self.size
        if isinstance(wave, LatticeWave):
            return LatticeLight.of(wave, incident, permeability)
        if abs(angle) == 90 and self.azimuth % 180 == 90:
            _refuse_transmission_lines(posed, wave)
        return ConicalWave.of(wave, incident, permeability)


def _refuse_transmission_lines(posed: OpenProblem, wave: PlaneWave) -> None:
    """Any other row turns a grazing wave back whole, which is what the equations give at 90°."""
    same_speed = all(cmath.isclose(medium.fixed(wave.k).index, wave.source.index) for medium in posed.media)
    if same_speed and posed.patterned and "hard" in posed.grating.contents.fillings:
        raise InputError(
            "At 90° and along the rods, the wave is itself a mode of perfect conductors in one medium, so the "
            "equations have no single solution. Take an angle such as 89.999 for the limit."
        )


def incident_amplitudes(grating: Grating, incident: Any) -> tuple[complex, complex] | None:
    """From "s", "p" or two numbers, as a user gave them."""
    if incident is None:
        return PURE["s"] if grating.polarization == "both" else None
    if not grating.polarization:
        raise InputError("Sound has no polarisation. Leave incident out.")
    amplitudes = _pair(incident)
    if grating.polarization == "both":
        return amplitudes
    own = "s" if grating.polarization == "E" else "p"
    if amplitudes != PURE[own]:
        raise InputError(
            f'With polarization "{grating.polarization}" the incident wave is {own}. For any other, write '
            'polarization = "both" in the case.'
        )
    return None


def _pair(incident: Any) -> tuple[complex, complex]:
    given = incident.tolist() if isinstance(incident, np.ndarray) else incident
    if isinstance(given, str) and given.strip().lower() in PURE:
        return PURE[given.strip().lower()]
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise InputError(f'incident must be "s", "p" or their two amplitudes, like (1, 1j), not {shown(incident)}.')
    s, p = (complex(number("incident", each)) for each in given)
    largest = max(abs(part) for each in (s, p) for part in (each.real, each.imag))
    if not 1 / WIDEST_AMPLITUDE <= largest <= WIDEST_AMPLITUDE:
        raise InputError(
            f"The larger amplitude in incident must lie between {1 / WIDEST_AMPLITUDE:g} and {WIDEST_AMPLITUDE:g}. "
            "The powers do not depend on its size, so take it near 1."
        )
    return s, p


def polarisation_name(amplitudes: Complex) -> str:
    """For a title."""
    for name, pure in PURE.items():
        if tuple(amplitudes) == pure:
            return f"{name} polarised"
    s, p = map(_briefly, amplitudes.tolist())
    return f"(s, p) = ({s}, {p})"


def _briefly(value: complex) -> str:
    if not value.imag:
        return f"{value.real:g}"
    return f"{value.real:g}{value.imag:+g}i" if value.real else f"{value.imag:g}i"


def undisturbed(wave: Wave) -> Complex:
    """The outgoing amplitudes where nothing scatters."""
    passed = np.outer([0j, 1], wave.specular)
    return passed[..., None] * wave.incident if isinstance(wave, Light) else passed


def like_the_incident(wave: Light, amplitudes: Complex) -> Complex:
    """One amplitude for each order, from those of its s and p waves.

    It compares E for an incident s wave and H for a p wave, as the polarisations "E" and "H" do.
    """
    ratios = [[1, impedance(wave.source) / impedance(medium or wave.source)] for medium in wave.media]
    return (amplitudes * np.array(ratios)[:, None]) @ np.conj(wave.incident)
