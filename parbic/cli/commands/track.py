"""parbic track CASE --vary NAME=LO:HI:COUNT"""

from __future__ import annotations

from typing import Any

import click

from parbic.arrays import Real
from parbic.cli import options
from parbic.cli.documents import mode_document
from parbic.cli.job import Job
from parbic.cli.values import Guess
from parbic.studies.track import track


@click.command()
@options.vary(required=True, help="The parameter, and the values at which to give the mode.")
@options.guess(
    required=True, help="A guess of β at LO. With --beta or --angle, of ω, or with a unit like 1550nm or 4.5kHz."
)
@options.direction
@click.option(
    "--confinement", is_flag=True, help="Give the share of the energy in each part, and split Q by its causes."
)
@options.study
@click.pass_obj
def command(job: Job, /, vary: tuple[str, Real], near: Guess, confinement: bool, **direction: Any) -> None:
    """Follow one mode as a parameter changes, and find the BICs between the samples.

    \b
    --beta B --near W    follow the complex ω at this Bloch phase
    --angle A --near W   follow it at this angle of incidence
    --omega W --near B   follow β at this frequency
    """
    asked = job.frequency.as_value() if job.frequency.given else {}
    result = track(job.grating, dict([vary]), near=near, confinement=confinement, **asked, **direction, **job.start())
    document = {
        "parameter": result.parameter,
        "values": list(result.values),
        "modes": [mode_document(mode) for mode in result],
        "bics": [mode_document(bic) | {"value": bic.value, "value_error": bic.value_error} for bic in result.bics],
        "doubts": list(result.doubts),
    }
    job.deliver(result, document, result.shortfall)
