"""What a request leaves a design to work with: the periods, the region, and the conditions to meet."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TypeVar

import numpy as np
from numpy.polynomial import Polynomial

from parbic.arrays import Real
from parbic.errors import InputError
from parbic.geometry.curves import outline
from parbic.geometry.tracing import MEET, box
from parbic.inverse.request import DesignRequest
from parbic.inverse.variables.mask import SPARE
from parbic.inverse.variables.region import DesignRegion, widest_half_width
from parbic.inverse.wafer import patterned_heights
from parbic.structure.row.grating import Grating
from parbic.structure.row.lossless import without_loss
from parbic.structure.row.painted.cell import Medium, Wall
from parbic.structure.row.painted.symmetry import is_even_in_height, mirror_axes, turning_axes
from parbic.waves.bloch import Bloch

# The period keeps this share away from those at which an order opens.
OFF_ANOMALY = 0.004
# A span of periods that is less than this share of those allowed is a sliver.
SLIVER = 0.1
# In periods: the region of a free shape where the user gives none. A rigid one needs height, to make a deep channel.
FLUID_REGION = (0.9, 0.9)
RIGID_REGION = (0.9, 3.0)
# Where β is free, the open orders are counted at this share of kL, which is oblique and well within the light cone.
TYPICAL_BETA = 0.1
# Only at a sin β as small as rounding does a mirror pair the orders.
EXACTLY_STANDING = 1e-12

Periods = TypeVar("Periods", float, Real)


@dataclass(frozen=True)
class BetaLine:
    """The wavevector that is wanted, against the period in the case's units.

    It is constant, or with an angle proportional. `offset` and `slope` are those of β.
    """

    offset: float
    slope: float
    lateral_offset: float = 0.0
    lateral_slope: float = 0.0

    @classmethod
    def of(cls, request: DesignRequest, ideal: Grating) -> BetaLine:
        beta = request.beta_in(ideal) or 0.0
        lateral = request.lateral_in(ideal)
        if request.angle is None:
            return cls(beta, 0.0, lateral, 0.0)
        return cls(0.0, beta / ideal.period, 0.0, lateral / ideal.period)

    def moved(self, move: complex) -> BetaLine:
        """By B + iC."""
        return replace(self, offset=self.offset + move.real, lateral_offset=self.lateral_offset + move.imag)

    def at(self, period: Periods) -> Periods:
        return self.offset + self.slope * period

    def lateral_at(self, period: Periods) -> Periods:
        return self.lateral_offset + self.lateral_slope * period


@dataclass(frozen=True, order=True)
class _Span:
    """Periods over which the same number of orders is open."""

    open_orders: int
    shortest: float
    longest: float


@dataclass(frozen=True)
class OutlineRoom:
    """In periods: a region clear of all layers, its centre, and the start's ellipse, `lift` above that centre."""

    region: DesignRegion
    centre: complex
    half_axes: tuple[float, float]
    lift: float


def open_orders(grating: Grating, omega: float, beta: float, lateral: float) -> list[int]:
    """Their number above, and below."""
    k = grating.wavenumber(omega).real
    return [
        len(Bloch.physical(k, beta, (medium.index,), lateral).open_orders()) if medium else 0
        for medium in grating.layout.half_spaces_at(omega)
    ]


def polarisations(grating: Grating, request: DesignRequest) -> int:
    """In how many a mode radiates into each open order. Without a lateral wavenumber, it is E or H alone."""
    return 2 if grating.polarization and request.has_lateral else 1


def why_conditions(grating: Grating, request: DesignRequest) -> str:
    """A sentence to add where the conditions are more than a user may expect, with a space before it."""
    if request.quality is not None or polarisations(grating, request) == 1:
        return ""
    return " With a lateral wavenumber, light leaves in two polarisations. Fewer conditions hold at azimuth 0 or 90°."


def conditions(grating: Grating, request: DesignRequest, mirrored: bool = False) -> int:
    """How many real conditions the variables must meet. `mirrored` promises a mirror across the row.

    Each open channel has a complex amplitude, and the frequency is one condition more. Reciprocity without loss ties
    one phase. It ties all of them with a mirror across the row or a half turn, and where β is 0 or π. A mirror along
    the row pairs the channels above with those below, and so does a half turn where β is 0 or π. A merged BIC
    has the conditions on its radiation twice.
    """
    beta = request.beta_in(grating)
    lateral = request.lateral_in(grating)
    met_by_beta = 1 if beta is None else 0
    if request.quality is not None:
        return 2 - met_by_beta
    if beta is None:
        beta = TYPICAL_BETA * grating.wavenumber(request.omega).real
    borders = grating.layout.borders
    standing = not met_by_beta and abs(math.sin(beta)) < EXACTLY_STANDING
    turns = bool(turning_axes(borders))
    mirrored = mirrored or bool(mirror_axes(borders))
    above, below = open_orders(grating, request.omega, beta, lateral)
    orders = [max(above, below)] if is_even_in_height(borders) or (turns and standing) else [above, below]
    channels = [count * polarisations(grating, request) for count in orders]
    if mirrored and standing:
        # A mode is even or odd there, and reaches half of the channels. A scalar one that is odd misses order 0.
        # Its derivative by β has the other parity, and so reaches the rest.
        return 1 + sum(count if request.merged else count // 2 for count in channels)
    radiation = sum(channels) if mirrored or turns or standing else 2 * sum(channels) - 1
    return 1 + (2 if request.merged else 1) * radiation - met_by_beta


def mask_periods(wafer: Grating, request: DesignRequest) -> tuple[float, float]:
    """The part of the allowed periods in which the fewest orders are open, but at least one."""
    ideal = without_loss(wafer, request.omega)
    low, high = request.periods or (wafer.period, wafer.period)
    if high < 2 * request.min_feature * (1 + 1e-8):
        raise InputError(
            f"A period of {high:g} has no room for a ridge and a groove of {request.min_feature:g} each. "
            "Lower min_feature, or allow a longer period."
        )
    if low == high:
        request.require_open(replace(ideal, period=low))
        return low, high
    # This refuses a period of too many wavelengths, before its anomalies are counted.
    replace(ideal, period=high).wavenumber(request.omega)
    spans = _open_spans(ideal, request, low, high)
    if not spans:
        raise InputError("No order is open at any of these periods, so a mode is guided and cannot be a BIC.")
    # A sliver of the range would leave the period no freedom, and the grooves no room.
    wide = [span for span in spans if span.longest - span.shortest > SLIVER * (high - low)]
    best = min(wide or spans)
    return best.shortest, best.longest


def groove_counts(wafer: Grating, request: DesignRequest, periods: tuple[float, float]) -> range:
    """From the fewest that can meet the conditions, to the most that fit into a period."""
    shortest, longest = periods
    ideal = replace(without_loss(wafer, request.omega), period=longest)
    needed = conditions(ideal, request, mirrored=True)
    # Each groove meets one of the conditions, and so does a period that may change.
    fewest = max(1, needed - (longest > shortest))
    most = int(longest / (2 * request.min_feature * SPARE))
    if fewest > most:
        raise InputError(
            f"The mask must meet {needed} conditions, which takes {fewest} grooves, but a period of {longest:g} has "
            f"room for {most}. Lower min_feature, or allow a longer period.{why_conditions(wafer, request)}"
        )
    return range(fewest, most + 1)


def handle_warning(wafer: Grating, request: DesignRequest, period: float) -> str | None:
    """What to say where a BIC is asked for, but orders tunnel through a film into the half-space below it."""
    if request.quality is not None:
        return None
    ideal = replace(without_loss(wafer, request.omega), period=period)
    layering = ideal.layout.layering
    bottom, _ = patterned_heights(ideal, request.pattern)
    faces_beneath = sum(box(face).top < bottom / period - MEET for face in layering.faces)
    below, *in_films = (_orders_in(ideal, request, filling) for filling in layering.fillings[: faces_beneath + 1])
    fewest = min(in_films, default=below)
    if not 0 < fewest < below:
        return None
    return (
        f"At a period of {period:.4g}, the half-space below opens {below} orders, and a film above it only {fewest}. "
        "A BIC must shut them all, so the search may be long and fail. Give --q for a resonance whose Q includes that "
        "leak. Or design with that film as the half-space, and then find the Q on the whole stack with modes."
    )


def _orders_in(ideal: Grating, request: DesignRequest, filling: Medium | Wall) -> int:
    """How many orders travel in this material."""
    if not isinstance(filling, Medium):
        return 0
    k = ideal.wavenumber(request.omega).real
    bloch = Bloch.physical(k, request.beta_in(ideal) or 0.0, (filling.fixed(k).index,), request.lateral_in(ideal))
    return len(bloch.open_orders())


def _open_spans(ideal: Grating, request: DesignRequest, low: float, high: float) -> list[_Span]:
    """The spans between the anomalies that have an open order, and room for a ridge and a groove."""
    line = BetaLine.of(request, ideal)
    stops = sorted({low, high} | _anomalies(ideal, request.omega, line, low, high))
    spans = []
    for first, last in pairwise(stops):
        shortest = first if first == low else first * (1 + OFF_ANOMALY)
        longest = last if last == high else last * (1 - OFF_ANOMALY)
        if longest <= max(shortest, 2.01 * request.min_feature):
            continue
        middle = (shortest + longest) / 2
        counts = open_orders(replace(ideal, period=middle), request.omega, line.at(middle), line.lateral_at(middle))
        if any(counts):
            spans.append(_Span(sum(counts), shortest, longest))
    return spans


def _anomalies(ideal: Grating, omega: float, line: BetaLine, low: float, high: float) -> set[float]:
    """The periods between `low` and `high` at which an order grazes: |(β + 2πm, C)| = n k · period."""
    k = ideal.wavenumber(omega).real / ideal.period
    lateral = Polynomial([line.lateral_offset, line.lateral_slope])
    periods: set[float] = set()
    for medium in filter(None, ideal.layout.half_spaces_at(omega)):
        inner = Polynomial([0, medium.index.real * k])
        highest = math.ceil((inner(high) + abs(line.at(high))) / math.tau)
        for order in range(-highest, highest + 1):
            along = Polynomial([line.offset + math.tau * order, line.slope])
            periods |= {float(root.real) for root in (along**2 + lateral**2 - inner**2).roots() if not root.imag}
    return {period for period in periods if low < period < high}


def outline_region(grating: Grating, request: DesignRequest) -> OutlineRoom:
    """The room for one smooth outline around the user's scatterers, and the ellipse in it that is most like them."""
    points = np.concatenate([outline(shape.boundary(grating.period)) for shape in grating.scatterers])
    low = complex(points.real.min(), points.imag.min())
    high = complex(points.real.max(), points.imag.max())
    centre = (low + high) / 2
    if grating.layout.layering.filling_at(centre) != grating.contents.medium("host"):
        raise InputError(
            "A free shape is designed in the host, but the start lies in a layer. Move it out, or use vary."
        )
    region, middle = _region_around(centre, grating, request)

    # The ellipse keeps its tips blunt, and keeps off the region's edge so that it can move either way.
    least = 1.5 * region.bend
    half_width = float(np.clip((high - low).real / 2, least, 0.95 * region.half_width))
    half_height = float(np.clip((high - low).imag / 2, least, 0.95 * region.half_height))
    spare = 0.97 * region.half_height - half_height
    lift = 0.0 if region.mirror_y else float(np.clip(centre.imag - middle, -spare, spare))
    return OutlineRoom(region, complex(centre.real, middle), (half_width, half_height), lift)


def _region_around(centre: complex, grating: Grating, request: DesignRequest) -> tuple[DesignRegion, float]:
    """The region, cut to keep the smallest feature clear of the layers, and the height of its middle."""
    period = grating.period
    feature = request.min_feature / period
    if request.region:
        width, height = (side / period for side in request.region)
    else:
        is_rigid = any(not isinstance(grating.contents.medium(each), Medium) for each in grating.contents.materials)
        width, height = RIGID_REGION if is_rigid else FLUID_REGION
    faces = [box(face) for face in grating.layout.layering.faces]
    floors = [face.top + feature for face in faces if face.top < centre.imag]
    ceilings = [face.bottom - feature for face in faces if face.top >= centre.imag]
    bottom = max([centre.imag - height / 2, *floors])
    top = min([centre.imag + height / 2, *ceilings])

    mirror_x = request.symmetry in ("auto", "both", "x1")
    mirror_y = not faces if request.symmetry == "auto" else request.symmetry in ("both", "x2")
    half_width = min(width / 2, widest_half_width(feature))
    region = DesignRegion(half_width, (top - bottom) / 2, mirror_x, mirror_y, feature, largest_radius=math.inf)
    if not region.has_room:
        raise InputError(
            f"A region of {2 * half_width * period:g} × {max(top - bottom, 0) * period:g}, clear of the "
            f"layers, has no room for features of {2 * region.bend * period:g}: it must be three of them across."
        )
    return region, (top + bottom) / 2
