"""The poles of a slab's response within a sweep of the frequency.

A slab is solved at real wavevectors only. At the wavevector of the real frequency x a band has the frequency ω(x), and
the pole is the complex root of ω(x) = x. It lies close to the real axis, so a polynomial through real x reaches it.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import Polynomial

from parbic.arrays import Real
from parbic.parallel.team import Team
from parbic.problem.open_problem import OpenProblem
from parbic.results.direction import Direction
from parbic.results.mode import Mode
from parbic.roots.in_frequency import FrequencySearch
from parbic.settings import Settings
from parbic.studies.parts.angle_search import every_mode
from parbic.studies.parts.frequency_range import in_range
from parbic.studies.parts.resonance_lines import Lines, depth_of
from parbic.tracking.at_angle import AtAngle

# A band is sampled at these multiples of its half-width, or of the least step in kL, from which rounding is far.
SAMPLES = np.array([0.0, -0.5, 0.5, -1.0, 1.0])
LEAST_STEP = 2e-3
NEWTON_STEPS = 8


def slab_lines(posed: OpenProblem, omegas: Real, direction: Direction, settings: Settings, team: Team) -> Lines:
    if abs(direction.angle or 0) == 90:
        return Lines(np.empty(0, dtype=complex), np.empty(0), True)
    ends = float(omegas.min()), float(omegas.max())
    depth = depth_of(posed, omegas)
    if not direction.moves:
        roots, _ = in_range(FrequencySearch.at_phase(posed.at_lateral(0.0), 0j, settings, team), ends, depth)
        unit = posed.omega(1).real
        poles = np.array([unit * item.k for item in roots.items], dtype=complex)
        return Lines(poles, np.array([unit * item.error for item in roots.items]), roots.complete)
    slab = AtAngle(posed, direction, settings, team)
    found = every_mode(slab, ends, depth)
    continued = team.map(lambda mode: _pole(slab.alone(), mode), found.modes, "poles")
    poles = np.array([pole for pole, _ in continued], dtype=complex)
    return Lines(poles, np.array([error for _, error in continued]), not found.doubts).within(omegas)


def _pole(slab: AtAngle, mode: Mode) -> tuple[complex, float]:
    """The pole of a mode at the angle, and its error. If the band ends beside the mode, that is its whole width."""
    step = max(abs(mode.omega.imag), LEAST_STEP * slab.unit)
    offsets = step * SAMPLES
    reached = [slab.reached(mode.omega.real + offset, mode.omega) for offset in offsets.tolist()]
    band = np.array([math.nan if omega is None else omega for omega in reached], dtype=complex)
    if not np.isfinite(band).all():
        return mode.omega, mode.error + abs(mode.omega.imag)
    # These come from the first discretisation, so they give only the band's change.
    lags = 1j * mode.omega.imag + (band - band[0]) - offsets
    rough, fine = (nearest_root(Polynomial.fit(offsets[:count], lags[:count], count - 1)) for count in (3, 5))
    return mode.omega.real + fine, mode.error + abs(fine - rough)


def nearest_root(polynomial: Polynomial) -> complex:
    """That which Newton's method reaches from 0."""
    slope = polynomial.deriv()
    root = 0j
    for _ in range(NEWTON_STEPS):
        root -= complex(polynomial(root) / slope(root))
    return root
