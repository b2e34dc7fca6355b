"""The row that a design works on: the same at one frequency, but with no loss."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

from parbic import limits
from parbic.errors import InputError
from parbic.structure.materials.constants import value_at
from parbic.structure.materials.functions import Function
from parbic.structure.materials.given import Dielectric, Fluid, Impedance, Material, Porous, Substance
from parbic.structure.materials.units import Units
from parbic.structure.row.grating import Grating
from parbic.structure.row.painted.cell import slope_in_k
from parbic.structure.row.variants import with_materials

_LOSSES = ("viscosity", "prandtl", "heat_ratio")


def without_loss(grating: Grating, omega: float) -> Grating:
    """The same row with the real parts that all constants have at this frequency, and no boundary layers."""
    grating.wavenumber(omega)
    if grating.lossless and not grating.contents.tables:
        return grating
    return with_materials(grating, partial(_real_part, omega, grating.contents.units))


def _real_part(omega: float, units: Units, material: Substance) -> Material:
    if isinstance(material, Impedance):
        return _without_resistance(material, omega)
    if isinstance(material, Porous):
        density, modulus, _ = units.moduli(material, omega)
        return Fluid(density.real, modulus.real)
    if isinstance(material, Fluid) and value_at(material.density, omega).real <= 0:
        raise InputError("A fluid whose density has no positive real part cannot be designed with.")
    if not isinstance(material, Dielectric):
        keys: dict[str, Any] = {key: value for key, value in material.table().items() if key not in _LOSSES}
        return type(material)(**{key: _real(value, omega) for key, value in keys.items()})
    if material.lossless and not (material.data and material.data.tabulated):
        return material
    permittivity = material.permittivity_at(omega, units.unit)
    permeability = _real(material.permeability, omega)
    if permittivity.real <= 0:
        raise InputError("A metal cannot be designed with: without its loss, its permittivity is not positive.")
    if isinstance(material.permittivity, Function) and not (permittivity.imag or material.lorentz or material.drude):
        return Dielectric(material.permittivity, permeability)
    # A − ω_p²/ω² has no loss, and keeps the slope of the permittivity, which sets the group velocity and every Q.
    slope = (
        slope_in_k(lambda z: material.permittivity_at(z * omega, units.unit), 1.0).real if material.dispersive else 0.0
    )
    if slope <= 0:
        return Dielectric(permittivity.real, permeability)
    return Dielectric(permittivity.real + slope / 2, permeability, drude=(omega * math.sqrt(slope / 2), 0.0))


def _without_resistance(wall: Impedance, omega: float) -> Material:
    """The wall with the same susceptance, Im 1/Z, which is the real part of its term in the weak form."""
    susceptance = (1 / wall.at(omega)).imag
    return Impedance(-1j / susceptance) if abs(susceptance) * limits.IMPEDANCES[1] > 1 else "hard"


def _real(value: Any, omega: float) -> Any:
    """A function that is real at this frequency stays a function."""
    if not isinstance(value, Function | complex):
        return value
    return value_at(value, omega).real if isinstance(value, complex) or value(omega).imag else value
