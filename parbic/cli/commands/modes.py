"""parbic modes CASE --omega W"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import click

from parbic.cli import options
from parbic.cli.documents import BALANCE_KEYS, mode_document
from parbic.cli.job import Job
from parbic.cli.values import Guess, parse_counts
from parbic.errors import InputError
from parbic.problem.posing import pose
from parbic.problem.power import NO_BUDGET
from parbic.results.balances import balance_nodes, with_balances
from parbic.results.mode import Mode, unconverged_modes
from parbic.results.quantities import usual
from parbic.studies.finite import modes as finite_modes
from parbic.studies.modes import Modes, Solver, disagreement, modes

# Unless it is asked for, the confinement may take this many nodes, and so a few seconds for each mode.
MOST_NODES_UNASKED = 1000
# Where the modes were found on panels too, it costs less than they did up to this many.
MOST_NODES_ON_PANELS = 3000
FINITE_KEYS = (
    *("cells", "omega", "error", "imaginary_error", "converged", "estimate"),
    *("quality_factor", "quality_factor_error", "quality_is_bound", "linewidth"),
)
LEFT_OUT = "The confinement was left out, and with loss the radiative and material Q too. --confinement gives them."


@click.command()
@options.guess()
@options.direction
@options.max_imag
@click.option(
    "--solver",
    type=options.choice(Solver),
    default="ssm",
    help="The eigensolver: Sakurai–Sugiura's contour method, SLEPc, or both side by side.",
)
@click.option(
    "--confinement/--no-confinement",
    default=None,
    help="Give the share of the energy in each part, and split Q by its causes. --json implies it for small cells.",
)
@click.option(
    "--cells",
    type=parse_counts,
    metavar="N[,N…]",
    help="The mode of a finite grating of N cells, for each N. For a slab, an estimate for N × N cells.",
)
@options.study
@click.pass_obj
def command(
    job: Job,
    /,
    near: Guess,
    max_imag: float,
    solver: Solver,
    confinement: bool | None,
    cells: list[int] | None,
    **direction: Any,
) -> None:
    """Find modes, each with its error.

    Every β at a frequency, or the one nearest a guess:

    \b
    parbic modes CASE --omega W
    parbic modes CASE --omega W --near B

    At a Bloch phase or an angle, every complex ω in a range, or the one nearest a guess:

    \b
    parbic modes CASE --beta B --omega LO:HI
    parbic modes CASE --beta B --near W
    parbic modes CASE --angle DEG --near 1550nm

    The complex ω of a finite grating, or its Q against the number of cells:

    \b
    parbic modes CASE --cells N --near W
    parbic modes CASE --cells 10,30,100 --beta B --near W
    """
    if cells is not None:
        _finite(job, cells, near=near, solver=solver, confinement=bool(confinement), **direction)
        return
    on_slab = job.grating.lattice is not None
    if direction["beta"] is None and direction["angle"] is None:
        if on_slab:
            raise InputError(
                "On a slab the frequency is the unknown. Give --beta B,C or --angle DEG, with a range as --omega LO:HI "
                "or a guess as --near W."
            )
        if isinstance(near, str):
            raise InputError(f"--near {near} is a guess of the frequency, and so needs --beta or --angle.")
        asked = job.frequency.as_value()
    elif (near is None) == bool(job.frequency.given):
        asked = job.frequency.as_range() if near is None else {}
    else:
        raise InputError("With --beta or --angle, give either a range as --omega LO:HI or a guess of ω as --near W.")
    if confinement and not pose(job.grating).splits_losses:
        raise InputError(NO_BUDGET)
    result = modes(job.grating, near=near, max_imag=max_imag, solver=solver, **asked, **direction, **job.start())
    wanted = job.options["json"] and not on_slab and _is_small(result) if confinement is None else confinement
    if wanted:
        result = replace(result, modes=with_balances(result.modes, job.team))
    listed = [_with_every_key(mode) for mode in result]
    facts = ("variable", "complete", "solver", "method", "linear_solver", "nodes", "truncation")
    document = {"modes": listed} | {key: getattr(result, key) for key in facts}
    if result.other is not None:
        document |= {"slepc_modes": [mode_document(mode) for mode in result.other], "disagreement": result.disagreement}
    if not wanted and pose(job.grating).splits_losses:
        document |= {"notes": [LEFT_OUT]}
    unknown = confinement and not all(mode.balance for mode in result)
    job.deliver(result, document, shortfall(result) or ("A confinement is not known." if unknown else None))


def _finite(job: Job, cells: list[int], **question: Any) -> None:
    if job.frequency.given:
        raise InputError("With --cells the frequency is the unknown. Give a guess of it as --near W.")
    result = modes(job.grating, cells=cells, **question, **job.start())
    keys = (*FINITE_KEYS, usual(job.grating).quantity)
    document = {
        "modes": [{key: getattr(mode, key) for key in keys} for mode in result],
        "endless": result.endless and mode_document(result.endless),
        "notes": result.notes,
    }
    job.deliver(result, document, finite_modes.shortfall(result))


def _is_small(result: Modes) -> bool:
    most = MOST_NODES_ON_PANELS if result.method == "layered" else MOST_NODES_UNASKED
    return not result or (result.nodes <= MOST_NODES_ON_PANELS and balance_nodes(result[-1]) <= most)


def _with_every_key(mode: Mode) -> dict[str, Any]:
    """Without loss, the two Qs need no further solve."""
    if mode.balance:
        return mode_document(mode)
    free = [key for key in BALANCE_KEYS if mode.grating.lossless and not key.startswith("confinement")]
    return mode_document(mode) | dict.fromkeys(BALANCE_KEYS) | {key: getattr(mode, key) for key in free}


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
