"""Materials for sound, in the user's units. Time goes as exp(−iωt)."""

from __future__ import annotations

import cmath
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from parbic.errors import InputError
from parbic.reading.values import number, positive, real, shown
from parbic.structure.materials.constants import (
    Constant,
    ConstantLike,
    constant,
    derived,
    excess,
    is_real,
    shown_keys,
    value_at,
    varies,
    warn_of_gain,
)
from parbic.structure.materials.sound_table import NAMED, VISCOUS, sound_name, sound_suggestions


@dataclass(frozen=True, init=False, repr=False)
class Fluid:
    """A fluid, given by its density and either its bulk modulus or its sound speed. Loss is Im κ < 0.

    Args:
        density: ρ, as a number or a function of complex ω. With loss, its real part may be negative.
        bulk_modulus: κ, as a number or a function of complex ω.
        sound_speed: in place of the bulk modulus, √(κ/ρ), as a number or a function of complex ω.
        name: "air" or "water", which supplies whatever is left out, in SI units.
        viscosity: the dynamic viscosity, which puts boundary layers on every hard wall in this fluid.
            True takes that of the named fluid.
        prandtl: the Prandtl number, for the thermal layer. The default is that of the named fluid, or else of air.
        heat_ratio: c_p/c_v, for the thermal layer. The default is that of the named fluid, or else of air.
        source: where the values come from.

    Example:
        >>> parbic.Fluid(4.0, sound_speed=0.5).bulk_modulus
        1.0
    """

    density: Constant
    bulk_modulus: Constant
    viscosity: float | None = None
    prandtl: float | None = None
    heat_ratio: float | None = None
    name: str | None = None
    source: str | None = None

    def __init__(
        self,
        density: ConstantLike | None = None,
        bulk_modulus: ConstantLike | None = None,
        *,
        sound_speed: ConstantLike | None = None,
        viscosity: float | bool | None = None,
        prandtl: float | None = None,
        heat_ratio: float | None = None,
        name: str | None = None,
        source: str | None = None,
    ) -> None:
        name, known = _named(name, solid=False)
        density = known.get("density") if density is None else density
        if bulk_modulus is None and sound_speed is None:
            sound_speed = known.get("sound_speed")
        if density is None:
            raise InputError("density is missing. A fluid needs it, and one of bulk_modulus and sound_speed.")
        if (bulk_modulus is None) == (sound_speed is None):
            raise InputError("a fluid needs its density and exactly one of bulk_modulus and sound_speed.")
        vars(self).update(density=_density(density), name=name, source=_source(source, known))
        if sound_speed is not None:
            bulk_modulus = derived(lambda d, c: d * c**2, self.density, constant("sound_speed", sound_speed))
        vars(self).update(bulk_modulus=constant("bulk_modulus", bulk_modulus))
        vars(self).update(_viscous(name, viscosity, prandtl, heat_ratio))
        if self.has_gain:
            warn_of_gain(self, "Im bulk_modulus < 0, Im sound_speed < 0 or Im density > 0")

    @property
    def sound_speed(self) -> Constant:
        return derived(lambda k, d: number("sound_speed", cmath.sqrt(k / d)), self.bulk_modulus, self.density)

    @property
    def dispersive(self) -> bool:
        return varies(self.density, self.bulk_modulus)

    @property
    def lossless(self) -> bool:
        """Whether the bulk of it has no loss. Its boundary layers may."""
        return is_real(self.density, self.bulk_modulus)

    @property
    def has_gain(self) -> bool:
        return excess(self.density) < 0 or excess(self.bulk_modulus) > 0

    def moduli(self, omega: complex) -> tuple[complex, complex, complex]:
        """The density, and the moduli of pressure and shear waves. Internal."""
        return value_at(self.density, omega), value_at(self.bulk_modulus, omega), 0.0

    def table(self) -> dict[str, Any]:
        """The keys of a case file. Internal."""
        return _keys(self)

    __repr__ = shown_keys


@dataclass(frozen=True, init=False, repr=False)
class Solid:
    """An isotropic elastic solid in plane strain, for scatterers in a fluid. Loss is a speed with Im c < 0.

    Args:
        density: a number, or a function of complex ω, as the speeds may be too.
        sound_speed: that of pressure waves in the bulk, c_p.
        shear_speed: that of shear waves, c_s, which must be below √(3/4) c_p.
        name: such as "steel" or "acrylic", which supplies whatever is left out, in SI units.
        source: where the values come from.

    Example:
        >>> parbic.Solid(name="steel").shear_speed
        3235.0
    """

    density: Constant
    sound_speed: Constant
    shear_speed: Constant
    name: str | None = None
    source: str | None = None

    def __init__(
        self,
        density: ConstantLike | None = None,
        sound_speed: ConstantLike | None = None,
        shear_speed: ConstantLike | None = None,
        *,
        name: str | None = None,
        source: str | None = None,
    ) -> None:
        name, known = _named(name, solid=True)
        for key, value in (("density", density), ("sound_speed", sound_speed), ("shear_speed", shear_speed)):
            if value is None and key not in known:
                raise InputError(f"{key} is missing. A solid needs density, sound_speed and shear_speed.")
            vars(self)[key] = constant(key, known[key] if value is None else value)
        vars(self).update(name=name, source=_source(source, known))
        if not varies(self.sound_speed, self.shear_speed):
            _require_stable(value_at(self.sound_speed, 1), value_at(self.shear_speed, 1))
        if self.has_gain:
            warn_of_gain(self, "Im sound_speed < 0, Im shear_speed < 0 or Im density > 0")

    @property
    def dispersive(self) -> bool:
        return varies(self.density, self.sound_speed, self.shear_speed)

    @property
    def lossless(self) -> bool:
        return is_real(self.density, self.sound_speed, self.shear_speed)

    @property
    def has_gain(self) -> bool:
        """In plane strain the energy is that of λ + μ and of μ, so those two must not gain."""
        if self.dispersive:
            return False
        density, pressure, shear = self.moduli(1)
        return excess(density) < 0 or excess(shear) > 0 or excess(pressure - shear) > 0

    def moduli(self, omega: complex) -> tuple[complex, complex, complex]:
        """The density, λ + 2μ and μ. Internal."""
        density, fast, slow = (value_at(each, omega) for each in (self.density, self.sound_speed, self.shear_speed))
        if not omega.imag:
            _require_stable(fast, slow)
        return density, density * fast**2, density * slow**2

    def table(self) -> dict[str, Any]:
        """The keys of a case file. Internal."""
        return _keys(self)

    __repr__ = shown_keys


def _density(given: object) -> Constant:
    """That of a fluid which stands for a porous medium may have a negative real part, but only along with loss."""
    is_function = callable(given) or isinstance(given, Mapping)
    return constant("density", given, any_sign=not is_function and excess(number("density", given)) > 0)


def _require_stable(fast: complex, slow: complex) -> None:
    if (fast**2 - 4 / 3 * slow**2).real <= 0:
        raise InputError(
            f"shear_speed = {slow:g} is too large for sound_speed = {fast:g}: the bulk modulus would not be positive. "
            f"It must be below {0.75**0.5 * fast.real:.6g}. Check that the two are not exchanged."
        )


def _keys(material: Fluid | Solid) -> dict[str, Any]:
    return {f.name: value for f in fields(material) if (value := getattr(material, f.name)) is not None}


def _named(name: object, solid: bool) -> tuple[str | None, dict[str, Any]]:
    if name is None:
        return None, {}
    names = [each for each, keys in NAMED.items() if ("shear_speed" in keys) == solid]
    if (plain := sound_name(str(name))) not in names or plain is None:
        hint = "".join(f" Did you mean '{each}'?" for each in sound_suggestions(str(name))[:1] if each in names)
        raise InputError(
            f"no {'solid' if solid else 'fluid'} is named {shown(name)}.{hint} There are: {', '.join(names)}."
        )
    return plain, NAMED[plain]


def _source(given: object, known: dict[str, Any]) -> str | None:
    if given is not None and not (isinstance(given, str) and given.isprintable()):
        raise InputError(f"source must be one line of text in quotes, not {shown(given)}.")
    return given or known.get("source")


def _viscous(name: str | None, viscosity: object, prandtl: object, heat_ratio: object) -> dict[str, float | None]:
    if viscosity is None and (prandtl is not None or heat_ratio is not None):
        raise InputError("prandtl and heat_ratio describe boundary layers, which need viscosity too.")
    if viscosity is True and name is None:
        raise InputError('viscosity = true needs name = "air" or "water". Otherwise give its value.')
    usual = VISCOUS[name or "air"]
    if viscosity is None or viscosity is False or (viscosity is not True and real("viscosity", viscosity) == 0):
        return dict.fromkeys(usual)
    given = {"viscosity": None if viscosity is True else viscosity, "prandtl": prandtl, "heat_ratio": heat_ratio}
    found = {key: usual[key] if value is None else positive(key, value) for key, value in given.items()}
    if found["heat_ratio"] < 1:
        raise InputError(f"heat_ratio is c_p/c_v, which is at least 1, not {found['heat_ratio']:g}.")
    return dict(found)
