"""What the user asks of a design, checked, and turned into a goal and a region."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np
import shapely

from parbic.analysis.request import phase
from parbic.errors import InputError, ParbicWarning
from parbic.inverse.goal import Goal
from parbic.inverse.level_set import material_area
from parbic.inverse.region import LARGEST_RADIUS, Region
from parbic.settings import Settings
from parbic.structure.cell import HOST, Medium
from parbic.structure.grating import Grating
from parbic.structure.materials import Dielectric, Fluid, Material
from parbic.structure.values import pair, positive, real
from parbic.waves.bloch import Bloch

Symmetry = Literal["auto", "both", "x1", "x2", "none"]
Algorithm = Literal["polished", "paper"]

# In periods. The box is the paper's.
DEFAULT_BOX, DEFAULT_FEATURE = 0.708, 0.02
# The nodes grow like the inverse of the narrowest gap. Below this many periods a design would take hours.
FINEST_FEATURE = 0.005
# A start counts as symmetric if mirroring changes less than this share of its area.
ASYMMETRY = 1e-3
# Nearer to a light line than this, in β, the grazing order's amplitude is too ill-conditioned to drive to zero.
GRAZING = 1e-6


@dataclass(frozen=True)
class Brief:
    """The question, in the case's units and with the defaults filled in. `beta` lies in [0, π]."""

    omega: float
    near: complex | None
    beta: float | None
    min_feature: float
    region: tuple[float, ...]
    symmetry: Symmetry
    algorithm: Algorithm

    @classmethod
    def checked(
        cls,
        grating: Grating,
        omega: float,
        near: Any,
        beta: Any,
        angle: Any,
        min_feature: Any,
        region: Any,
        **names: Any,
    ) -> Brief:
        for name, choices in (("symmetry", Symmetry), ("algorithm", Algorithm)):
            if names[name] not in get_args(choices):
                raise InputError(f"{name} must be one of {', '.join(get_args(choices))}, not {names[name]!r}.")
        omega, period = positive("omega", omega), grating.period
        feature = DEFAULT_FEATURE * period if min_feature is None else positive("min_feature", min_feature)
        box = (
            (DEFAULT_BOX * period,) * 2
            if region is None
            else tuple(positive("region", x) for x in pair("region", region))
        )
        if feature < FINEST_FEATURE * period:
            raise InputError(
                f"min_feature = {feature:g} is too fine to compute. The least is {FINEST_FEATURE * period:g}."
            )
        wanted = _prescribed(without_loss(grating).wavenumber(omega).real, beta, angle)
        brief = cls(omega, None if near is None else phase("near", near), wanted, feature, box, **names)
        limits = brief.limits(grating)
        if min(limits.half_width, limits.half_height) < 3 * limits.bend:
            raise InputError(
                f"A region of {2 * limits.half_width * period:g} × {2 * limits.half_height * period:g} has no room for "
                f"features of {2 * limits.bend * period:g}: it must be three of them across. Enlarge it, or lower min_feature."
            )
        if box[0] > 2.001 * limits.half_width * period or box[1] > 2.001 * limits.half_height * period:
            message = (
                f"The region is cut to within {LARGEST_RADIUS * period:g} of its centre, and to min_feature from the next "
                "cell. The design works through the scattering matrix, which needs the cells' enclosing discs apart."
            )
            warnings.warn(message, ParbicWarning, stacklevel=4)
        return brief

    def limits(self, grating: Grating, area: shapely.Geometry | None = None) -> Region:
        """The region for a start that fills `area`, which by default is the user's."""
        area = material_area(grating.cell) if area is None else area
        mirrors = [self.symmetry in ("both", axis) for axis in ("x1", "x2")]
        if self.symmetry == "auto":
            images = (shapely.transform(area, lambda xy, s=signs: xy * s) for signs in ([-1, 1], [1, -1]))
            mirrors = [area.symmetric_difference(image).area <= ASYMMETRY * area.area for image in images]
        feature = self.min_feature / grating.period
        width, height = (min(side / grating.period / 2, LARGEST_RADIUS) for side in self.region)
        return Region(min(width, (1 - feature) / 2), height, mirrors[0], mirrors[1], feature)

    def goal(self, grating: Grating, settings: Settings) -> Goal:
        if settings.nodes is not None or settings.truncation is not None or settings.bem == "constant":
            raise InputError(
                "A design chooses its own discretisation at each step. Leave out nodes, truncation and bem."
            )
        ideal = without_loss(grating)
        medium = ideal.medium(design_material(ideal))
        assert isinstance(medium, Medium)
        return Goal(ideal.wavenumber(self.omega).real, self.beta, medium, settings)


def _prescribed(k: float, beta: Any, angle: Any) -> float | None:
    if angle is not None:
        if beta is not None:
            raise InputError("Give beta or angle, not both.")
        if abs(real("angle", angle)) >= 90:
            raise InputError(f"angle must lie between −90 and 90 degrees from the normal, not {angle:g}.")
        beta = k * math.sin(math.radians(angle))
    if beta is None:
        return None
    if phase("beta", beta).imag:
        raise InputError(f"beta must be real, since a BIC does not decay, but it is {beta:g}. A guess goes in near.")
    folded = abs(math.remainder(complex(beta).real, 2 * math.pi))
    bloch = Bloch.physical(k, folded)
    if np.abs(bloch.roots).min() ** 2 < GRAZING:
        raise InputError(f"β = {folded:.8g} lies on a light line at kL = {k:.8g}, where an order grazes. Move β or ω.")
    if not bloch.open_orders().size:
        raise InputError(
            f"At kL = {k:.6g} and β = {folded:.6g} no order is open, so a mode there is guided and cannot be a BIC. "
            "Choose |β| below kL, or a higher frequency."
        )
    return folded


def design_material(grating: Grating) -> Fluid | Dielectric:
    """The one material that a design moves about."""
    found = {material for material in grating.materials if grating.medium(material) != HOST}
    [material] = found if len(found) == 1 else ["none"]
    if isinstance(material, str):
        raise InputError(
            "A design shapes one penetrable material in the host. This cell has "
            + (
                f"{len(found)} materials."
                if len(found) > 1
                else "a wall only."
                if found
                else "none that differs from the host."
            )
        )
    return material


def without_loss(grating: Grating) -> Grating:
    """The same row with the real parts of all constants."""

    def real_part(material: Material) -> Material:
        if isinstance(material, Fluid):
            return Fluid(material.density.real, material.bulk_modulus.real)
        if isinstance(material, Dielectric) and material.permittivity.real <= 0:
            raise InputError("A metal cannot be designed with: without its loss, its permittivity is not positive.")
        return (
            material
            if isinstance(material, str)
            else Dielectric(material.permittivity.real, material.permeability.real)
        )

    if grating.lossless:
        return grating
    shapes = [replace(s, material=real_part(m)) for s, m in zip(grating.scatterers, grating.materials, strict=True)]
    return Grating(grating.period, shapes, real_part(grating.host), grating.polarization)
