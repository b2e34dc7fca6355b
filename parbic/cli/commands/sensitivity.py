"""parbic sensitivity CASE --omega W --near B"""

from __future__ import annotations

from collections.abc import Sequence

import click

from parbic.cli import options
from parbic.cli.documents import mode_document
from parbic.cli.job import Job
from parbic.cli.values import Guess, parse_count, parse_material, parse_names, parse_point
from parbic.structure.materials.given import Material
from parbic.studies.sensitivity import sensitivity


@click.command()
@options.near(required=True)
@options.lateral()
@click.option(
    "--at",
    type=parse_point,
    metavar="X,Y",
    multiple=True,
    help="A point at which to give the derivative. Repeat it for more.",
)
@click.option(
    "--insert",
    type=parse_material,
    metavar="MATERIAL",
    help="What the small disc is made of, like density=4,bulk_modulus=1 or host.",
)
@click.option(
    "--samples", type=parse_count, metavar="N", default="64", help="The number of samples per period in the map."
)
@click.option("--vary", type=parse_names, metavar="A,B", help="Give the derivatives by these parameters instead.")
@options.study
@click.pass_obj
def command(
    job: Job,
    near: Guess,
    lateral: float | None,
    at: Sequence[tuple[float, float]],
    insert: Material | None,
    samples: int,
    vary: list[str] | None,
) -> None:
    """The topological derivative of a mode's β: its change per unit area of a small disc put into every cell.

    Without --at, it is computed on a map of the cell.
    """
    result = sensitivity(
        job.grating,
        near=near,
        lateral=lateral,
        at=at or None,
        insert=insert,
        samples=samples,
        vary=vary or (),
        **job.frequency.as_value(),
        **job.start(),
    )
    document = {
        "beta": complex(result.mode.beta),
        "beta_lateral": result.mode.beta_lateral,
        "points": result.points.reshape(-1, 2),
        "derivative": result.derivative.astype(complex).ravel(),
        "error": result.error.ravel(),
        "shape": result.derivative.shape,
        "mode": mode_document(result.mode),
    }
    if vary:
        errors = dict(zip(result.parameters, result.error.tolist(), strict=True))
        document = {key: document[key] for key in ("beta", "beta_lateral", "mode")} | {
            "parameters": result.by_parameter,
            "error": errors,
        }
    job.deliver(result, document, None if result.converged else "The derivative did not converge: see its errors.")
