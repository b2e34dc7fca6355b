"""Where the BICs lie among the light lines, and the fields of the first few."""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parbic.plots.frame import BLUE, PAGE_WIDTH
from parbic.plots.geometry import draw_geometry
from parbic.plots.modes import draw_mode
from parbic.plots.route import zone_of
from parbic.plots.slab import draw_plan
from parbic.studies.bics import Bics

MOST_FIELDS = 3


def draw(result: Bics, ax: Axes) -> None:
    zone = zone_of(result)
    zone.draw(ax, *result.omega_range)
    zone.mark_dark_bands(ax)
    zone.mark_bics(ax, result.bics)
    zone.mark(ax, result.high_q, "high Q", marker="o", color=BLUE, linestyle="none", clip_on=False)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, borderaxespad=0.2, columnspacing=1)


def compose(result: Bics, figure: Figure) -> None:
    shown = (*result.bics, *result.high_q)[:MOST_FIELDS]
    rows = max(1, len(shown))
    figure.set_size_inches(PAGE_WIDTH, max(2.8, 2.1 * rows))
    grid = figure.add_gridspec(rows, 2, width_ratios=(1, 1.35))
    draw(result, figure.add_subplot(grid[:, 0]))
    # The fields lie in the same order as their marks.
    for row, mode in enumerate(sorted(shown, key=zone_of(result).height, reverse=True)):
        draw_mode(figure.add_subplot(grid[row, 1]), mode, given=result.given)
    if not shown:
        ax = figure.add_subplot(grid[0, 1])
        (draw_plan if result.grating.lattice else draw_geometry)(ax, result.grating)
        ax.set_title("no isolated BIC in this range" if result.dark_bands else "no BIC in this range")
