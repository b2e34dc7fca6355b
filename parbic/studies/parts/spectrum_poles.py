"""The poles and anomalies within the sweep of a spectrum, and the samples that they call for."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from parbic.arrays import Real
from parbic.errors import InputError
from parbic.parallel.team import Team
from parbic.problem.channels import Side
from parbic.problem.open_problem import OpenProblem
from parbic.results.direction import Direction
from parbic.settings import Settings
from parbic.structure.row.painted.cell import HOST, Medium, loss_of
from parbic.studies.lit.angle_poles import AngleSweep
from parbic.studies.parts import resonance_lines
from parbic.studies.parts.incidence import Incidence
from parbic.studies.parts.slab_lines import slab_lines


def with_resonances(
    posed: OpenProblem, omegas: Real, angles: Real, incidence: Incidence, settings: Settings, team: Team
) -> tuple[resonance_lines.Lines, Real, Real]:
    """The poles, and the frequencies and angles with samples added across each narrow line and each anomaly."""
    found = _lines(posed, omegas, angles, incidence, settings, team)
    cusps = resonance_lines.anomalies(posed, omegas, angles, incidence.azimuth, _source(posed, incidence.side))
    omegas, angles = (found.added_to(values, cusps) if len(values) > 1 else values for values in (omegas, angles))
    return found, omegas, angles


def _lines(
    posed: OpenProblem, omegas: Real, angles: Real, incidence: Incidence, settings: Settings, team: Team
) -> resonance_lines.Lines:
    if (len(omegas) > 1) == (len(angles) > 1) or np.ptp(omegas) + np.ptp(angles) == 0:
        raise InputError("resonances needs a sweep of either the frequency or the angle, with the other fixed.")
    if posed.transparent or posed.empty:
        return resonance_lines.Lines(np.empty(0, dtype=complex), np.empty(0), True)
    if posed.grating.contents.units.slowness.imag:
        raise InputError("resonances needs a host whose constants are real, or one that is a named material.")
    source = _source(posed, incidence.side)
    if posed.lattice:
        if len(omegas) == 1:
            index = source.fixed(posed.wavenumber(omegas[0])).index.real
            grazing = resonance_lines.anomalies(posed, omegas, angles, incidence.azimuth, source)
            return AngleSweep(posed, float(omegas[0]), incidence.azimuth, index, settings).lines(angles, grazing, team)
        direction = Direction(angle=float(angles[0]), azimuth=incidence.azimuth, side=incidence.side)
        return slab_lines(posed, omegas, direction, settings, team)
    if len(omegas) == 1:
        if incidence.azimuth % 180:
            raise InputError("At an azimuth, resonances needs a sweep of the frequency. Fix the angle, and sweep that.")
        index = source.fixed(posed.wavenumber(omegas[0])).index.real
        return resonance_lines.in_angle(posed, omegas[0], angles, index, settings, team)
    found = resonance_lines.in_frequency(posed, omegas, angles[0], incidence.azimuth, source, settings, team)
    if not source.dispersive:
        return found
    # The poles were sought along β = nk sin θ, where the wave has only Re n. That moves them by about Im β · dω/dβ.
    losses = [loss_of(source.fixed(posed.wavenumber(pole.real)).index) for pole in found.poles]
    shifts = 2 * abs(np.sin(np.radians(angles[0]))) * np.abs(found.poles) * losses
    return replace(found, errors=found.errors + shifts)


def _source(posed: OpenProblem, side: Side) -> Medium:
    return posed.half_spaces[side == "below"] or HOST
