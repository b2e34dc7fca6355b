"""A cell as its user typed it, with its materials."""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from parbic.plots.frame import GREY, PAGE_WIDTH, plot_on_new_figure, render
from parbic.plots.geometry import draw_geometry, material_colours, whole_stack, window_around
from parbic.plots.slab import draw_plan, draw_side
from parbic.results.quantities import length_name
from parbic.structure.materials.given import Material, as_material, describe_material
from parbic.structure.row.grating import Grating
from parbic.structure.row.omissions import warn_of_omissions

# A longer legend would hide the cell.
MOST_LISTED = 16


def plot_cell(grating: Grating, ax: Axes | None = None) -> Axes | Figure:
    """Draw three periods of a row, or a slab from above and in section, with a legend of its materials.

    Args:
        grating: the row or the slab.
        ax: the Matplotlib axes to draw on. Without them, a new figure is made. A slab is drawn on them from above.

    Returns:
        The axes that were given, or the new figure.

    Example:
        >>> parbic.plot_cell(parbic.load("examples/silicon_on_oxide.toml")).savefig("cell.png")
    """
    warn_of_omissions(grating.either_layout.left_out)
    if ax is None:
        return plot_on_new_figure(lambda figure: compose(grating, figure))
    if grating.lattice:
        draw_plan(ax, grating)
        _add_legend(grating, ax)
    else:
        draw(grating, ax)
    return ax


def picture(grating: Grating) -> bytes:
    """The figure as PNG."""
    return render(lambda figure: compose(grating, figure), "png")


def compose(grating: Grating, figure: Figure) -> None:
    figure.set_size_inches(PAGE_WIDTH, 3.0)
    if grating.lattice:
        _compose_slab(grating, figure)
        return
    window = window_around(grating)
    stack = whole_stack(grating, window)
    if stack == window:
        draw(grating, figure.add_subplot())
        return
    whole, close = figure.subplots(1, 2, width_ratios=(1, 5))
    draw_geometry(whole, grating, stack)
    whole.set(aspect="auto", title="all layers", xticks=[], xlabel="")
    draw(grating, close)


def _compose_slab(grating: Grating, figure: Figure) -> None:
    above, side = figure.subplots(1, 2)
    draw_plan(above, grating)
    draw_side(side, grating)
    _add_legend(grating, side)
    named = f"{grating.lattice} lattice, " if isinstance(grating.lattice, str) else ""
    figure.suptitle(named + _period(grating))


def draw(grating: Grating, ax: Axes) -> None:
    left, right, bottom, top = window = window_around(grating)
    draw_geometry(ax, grating, window)
    if top - bottom > 2 * (right - left):
        ax.set_aspect("auto")
    for side in (-0.5, 0.5):
        ax.axvline((left + right) / 2 + side * grating.period, color=GREY, linestyle=":", linewidth=0.6, zorder=3)
    _add_legend(grating, ax)
    light = f", {grating.polarization} polarisation" if grating.polarization else ""
    light = ", both polarisations" if grating.polarization == "both" else light
    ax.set_title(_period(grating) + light)


def _period(grating: Grating) -> str:
    unit = f" {length_name(grating.unit)}" if grating.unit else ""
    return f"period {grating.period:.6g}{unit}"


def _add_legend(grating: Grating, ax: Axes) -> None:
    colours = {grating.host: "white"} | material_colours(grating)
    handles = [
        Patch(facecolor=colour, edgecolor="black", linewidth=0.5, label=_label(grating, material))
        for material, colour in list(colours.items())[:MOST_LISTED]
    ]
    more = f"{MOST_LISTED} of {len(colours)} materials" if len(colours) > MOST_LISTED else None
    legend = ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), title=more)
    for text in legend.get_texts():
        text.set_parse_math(False)


def _label(grating: Grating, material: Material) -> str:
    names = [layer.name for layer in grating.layers if layer.name and as_material(layer.material) == material]
    names = ["host"] if material == grating.host else names[:3] + ["…"] * (len(names) > 3)
    # Matplotlib leaves out a label that starts with an underscore.
    return " " + (f"{', '.join(names)}: " if names else "") + describe_material(material)
