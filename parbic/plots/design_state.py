"""How far an unfinished design has come."""

from matplotlib.axes import Axes

from parbic.inverse.state import DesignState
from parbic.plots.design import draw_history


def draw(result: DesignState, ax: Axes) -> None:
    draw_history(ax, result.history)
