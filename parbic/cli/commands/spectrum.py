"""parbic spectrum CASE --omega W|SWEEP --angle DEG|SWEEP"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

import click

from parbic.arrays import Real
from parbic.cli import options
from parbic.cli.documents import sweep_document
from parbic.cli.job import Job
from parbic.cli.resuming import resumable
from parbic.cli.values import parse_count, parse_polarisation, parse_sweep
from parbic.problem.channels import Side
from parbic.studies.finite.beam import BeamSpectrum
from parbic.studies.spectrum import Spectrum, shortfall, spectrum

KEYS = (
    *("omega", "angle", "reflectance", "transmittance", "absorption", "error", "converged", "side", "orders"),
    *("reflected", "transmitted", "reflected_amplitude", "transmitted_amplitude"),
    *("absorption_by_part", "absorption_by_part_error"),
)
BEAM_KEYS = (
    *("omega", "angle", "reflectance", "transmittance", "absorption", "error", "converged", "side", "azimuth"),
    *("incident", "waist", "cells", "plane_reflectance", "plane_transmittance", "notes"),
)
POLARISED_KEYS = (
    *("incident", "reflected_s", "reflected_p", "transmitted_s", "transmitted_p"),
    *("reflected_amplitude_s", "reflected_amplitude_p", "transmitted_amplitude_s", "transmitted_amplitude_p"),
)


@click.command()
@click.option(
    "--angle",
    type=parse_sweep,
    metavar="DEG",
    default="0",
    help="The angle in degrees from the normal, so that β = kL sin θ. One value, or LO:HI:COUNT.",
)
@options.azimuth()
@click.option(
    "--incident",
    type=parse_polarisation,
    metavar="s|p|S,P",
    help='With polarization "both": s (the default), p, or their two complex amplitudes, like 1,1i.',
)
@click.option("--side", type=options.choice(Side), default="above", help="Where the wave comes from.")
@click.option("--resonances", is_flag=True, help="Find the resonances, and add samples across every narrow line.")
@options.vary(help="Repeat the sweep for these values of a parameter.")
@click.option(
    "--waist",
    metavar="W",
    help="A Gaussian beam, whose field falls to 1/e at W from its axis. W may carry a unit, like 25um.",
)
@click.option("--cells", type=parse_count, metavar="N", help="With --waist, a finite row of N cells.")
@options.field
@click.option("--resume", is_flag=True, help="Go on with an interrupted sweep. Give the same --out.")
@options.study
@click.pass_obj
def command(
    job: Job,
    /,
    angle: Real,
    azimuth: float | None,
    incident: str | list[complex] | None,
    side: Side,
    resonances: bool,
    vary: tuple[str, Real] | None,
    field: Sequence[tuple[float, ...]],
    resume: bool,
    **beam: Any,
) -> None:
    """Reflectance, transmittance and absorption of the endless row under a plane wave, for each diffraction order.

    The frequency and the angle each take one value, or a sweep LO:HI:COUNT. For one sample, --plot draws the field.
    """
    question = beam | job.frequency.as_sweep() | job.start()
    question |= {"angle": angle, "azimuth": azimuth, "incident": incident, "side": side, "resonances": resonances}
    with resumable(job, resume) if resume or beam["waist"] is None else nullcontext() as checkpoint:
        result = spectrum(job.grating, at=field or None, vary=vary and dict([vary]), checkpoint=checkpoint, **question)
        job.deliver(result, _document(result, resonances), shortfall(result))


def _document(result: Spectrum | BeamSpectrum, resonances: bool) -> dict[str, Any]:
    if isinstance(result, BeamSpectrum):
        return {key: getattr(result, key) for key in BEAM_KEYS} | sweep_document(result, result.omega)
    document = {key: getattr(result, key) for key in KEYS} | sweep_document(result, result.omega)
    if result.beta_lateral is not None:
        document |= {"azimuth": result.azimuth, "beta_lateral": result.beta_lateral}
    if result.incident is not None:
        document |= {key: getattr(result, key) for key in POLARISED_KEYS}
    if result.notes:
        document |= {"notes": result.notes}
    if result.parameter:
        document |= {"parameter": result.parameter, "value": result.value}
    if len(result.points):
        document |= {"points": result.points, "field": result.values, "field_error": result.value_error}
    if resonances:
        document |= {key: getattr(result, key) for key in ("resonances", "resonance_error", "complete")}
    return document
