"""parbic converge CASE --omega W --near B --elements 100,200,…"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from parbic.cli import options
from parbic.cli.job import Job
from parbic.cli.values import Guess, parse_count, parse_counts, parse_path
from parbic.errors import InputError
from parbic.files.save import RESULT_SUFFIXES, write
from parbic.reading.values import about
from parbic.results.result import Result
from parbic.studies.converge import Convergence, OtherStudy, converge

CURE = "Choose another name, or replace it with --force."


@click.command()
@options.guess(required=True)
@options.direction
@click.option(
    "--levels", type=parse_count, metavar="N", help="For a slab, how many discretisations to try. Default: 3."
)
@click.option(
    "--elements",
    type=parse_counts,
    metavar="N,N,…",
    help="The numbers of constant elements to try, or of unknowns on panels.",
)
@click.option(
    "--truncations", type=parse_counts, metavar="N,N,…", help="The truncation orders to try, in place of --elements."
)
@click.option("--symmetry/--no-symmetry", default=True, help="Split the boundary matrix by the cell's symmetries.")
@click.option(
    "--out",
    type=parse_path,
    metavar="FILE.h5",
    help="Store each size as soon as it is done, and skip those already stored.",
)
@options.together(options.case, options.frequency, options.settings)
@options.together(options.json, options.csv, options.plot, options.force)
@click.pass_obj
def command(
    job: Job,
    /,
    near: Guess,
    levels: int | None,
    elements: list[int] | None,
    truncations: list[int] | None,
    symmetry: bool,
    out: Path | None,
    **direction: Any,
) -> None:
    """How a mode's β converges with the number of elements, or with the truncation order.

    A cell with layers, walls, solids or boundary layers is studied on panels, as is any with --method layered.
    With --truncations, --bem and --nodes choose the boundary's discretisation.

    For a slab, give --beta B,C or --angle, and a guess of the frequency as --near. ω is then followed through the
    --levels of one --method.
    """
    keywords = job.fixed_frequency() | direction | job.start()
    stored = job.team.on_root(lambda: _stored(job, out) if out else None)

    def store(study: Convergence) -> None:
        if out:
            write(study, out, force=True)

    def run(previous: Result | None) -> Convergence:
        return converge(
            job.grating,
            near=near,
            levels=levels,
            elements=elements,
            truncations=truncations,
            symmetry=symmetry,
            previous=previous,
            on_step=store,
            **keywords,
        )

    try:
        result = run(stored)
    except OtherStudy as error:
        if not job.force:
            raise InputError(f"--out: {out} exists. {error} {CURE}") from error
        result = run(None)
    job.team.on_root(lambda: store(result) if result != stored else None)
    job.deliver(result, _document(result), result.shortfall)


def _stored(job: Job, path: Path) -> Result | None:
    from parbic.files.store import load_result

    with about("--out"):
        job.reserve(path, RESULT_SUFFIXES, replace=True)
        try:
            return load_result(path) if path.exists() else None
        except InputError as error:
            if job.force:
                return None
            raise InputError(f"{path} exists, and holds no study that can be continued. {CURE}") from error


def _document(result: Convergence) -> dict[str, Any]:
    of_slab = {"omega": result.values, "eigenvalue": result.eigenvalue, "eigenvalue_error": result.eigenvalue_error}
    return {
        result.variable: result.sizes,
        "unknowns": result.unknowns,
        "beta": result.beta,
        "beta_lateral": result.beta_lateral,
        **(of_slab if result.variable == "levels" else {}),
        "rate": result.rate,
        "extrapolated": result.extrapolated,
        "extrapolated_error": result.extrapolated_error,
        "spectral": result.spectral,
        "spectral_error": result.spectral_error,
        "distance": result.distance,
        "compression_error": [step.compression_error for step in result.steps],
        "linear_solver": [step.linear_solver for step in result.steps],
        "blocks": [step.blocks for step in result.steps],
        "method": result.method,
        "nodes": result.nodes,
        "truncation": result.truncation,
    }
