"""The options that commands share, as Click decorators. Their values go to the command's `Job`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias, get_args

import click
from click.core import ParameterSource

from parbic.cli.values import (
    parse_assignment,
    parse_count,
    parse_guess,
    parse_path,
    parse_place,
    parse_real,
    parse_variation,
    parse_wavevector,
)
from parbic.settings import Bem, LinearSolver, Method, Settings

Decorator: TypeAlias = Callable[[Callable[..., None]], Callable[..., None]]


def _remember(context: click.Context, parameter: click.Parameter, value: Any) -> None:
    context.obj.options[parameter.name] = value
    if context.get_parameter_source(parameter.name or "") is ParameterSource.DEFAULT:
        context.obj.left_out.add(parameter.name)


shared_option = partial(click.option, expose_value=False, callback=_remember)
shared_argument = partial(click.argument, expose_value=False, callback=_remember, type=parse_path)


def together(*decorators: Decorator) -> Decorator:
    """Several options as one decorator. The help lists them in this order."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def choice(literal: Any) -> click.Choice[str]:
    """The words that a `Literal` type allows."""
    return click.Choice(get_args(literal))


def _setting(flag: str, kind: Any, text: str) -> Decorator:
    default = getattr(Settings, flag.removeprefix("--").replace("-", "_"))
    metavar = {parse_real: "X", parse_count: "N"}.get(kind)
    return shared_option(flag, type=kind, metavar=metavar, default=default and str(default), help=text)


changes = shared_option(
    "--set", type=parse_assignment, metavar="NAME=VALUE", multiple=True, help="Give a parameter another value."
)
case = together(shared_argument("case", help="The case file, in TOML."), changes)
frequency = together(
    shared_option(
        "--omega",
        metavar="W",
        help="The angular frequency, in the case's units. For light it is 2π over the wavelength in vacuum.",
    ),
    shared_option(
        "--frequency",
        metavar="F",
        help="The frequency in cycles per unit time, or in hertz for light, in place of --omega.",
    ),
    shared_option(
        "--wavelength",
        metavar="L",
        help="The wavelength in the case's unit of length, in place of --omega: in the host, or in vacuum for light.",
    ),
)
settings = together(
    _setting("--tolerance", parse_real, "The absolute error to aim for. A slab has the default 1e-6, or 1e-3 by fem."),
    _setting("--nodes", parse_count, "A fixed number of boundary nodes for the whole cell."),
    _setting(
        "--truncation",
        parse_count,
        "The highest order of cylinder wave to keep. With --method periodic, the number of digits to aim for.",
    ),
    _setting("--bem", choice(Bem), "How the boundaries are discretised."),
    _setting(
        "--method",
        choice(Method),
        "Lattice sums, a periodised equation or panels for a row. Vertical modes or finite elements for a slab.",
    ),
    _setting("--linear-solver", choice(LinearSolver), "What solves the boundary equations."),
    _setting("--bic-threshold", parse_real, "The radiation up to which a mode counts as a BIC."),
)
json = shared_option("--json", is_flag=True, help="Print one JSON document in place of the table.")
out = shared_option("--out", type=parse_path, metavar="FILE.h5", help="Store the result in this file.")
csv = shared_option("--csv", type=parse_path, metavar="FILE.csv", help="Write the table to this file.")
plot = shared_option("--plot", type=parse_path, metavar="FILE.png", help="Draw the result, as .png, .pdf or .svg.")
force = shared_option("--force", is_flag=True, help="Replace files that exist.")
study = together(case, frequency, settings, json, out, csv, plot, force)

# These are handed to the command's function, as its own options are.
near = partial(
    click.option,
    "--near",
    type=parse_guess,
    metavar="B[,C]",
    help="A guess of β in radians per period, like 2.1+0.586i. A second number is --lateral.",
)
guess = partial(
    click.option,
    "--near",
    type=parse_guess,
    metavar="Z",
    help="A guess of β, as B or B,C. With --beta or --angle, a guess of ω, or with a unit like 1550nm or 4.5kHz.",
)
beta = partial(
    click.option,
    "--beta",
    type=parse_wavevector,
    metavar="B[,C]",
    help="Fix the Bloch phase B in radians per period, and the lateral wavenumber C times the period.",
)
angle = partial(
    click.option,
    "--angle",
    type=parse_real,
    metavar="DEG",
    help="In place of --beta, the angle θ from the normal of a wave from above. β is then that of Re ω.",
)
azimuth = partial(
    click.option,
    "--azimuth",
    type=parse_real,
    metavar="DEG",
    help="With --angle, the angle φ from the row to the plane of incidence: (B, C) = kL sin θ (cos φ, sin φ).",
)
lateral = partial(
    click.option,
    "--lateral",
    type=parse_real,
    metavar="C",
    help='The wavenumber along x₃, times the period. Light needs polarization "both" for it.',
)
direction = together(beta(), angle(), azimuth(), lateral())
max_imag = click.option(
    "--max-imag", type=parse_real, metavar="X", default="1.0", help="Search up to Im β = X, or down to Im kL = −X."
)
grid = click.option(
    "--grid",
    type=parse_real,
    metavar="X",
    help="The spacing of a mask's grid, in the case's unit of length. Default: a nanometre.",
)
vary = partial(click.option, "--vary", type=parse_variation, metavar="NAME=LO:HI:COUNT")
field = click.option(
    "--field", type=parse_place, metavar="X,Y[,Z]", multiple=True, help="Give the total field here. Repeat it for more."
)
