"""The parts of JSON documents that commands share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from parbic.results.mode import Mode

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


def mode_document(mode: Mode) -> dict[str, Any]:
    """ω and β are pairs [re, im] even where they are real. Light has a wavelength, and sound a frequency."""
    cycles = "wavelength" if mode.grating.polarization else "frequency"
    keys = (*MODE_KEYS, cycles, f"{cycles}_error")
    return {"omega": complex(mode.omega), "beta": complex(mode.beta)} | {key: getattr(mode, key) for key in keys}
