"""A porous medium with a rigid frame, as the fluid that it is equivalent to. Time goes as exp(−iωt).

With the porosity φ, the flow resistivity σ, the tortuosity α, the viscous length Λ and the thermal length Λ′, and with
ρ₀, κ₀, the viscosity η, Pr and γ of the fluid in the pores:

    ρ = αρ₀/φ + (iσ/ω) √(1 − 4iωηρ₀α² / (σΛφ)²)
    κ = (κ₀/φ) / (γ − (γ − 1) / (1 + (8i/x) √(1 − ix/16)))        where x = ωρ₀ Pr Λ′²/η

Both roots are cut along the negative imaginary axis of ω, so the formulas hold as they stand at any Re ω > 0.

Sources: D. L. Johnson, J. Koplik and R. Dashen, J. Fluid Mech. 176, 379 (1987), for ρ; Y. Champoux and J.-F. Allard,
J. Appl. Phys. 70, 1975 (1991), for κ.
"""

from __future__ import annotations

import cmath
import warnings
from dataclasses import asdict, dataclass, fields
from typing import Any, ClassVar

from parbic import limits
from parbic.errors import InputError, ParbicWarning
from parbic.reading.values import about, positive, real
from parbic.structure.materials.constants import constant
from parbic.structure.materials.sound import Fluid
from parbic.structure.materials.sound_table import VISCOUS


@dataclass(frozen=True)
class Porous:
    """A foam or a wool with a rigid frame, by the model of Johnson, Champoux and Allard. The host fills its pores.

    The host must have a `viscosity`, or be named "air" or "water".

    Args:
        porosity: the share of the volume that the pores take, up to 1.
        flow_resistivity: the static one. In SI units it is in Pa s/m².
        tortuosity: its limit at high frequency, which is at least 1.
        viscous_length: Λ, in the case's unit of length.
        thermal_length: Λ′, in the same unit.

    Example:
        >>> parbic.Porous(0.95, 8900.0, 1.42, 180e-6, 360e-6).porosity
        0.95
    """

    porosity: float
    flow_resistivity: float
    tortuosity: float
    viscous_length: float
    thermal_length: float

    name: ClassVar[None] = None
    source: ClassVar[None] = None
    dispersive: ClassVar[bool] = True
    lossless: ClassVar[bool] = False
    has_gain: ClassVar[bool] = False

    def __post_init__(self) -> None:
        for key in POROUS_KEYS:
            vars(self)[key] = real(key, constant(key, positive(key, getattr(self, key))))
        if self.porosity > 1:
            raise InputError(
                f"porosity is the share of the volume that is pores, so it is at most 1, not {self.porosity:g}. "
                "Divide a percentage by 100."
            )
        if self.tortuosity < 1:
            raise InputError(f"tortuosity is at least 1, which straight pores have, not {self.tortuosity:g}.")
        if self.thermal_length < self.viscous_length:
            message = (
                f"thermal_length = {self.thermal_length:g} is below viscous_length = {self.viscous_length:g}, which "
                "is so in no real pores. Check that the two are not exchanged."
            )
            warnings.warn(message, ParbicWarning, stacklevel=3)

    def check(self, host: Fluid, period: float) -> None:
        """Refuse a host that cannot fill it, and pores that are too large to be averaged over. Internal."""
        _transport(host)
        for key in ("viscous_length", "thermal_length"):
            with about(key):
                limits.PORE.check(getattr(self, key) / period)

    def filled_with(self, host: Fluid, omega: complex) -> tuple[complex, complex]:
        """The effective density and bulk modulus. Internal."""
        density, modulus, _ = host.moduli(omega)
        viscosity, prandtl, heat_ratio = _transport(host)
        pore_resistance = self.flow_resistivity * self.viscous_length * self.porosity / self.tortuosity
        viscous_number = 4 * omega * viscosity * density / pore_resistance**2
        drag = 1j * self.flow_resistivity / omega * cmath.sqrt(1 - 1j * viscous_number)
        thermal_number = omega * density * prandtl * self.thermal_length**2 / viscosity
        exchange = 1 + 8j / thermal_number * cmath.sqrt(1 - 1j * thermal_number / 16)
        softening = heat_ratio - (heat_ratio - 1) / exchange
        return self.tortuosity * density / self.porosity + drag, modulus / self.porosity / softening

    def table(self) -> dict[str, Any]:
        """The keys of a case file. Internal."""
        return asdict(self)


POROUS_KEYS = tuple(field.name for field in fields(Porous))


def _transport(host: Fluid) -> tuple[float, float, float]:
    """The viscosity, the Prandtl number and c_p/c_v of the fluid in the pores."""
    if host.viscosity and host.prandtl and host.heat_ratio:
        return host.viscosity, host.prandtl, host.heat_ratio
    if host.name is None:
        raise InputError(
            "a porous medium is filled with the host, whose viscosity it needs. Give the host a line "
            'viscosity = …, or name = "air" with unit = "m".'
        )
    known = VISCOUS[host.name]
    return known["viscosity"], known["prandtl"], known["heat_ratio"]
