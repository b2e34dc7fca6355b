"""The measurement that tells a merged BIC from an ordinary one: how Q grows on the way to it, along the azimuth.

It solves the modes there afresh, and shares nothing with the derivative that the design has nulled.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from parbic.errors import ConvergenceError
from parbic.inverse.judging import without_warnings
from parbic.inverse.outcome import Design, PowerLaw
from parbic.inverse.troubles import Trouble, tried
from parbic.parallel.team import Team
from parbic.results.mode import Mode
from parbic.settings import Options
from parbic.studies.modes import modes

# In radians per period. Each is half the one before. At the last, even a Q of the sixth power is still resolved.
DISTANCES = (0.04, 0.02, 0.01)
# A slab's amplitudes have fewer digits, so its distances are longer by this factor.
ON_SLABS = 4.0
# Where that side has an anomaly or another mode in the way, the other side is tried, and then both at this share.
NEARER = 0.25
# Merging raises the power by 2 or more.
LEAST_GAIN = 1.0
# The modes beside the BIC do radiate, however little.
NO_BIC = 1e-14


def with_power_law(design: Design, bic: Mode, team: Team, ordinary: int = 2) -> Design:
    """With the power law of its BIC, which has a complex ω. It falls short unless that is above the `ordinary` one."""
    heading = design.brief.heading_at(bic.beta.real, bic.beta_lateral)
    law = tried(lambda: power_law(bic, heading, team))
    if isinstance(law, Trouble):
        return replace(design, shortfall=f"The Q around the BIC could not be measured. {law.reason}")
    if law.exponent - law.error > ordinary + LEAST_GAIN:
        return replace(design, power_law=law)
    shortfall = f"The BIC is not shown to be merged: its Q has the power {law.exponent:.2f} ± {law.error:.1g}."
    return replace(design, power_law=law, shortfall=shortfall)


def power_law(bic: Mode, heading: complex, team: Team) -> PowerLaw:
    """Along the unit vector B + iC. The call is collective."""
    for factor in (-1.0, 1.0, -NEARER, NEARER):
        distances = [factor * each * (ON_SLABS if bic.grating.lattice else 1) for each in DISTANCES]
        beside = team.deal(lambda distance, group: _beside(bic, distance * heading, group), distances, "wavevectors")
        qualities = np.array([(mode.quality_factor or 0) if mode else 0 for mode in beside])
        channels = {len(mode.channels) for mode in beside if mode}
        if np.all(qualities > 0) and np.all(np.diff(qualities) > 0) and len(channels) == 1:
            coarse, fine = np.diff(np.log2(qualities))
            # Halving the distance at least halves what the next term adds, so the change bounds what is left of it.
            shares = [
                (mode.radiative_q_error or 0) / quality for mode, quality in zip(beside, qualities, strict=True) if mode
            ]
            error = abs(fine - coarse) + sum(shares[1:]) / math.log(2)
            return PowerLaw(float(fine), float(error), tuple(distances), tuple(qualities.tolist()))
    raise ConvergenceError("On neither side of it does one mode lead up to it with a rising Q.")


def _beside(bic: Mode, move: complex, team: Team) -> Mode | None:
    """The mode at a wavevector that differs by so much, if it has a Q."""
    wavevector = (bic.beta.real + move.real, bic.beta_lateral + move.imag)
    # A slab's group velocity is the part along its wavevector.
    further = math.hypot(*wavevector) - math.hypot(bic.beta.real, bic.beta_lateral)
    guess = (
        bic.omega.real
        + (bic.group_velocity or 0) * (further if bic.grating.lattice else move.real) / bic.grating.period
    )
    options = Options(tolerance=bic.settings.tolerance, bic_threshold=NO_BIC)
    try:
        with without_warnings():
            [mode] = modes(bic.grating, beta=wavevector, near=guess, comm=team, **options)
    except ConvergenceError:
        return None
    return mode if math.isfinite(mode.quality_factor or math.inf) and not mode.quality_is_bound else None
