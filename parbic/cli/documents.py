"""The parts of JSON documents that commands share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from parbic.results.quantities import Given, usual

if TYPE_CHECKING:
    from parbic.arrays import Real
    from parbic.results.mode import Mode
    from parbic.results.result import Result

MODE_KEYS = (
    "kind",
    "radiation",
    "radiation_error",
    "error",
    "converged",
    "quality_factor",
    "quality_is_bound",
    "attenuation_db",
    "group_velocity",
    "group_velocity_error",
    "misfit",
    "data_error",
    "data_error_imag",
    "quality_factor_data_error",
    "group_velocity_data_error",
    "beta_lateral",
    "linewidth",
    "linewidth_error",
    "angle",
    "angle_error",
    "azimuth",
)
# These take further solves, and so only a mode that holds them already gives them.
BALANCE_KEYS = (
    "confinement",
    "confinement_error",
    "radiative_q",
    "radiative_q_error",
    "material_q",
    "material_q_error",
)


def mode_document(mode: Mode) -> dict[str, Any]:
    """ω and β are pairs [re, im] even where they are real. Light has a wavelength, and sound a frequency."""
    cycles = usual(mode.grating).quantity
    keys = (*MODE_KEYS, cycles, f"{cycles}_error")
    document = {"omega": complex(mode.omega), "beta": complex(mode.beta)} | {key: getattr(mode, key) for key in keys}
    document["channels"] = [vars(channel) for channel in mode.channels]
    if mode.protection:
        document |= {"protected": mode.protection != "none", "symmetry": mode.protection}
    return document | {key: getattr(mode, key) for key in BALANCE_KEYS if mode.balance}


def sweep_document(result: Result, omega: Real) -> dict[str, Any]:
    """Each sample's wavelength for light or frequency for sound, and what was given, in the case's units."""
    names = (usual(result.grating).quantity, result.given.quantity)
    return {name: Given(name).from_omega(result.grating, omega) for name in names if name != "omega"}
