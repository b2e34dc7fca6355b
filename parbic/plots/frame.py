"""What all figures share. The module `parbic.plots.KIND` draws a result of that kind, and holds

draw(result, ax)          the main panel
compose(result, figure)   optional: sets the size and lays out every panel; otherwise there is only the main one

Matplotlib could take a name that a user gave for a formula, so such text is drawn with `parse_math` off.
"""

from __future__ import annotations

import io
import math
import re
from collections.abc import Callable
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, ScalarFormatter

from parbic.results.kinds import kind_of
from parbic.results.quantities import Given, length_name
from parbic.results.result import Result
from parbic.structure.row.grating import Grating

# Inches: one and two columns of a journal.
COLUMN_WIDTH = 3.4
PAGE_WIDTH = 7.0
STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "figure.titlesize": 8,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "axes.linewidth": 0.6,
    "axes.formatter.limits": (-3, 4),
    "lines.linewidth": 1.0,
    "lines.markersize": 4,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "text.usetex": False,
    "savefig.dpi": 300,
    # Journals refuse Type 3 fonts.
    "pdf.fonttype": 42,
    "svg.hashsalt": "parbic",
}
# Okabe and Ito's colours, which readers with any kind of colour vision can tell apart.
BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
RED = "#d55e00"
PURPLE = "#cc79a7"
GREY = "#777777"
SYMBOLS = {"omega": r"\omega", "wavelength": r"\lambda", "frequency": "f"}


def complex_label(symbol: str, value: complex, error: float = 0.0) -> str:
    """A formula such as β = 2.0964 + 0.5836i, from the name of a Greek letter. A part within the error is zero."""
    too_rough_to_tell = error > abs(value) / 100
    value = complex(*(part if abs(part) > error or too_rough_to_tell else 0 for part in (value.real, value.imag)))
    text = f"{value.real:.6g}" + (rf"{value.imag:+.4g}\,\mathrm{{i}}" if value.imag else "")
    text = re.sub(r"e([-+]\d+)", lambda match: rf"\times 10^{{{int(match[1])}}}", text)
    return rf"$\{symbol} = {text}$"


def omega_label(grating: Grating, part: str = "") -> str:
    """The label of an axis of ω. Where the case is not scaled, its units are the user's own."""
    unit = Given().unit_name(grating)
    if not unit and grating.period == 1 and grating.omega(1) == 1:
        return rf"{part} $\omega L/c$".strip()
    unit = unit or f"rad per case unit of {'length' if grating.polarization else 'time'}"
    return rf"{part} $\omega$ ({unit})".strip()


def frequency_label(grating: Grating, given: Given, part: str = "") -> str:
    """The label of an axis of `given.from_omega`. `part` goes only before an ω."""
    if given.quantity == "omega":
        return omega_label(grating, part)
    if given.quantity == "wavelength":
        unit = given.unit_name(grating) or length_unit(grating)
    else:
        unit = given.unit_name(grating) or "per case unit of time"
    return f"{given.quantity} ({unit})"


def frequency_formula(grating: Grating, given: Given, omega: float, digits: int = 8) -> str:
    """Such as λ = 1550 nm, for a title."""
    unit = "" if given.quantity == "omega" else given.unit_name(grating)
    return f"${SYMBOLS[given.quantity]}$ = {given.from_omega(grating, omega):.{digits}g} {unit}".rstrip()


def length_unit(grating: Grating) -> str:
    """What an axis of lengths carries in brackets."""
    if grating.unit:
        return length_name(grating.unit)
    return "periods" if grating.period == 1 else "case units"


def mark_phases(axis: Axis) -> None:
    """Ticks at multiples of π/2 within the first zone, for the axis' present limits."""
    low, high = sorted(axis.get_view_interval())
    names = (r"$-\pi$", r"$-\pi/2$", "$0$", r"$\pi/2$", r"$\pi$")
    ticks = {i * math.pi / 2: name for i, name in enumerate(names, -2) if low <= i * math.pi / 2 <= high}
    axis.set_ticks(list(ticks), list(ticks.values()))


def plot(result: Result, ax: Axes | None = None) -> Axes | Figure:
    if ax is not None:
        _drawer(result).draw(result, ax)
        return ax
    return plot_on_new_figure(partial(_compose, result))


def plot_on_new_figure(compose: Callable[[Figure], object]) -> Figure:
    from matplotlib import pyplot

    with matplotlib.rc_context(STYLE):
        figure = pyplot.figure(layout="constrained", dpi=150)
        compose(figure)
    return figure


def to_image(result: Result, file_format: str) -> bytes:
    """The figure as PNG, PDF or SVG. It needs no display and leaves pyplot alone."""
    return render(partial(_compose, result), file_format)


def render(compose: Callable[[Figure], object], file_format: str) -> bytes:
    buffer = io.BytesIO()
    with matplotlib.rc_context(STYLE):
        figure = Figure(layout="constrained")
        compose(figure)
        _fold_exponents(figure)
        figure.savefig(buffer, format=file_format, bbox_inches="tight" if figure.get_constrained_layout() else None)
    return buffer.getvalue()


def _fold_exponents(figure: Figure) -> None:
    """Move an axis' power of ten into the unit of its label, where it cannot collide with other text.

    Only for files: someone who gave a live axis a new label would lose the factor.
    """
    axes = [axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis) if " (" in axis.get_label_text()]
    low, high = STYLE["axes.formatter.limits"]
    for axis in [axis for axis in axes if isinstance(axis.get_major_formatter(), ScalarFormatter)]:
        order = math.floor(math.log10(max(map(abs, axis.get_view_interval()))))
        if not low < order < high:
            exponent = 3 * (order // 3)
            axis.set_major_formatter(FuncFormatter(partial(_scaled_tick, 10.0**exponent)))
            axis.set_label_text(axis.get_label_text().replace(" (", f" ($10^{{{exponent}}}$ ", 1))


def _scaled_tick(unit: float, value: float, _: int) -> str:
    return f"{round(value / unit, 12) + 0:.12g}".replace("-", "−")


def _drawer(result: Result) -> ModuleType:
    return import_module(f"parbic.plots.{kind_of(result)}")


def _compose(result: Result, figure: Figure) -> Figure:
    drawer = _drawer(result)
    figure.set_size_inches(COLUMN_WIDTH, 0.8 * COLUMN_WIDTH)
    if hasattr(drawer, "compose"):
        drawer.compose(result, figure)
    else:
        drawer.draw(result, figure.add_subplot())
    return figure
