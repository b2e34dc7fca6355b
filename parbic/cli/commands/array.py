"""parbic array CASE --cells N --source X,Y --omega W|SWEEP"""

from __future__ import annotations

from collections.abc import Sequence

import click

from parbic.cli import options
from parbic.cli.documents import sweep_document
from parbic.cli.job import Job
from parbic.cli.values import parse_count, parse_point, parse_real
from parbic.errors import InputError
from parbic.studies.array import array
from parbic.studies.parts.sweeps import unconverged

KEYS = ("omega", "transmittance", "error", "flux_in", "flux_out", "residual", "converged")


@click.command()
@click.option(
    "--cells", type=parse_count, metavar="N", required=True, help="The number of cells, which stand at x₁ = 0, L, 2L, …"
)
@click.option("--source", type=parse_point, metavar="X,Y", help="Where the point source stands.")
@click.option(
    "--angle",
    type=parse_real,
    metavar="DEG",
    help="A plane wave, in place of --source. At 0 it travels down, and at 90 along x₁.",
)
@options.field
@options.study
@click.pass_obj
def command(
    job: Job, cells: int, source: tuple[float, float] | None, angle: float | None, field: Sequence[tuple[float, float]]
) -> None:
    """A finite row under a point source or a plane wave.

    The transmittance is the flux through x₁ = (N − ½)L over that through x₁ = L/2, both for |x₂| < L/2. The frequency
    takes one value, or a sweep LO:HI:COUNT. For one value, --plot draws the field.
    """
    if (source is None) == (angle is None):
        raise InputError("Give exactly one of --source X,Y and --angle DEG.")
    asked = job.frequency.as_sweep()
    result = array(job.grating, cells=cells, source=source, angle=angle, at=field or None, **asked, **job.start())
    document = {key: getattr(result, key) for key in KEYS} | sweep_document(result, result.omega)
    if field:
        document |= {"points": result.points, "field": result.values, "field_error": result.value_error}
    job.deliver(result, document, unconverged(result.converged))
