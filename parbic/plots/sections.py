"""A slab's field in a plane: seen from above at one height, or in an upright cut."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parbic.arrays import Complex, Real
from parbic.errors import InputError
from parbic.plots.fields import draw_values, normalised, wave_grid
from parbic.plots.frame import PAGE_WIDTH
from parbic.plots.geometry import Window
from parbic.plots.slab import draw_section, main_place, near_pattern, place_label
from parbic.reading.values import shown
from parbic.structure.row.grating import Grating
from parbic.structure.row.painted.cell import Medium
from parbic.structure.slab.sections import Plane

PLANES: dict[str, Plane] = {"z": "xy", "y": "xz", "x": "yz"}
SYMBOLS = ("E_x", "E_y", "E_z", "Z_0 H_x", "Z_0 H_y", "Z_0 H_z")
# A picture is this many cells wide, and a cut reaches this many periods beyond the pattern.
CELLS = 2
MARGIN = 0.6
# A slab's field is dear, and interpolation does the rest.
PIXELS = 4000
# A component, or a plane, with less than this share of the field is not the one to show.
FAINT = 0.2
# In periods. A plane further from the origin is a mistake.
FARTHEST = 1e3
MOST_SECTIONS = 6


class Section(NamedTuple):
    """The plane on which one coordinate has a value, in the case's unit of length."""

    axis: str
    at: float

    @classmethod
    def parsed(cls, text: str, grating: Grating) -> Section:
        axis, _, value = (part.strip() for part in str(text).partition("="))
        try:
            at = float(value)
        except ValueError:
            at = np.nan
        if axis not in PLANES or not abs(at) <= FARTHEST * grating.period:
            raise InputError(
                f"A section is x, y or z with a length in the case's unit, like z=0.1, and within {FARTHEST:g} periods "
                f"of the origin. {shown(text)} is not."
            )
        return cls(axis, at)

    def in_space(self, places: Real) -> Real:
        """From pairs of the plane's own two coordinates."""
        return np.insert(places, "xyz".index(self.axis), self.at, axis=-1)


class SlabField(NamedTuple):
    """What is drawn. `values` takes points (…, 3). A `free` field, a mode's, has no scale or phase of its own."""

    grating: Grating
    omega: complex
    values: Callable[[Real], Complex]
    free: bool


def compose_sections(figure: Figure, field: SlabField, title: str, texts: Sequence[str] = ()) -> None:
    """Those that were asked for, or else the usual two."""
    if len(texts) > MOST_SECTIONS:
        raise InputError(f"A figure holds at most {MOST_SECTIONS} sections, not {len(texts)}.")
    count = len(texts) or 2
    rows = (count + 1) // 2
    figure.set_size_inches(PAGE_WIDTH * min(count, 2) / 2, 2.9 * rows)
    draw_sections([figure.add_subplot(rows, min(count, 2), number + 1) for number in range(count)], field, texts)
    figure.suptitle(title)


def draw_sections(axes: Sequence[Axes], field: SlabField, texts: Sequence[str] = ()) -> None:
    """One on each of the axes, with the same component on one scale. The usual ones are a plan and a cut along x."""
    grating = field.grating
    sections = [Section.parsed(text, grating) for text in texts] or _usual(field)[: len(axes)]
    grids = [wave_grid(_window(grating, each), grating, field.omega, PIXELS) for each in sections]
    pairs = zip(sections, grids, strict=True)
    points = np.concatenate([section.in_space(grid).reshape(-1, 3) for section, grid in pairs])
    values, symbol = _component(field, points)
    drawn = (normalised(values) if field.free else values).real
    limit = float(np.nanmax(np.abs(drawn)))
    pieces = np.split(drawn, np.cumsum([grid.size // 2 for grid in grids])[:-1])
    for ax, section, grid, piece in zip(axes, sections, grids, pieces, strict=True):
        image = _carried_into_walls(grating, section.in_space(grid), piece.reshape(grid.shape[:2]))
        draw_values(ax, grid, image, f"Re ${symbol}${' (normalised)' * field.free}", limit)
        draw_section(ax, grating, PLANES[section.axis], section.at, _window(grating, section), fill=False)
        ax.set_title(place_label(grating, section.axis, section.at / grating.period))


def _carried_into_walls(grating: Grating, points: Real, image: Real) -> Real:
    """The field in a wall is 0, which interpolation would spread beyond its outline."""
    from scipy.ndimage import distance_transform_edt

    fillings = grating.slab.filling_at(points.reshape(-1, 3) / grating.period)
    in_wall = np.array([not isinstance(each, Medium) for each in fillings]).reshape(image.shape)
    if in_wall.all():
        return image
    return image[tuple(distance_transform_edt(in_wall, return_distances=False, return_indices=True))]


def _usual(field: SlabField) -> list[Section]:
    """Through the middle of the main scatterer, or beside it where the field has a node there."""
    period = field.grating.period
    centre, height = main_place(field.grating.slab)
    top, _ = field.grating.slab.faces
    xs = centre.real + np.linspace(-0.43, 0.47, 7)
    ys = centre.imag + np.array([0.0, 0.25, -0.4])
    zs = np.array([height, (height + top) / 2, top + 0.05])
    values, _ = _component(field, period * np.stack(np.meshgrid(xs, ys, zs, indexing="ij"), axis=-1))
    sizes = np.nan_to_num(np.abs(values)).max(axis=0)
    bright = sizes >= FAINT * sizes.max()
    return [
        Section("z", period * zs[bright.any(axis=0).argmax()]),
        Section("y", period * ys[bright.any(axis=1).argmax()]),
    ]


def _component(field: SlabField, points: Real) -> tuple[Complex, str]:
    """Of light, the stronger of the two components along z, unless both are faint."""
    values = field.values(points)
    if not field.grating.polarization:
        return values, "u"
    sizes = np.linalg.norm(np.nan_to_num(values).reshape(len(SYMBOLS), -1), axis=1)
    upright = 2 if sizes[2] >= sizes[5] else 5
    chosen = upright if sizes[upright] >= FAINT * sizes.max() else int(sizes.argmax())
    return values[chosen], SYMBOLS[chosen]


def _window(grating: Grating, section: Section) -> Window:
    layout = grating.slab
    centre, _ = main_place(layout)
    half = CELLS * float(np.abs(layout.lattice.reduced).max()) / 2
    low, high = near_pattern(layout)
    spans = {
        "x": (centre.real - half, centre.real + half),
        "y": (centre.imag - half, centre.imag + half),
        "z": (low - MARGIN, high + MARGIN),
    }
    left, right, bottom, top = (grating.period * end for axis in PLANES[section.axis] for end in spans[axis])
    return left, right, bottom, top
