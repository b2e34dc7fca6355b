"""parbic modes CASE --omega W"""

from __future__ import annotations

from collections.abc import Sequence

import click

from parbic.cli import options
from parbic.cli.documents import mode_document
from parbic.cli.job import Job
from parbic.errors import InputError
from parbic.reading.values import parse_complex
from parbic.results.mode import Mode, unconverged_modes
from parbic.studies.modes import Modes, Solver, disagreement, modes


@click.command()
@click.option("--near", type=parse_complex, metavar="Z", help="A guess of β. With --beta, a guess of ω.")
@click.option("--beta", type=parse_complex, metavar="B", help="Fix β, in radians per period, and solve for complex ω.")
@options.max_imag
@click.option(
    "--solver",
    type=options.choice(Solver),
    default="ssm",
    help="The eigensolver: Sakurai–Sugiura's contour method, SLEPc, or both side by side.",
)
@options.study
@click.pass_obj
def command(job: Job, near: complex | None, beta: complex | None, max_imag: float, solver: Solver) -> None:
    """Find modes, each with its error.

    Every β at a frequency, or the one nearest a guess:

    \b
    parbic modes CASE --omega W
    parbic modes CASE --omega W --near B

    At a Bloch phase, every complex ω in a range, or the one nearest a guess:

    \b
    parbic modes CASE --beta B --omega LO:HI
    parbic modes CASE --beta B --near W
    """
    omega: float | tuple[float, float] | None
    if beta is None:
        omega = job.frequency.value()
    elif (near is None) == bool(job.frequency.given):
        omega = job.frequency.range() if near is None else None
    else:
        raise InputError("With --beta, give either a range as --omega LO:HI or a guess of ω as --near W.")
    result = modes(job.grating, omega, beta=beta, near=near, max_imag=max_imag, solver=solver, **job.start())
    facts = ("variable", "complete", "solver", "method", "linear_solver", "nodes", "truncation")
    document = {"modes": [mode_document(mode) for mode in result]} | {key: getattr(result, key) for key in facts}
    if result.other is not None:
        document |= {"slepc_modes": [mode_document(mode) for mode in result.other], "disagreement": result.disagreement}
    job.deliver(result, document, shortfall(result))


def shortfall(result: Modes) -> str | None:
    other = result.other
    if other is not None and len(other) != len(result):
        return f"The solvers differ in count: Sakurai–Sugiura found {len(result)} and SLEPc {len(other)}."
    if other is not None and not (_all_within(result, result, other) and _all_within(result, other, result)):
        return f"The solvers differ by {result.disagreement:.1e}, more than their errors and the tolerance allow."
    if failed := unconverged_modes((*result, *(other or ()))):
        return failed
    return None if result.complete else "The list of modes may be incomplete."


def _all_within(result: Modes, first: Sequence[Mode], second: Sequence[Mode]) -> bool:
    """Each mode is judged by its own error, so that one vague mode cannot excuse the others."""
    tolerance = result.settings.tolerance * (1 if result.variable == "beta" else abs(result.grating.omega(1)))
    return all(any(disagreement([a], [b]) <= tolerance + a.error + b.error for b in second) for a in first)
