"""Which kind of design a request asks for, and what can be known at the start to stand in its way."""

from __future__ import annotations

import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from parbic.errors import InputError, ParbicWarning
from parbic.inverse.request import NEGLIGIBLE, DesignRequest, design_material
from parbic.inverse.tuning.room import (
    conditions,
    groove_counts,
    handle_warning,
    mask_periods,
    outline_region,
    why_conditions,
)
from parbic.inverse.variables.level_set import material_area
from parbic.inverse.variables.named import NamedParameters
from parbic.inverse.wafer import fill_layer, patterned_heights, search_terms
from parbic.problem.shapes import LARGEST_RADIUS
from parbic.reading.values import pair, positive, real, shown
from parbic.structure.row.grating import Grating
from parbic.structure.row.lossless import without_loss
from parbic.structure.row.workshop.slopes import UPRIGHT
from parbic.structure.row.workshop.top_view import grid_for

# Below the first Q a mode is no resonance, and above the second Im ω is too near rounding to be set to 0.01 %.
LEAST_QUALITY = 5.0
MOST_QUALITY = 1e9
# The parameters are moved by up to this share of their scales, to see which symmetries they keep.
NUDGE = 1e-3
# In degrees from upright. Beyond it the upright model of the search gives no useful starts.
MOST_SLOPE = 45.0


def with_kind(
    request: DesignRequest, grating: Grating, vary: Any, pattern: Any, period: Any, q: Any, grid: Any, sized: bool
) -> DesignRequest:
    """The request with what may change, and the Q. `sized` says that the user named a smallest feature."""
    names = grating.template.known(vary)
    shaped = request.region is not None or request.symmetry != "auto"
    if names and pattern is not None:
        raise InputError("Give vary or pattern, not both.")
    if grating.lattice and not names and pattern is None:
        raise InputError(
            "On a slab, say what may change: --pattern LAYER to etch holes through a layer, or --vary A,B for named "
            "parameters."
        )
    if pattern is None and (period is not None or grid is not None):
        raise InputError("period and grid go with pattern. To change the period otherwise, make it a parameter.")
    if (names or pattern is not None) and shaped:
        raise InputError("region and symmetry describe a free shape, so they go with neither vary nor pattern.")
    if not names and pattern is None and (grating.polarization == "both" or request.has_lateral):
        cause = "a lateral wavenumber" if request.has_lateral else 'polarization = "both"'
        cure = "" if request.has_lateral else ' Or choose "E" or "H".'
        raise InputError(
            f"A free shape is designed for one scalar wave along the row, and so not with {cause}. "
            f"Give --vary to change named parameters, or --pattern to etch a layer.{cure}"
        )
    request = replace(request, vary=names, limits_features=bool(names) and sized, quality=_checked_quality(q))
    if pattern is not None:
        if request.beta_is_free or request.near is not None:
            raise InputError("A mask needs the angle or the β of its BIC, and takes no guess.")
        request = replace(request, pattern=pattern, periods=_checked_periods(period), grid=grid_for(grating, grid))
    if request.algorithm == "paper" and (q is not None or not takes_level_set(grating, request)):
        raise InputError("The paper's algorithm seeks a BIC in a free shape of fluid that floats in the host.")
    return request


def with_fill(request: DesignRequest, grating: Grating, fill: Any) -> DesignRequest:
    """The request with what fills a mask's grooves."""
    if request.pattern is not None:
        return replace(request, fill_layer=fill_layer(grating, request.pattern, fill))
    if fill is not None:
        raise InputError("fill says what fills the grooves of a mask, so it goes with pattern.")
    return request


def with_profile(request: DesignRequest, grating: Grating, wall_angle: Any, depth: Any) -> DesignRequest:
    """The request with the slope and the depth of a mask's grooves."""
    if request.pattern is None:
        if wall_angle is not None or depth is not None:
            raise InputError("wall_angle and depth describe the grooves of a mask, so they go with pattern.")
        return request
    angle = UPRIGHT if wall_angle is None else real("wall_angle", wall_angle)
    if abs(angle - UPRIGHT) > MOST_SLOPE:
        raise InputError(
            f"wall_angle is in degrees from the wafer's plane, so that 90 is upright. It must lie between "
            f"{UPRIGHT - MOST_SLOPE:g} and {UPRIGHT + MOST_SLOPE:g}, not {angle:g}."
        )
    bottom, top = patterned_heights(grating, request.pattern)
    reach = top - bottom if depth is None else positive("depth", depth)
    is_through = math.isclose(reach, top - bottom)
    if reach > top - bottom and not is_through:
        raise InputError(f"depth = {reach:g} is more than the layer's thickness of {top - bottom:g}. Etch no deeper.")
    return replace(request, wall_angle=angle, depth=None if is_through else reach)


def with_merging(request: DesignRequest, merged: Any, *, on_slab: bool = False) -> DesignRequest:
    """The request for a merged BIC, if that is asked for."""
    if not isinstance(merged, bool | np.bool_):
        raise InputError(f"merged must be true or false, not {shown(merged)}.")
    if not merged:
        return request
    if request.quality is not None:
        raise InputError("merged asks for a BIC, and q for a resonance in its place. Give one of them.")
    if request.algorithm == "paper":
        raise InputError("The paper's algorithm seeks an ordinary BIC. Leave out algorithm or merged.")
    if request.angle == 0 and request.azimuth % 180 and not on_slab:
        raise InputError("At the normal, a grating's BIC is merged along the row. Leave out azimuth.")
    return replace(request, merged=True)


def _checked_quality(q: Any) -> float | None:
    if q is None:
        return None
    quality = positive("q", q)
    if not LEAST_QUALITY <= quality <= MOST_QUALITY:
        raise InputError(f"q must lie between {LEAST_QUALITY:g} and {MOST_QUALITY:g}, not {shown(q)}.")
    return quality


def _checked_periods(period: Any) -> tuple[float, float] | None:
    if period is None:
        return None
    shortest, longest = (positive("period", end) for end in pair("period", period))
    if shortest > longest:
        raise InputError(f"period must run from the shortest to the longest, not from {shortest:g} down.")
    return shortest, longest


def takes_level_set(grating: Grating, request: DesignRequest) -> bool:
    """Whether the design may also open holes and split the shape, as it can for a fluid that floats in the host."""
    if request.vary or request.pattern is not None:
        return False
    return not isinstance(design_material(grating), str) and grating.floating


def may_change_parts(grating: Grating, request: DesignRequest) -> bool:
    """Whether a BIC in a hard shape may be sought by the level set, as well as in one tuned outline."""
    if request.vary or request.pattern is not None or request.quality is not None:
        return False
    if design_material(grating) != "hard" or not without_loss(grating, request.omega).floating:
        return False
    return request.widest_region(grating.period, _area_of(grating, request)).has_room


def parts_come_first(grating: Grating, request: DesignRequest) -> bool:
    """Whether the level set goes first: it reaches all of the region's height, or the start is several parts in it."""
    if request.region is not None:
        return request.region[1] <= 2 * LARGEST_RADIUS * grating.period * (1 + NEGLIGIBLE)
    cell = without_loss(grating, request.omega).layout.cell
    return len(cell.loops) > 1 and cell.radius <= LARGEST_RADIUS


def _area_of(grating: Grating, request: DesignRequest) -> shapely.Geometry:
    return material_area(without_loss(grating, request.omega).layout.cell)


def check_room(grating: Grating, request: DesignRequest) -> str | None:
    """Refuse what cannot be met. If the parameters are too few, which luck may make up for, say by how many."""
    if request.pattern is not None:
        wafer, drawn = search_terms(replace(grating, scatterers=()), request)
        periods = mask_periods(wafer, drawn)
        if leak := handle_warning(wafer, request, sum(periods) / 2):
            warnings.warn(leak, ParbicWarning, stacklevel=4)
        groove_counts(wafer, drawn, periods)
        if grating.scatterers:
            warnings.warn("The mask replaces the case's scatterers.", ParbicWarning, stacklevel=4)
        return None
    ideal = without_loss(grating, request.omega)
    request.require_open(ideal)
    if not request.vary:
        outline_region(grating, request)
        return None
    if not ideal.layout.patterned:
        raise InputError("Nothing varies along the row, so its modes are guided or leak. Start with a scatterer.")
    return _lacking_parameters(grating, request)


def _lacking_parameters(grating: Grating, request: DesignRequest) -> str | None:
    named = NamedParameters(grating, request.vary)
    low, high = named.bounds
    # Each moves by another amount, so that no two stay equal, and towards its farther bound.
    amounts = NUDGE * np.sqrt(np.arange(1, len(low) + 1))
    nudged = named.grating(amounts * np.where(high > -low, 1, -1))
    needed = conditions(without_loss(nudged, request.omega), request)
    free = int(np.count_nonzero(high > low))
    if needed <= free:
        return None
    more = "1 more parameter" if needed - free == 1 else f"{needed - free} more parameters"
    cause = why_conditions(grating, request)
    return f"This needs {more}: the cell must meet {needed} conditions, and {free} may vary.{cause}"
