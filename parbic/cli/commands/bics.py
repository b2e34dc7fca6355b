"""parbic bics CASE --omega LO:HI"""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import click

from parbic.cli import options
from parbic.cli.documents import mode_document
from parbic.cli.job import Job
from parbic.cli.values import parse_count, parse_real
from parbic.results.mode import unconverged_modes
from parbic.studies.bands import Bands
from parbic.studies.bics import Bics, bics
from parbic.tracking.confirmation import Bic

search_line = options.together(
    options.lateral(),
    options.azimuth(help="Search along the line through Γ at this angle to the row, or to x, in degrees."),
)


@click.command()
@click.option(
    "--min-q",
    type=parse_real,
    metavar="Q",
    default="1000",
    help="Also list the minima of radiation that are no BIC but reach this Q.",
)
@click.option(
    "--samples",
    type=parse_count,
    metavar="N",
    help="Start from at least N frequencies, or wavevectors, to check a result on a finer search.",
)
@search_line
@options.study
@click.pass_obj
def command(job: Job, /, min_q: float, samples: int | None, **line: Any) -> None:
    """Find every bound state in the continuum within --omega LO:HI, and the high-Q modes that nearly are one.

    A slab is searched along each of its mirror lines through Γ, unless --azimuth gives a line.
    """
    result = bics(job.grating, **job.frequency.as_range(), min_q=min_q, samples=samples, **line, **job.start())
    document = {
        "bics": [bic_document(bic) for bic in result],
        "high_q": [mode_document(mode) for mode in result.high_q],
        "complete": result.complete,
        "doubts": list(result.doubts),
        "frequencies": result.frequencies,
        "shorter_period": result.shorter_period,
        "beta_lateral": result.beta_lateral,
        "azimuth": result.azimuth,
        **path_document(result),
    }
    job.deliver(result, document, shortfall(result))


def bic_document(bic: Bic) -> dict[str, Any]:
    return mode_document(bic) | {"beta_error": bic.beta_error, "protected": bic.protected, "symmetry": bic.symmetry}


def path_document(result: Bands | Bics) -> dict[str, Any]:
    """What only a slab has."""
    if not result.stops:
        return {}
    return {"stops": list(map(asdict, result.stops)), "dark_bands": list(map(asdict, result.dark_bands))}


def shortfall(result: Bics) -> str | None:
    if result.doubts:
        return f"The search could not be confirmed. {result.doubts[0]}"
    return unconverged_modes((*result, *result.high_q))
