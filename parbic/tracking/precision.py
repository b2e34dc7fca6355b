"""The tolerances at which bands are followed and zeros are located. A slab's solves are dear, so its own are looser."""

from __future__ import annotations

from dataclasses import replace

from parbic.problem.open_problem import OpenProblem
from parbic.settings import TOLERANCE_RANGE, Settings

# Whatever the user's tolerance, a zero is located to this share of the threshold of a BIC, or it could not pass it.
THRESHOLD_SHARE = 1e-2
SLAB_THRESHOLD_SHARE = 0.1
# A slab's discretisation keeps its symmetries, and so has the same zeros nearby. A coarse one serves to find them.
SLAB_FOLLOWING = 1e-4
# The rounding in a slab's amplitude, whose eigenvalue ends with a longer step than a row's.
SLAB_ROUNDING = 1e-11


def for_zeros(posed: OpenProblem, settings: Settings) -> Settings:
    """The same, with a tolerance that tells a zero of the radiation from a minimum above it.

    A method that does not usually reach the threshold is not driven to it. What it leaves open is then a doubt.
    """
    share = SLAB_THRESHOLD_SHARE if posed.lattice else THRESHOLD_SHARE
    needed = max(share * settings.bic_threshold, TOLERANCE_RANGE[0])
    if posed.lattice and (usual := _usual_tolerance(posed, settings)) > Settings.bic_threshold:
        needed = max(needed, usual)
    return replace(settings, tolerance=min(settings.tolerance, needed))


def for_following(posed: OpenProblem, settings: Settings, on_rows: float) -> Settings:
    """The same, for solves that only say where to look. `on_rows` is the tolerance that a row takes."""
    tolerance = max(SLAB_FOLLOWING, _usual_tolerance(posed, settings)) if posed.lattice else on_rows
    return replace(settings, tolerance=tolerance)


def _usual_tolerance(posed: OpenProblem, settings: Settings) -> float:
    return posed.settings({"method": settings.method}).tolerance
