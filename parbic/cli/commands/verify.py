"""parbic verify CASE --omega W --near B"""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import click

from parbic.cli import options
from parbic.cli.documents import mode_document
from parbic.cli.job import Job
from parbic.cli.values import Guess
from parbic.studies.verify import Verification, verify


@click.command()
@options.guess(required=True)
@options.direction
@click.option("--fem/--no-fem", default=True, help="Also solve by finite elements, where NGSolve is installed.")
@options.study
@click.pass_obj
def command(job: Job, /, near: Guess, fem: bool, **direction: Any) -> None:
    """Check a mode by every method that applies, each at two resolutions, and say whether it is a BIC.

    Lattice sums and the periodised equation share their boundary equations. The finite elements share nothing with
    the others. The check fails where methods disagree beyond their errors. --method only chooses whose β is reported.

    For a slab, give --beta B,C or --angle, and a guess of the frequency as --near. Vertical modes are then compared
    with finite elements.
    """
    result = verify(job.grating, near=near, fem=fem, **job.fixed_frequency(), **direction, **job.start())
    job.deliver(result, verification_document(result), result.failure)


def verification_document(result: Verification) -> dict[str, Any]:
    facts = ("disagreement", "radiation", "kind", "radiation_bound", "passed", "cross_checked", "verdict", "slepc_beta")
    return (
        {"beta": complex(result.beta), "beta_lateral": result.mode.beta_lateral, "error": result.mode.error}
        | {key: getattr(result, key) for key in facts}
        | {
            "orders": result.orders,
            "shorter_period": result.shorter_period,
            "methods": [asdict(solution) | {"radiation": solution.radiation} for solution in result.methods],
            "mode": mode_document(result.mode),
        }
    )
