"""The largest requests that parbic accepts. Each lies above real use, so that passing one points to a mistake."""

from __future__ import annotations

from dataclasses import dataclass

from parbic.errors import InputError


@dataclass(frozen=True)
class Limit:
    """The most of something, and what to do about a request for more."""

    what: str
    most: float
    cure: str

    def check(self, amount: float) -> None:
        """Refuse an amount past the limit. Call it before allocating anything of that size."""
        if not amount <= self.most:
            raise InputError(f"Too many {self.what}: {_figure(amount)}; the limit is {_figure(self.most)}. {self.cure}")


def _figure(amount: float) -> str:
    if isinstance(amount, int):
        return f"{amount:,}" if amount < 10**18 else "over 10^18"
    return f"{amount:,.7g}"


UNITS = "This is probably a mistake in units: the frequency, the lengths and the materials must use the same ones."

# A grating for the extreme ultraviolet, with 600 lines to the millimetre, has 123 at a wavelength of 13.5 nm.
WAVELENGTHS = Limit("wavelengths of the host per period", 200, UNITS)
# The vertical modes of a slab take so many sides of outlines, and sum so many plane waves. With more unknowns than the
# usual in one system, they refine no further than their first step.
SLAB_BORDERS = Limit("sides in the plan of a slab", 64, "Give the outlines fewer vertices, or a smooth curve.")
SLAB_WAVES = Limit(
    "plane waves for the vertical modes of a slab",
    6000,
    'Its cell is many wavelengths wide, or a metal guides very short waves. Check the units, or use the method "fem".',
)
SLAB_HEIGHT = Limit("wavelengths across one storey of a slab's pattern", 60, UNITS)
USUAL_SLAB_UNKNOWNS = 6000
# More than this is rare and slow, so it gets a warning.
USUAL_WAVELENGTHS = 50
INNER_WAVELENGTHS = Limit("wavelengths across a scatterer", 500, UNITS)
LATERAL = Limit("radians per period in the lateral wavenumber", 1000, "It is given times the period, as beta is.")
# The least kL: a period of about a ten-millionth of a wavelength.
SMALLEST_WAVENUMBER = 5e-7
NODES = Limit("boundary nodes", 100_000_000, "Ask for fewer, or let the tolerance choose them.")
PANELS = Limit(
    "panels in one patterned slab",
    20_000,
    "Simplify the shapes, or lower the frequency.",
)
TRUNCATION = Limit("orders of cylinder or Rayleigh wave", 400, "Ask for fewer, or let the tolerance choose them.")
LEVELS = Limit("levels in a slab's study of convergence", 7, "Each takes several times the work of the last.")
SCATTERERS = Limit("scatterers in a cell", 500, "Describe one period only; the row repeats it.")
LAYERS = Limit("layers", 1000, "Merge layers of like material.")
FACE_ORDER = Limit("orders in a wavy face", 128, "Drop the highest orders.")
HEIGHT = Limit("periods between a face and the origin", 10_000, "Give the period and the heights in the same unit.")
WAVE_HEIGHT = Limit("periods from trough to crest", 100, "Give the period and the wave in the same unit.")
NAME_LENGTH = Limit("characters in a name", 100, "Shorten it.")
PARAMETERS = Limit("parameters", 100, "Write those that never change as plain numbers.")
EXPRESSION_LENGTH = Limit("characters in an expression", 1000, "Name a part of it as a parameter.")
NESTING = Limit("levels of nesting", 32, "Merge layers of like material.")
FOURIER_ORDER = Limit("Fourier orders", 1024, "Drop the highest orders.")
SAMPLES = Limit("samples needed to follow an outline", 2**21, "Weaken or drop the highest Fourier orders.")
VERTICES = Limit("vertices", 500, 'For points on a smooth outline, use shape = "curve".')
OUTLINE_POINTS = Limit("points on an outline", 100_000, "Thin them out.")
EXTENT = Limit("periods across a scatterer", 100, "Give the period and the shape in the same unit.")
# Below this many periods a scatterer is lost in the rounding of its position.
SMALLEST_EXTENT = 1e-7
DISTANCE = Limit("periods between a scatterer and the origin", 10_000, "Give the period and center in the same unit.")
LATTICE_RATIO = Limit("times one lattice vector in the other", 100, "Give the period and lattice in the same unit.")
# In degrees, between the two vectors of a lattice, and between a slab's wall and the level.
SMALLEST_LATTICE_ANGLE = 3.0
SMALLEST_WALL_ANGLE = 5.0
CELLS_REACHED = Limit(
    "cells in the disc around a scatterer of a slab", 200, "Give the period and the shape in the same unit."
)
SWEEP = Limit("samples in a sweep", 100_000, "Split the sweep, or take fewer samples.")
VARIATIONS = Limit("values of a parameter", 5000, "Split the sweep, or take fewer values.")
SCAN = Limit("samples in a scan", 50_000, "Split the plane, or take fewer samples.")
SCAN_SIDE = Limit("samples along one axis of a scan", 500, "Split the plane, or take fewer samples.")
TARGETS = Limit("rows in a table of targets", 10_000, "Split the table.")
RANDOM_CELLS = Limit("random cells", 100_000, "Take fewer samples.")
FLAWS = Limit("independent errors in a cell", 500, "Give width in place of edges, or fewer parameters.")
MAP_POINTS = Limit("points in a map", 4_000_000, "Take fewer samples.")
ARRAY_CELLS = Limit("cells in a finite array", 100_000, "Take fewer cells.")
SECTION = Limit(
    "unknowns across the layers of a finite grating", 2500, "Take thinner layers, nearer points or a larger tolerance."
)
WAIST = Limit("periods in the waist of a beam", 10_000_000, "Give it in the unit of the period, or take a plane wave.")
BEAM_CELLS = Limit("cells under a beam", 20_000, "Take fewer, or leave out cells for the endless grating.")
LENGTHS = Limit("numbers of cells in a list", 200, "Take fewer.")
ARRAY_SPAN = Limit("periods between the origin and a source or cell", 1_000_000, "Use the unit of the period.")
EXPORT_POINTS = Limit("points in an export", 5_000_000, "Export fewer cells, or allow a larger chord error.")
# GDSII counts the columns and rows of an array in 16 bits.
EXPORT_SIDE = Limit("cells along a side of an exported slab", 32_767, "Export fewer cells.")
EXPORT_LENGTH = Limit("periods along the rods of an export", 100_000, "Give the length in the unit of the period.")
FILE_BYTES = Limit("bytes in a case file or outline", 20_000_000, "Check that this is the file you meant.")
TABLE_ROWS = Limit("rows in a material's table", 100_000, "Thin them out.")
PORE = Limit("periods across a pore", 1, "Give it in the unit of the period, such as 1e-4 for 100 µm in metres.")
# The least and the greatest |Z| of a wall, in units of the host's ρc. Beyond them it is as good as soft or hard.
IMPEDANCES = (1e-6, 1e12)
OSCILLATORS = Limit("Lorentz terms", 100, "Give the data as a table.")
