"""What the user asks of a design, checked, and turned into a goal and a region."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np
import shapely
from shapely.affinity import scale

from parbic.errors import InputError, ParbicWarning
from parbic.inverse.goal import Goal, folded
from parbic.inverse.variables.level_set import material_area
from parbic.inverse.variables.region import DesignRegion, widest_half_width
from parbic.problem.shapes import LARGEST_RADIUS
from parbic.reading.values import pair, positive
from parbic.results.direction import Direction, heading, lateral_wavenumber, phase
from parbic.settings import Settings
from parbic.structure.materials.given import Material, Solid
from parbic.structure.row.grating import Grating
from parbic.structure.row.lossless import without_loss
from parbic.structure.row.painted.cell import Medium
from parbic.structure.row.painted.graph import indices_of
from parbic.tracking.line import Line
from parbic.waves.bloch import Bloch, Indices

MirrorChoice = Literal["auto", "both", "x1", "x2", "none"]
Algorithm = Literal["polished", "paper"]

# Half the side of the paper's design box, in periods.
PAPER_BOX = 0.354
# A smallest feature that keeps out slivers, in periods.
DEFAULT_FEATURE = 0.02
# The nodes grow like the inverse of the narrowest gap. Below this many periods a design would take hours.
FINEST_FEATURE = 0.005
# A start counts as symmetric, or as inside a region, if less than this share of its area is not. A region that is
# cut by less than this share earns no warning.
NEGLIGIBLE = 1e-3
# Nearer to a light line than this, in β, the grazing order's amplitude is too ill-conditioned to drive to zero.
GRAZING = 1e-6


@dataclass(frozen=True)
class DesignRequest:
    """The question, in the case's units. `beta` lies in [0, π].

    `angle` stands in for `beta` in a design whose period or materials may change, so that β follows them. In the
    same way `azimuth` stands in for `lateral`, the wavenumber along x₃ times the period.

    `fill_layer` is the index of the layer whose material fills a mask's grooves. It is None for the host's material.
    `wall_angle` is that of their walls, in degrees, and `depth` how far they reach, or None for the whole layer.
    `limits_features` says that `min_feature` was given with `vary`, for which it does not hold otherwise.
    A `merged` BIC has amplitudes whose derivatives along the azimuth vanish too.
    """

    omega: float
    near: complex | None
    beta: float | None
    min_feature: float
    region: tuple[float, ...] | None
    symmetry: MirrorChoice
    algorithm: Algorithm
    vary: tuple[str, ...] = ()
    pattern: str | None = None
    periods: tuple[float, ...] | None = None
    angle: float | None = None
    quality: float | None = None
    grid: float | None = None
    lateral: float = 0.0
    azimuth: float = 0.0
    fill_layer: int | None = None
    wall_angle: float = 90.0
    depth: float | None = None
    limits_features: bool = False
    merged: bool = False

    @property
    def beta_is_free(self) -> bool:
        return self.beta is None and self.angle is None

    @property
    def least_feature(self) -> float:
        """The narrowest that the design may have."""
        return self.min_feature if self.limits_features or not self.vary else 0.0

    @property
    def has_lateral(self) -> bool:
        return bool(self.lateral or (self.angle and heading(self.azimuth)[1]))

    def beta_in(self, grating: Grating) -> float | None:
        """The real β that is wanted in a row without loss, or None where any will do."""
        return self.beta if self.angle is None else self._length_in(grating) * Line.of(0.0, self.azimuth).cos

    def lateral_in(self, grating: Grating) -> float:
        """The lateral wavenumber that goes with it. Reciprocity gives the opposite wavevector the same modes."""
        return self.lateral if self.angle is None else self._length_in(grating) * Line.of(0.0, self.azimuth).sin + 0.0

    def heading_at(self, beta: float, lateral: float) -> complex:
        """The unit vector along the azimuth of this wavevector, as B + iC."""
        if lateral:
            return complex(beta, lateral) / math.hypot(beta, lateral)
        return 1 + 0j if beta else complex(*heading(self.azimuth))

    def _length_in(self, grating: Grating) -> float:
        """That of the wavevector, in the plane of the row, of a wave at this angle."""
        if (above := grating.layout.half_spaces_at(self.omega)[0]) is None:
            raise InputError("angle is measured in the medium above, but a wall is there. Give beta.")
        return (grating.wavenumber(self.omega) * above.index).real * math.sin(math.radians(abs(self.angle or 0)))

    def require_open(self, grating: Grating) -> None:
        """Refuse a frequency and β at which this row has no open order, or one that grazes."""
        k = grating.wavenumber(self.omega).real
        beta = self.beta_in(grating)
        if not (indices := indices_of(grating.layout.half_spaces_at(self.omega))):
            raise InputError("Walls close the row above and below, so every mode is guided and none can be a BIC.")
        lateral = self.lateral_in(grating)
        if lateral and all((index * k).real <= abs(lateral) for index in indices):
            raise InputError(
                f"At kL = {k:.6g} the lateral wavenumber {lateral:.6g} closes every order, so a mode is guided and "
                "cannot be a BIC. Choose |C| below kL, or a higher frequency."
            )
        if beta is not None:
            _require_open(k, beta, lateral, indices)

    @classmethod
    def checked(
        cls,
        grating: Grating,
        omega: float,
        near: Any,
        direction: Direction | None,
        lateral: Any,
        min_feature: Any,
        region: Any,
        **names: Any,
    ) -> DesignRequest:
        for name, choices in (("symmetry", MirrorChoice), ("algorithm", Algorithm)):
            if names[name] not in get_args(choices):
                raise InputError(f"{name} must be one of {', '.join(get_args(choices))}, not {names[name]!r}.")
        feature = _checked_feature(min_feature, grating.period)
        box = None if region is None else tuple(positive("region", side) for side in pair("region", region))
        guess = None if near is None else phase("near", near)
        request = cls(omega, guess, None, feature, box, **names)
        if direction is None:
            return replace(request, lateral=lateral_wavenumber(grating, lateral))
        if direction.angle is not None:
            return replace(request, angle=direction.angle, azimuth=direction.azimuth)
        return replace(request, beta=_real_phase(direction.fixed.along), lateral=direction.fixed.lateral)

    def for_level_set(self, grating: Grating) -> DesignRequest:
        """With β in place of the angle, once the region is known to have room."""
        ideal = without_loss(grating, self.omega)
        request = self._at_its_beta(ideal)
        request.require_open(ideal)
        request._check_room(ideal)
        return request

    def within_level_set(self, grating: Grating) -> DesignRequest:
        """The same unchecked, and with a region that was given for a tall outline cut to what the level set reaches."""
        ideal = without_loss(grating, self.omega)
        request = self._at_its_beta(ideal)
        if self.region is None:
            return request
        widest = self.widest_region(ideal.period, material_area(ideal.layout.cell))
        return replace(request, region=(2 * widest.half_width * ideal.period, 2 * widest.half_height * ideal.period))

    def _at_its_beta(self, ideal: Grating) -> DesignRequest:
        beta = self.beta_in(ideal)
        ordinary = replace(self, quality=None, merged=False)
        return replace(ordinary, beta=None if beta is None else folded(beta), angle=None, azimuth=0.0)

    def _check_room(self, grating: Grating) -> None:
        area = material_area(grating.layout.cell)
        period = grating.period
        region = self.first_region(period, area)
        width = 2 * region.half_width * period
        height = 2 * region.half_height * period
        if not region.has_room:
            raise InputError(
                f"A region of {width:g} × {height:g} has no room for features of {2 * region.bend * period:g}: it "
                "must be three of them across. Enlarge it, or lower min_feature."
            )
        notes = []
        if self.region and max(self.region[0] / width, self.region[1] / height) > 1 + NEGLIGIBLE:
            notes.append(
                f"The region is cut to {width:g} × {height:g}, and to a disc of radius {LARGEST_RADIUS * period:g}. "
                "The design works through the scattering matrix, which needs the cells' enclosing discs apart."
            )
        if not _fits(area, region):
            notes.append("The start reaches beyond the design region and is cut to it, which moves its modes.")
        for note in notes:
            warnings.warn(note, ParbicWarning, stacklevel=5)

    def first_region(self, period: float, area: shapely.Geometry) -> DesignRegion:
        """For the user's start, which fills `area`. Unless a region was given, it is the paper's box if that fits."""
        widest = self.widest_region(period, area)
        box = replace(widest, half_width=min(widest.half_width, PAPER_BOX), half_height=PAPER_BOX)
        return box if self.region is None and _fits(area, box) else widest

    def widest_region(self, period: float, area: shapely.Geometry) -> DesignRegion:
        """All that the level set may fill, with the mirrors that a start which fills `area` is to keep."""
        if self.symmetry == "auto":
            mirror_x = _is_own_image(area, -1, 1)
            mirror_y = _is_own_image(area, 1, -1)
        else:
            mirror_x = self.symmetry in ("both", "x1")
            mirror_y = self.symmetry in ("both", "x2")
        feature = self.min_feature / period
        width, height = self.region or (period, period)
        half_width = min(width / period / 2, LARGEST_RADIUS, widest_half_width(feature))
        half_height = min(height / period / 2, LARGEST_RADIUS)
        return DesignRegion(half_width, half_height, mirror_x, mirror_y, feature)

    def goal(self, grating: Grating, settings: Settings) -> Goal:
        ideal = without_loss(grating, self.omega)
        medium = ideal.contents.medium(design_material(ideal))
        k = ideal.wavenumber(self.omega).real
        if medium == "hard":
            return Goal(k, self.beta, "hard", settings)
        assert isinstance(medium, Medium)
        return Goal(k, self.beta, medium.fixed(k), settings)


def _fits(area: shapely.Geometry, region: DesignRegion) -> bool:
    return bool(area.difference(region.polygon()).area <= NEGLIGIBLE * area.area)


def _is_own_image(area: shapely.Geometry, sign_x: int, sign_y: int) -> bool:
    image = scale(area, sign_x, sign_y, origin=(0, 0))
    return bool(area.symmetric_difference(image).area <= NEGLIGIBLE * area.area)


def _checked_feature(min_feature: Any, period: float) -> float:
    if min_feature is None:
        return DEFAULT_FEATURE * period
    feature = positive("min_feature", min_feature)
    least = FINEST_FEATURE * period
    if feature < least:
        raise InputError(f"min_feature = {feature:g} is too fine to compute. The least is {least:g}.")
    return feature


def _real_phase(beta: complex) -> float:
    """Within [0, π]."""
    if beta.imag:
        raise InputError(f"beta must be real, since a BIC does not decay, but it is {beta:g}. A guess goes in near.")
    return folded(beta.real)


def _require_open(k: float, beta: float, lateral: float, indices: Indices) -> None:
    bloch = Bloch.physical(k, beta, indices, lateral)
    place = f"β = ({beta:.8g}, {lateral:.8g})" if lateral else f"β = {beta:.8g}"
    if np.abs(bloch.roots).min() ** 2 < GRAZING:
        raise InputError(f"{place} lies on a light line at kL = {k:.8g}, where an order grazes. Move β or ω.")
    if not bloch.open_orders().size:
        raise InputError(
            f"At kL = {k:.6g} and {place} no order is open, so a mode there is guided and cannot be a BIC. "
            "Choose |β| below kL, or a higher frequency."
        )


def design_material(grating: Grating) -> Material:
    """The one material that a free shape is made of."""
    found = {
        material
        for material in grating.contents.materials
        if grating.contents.medium(material) != grating.contents.medium("host")
    }
    if len(found) != 1:
        count = f"{len(found)} materials" if found else "none that differs from it"
        raise InputError(
            f"A free shape is made of one material in the host, but the scatterers have {count}. "
            "To change named parameters give vary, and to etch a layer give pattern."
        )
    if isinstance(material := found.pop(), Solid):
        raise InputError(
            "A solid cannot take a free shape: its thin parts would flex, and resonate in ways that the search cannot "
            'follow. Give vary to change its dimensions, or design it as "hard".'
        )
    return material
