"""parbic variation CASE --beta B --near W --sigma NAME=σ --samples N"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import click

from parbic.cli import options
from parbic.cli.documents import mode_document
from parbic.cli.job import Job
from parbic.cli.resuming import resumable
from parbic.cli.values import parse_assignment, parse_count, parse_length
from parbic.errors import InputError
from parbic.reading.values import about
from parbic.studies.variation import Variation, variation

Assignments = Sequence[tuple[str, str]]


@click.command()
@click.option(
    "--sigma",
    type=parse_assignment,
    metavar="NAME=σ",
    multiple=True,
    required=True,
    help="The standard deviation of a parameter, edges, width, depth or thickness:LAYER. Repeat it for more.",
)
@options.guess(required=True, help="A guess of ω of the cell as drawn, or with a unit like 1550nm or 4.5kHz.")
@options.direction
@click.option("--samples", type=parse_count, metavar="N", default="1000", help="The number of random cells.")
@click.option("--seed", type=parse_count, metavar="S", default="0", help="Another seed gives other cells.")
@click.option(
    "--accept",
    type=parse_assignment,
    metavar="NAME=LO:HI",
    multiple=True,
    help="Give the yield within these limits of wavelength, frequency, omega or q. One end may be left empty.",
)
@click.option("--solve-all", is_flag=True, help="Solve every cell in full, and take none from the model.")
@click.option("--resume", is_flag=True, help="Go on with an interrupted run. Give the same --out.")
@options.together(options.case, options.settings, options.json, options.out, options.csv, options.plot, options.force)
@click.pass_obj
def command(job: Job, /, sigma: Assignments, accept: Assignments, resume: bool, **question: Any) -> None:
    """Draw cells with random errors, and give the spread of one mode's frequency and Q.

    \b
    --sigma edges=2nm              every wall moves by itself
    --sigma width=5nm              all scatterers grow wider or narrower together
    --sigma depth=5nm              a partial etch goes deeper or less deep
    --sigma thickness:LAYER=3nm    that layer grows thicker or thinner
    --sigma NAME=0.01              a parameter of the case changes

    A length without a unit is in that of the case. The tolerance is no finer than 1e-6 unless you give it.
    With --out FILE.h5, each solve is kept in FILE.h5.part until the result is stored.
    """
    with about("--sigma"):
        deviations = {name: parse_length(text, job.grating.unit) for name, text in _once(sigma).items()}
    with about("--accept"):
        windows = {name: _ends(text) for name, text in _once(accept).items()}
    keywords = job.start()
    with resumable(job, resume) as checkpoint:
        result = variation(job.grating, sigma=deviations, accept=windows, checkpoint=checkpoint, **question, **keywords)
        job.deliver(result, _document(result), result.shortfall)


def _once(assignments: Assignments) -> dict[str, str]:
    names = [name for name, _ in assignments]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{repeated[0]} is given twice. Leave one out.")
    return dict(assignments)


def _ends(text: str) -> list[str | None]:
    ends = [end.strip() for end in text.split(":")]
    if len(ends) != 2:
        raise InputError(f"{text!r} is not a range. Write LO:HI, like 1545nm:1555nm, or 1e4: for no upper limit.")
    return [None if end.lower() in ("", "inf", "∞") else end for end in ends]


def _document(result: Variation) -> dict[str, Any]:
    document = {
        "values": result.values,
        "modes": [mode and asdict(mode) | {"beta": complex(mode.beta)} for mode in result],
        "percentiles": result.percentiles,
        "percentile_intervals": result.percentile_intervals,
        "contributions": {each.name: asdict(each) for each in result.contributions},
        "walls": [flaw.label for flaw in result.flaws if flaw.kind == "edges"],
        "failures": [asdict(each) for each in result.failures],
        "as_drawn": mode_document(result.mode),
        "seed": result.seed,
    }
    return document | ({"yield": asdict(share)} if (share := result.yield_) else {})
