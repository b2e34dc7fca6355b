"""The seam between the ways to discretise a cell, and the choice among them.

Smooth scatterers that float in the host take the trapezoidal rule on whole loops, which is the fastest for them.
Everything else takes panels: layers, parts that touch, many corners, thin parts and narrow gaps.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from parbic.bem.smooth.circles import is_concentric
from parbic.bem.smooth.spacing import estimate_counts, narrowest_strip
from parbic.errors import InputError
from parbic.geometry.curves import FourierCurve
from parbic.parallel.team import Team
from parbic.periodic.fields.diffraction import Diffraction, Illumination
from parbic.periodic.fields.field import BlochField
from parbic.periodic.fields.plane_wave import PlaneWave
from parbic.periodic.layered.discretisation import PanelDiscretisation
from parbic.periodic.layered.field import LayeredField
from parbic.periodic.layered.operator import LayeredOperator
from parbic.periodic.loops import LoopDiscretisation, too_lossy
from parbic.periodic.operator import BoundaryOperator, PeriodicOperator
from parbic.periodic.reduced import ReducedOperator
from parbic.settings import Settings
from parbic.structure.cell import Cell, Medium
from parbic.structure.grating import Grating

Discretisation: TypeAlias = LoopDiscretisation | PanelDiscretisation
Operator: TypeAlias = PeriodicOperator | BoundaryOperator | ReducedOperator | LayeredOperator
Field: TypeAlias = BlochField | LayeredField

# With a singularity this near in its parameter, a loop needs about 500 nodes for ten digits, and panels are faster.
NARROW_STRIP = 0.045
# An outline with more Fourier orders than this needs many panels, which are worth trying only from 2,000 nodes.
FEW_ORDERS, WAVY_STRIP = 8, 0.012
# A node on a panel costs more than one on a loop, so panels must save at least this share of them.
FEWER_NODES = 0.6
# A loop with more sides than this is a traced outline, whose slight corners do not repay panels of their own.
MOST_SIDES = 60
# One triangle or bar of fluid is as fast on a graded loop, until its perimeter² over its area is that of a 4 × 1 bar.
FEW_SIDES, SLENDER = 4, 25.0
# Once a wave decays by this many nepers across a scatterer, whole loops lose four digits to cancellation.
LOSSY_NEPERS = 9.0


def discretise(grating: Grating, k: complex, settings: Settings) -> Discretisation:
    """What the settings fix, and for the rest an estimate that should just meet the tolerance at this k."""
    grating.check_media_at(k)
    if not grating.floating and (settings.method == "scattering" or settings.bem != "auto"):
        asked = "The method 'scattering'" if settings.bem == "auto" else f"bem = '{settings.bem}'"
        raise InputError(f"{asked} needs scatterers that float in the host, but {grating.why_not_floating}.")
    if settings.method == "layered" or not grating.floating:
        return PanelDiscretisation.first(grating.graph, k, settings)
    # Settings that speak of loops or of cylinder waves leave the choice with the loops. A linear solver has no say.
    left_free = (settings.method, settings.bem, settings.nodes, settings.truncation) == ("auto", "auto", None, None)
    if left_free and not grating.empty:
        metallic = _is_metallic(grating.cell, k)
        if metallic or _is_awkward(grating.cell):
            panels = PanelDiscretisation.first(grating.graph, k, settings)
            if metallic or (panels.fits and _saves_nodes(panels, grating.cell)):
                return panels
    return LoopDiscretisation.first(grating.cell, k, settings)


def _is_metallic(cell: Cell, k: complex) -> bool:
    """Whether whole loops cannot serve: a skin is too thin for them, or a corner of a metal too singular."""
    negative = (isinstance(loop.filling, Medium) and loop.filling.at(k)[1].real < 0 for loop in cell.loops)
    cornered = any(negative) and not all(loop.curve.smooth for loop in cell.loops)
    return cornered or (too_lossy(cell, k, LOSSY_NEPERS) is not None and not is_concentric(cell))


def _is_awkward(cell: Cell) -> bool:
    sides = [len(getattr(loop.curve, "joints", ())) for loop in cell.loops]
    # The field is most singular at the corner of a wall.
    walled = any(count and isinstance(loop.filling, str) for count, loop in zip(sides, cell.loops, strict=True))
    awkward = walled or sum(sides) > FEW_SIDES or (any(sides) and _is_slender(cell))
    wavy = any(isinstance(loop.curve, FourierCurve) and loop.curve.orders.max() > FEW_ORDERS for loop in cell.loops)
    return max(sides) <= MOST_SIDES and (awkward or narrowest_strip(cell) < (WAVY_STRIP if wavy else NARROW_STRIP))


def _saves_nodes(panels: PanelDiscretisation, cell: Cell) -> bool:
    """A smooth loop with many bends needs more nodes on panels than it does whole, even beside a narrow gap."""
    if not all(loop.curve.smooth for loop in cell.loops):
        return True
    return sum(panels.counts) < FEWER_NODES * estimate_counts(cell, panels.k, panels.settings.tolerance).sum()


def _is_slender(cell: Cell) -> bool:
    areas = np.array([abs((points.conj() * np.roll(points, -1)).imag.sum()) / 2 for points in cell.outlines])
    return bool(np.any(cell.perimeters**2 > SLENDER * areas))


def illuminate(
    discretisation: Discretisation, waves: Sequence[PlaneWave], team: Team
) -> Callable[[int], Diffraction | LayeredField]:
    """The total field under each of these waves, by its index. They have one frequency. The call is collective."""
    if isinstance(discretisation, LoopDiscretisation):
        return Illumination(discretisation, waves, team).diffraction
    operator = discretisation.driven_operator(waves[0].k, team)
    return lambda index: operator.driven(waves[index])
