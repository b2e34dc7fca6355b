"""The one place where a user's units are converted: materials become media, and ω becomes k.

Media are relative to the host. A dispersive host is itself a medium, relative to a constant one, which for light is
vacuum. So k is always proportional to ω.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np

from parbic.arrays import Complex
from parbic.errors import InputError
from parbic.structure.materials.constants import value_at
from parbic.structure.materials.functions import Function
from parbic.structure.materials.given import Dielectric, Fluid, Impedance, Porous, Solid, Substance
from parbic.structure.materials.optics.continuation import Continuation, MeasuredIndex
from parbic.structure.row.painted.cell import Medium

# A typical medium has its constants rounded to powers of this ratio. Parts below FAINT of a constant are left out.
TYPICAL_RATIO = 1.25
FAINT = 1e-3
# With |Im ω| below this share of |ω|, a frequency is real but for rounding.
REAL = 1e-14
# What messages call each material for sound.
KINDS = {Fluid: "a fluid", Solid: "a solid", Porous: "a porous medium", Impedance: "an impedance wall"}


@dataclass(frozen=True)
class Units:
    """`walled` says that the cell has a hard wall. Without one, viscosity does nothing.

    `continuation` stands in for tables at complex frequencies. Without one they serve real frequencies only.
    """

    period: float
    polarization: str | None
    unit: str | None
    host: Fluid | Dielectric
    walled: bool = False
    continuation: Continuation | None = None

    def omega(self, k: complex) -> complex:
        """The angular frequency at which the host has this kL."""
        return complex(k / (self.period * self.slowness))

    def check(self, material: Substance) -> None:
        """Refuse a material that does not go with this kind of wave, or with this unit."""
        if isinstance(material, Dielectric):
            if self.polarization is None:
                raise InputError('a dielectric needs polarization = "E", "H" or "both" at the top of the case.')
            if material.data:
                material.data_scale(self.unit)
        elif self.polarization:
            raise InputError(
                f"{KINDS[type(material)]} cannot go with polarization, which is for light. "
                "Give permittivity or index, or remove polarization."
            )
        elif material.name and self.unit != "m":
            raise InputError(
                f'{material.name} is given in SI units. Add the line unit = "m" at the top, and use metres.'
            )
        elif isinstance(material, Porous):
            material.check(self._fluid, self.period)

    @property
    def _fluid(self) -> Fluid:
        """The host, for sound."""
        assert isinstance(self.host, Fluid)
        return self.host

    def table_of(self, material: Substance) -> MeasuredIndex | None:
        """The measured index or impedance of this material, if a table gives any part of it."""
        if isinstance(material, Impedance):
            return material.measured
        if isinstance(material, Dielectric) and material.data and material.data.tabulated:
            return MeasuredIndex(material.data, material.data_scale(self.unit))
        return None

    def moduli(self, material: Substance, omega: complex) -> tuple[complex, complex, complex]:
        """(ρ, κ, μ) of a solid or fluid. For light they are (μ, 1/ε, 0) in E polarisation and (ε, 1/μ, 0) in H.

        Those of an impedance wall are of the fluid that has the host's speed and the wall's impedance.
        """
        if isinstance(material, Porous):
            return *material.filled_with(self._fluid, omega), 0.0
        if isinstance(material, Impedance):
            impedance = self.impedance(material, omega)
            density, modulus, _ = self._fluid.moduli(omega)
            return density * impedance, modulus * impedance, 0.0
        if not isinstance(material, Dielectric):
            return material.moduli(omega)
        if self.continuation and (table := self.table_of(material)):
            permittivity = complex(self.continuation.permittivity(table, omega))
        else:
            with np.errstate(all="ignore"):
                permittivity = material.permittivity_at(omega, self.unit)
        if not (permittivity and cmath.isfinite(permittivity)):
            raise InputError(
                f"a permittivity is 0 or infinite at omega = {omega:.8g}. Move the frequency, or add loss."
            )
        permeability = value_at(material.permeability, omega)
        if self.polarization == "E":
            return permeability, 1 / permittivity, 0.0
        return permittivity, 1 / permeability, 0.0

    def impedance(self, wall: Impedance, omega: complex) -> complex:
        """In units of the host's ρc."""
        value = self.continuation.index(wall.measured, omega) if self.continuation and wall.measured else wall.at(omega)
        if not value:
            raise InputError(f"an impedance is 0 at omega = {omega:.8g}. Move the frequency, or add resistance.")
        return value

    def constant_at(self, material: Substance, omega: float) -> Substance:
        """The constant material that this one is at a real frequency."""
        if not material.dispersive:
            return material
        if isinstance(material, Dielectric):
            return Dielectric(material.permittivity_at(omega, self.unit), value_at(material.permeability, omega))
        if isinstance(material, Porous):
            return Fluid(*material.filled_with(self._fluid, omega))
        if isinstance(material, Impedance):
            return Impedance(material.at(omega))
        keys: dict[str, Any] = {
            key: each(omega) if isinstance(each, Function) else each for key, each in material.table().items()
        }
        return type(material)(**keys)

    @cached_property
    def reference(self) -> tuple[complex, complex]:
        """The density and the bulk modulus that count as 1."""
        if not self.host.dispersive:
            return self.moduli(self.host, 1.0)[:2]
        if self.polarization:
            return 1.0, 1.0
        # The host's own, about where the period is half a wavelength.
        omega = 1 / self.period
        for _ in range(3):
            density, modulus = map(abs, self.moduli(self.host, omega)[:2])
            omega = math.pi / self.period * math.sqrt(modulus / density)
        return density, modulus

    def wavenumber(self, omega: complex) -> complex:
        """Half-spaces are known by their index, which must not differ by rounding. So this is the one formula for k."""
        return omega * self.period * self.slowness

    @cached_property
    def omega_per_k(self) -> complex:
        return 1 / (self.period * self.slowness)

    @cached_property
    def slowness(self) -> complex:
        return cmath.sqrt(self.reference[0] / self.reference[1])

    def medium(self, material: Substance) -> Medium:
        self.check(material)
        varies = material.dispersive or (isinstance(material, Impedance) and self.host.dispersive)
        return DispersiveMedium(material=material, units=self) if varies else self.medium_at(material, 1.0)

    def medium_at(self, material: Substance, omega: complex) -> Medium:
        density, modulus, shear = self.moduli(material, omega)
        unit_density, unit_modulus = self.reference
        viscous: complex = 0.0
        thermal: complex = 0.0
        if (
            self.walled
            and isinstance(material, Fluid)
            and material.viscosity
            and material.prandtl
            and material.heat_ratio
        ):
            viscous = cmath.sqrt(2 * material.viscosity / density / self.omega_per_k) / self.period
            thermal = viscous * (material.heat_ratio - 1) / math.sqrt(material.prandtl)
        if (density, modulus) == self.reference:
            # A complex number over itself need not be exactly 1.
            return Medium(1.0, 1.0, shear / unit_modulus, viscous, thermal)
        return Medium(density / unit_density, modulus / unit_modulus, shear / unit_modulus, viscous, thermal)


@dataclass(frozen=True, kw_only=True)
class DispersiveMedium(Medium):
    """A medium whose constants depend on the frequency. Its own fields are not numbers: ask `fixed`."""

    material: Substance
    units: Units
    density: complex = field(default=math.nan, compare=False, repr=False)
    bulk_modulus: complex = field(default=math.nan, compare=False, repr=False)

    dispersive: ClassVar[bool] = True

    def fixed(self, k: complex) -> Medium:
        return _fixed(self, k)

    def typical(self, k: complex) -> Medium:
        own = self.fixed(k)
        shear = own.shear_modulus and 1 / _rounded(1 / own.shear_modulus)
        return Medium(_rounded(own.density), 1 / _rounded(1 / own.bulk_modulus), shear, _rounded(own.viscous_layer))

    @cached_property
    def poles(self) -> Complex:
        if not isinstance(self.material, Dielectric):
            return super().poles
        return self.material.oscillators.poles / self.units.omega_per_k

    @property
    def solid(self) -> bool:
        return isinstance(self.material, Solid)

    @property
    def viscous(self) -> bool:
        return self.units.walled and isinstance(self.material, Fluid) and bool(self.material.viscosity)

    @property
    def lossless(self) -> bool:
        return self.material.lossless and self.units.host.lossless

    @cached_property
    def _hash(self) -> int:
        return hash((self.material, self.units))

    def __hash__(self) -> int:
        return self._hash

    def __getstate__(self) -> dict[str, object]:
        """The hash of a string differs from one process to the next."""
        return {name: value for name, value in vars(self).items() if name != "_hash"}


@lru_cache(maxsize=256)
def _fixed(medium: DispersiveMedium, k: complex) -> Medium:
    omega = complex(k * medium.units.omega_per_k)
    return medium.units.medium_at(medium.material, omega if abs(omega.imag) > REAL * abs(omega) else omega.real)


def _rounded(value: complex) -> complex:
    def part(x: float) -> float:
        if abs(x) <= FAINT * abs(value):
            return 0.0
        return math.copysign(TYPICAL_RATIO ** math.ceil(math.log(abs(x), TYPICAL_RATIO) - 1e-9), x)

    return complex(part(value.real), part(value.imag))
