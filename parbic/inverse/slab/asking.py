"""A request on a slab, checked, with what can be said of it before any solve."""

from __future__ import annotations

import warnings
from dataclasses import replace

import numpy as np

from parbic.errors import InputError, ParbicWarning
from parbic.inverse.kinds import NUDGE
from parbic.inverse.request import DesignRequest
from parbic.inverse.slab.room import (
    bare,
    conditions,
    is_centre,
    mask_periods,
    open_waves,
    require_open,
    wavevector_in,
)
from parbic.inverse.slab.starts import families_of
from parbic.inverse.slab.variables import SlabParameters
from parbic.results.direction import Direction
from parbic.structure.row.grating import Grating
from parbic.structure.row.lossless import without_loss
from parbic.structure.row.workshop.slopes import UPRIGHT

BY_SYMMETRY = "At Γ a turn of the cell gives the BIC by symmetry, so the design only has to bring it to the frequency."


def for_slab(request: DesignRequest, direction: Direction | None, etches: bool) -> DesignRequest:
    """With the wavevector as it was given, since a lattice's zone does not fold as a row's does."""
    if direction is None or request.near is not None:
        raise InputError("A slab's design needs the angle or the β of its BIC, and takes no guess.")
    if request.wall_angle != UPRIGHT:
        raise InputError(
            "A slab's mask has upright walls. For sloped ones, give the holes of its case.toml a wall_angle_deg and "
            "named sizes, and tune those with --vary."
        )
    if etches and request.pattern is None:
        raise InputError("On a slab, etch goes with pattern.")
    return request if direction.angle is not None else replace(request, beta=direction.fixed.along.real)


def check_room(slab: Grating, request: DesignRequest) -> str | None:
    """Refuse what cannot be met. If there are too few parameters, which luck may make up for, say by how many."""
    if request.pattern is None:
        return _lacking_parameters(slab, request)
    if slab.scatterers:
        warnings.warn("The mask replaces the case's scatterers.", ParbicWarning, stacklevel=4)
    ideal = without_loss(bare(slab, slab.period), request.omega)
    shortest = bare(ideal, mask_periods(ideal, request)[0])
    above, below = open_waves(shortest, request)
    if request.quality is not None or max(len(above), len(below)) <= 1:
        return None
    return (
        f"At the best period {len(above)} orders are open above and {len(below)} below, and a BIC must shut them all, "
        "which is seldom possible. Allow a shorter period, or ask for a resonance with --q."
    )


def _lacking_parameters(slab: Grating, request: DesignRequest) -> str | None:
    ideal = without_loss(slab, request.omega)
    require_open(ideal, request)
    if not ideal.slab.patterned:
        raise InputError("Nothing varies across the plan, so its modes are guided or leak. Start with a scatterer.")
    named = SlabParameters(slab, request.vary)
    low, high = named.bounds
    # Each moves by another amount, so that no two stay equal, and towards its farther bound.
    amounts = NUDGE * np.sqrt(np.arange(1, len(low) + 1))
    needed = conditions(without_loss(named.grating(amounts * np.where(high > -low, 1, -1)), request.omega), request)
    free = int(np.count_nonzero(high > low))
    if needed <= free:
        return None
    more = "1 more parameter" if needed - free == 1 else f"{needed - free} more parameters"
    return f"This needs {more}: the cell must meet {needed} conditions, and {free} may vary."


def notice_of(slab: Grating, request: DesignRequest) -> str | None:
    """What to say at the start: that symmetry gives the BIC, or how many conditions a mask must meet."""
    if request.quality is not None:
        return None
    if request.pattern is not None:
        families = families_of(slab, request)
        ellipse = families.ellipse
        outline = [0.2, 0.05, 0.02][: len(ellipse.terms)]
        slab = ellipse.grating(ellipse.vector_of(outline, families.periods[0]))
    ideal = without_loss(slab, request.omega)
    needed = conditions(ideal, request)
    if needed == 1 and is_centre(ideal.slab.lattice, wavevector_in(ideal, request)):
        return BY_SYMMETRY
    return f"The cell must meet {needed} conditions, with the frequency." if needed > 1 else None
