"""The geometry and field drawers."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from parbic import Circle, Fluid, Grating
from parbic.plots.fields import draw_field, grid, window_of
from parbic.plots.geometry import draw_geometry

MM = 1e-3
# The hole comes first, and the pair lies across the cell's edge.
RINGS = Grating(
    2 * MM, [Circle(0.2 * MM, "host", center=(MM, MM)), Circle(0.7 * MM, Fluid(4.0, 1.0), center=(0.9 * MM, MM))]
)


def colour_at(ax, x, y):
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    column, row = ax.transData.transform((x, y)).astype(int)
    return tuple(np.asarray(canvas.buffer_rgba())[-row, column, :3].tolist())


def test_materials_are_filled_where_the_user_put_them_in_every_cell():
    ax = Figure().add_subplot()
    draw_geometry(ax, RINGS)
    white = (255, 255, 255)
    assert colour_at(ax, 0.5 * MM, MM) == colour_at(ax, -1.5 * MM, MM) != white
    assert colour_at(ax, MM, MM) == colour_at(ax, 1.9 * MM, MM) == white
    assert ax.get_aspect() == 1
    assert ax.get_xlim() == pytest.approx((-2.1 * MM, 3.9 * MM), rel=1e-3)


def test_a_signed_field_has_zero_at_the_middle_of_its_colours():
    ax, window = Figure().add_subplot(), (-MM, 3 * MM, 0, 2 * MM)
    points = grid(window, 800)
    values = np.where(points[..., 1] > MM, 3.0, -1.0)
    values[0, 0] = np.nan
    draw_field(ax, RINGS, points, values, "u")
    assert window_of(points) == pytest.approx(window)
    assert ax.images[0].get_clim() == (-3, 3)
    (red, _, blue), (low_red, _, low_blue) = colour_at(ax, 0, 1.8 * MM), colour_at(ax, 0, 0.3 * MM)
    assert red > blue and low_red < low_blue
