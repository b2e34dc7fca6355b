"""Named materials for sound, in SI units."""

from __future__ import annotations

import difflib
from typing import Any

from parbic.reading.values import canonical

_HANDBOOK = "CRC Handbook of Chemistry and Physics"


def _solid(what: str, density: float, sound_speed: float, shear_speed: float) -> dict[str, Any]:
    source = f"{what} at room temperature. {_HANDBOOK}, Speed of sound in various media."
    return {"density": density, "sound_speed": sound_speed, "shear_speed": shear_speed, "source": source}


NAMED: dict[str, dict[str, Any]] = {
    "air": {"density": 1.204, "sound_speed": 343.2, "source": f"Dry air at 20 °C and 101.325 kPa. {_HANDBOOK}."},
    "water": {
        "density": 998.2,
        "sound_speed": 1482.3,
        "source": "Pure water at 20 °C and 101.325 kPa. The IAPWS formulation of 1995.",
    },
    "steel": _solid("Mild steel", 7850.0, 5960.0, 3235.0),
    "stainless_steel": _solid("Stainless steel 347", 7900.0, 5790.0, 3100.0),
    "aluminium": _solid("Rolled aluminium", 2700.0, 6420.0, 3040.0),
    "brass": _solid("Brass of 70 % copper", 8600.0, 4700.0, 2110.0),
    "copper": _solid("Annealed copper", 8930.0, 4760.0, 2325.0),
    "fused_silica": _solid("Fused silica", 2200.0, 5968.0, 3764.0),
    "acrylic": _solid("Acrylic (Lucite)", 1180.0, 2680.0, 1100.0),
    "polystyrene": _solid("Polystyrene", 1060.0, 2350.0, 1120.0),
    "nylon": _solid("Nylon 6-6", 1110.0, 2620.0, 1070.0),
}
OTHER_SPELLINGS = {"aluminum": "aluminium", "pmma": "acrylic"}
# What the boundary layers of the fluids need, at the same temperature. A viscous fluid with no name takes air's ratios.
VISCOUS = {
    "air": {"viscosity": 1.81e-5, "prandtl": 0.71, "heat_ratio": 1.4},
    "water": {"viscosity": 1.002e-3, "prandtl": 7.0, "heat_ratio": 1.007},
}


def sound_name(name: str) -> str | None:
    """The table's own spelling of a name, if it has it."""
    plain = OTHER_SPELLINGS.get(canonical(name), canonical(name))
    return plain if plain in NAMED else None


def sound_suggestions(name: str) -> list[str]:
    return difflib.get_close_matches(canonical(name)[:100], NAMED, cutoff=0.7)
