"""parbic sensitivity CASE --omega W --near B"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import click

from parbic.cli import options
from parbic.cli.documents import mode_document
from parbic.cli.job import Job
from parbic.cli.values import Guess, parse_count, parse_material, parse_names, parse_point
from parbic.errors import InputError
from parbic.structure.materials.given import Material
from parbic.studies.sensitivity import sensitivity


@click.command()
@options.guess(required=True)
@options.direction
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
@click.option("--layer", metavar="NAME", help="In a slab, the layer or scatterer whose heights the thin rod spans.")
@click.option(
    "--samples", type=parse_count, metavar="N", help="The samples per period in the map. Default: 64, or 32 for a slab."
)
@click.option("--vary", type=parse_names, metavar="A,B", help="Give the derivatives by these parameters instead.")
@options.study
@click.pass_obj
def command(
    job: Job,
    /,
    near: Guess,
    at: Sequence[tuple[float, float]],
    insert: Material | None,
    vary: list[str] | None,
    **question: Any,
) -> None:
    """The topological derivative of a mode's β: its change per unit area of a small disc put into every cell.

    Without --at, it is computed on a map of the cell. With --beta or --angle the derivatives are those of ω and of the
    radiation: by the parameters of --vary, or in a slab by the area of a thin upright hole or pillar.
    """
    in_omega = question["beta"] is not None or question["angle"] is not None
    if job.grating.lattice and not in_omega:
        raise InputError("On a slab the frequency is the unknown. Give --beta B,C or --angle DEG, and --near W.")
    if in_omega and job.frequency.given:
        raise InputError("With --beta or --angle the frequency is the unknown. Give a guess of it as --near W alone.")
    result = sensitivity(
        job.grating,
        near=near,
        at=at or None,
        insert=insert,
        vary=vary or (),
        **question,
        **({} if in_omega else job.frequency.as_value()),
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
    if result.amplitude_derivative is not None and result.amplitude_error is not None:
        shape = result.derivative.size, len(result.mode.channels)
        document |= {
            "omega": complex(result.mode.omega),
            "amplitude_derivative": result.amplitude_derivative.astype(complex).reshape(shape),
            "amplitude_error": result.amplitude_error.reshape(shape),
        }
    if result.heights:
        document |= {"heights": result.heights}
    job.deliver(result, document, None if result.converged else "The derivative did not converge: see its errors.")
