"""At which frequencies a row can be solved."""

from __future__ import annotations

import math
import warnings

from parbic import limits
from parbic.errors import InputError, ParbicWarning
from parbic.reading.values import about, number
from parbic.structure.row.layout import Layout
from parbic.structure.row.painted.media_rules import (
    check_boundary_layers,
    check_surfaces,
    warn_of_bare_surfaces,
)
from parbic.structure.slab.layout import SlabLayout

LARGE_CELL = (
    f"The period is over {limits.USUAL_WAVELENGTHS} wavelengths. If that is not meant, check the units. If it is, a "
    "pattern may take minutes for each frequency, and a tolerance such as 1e-4 saves most of that."
)


def checked_wavenumber(layout: Layout | SlabLayout, omega: complex) -> complex:
    """kL = ωL √(ρ/κ) in the host. A frequency beyond the limits is refused."""
    omega = number("omega", omega)
    if omega.real <= 0:
        raise InputError(f"omega must be positive, not {omega:g}.")
    k = layout.contents.units.wavenumber(omega)
    size = math.hypot(k.real, k.imag)
    with about(f"omega = {omega:g}"):
        longest = max(1.0, *map(abs, layout.lattice.reduced)) if isinstance(layout, SlabLayout) else 1.0
        limits.WAVELENGTHS.check(size * longest / (2 * math.pi))
        if size < limits.SMALLEST_WAVENUMBER:
            raise InputError(
                f"the period is only {size / (2 * math.pi):.2g} wavelengths: kL = {size:.2g}, and the least is "
                f"{limits.SMALLEST_WAVENUMBER:g}. {limits.UNITS}"
            )
        layout.contents.require_data(omega.real)
        limits.INNER_WAVELENGTHS.check(size * layout.optical_size(k) / (2 * math.pi))
    return k


def check_lateral(layout: Layout, lateral: float) -> None:
    """Refuse a lateral wavenumber that this kind of wave cannot take."""
    if not lateral:
        return
    limits.LATERAL.check(abs(lateral))
    polarization = layout.contents.units.polarization
    if polarization in ("E", "H"):
        raise InputError(
            f'With a lateral wavenumber or an azimuth the two polarisations couple, so "{polarization}" alone is no '
            'solution. Set polarization = "both".'
        )
    if any(medium.solid for medium in layout.contents.media):
        raise InputError(
            "A solid cannot take a lateral wavenumber or an azimuth, since its motion along the rods is not solved. "
            'Leave that out, or make the solid "hard" or a fluid.'
        )


def check_media_at(layout: Layout, k: complex) -> None:
    """Refuse a metal that has no solution at k, and warn of thick boundary layers and huge cells."""
    contents = layout.contents
    if abs(k) > 2 * math.pi * limits.USUAL_WAVELENGTHS:
        warnings.warn(LARGE_CELL, ParbicWarning, stacklevel=2)
    if contents.units.polarization in ("H", "both"):
        check_surfaces(layout.neighbours, k)
    if contents.viscous:
        omega_per_k = contents.units.omega(1).real
        check_boundary_layers(contents.viscous, layout.narrowest_channel, k, layout.period, omega_per_k)
        warn_of_bare_surfaces(contents.media)
