"""The materials of a row: what they are relative to the host, and whether they lose, gain or disperse."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

from parbic.structure.materials.constants import excess
from parbic.structure.materials.given import (
    Dielectric,
    Fluid,
    Impedance,
    Material,
    MaterialLike,
    Substance,
    as_material,
    credits,
)
from parbic.structure.materials.optics.continuation import MeasuredIndex
from parbic.structure.materials.units import Units
from parbic.structure.row.painted.cell import ImpedanceWall, Medium, Wall, loss_of


@dataclass(frozen=True, eq=False)
class Contents:
    """`materials` are those of the scatterers, in order."""

    units: Units
    host: Fluid | Dielectric
    materials: tuple[Material, ...]
    layer_materials: tuple[Material, ...]

    @property
    def all_materials(self) -> tuple[Material, ...]:
        return self.host, *self.materials, *self.layer_materials

    @property
    def part_materials(self) -> tuple[Material, ...]:
        """Of the host, the layers and the scatterers in that order, with the host's own in place of "host"."""
        return tuple(
            self.host if each == "host" else each for each in (self.host, *self.layer_materials, *self.materials)
        )

    @cached_property
    def substances(self) -> tuple[Substance, ...]:
        return tuple(dict.fromkeys(each for each in self.all_materials if not isinstance(each, str)))

    @property
    def impedances(self) -> list[Impedance]:
        return [each for each in self.substances if isinstance(each, Impedance)]

    @property
    def _entered(self) -> list[Substance]:
        """The substances that waves enter."""
        return [each for each in self.substances if not isinstance(each, Impedance)]

    def medium(self, material: MaterialLike) -> Medium | Wall:
        """A material relative to the host."""
        material = as_material(material)
        if material == "soft" and self.units.polarization == "both":
            # Either word is a perfect conductor in its own polarisation, and the media are those of H.
            return "hard"
        if isinstance(material, str) and material != "host":
            return material
        if isinstance(material, Impedance):
            return ImpedanceWall(self.units.medium(material))
        return self.units.medium(self.host if material == "host" else material)

    @property
    def fillings(self) -> set[Medium | Wall]:
        """Every material of the cell, relative to the host."""
        return set(map(self.medium, self.all_materials))

    @cached_property
    def media(self) -> list[Medium]:
        """The same in a fixed order, without hard and soft walls. An impedance wall counts by its `equivalent`."""
        return list(dict.fromkeys(map(self.units.medium, self.substances)))

    @cached_property
    def viscous(self) -> list[Medium]:
        return [each for each in self.media if each.viscous]

    @cached_property
    def tables(self) -> tuple[MeasuredIndex, ...]:
        """The indices that measured tables give."""
        return tuple(dict.fromkeys(filter(None, map(self.units.table_of, self.substances))))

    @property
    def sources(self) -> list[str]:
        """Where the named and measured materials come from, with a line for each."""
        return list(dict.fromkeys(filter(None, map(credits, self.all_materials))))

    @property
    def dispersive(self) -> bool:
        return any(material.dispersive for material in self.substances)

    @property
    def lossless(self) -> bool:
        viscous = self.units.walled and any(isinstance(each, Fluid) and each.viscosity for each in self.substances)
        return not viscous and all(material.lossless for material in self.substances)

    @cached_property
    def absorbers(self) -> tuple[int, ...]:
        """Of the host, the layers and the scatterers in that order, the numbers of those that may absorb or amplify."""

        def absorbs(material: Material) -> bool:
            if material == "host":
                return not self.host.lossless
            return material == "hard" and bool(self.viscous) if isinstance(material, str) else not material.lossless

        materials = (self.host, *self.layer_materials, *self.materials)
        return tuple(part for part, material in enumerate(materials) if absorbs(material))

    def lossless_at(self, omega: float) -> bool:
        """A dispersive material may have loss at some frequencies only."""
        if self.lossless or not self.dispersive:
            return self.lossless
        if any(self.units.impedance(wall, omega).real for wall in self.impedances):
            return False
        media = [self.units.medium_at(material, omega) for material in self._entered]
        return not self.units.slowness.imag and all(each.lossless and not each.viscous_layer for each in media)

    def loss_at(self, omega: float) -> float:
        """The largest |Im c / Re c| of any material's constants. Boundary layers make it infinite."""
        if self.viscous:
            return math.inf
        constants = [each for material in self._entered for each in self.units.moduli(material, omega) if each]
        constants += [1j * self.units.impedance(wall, omega) for wall in self.impedances]
        return max(map(loss_of, constants))

    @property
    def has_gain(self) -> bool:
        return any(material.has_gain for material in self.substances)

    def gains_at(self, *omegas: float) -> bool:
        """Whether a material has gain. One that is a function is looked at only at these frequencies."""
        if any(self.units.impedance(wall, omega).real < 0 for wall in self.impedances for omega in omegas):
            return True
        moduli = [self.units.moduli(each, omega) for each in self._entered if each.dispersive for omega in omegas]
        return self.has_gain or any(excess(density) < 0 or max(map(excess, rest)) > 0 for density, *rest in moduli)

    def require_data(self, omega: float) -> None:
        """Refuse a frequency that a material's data do not cover."""
        for material in self.substances:
            if isinstance(material, Dielectric):
                material.require_covered(omega, self.units.unit)
        for wall in self.impedances:
            wall.require_covered(omega)
