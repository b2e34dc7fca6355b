"""parbic track CASE --vary NAME=LO:HI:COUNT"""

from __future__ import annotations

import click

from parbic.arrays import Real
from parbic.cli import options
from parbic.cli.documents import mode_document
from parbic.cli.job import Job
from parbic.reading.values import parse_complex
from parbic.studies.track import track


@click.command()
@options.vary(required=True, help="The parameter, and the values at which to give the mode.")
@click.option("--near", type=parse_complex, metavar="Z", required=True, help="A guess of β at LO. With --beta, of ω.")
@click.option("--beta", type=parse_complex, metavar="B", help="Fix the Bloch phase, and follow the complex ω.")
@options.study
@click.pass_obj
def command(job: Job, vary: tuple[str, Real], near: complex, beta: complex | None) -> None:
    """Follow one mode as a parameter changes, and find the BICs between the samples.

    \b
    --beta B --near W    follow the complex ω at this Bloch phase
    --omega W --near B   follow β at this frequency
    """
    omega = job.frequency.value() if job.frequency.given else None
    result = track(job.grating, dict([vary]), near=near, omega=omega, beta=beta, **job.start())
    document = {
        "parameter": result.parameter,
        "values": list(result.values),
        "modes": [mode_document(mode) for mode in result],
        "bics": [mode_document(bic) | {"value": bic.value, "value_error": bic.value_error} for bic in result.bics],
        "doubts": list(result.doubts),
    }
    job.deliver(result, document, result.shortfall)
