"""parbic scan CASE --beta LO:HI:N,LO:HI:N --near W"""

from __future__ import annotations

from typing import Any

import click

from parbic.arrays import Real
from parbic.cli import options
from parbic.cli.documents import mode_document
from parbic.cli.job import Job
from parbic.cli.resuming import resumable
from parbic.cli.values import parse_sweep, parse_wavevector
from parbic.errors import InputError
from parbic.reading.values import about
from parbic.studies.scan import Scan, ScannedMode, scan


@click.command()
@click.option(
    "--beta",
    metavar="LO:HI:N,LO:HI:N",
    help="The values of B and of C, times the period. With --vary, the one wavevector to keep, as B or B,C.",
)
@options.vary(multiple=True, help="A parameter and its values. Give it twice, for a plane of parameters.")
@options.angle(help="With --vary and in place of --beta, the angle θ from the normal of a wave from above.")
@options.azimuth()
@options.guess(required=True, help="A guess of ω at the centre of the plane, or with a unit like 1550nm or 4.5kHz.")
@click.option(
    "--solve-all", is_flag=True, help="Solve every sample in full. Take none from a polynomial or a symmetry."
)
@click.option("--resume", is_flag=True, help="Go on with an interrupted scan. Give the same --out.")
@options.together(options.case, options.settings, options.json, options.out, options.csv, options.plot, options.force)
@click.pass_obj
def command(job: Job, /, beta: str | None, vary: tuple[tuple[str, Real], ...], resume: bool, **question: Any) -> None:
    """Follow one band over a plane, and find the BICs in it with their topological charges.

    \b
    --beta LO:HI:N,LO:HI:N                         a rectangle of wavevectors (B, C)
    --vary A=LO:HI:N --vary B=LO:HI:N --beta B     two parameters, at one wavevector

    With --out FILE.h5, each solve is kept in FILE.h5.part until the result is stored.
    """
    if vary and not len(vary) == len(dict(vary)) == 2:
        raise InputError("Give --vary twice, for two different parameters. For one parameter, use track.")
    if beta is None and not vary:
        raise InputError("Give a plane: --beta LO:HI:N,LO:HI:N, or --vary twice with --beta or --angle.")
    with about("--beta"):
        wavevectors = None if beta is None else _fixed(beta) if vary else _plane(beta)
    keywords = job.start()
    with resumable(job, resume) as checkpoint:
        result = scan(
            job.grating,
            wavevectors,
            vary=dict(vary) or None,
            checkpoint=checkpoint,
            **question,
            **keywords,
        )
        job.deliver(result, _document(result), result.shortfall)


def _plane(text: str) -> list[Real]:
    sweeps = text.split(",")
    if len(sweeps) != 2 or not all(":" in sweep for sweep in sweeps):
        raise InputError(
            f"{text!r} is not a plane. Write LO:HI:N,LO:HI:N, like -0.5:0.5:41,-0.5:0.5:41, or give --vary twice."
        )
    return [parse_sweep(sweep) for sweep in sweeps]


def _fixed(text: str) -> complex | tuple[complex, float]:
    if ":" in text:
        raise InputError("With --vary, the plane is that of the two parameters. Give one wavevector, as B or B,C.")
    return parse_wavevector(text)


def _document(result: Scan) -> dict[str, Any]:
    return {
        "shape": list(result.shape),
        "parameters": list(result.parameters),
        "axes": [list(axis) for axis in result.axes],
        "modes": [mode and _sample(mode) for mode in result],
        "bics": [_bic(bic) for bic in result.bics],
        "curves": [[_bic(bic) for bic in curve] for curve in result.curves],
        "doubts": list(result.doubts),
    }


def _sample(mode: ScannedMode) -> dict[str, Any]:
    added = {"place": list(mode.place), "far_field": list(mode.far_field), "interpolated": mode.interpolated}
    return mode_document(mode) | added


def _bic(bic: ScannedMode) -> dict[str, Any]:
    return _sample(bic) | {"place_error": list(bic.place_error), "charge": bic.charge}
