"""How short the surface plasmons of flat layers can be, which tells how many Rayleigh orders hold them all.

Beside a thin layer a plasmon is far shorter than the light. It is then a quasi-static wave exp(iqx₁ ± qx₂), which a
face reflects by a factor r that does not depend on q, and which returns to itself across a layer of thickness d when
r r′ exp(−2qd) = 1 (Economou, Physical Review 182, 539, 1969). Only a face between permittivities of opposite sign has
|r| > 1, so a thin layer far from any such face carries no short wave.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from parbic.arrays import Mask, Real
from parbic.solvers.row.panels.runs import Run
from parbic.structure.row.painted.cell import ImpedanceWall, Medium

# Where two permittivities cancel more nearly than this, a surface plasmon is too short and too lossy to list.
NEAREST_RESONANCE = 1e-2
# The wavenumbers that are tried, per period. They are 5 % apart, and reach far beyond any order that can be held.
TRIED = np.geomspace(1e-3, 1e12, 700)


@dataclass(frozen=True)
class Plasmon:
    """Roughly the real part of the wavenumber of the shortest plasmon, and the least imaginary part that it has."""

    wavenumber: float
    decay: float


def shortest_plasmon(run: Run, k: complex) -> Plasmon:
    """Its wavenumber may exceed nk, or be 0 if there is none. The surface wave of an impedance wall counts too."""
    return max(_on_metals(run, k), *_on_walls(run, k), key=lambda plasmon: plasmon.wavenumber)


def _on_walls(run: Run, k: complex) -> Iterator[Plasmon]:
    """One for each end. A thin layer of fluid between the wall and a harder one shortens the wave."""
    thicknesses = np.diff(run.heights).tolist() or [math.inf]
    for side, end in enumerate(run.ends):
        alone = end.surface_wavenumber(k, run.beside(side)) if isinstance(end, ImpedanceWall) else 0j
        yield Plasmon(alone.real + math.sqrt(alone.real / thicknesses[-side]), abs(alone.imag))


def _on_metals(run: Run, k: complex) -> Plasmon:
    media = [medium.fixed(k) for medium in run.every_medium]
    faces = [(lower, upper) for lower, upper in pairwise(media) if lower.density.real * upper.density.real < 0]
    if not faces:
        return Plasmon(0.0, 0.0)
    on_one_face = max(_on_one_face(k, *face) for face in faces)
    resonant = np.flatnonzero(_may_resonate(run, media, TRIED[:-1]))
    static = float(TRIED[resonant[-1] + 1]) if resonant.size else 0.0
    # A gap's wave enters the metal by no more than the skin depth, which shortens it beyond the static value.
    skin = abs(k) * max(abs(medium.index) for medium in media if medium.density.real < 0)
    wavenumber = on_one_face + static + math.sqrt(static * skin)
    return Plasmon(wavenumber, static * min(_decay_ratio(*face) for face in faces))


def _reflection(lower: Medium, upper: Medium) -> complex:
    """Of a quasi-static wave that meets the face from above."""
    total = lower.density + upper.density
    least = NEAREST_RESONANCE * max(abs(lower.density), abs(upper.density))
    return complex(lower.density - upper.density) / (total if abs(total) > least else least)


def _on_one_face(k: complex, lower: Medium, upper: Medium) -> float:
    ratio = min(lower.density / upper.density, upper.density / lower.density, key=abs)
    contrast = max(abs(1 + ratio), NEAREST_RESONANCE)
    return abs(k) * min(abs(lower.index), abs(upper.index)) / math.sqrt(contrast)


def _decay_ratio(lower: Medium, upper: Medium) -> float:
    """Im q over Re q, on a layer between two such faces."""
    logarithm = cmath.log(_reflection(lower, upper) ** 2)
    return abs(logarithm.imag / logarithm.real) if logarithm.real > 0 else 0.0


def _may_resonate(run: Run, media: list[Medium], wavenumbers: Real) -> Mask:
    """Going up through the run, bound the reflection from all that lies below. A resonance needs it to be unbounded."""
    thicknesses = np.diff(run.heights).tolist()
    if isinstance(run.ends[0], Medium):
        thicknesses.insert(0, math.inf)
    if isinstance(run.ends[1], Medium):
        thicknesses.append(math.inf)
    # A wall reflects all, and a half-space or a lid nothing.
    bound = np.full(len(wavenumbers), 1.0 if isinstance(run.ends[0], str | ImpedanceWall) else 0.0)
    resonant = np.zeros(len(wavenumbers), dtype=bool)
    for (lower, upper), thickness in zip(pairwise(media), thicknesses, strict=False):
        bound = bound * np.exp(-2 * wavenumbers * thickness)
        reflection = _reflection(lower, upper)
        margin = 1 - (abs(reflection) * bound) ** 2
        resonant |= margin <= 0
        # The face takes the disc |z| ≤ bound to another, by z ↦ (r + z) / (1 + rz).
        centre = np.abs(reflection - reflection.conjugate() * bound**2)
        radius = bound * abs(1 - reflection**2)
        bound = np.divide(centre + radius, margin, out=np.zeros_like(bound), where=~resonant)
    if isinstance(run.ends[1], str | ImpedanceWall):
        resonant |= bound * np.exp(-2 * wavenumbers * thicknesses[-1]) >= 1
    return resonant
