"""The choice among the ways to discretise a row.

Smooth scatterers that float in the host take the trapezoidal rule on whole loops, which is the fastest for them.
Everything else takes panels: layers, parts that touch, many corners, thin parts and narrow gaps.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from parbic import limits
from parbic.errors import InputError
from parbic.geometry.curves import FourierCurve
from parbic.problem.discretisation import Checks, Discretisation
from parbic.settings import Settings
from parbic.solvers.row.bem.smooth.circles import is_concentric
from parbic.solvers.row.bem.smooth.spacing import estimate_counts, narrowest_strip
from parbic.solvers.row.conical.operator import ConicalDiscretisation
from parbic.solvers.row.loops.discretisation import NEARLY_OVERLAPPING, LoopDiscretisation, too_lossy
from parbic.solvers.row.panels.discretisation import PanelDiscretisation
from parbic.solvers.row.panels.store import PanelStores
from parbic.structure.row.grating import Grating
from parbic.structure.row.painted.cell import Cell, Medium
from parbic.structure.row.validity import check_media_at

# With a singularity this near in its parameter, a loop needs about 500 nodes for ten digits, and panels are faster.
NARROW_STRIP = 0.045
# An outline with more Fourier orders than this needs many panels, which are worth trying only from 2,000 nodes.
FEW_ORDERS = 8
WAVY_STRIP = 0.012
# A node on a panel costs more than one on a loop, so panels must save at least this share of them.
FEWER_NODES = 0.6
# A loop with more sides than this is a traced outline, whose slight corners do not repay panels of their own.
MOST_SIDES = 60
# One triangle or bar of fluid is as fast on a graded loop, until its perimeter² over its area is that of a 4 × 1 bar.
FEW_SIDES = 4
SLENDER = 25.0
# Once a wave decays by this many nepers across a scatterer, whole loops lose four digits to cancellation.
LOSSY_NEPERS = 9.0
# What the scattering matrix reaches at a modest cost where corners nearly touch the neighbours' enclosing discs.
CLOSE_CORNERS = 1e-7
# Loops check panels, and panels check loops, only up to this many nodes, or about ten seconds.
MOST_CHECK_NODES = 1500


def discretise(
    grating: Grating, k: complex, settings: Settings, lateral: float = 0.0, stores: PanelStores | None = None
) -> Discretisation:
    """What the settings fix, and for the rest an estimate that should just meet the tolerance at this k."""
    check_media_at(grating.layout, k)
    _refuse_loops_unless_floating(grating, settings, lateral)
    if grating.polarization == "both":
        return ConicalDiscretisation.first(grating.layout.graph, k, settings, lateral, stores)
    if settings.method == "layered" or not grating.floating or lateral:
        return PanelDiscretisation.first(grating.layout.graph, k, settings, lateral, stores)
    # Settings that speak of loops or of cylinder waves leave the choice with the loops. A linear solver has no say.
    left_free = (settings.method, settings.bem, settings.nodes, settings.truncation) == ("auto", "auto", None, None)
    if left_free and not grating.layout.empty:
        metallic = _is_metallic(grating.layout.cell, k)
        if metallic or _is_awkward(grating.layout.cell):
            panels = PanelDiscretisation.first(grating.layout.graph, k, settings, stores=stores)
            if metallic or (panels.fits and _saves_nodes(panels, grating.layout.cell)):
                return panels
    return LoopDiscretisation.first(grating.layout.cell, k, settings)


def why_only_panels(grating: Grating, lateral: float) -> str:
    """A clause for messages, if the wave is one that whole loops do not solve."""
    if grating.polarization == "both":
        return 'the polarization is "both"'
    return "the wave has a lateral wavenumber" if lateral else ""


def _refuse_loops_unless_floating(grating: Grating, settings: Settings, lateral: float) -> None:
    if settings.method != "scattering" and settings.bem == "auto":
        return
    asked = "The method 'scattering'" if settings.bem == "auto" else f"bem = '{settings.bem}'"
    if not grating.floating:
        raise InputError(f"{asked} needs scatterers that float in the host, but {grating.layout.why_not_floating}.")
    if reason := why_only_panels(grating, lateral):
        raise InputError(f"{asked} solves scalar waves across the rods, but {reason}. Leave that setting out.")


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


def checks(grating: Grating, chosen: Discretisation) -> Checks:
    """Every method but the chosen one, for the same k and tolerance."""
    if reason := grating.layout.why_not_floating or why_only_panels(grating, chosen.lateral):
        return Checks((), dict.fromkeys(("scattering", "periodic"), reason))
    # The nodes and the truncation of loops mean something else on panels.
    afresh = Settings(chosen.settings.tolerance, linear_solver=chosen.settings.linear_solver)
    found: dict[str, Discretisation | str] = {}
    if isinstance(chosen, LoopDiscretisation):
        other = "periodic" if chosen.method == "scattering" else "scattering"
        found[other] = _on_the_same_loops(chosen, other)
        found["layered"] = _panels_as_a_check(grating, chosen.k, afresh)
    else:
        found = _loops_as_checks(grating.layout.cell, chosen.k, afresh)
    return Checks(
        tuple(each for each in found.values() if not isinstance(each, str)),
        {method: each for method, each in found.items() if isinstance(each, str)},
    )


def _panels_as_a_check(grating: Grating, k: complex, settings: Settings) -> PanelDiscretisation | str:
    try:
        panels = PanelDiscretisation.first(grating.layout.graph, k, settings)
        nodes = sum(panels.counts)
    except InputError:
        return "the cell is beyond the limits of panels"
    return panels if nodes <= MOST_CHECK_NODES else f"panels would need {nodes:,} nodes"


def _loops_as_checks(cell: Cell, k: complex, settings: Settings) -> dict[str, Discretisation | str]:
    if too_lossy(cell, k) and not is_concentric(cell):
        return dict.fromkeys(("scattering", "periodic"), "a scatterer is too many skin depths wide for whole loops")
    first = LoopDiscretisation.first(cell, k, settings).for_checking()
    if sum(first.counts) > MOST_CHECK_NODES:
        return dict.fromkeys(("scattering", "periodic"), f"whole loops would need {sum(first.counts):,} nodes")
    other = "periodic" if first.method == "scattering" else "scattering"
    return {first.method: first, other: _on_the_same_loops(first, other)}


def _on_the_same_loops(loops: LoopDiscretisation, method: str) -> LoopDiscretisation | str:
    """The other way to sum the row. Where the two come to the same nodes, one factorisation serves both."""
    cell = loops.cell
    if method == "scattering" and cell.radius >= 0.5:
        return "the enclosing discs of neighbouring cells overlap"
    # Circles have a closed form. A quadrature then checks it, unless their skin is too thin for one.
    by_quadrature = loops.closed_form and too_lossy(cell, loops.k, LOSSY_NEPERS) is None
    settings = replace(loops.settings, bem="nystrom") if by_quadrature else loops.settings
    other = LoopDiscretisation.first(cell, loops.k, settings, method)
    if method == "scattering":
        if cell.radius > NEARLY_OVERLAPPING and not all(loop.curve.smooth for loop in cell.loops):
            other = _for_close_corners(other)
        if other.refined().order > limits.TRUNCATION.most:
            return "the enclosing discs of neighbouring cells are too close for cylinder waves to converge"
    return replace(other.for_checking(), factors=loops.factors)


def _for_close_corners(scattering: LoopDiscretisation) -> LoopDiscretisation:
    """Cylinder waves converge slowly and unevenly there. So they start higher, and are asked for less."""
    settings = scattering.settings
    order = 2 * scattering.order if settings.truncation is None else scattering.order
    looser = replace(settings, tolerance=max(settings.tolerance, CLOSE_CORNERS))
    return replace(scattering, order=order, settings=looser)


def sweep_settings(grating: Grating, k: complex, settings: Settings, lateral: float, *, by_elements: bool) -> Settings:
    """Those of a convergence study: on loops where they apply and panels are not asked for, and else on panels."""
    _refuse_loops_unless_floating(grating, settings, lateral)
    if settings.method == "layered" or not grating.floating or why_only_panels(grating, lateral):
        return replace(settings, method="layered")
    skin_too_thin = too_lossy(grating.layout.cell, k) is not None and not is_concentric(grating.layout.cell)
    if skin_too_thin and (settings.method, settings.bem) == ("auto", "auto"):
        return replace(settings, method="layered")
    return replace(settings, bem="constant") if by_elements else replace(settings, method="scattering")


def sweep_start(grating: Grating, converged: Discretisation, settings: Settings) -> Discretisation:
    """A converged discretisation of the method that these settings of `sweep_settings` ask for."""
    if settings.method == "layered" or isinstance(converged, LoopDiscretisation):
        return converged
    return LoopDiscretisation.first(grating.layout.cell, converged.k, converged.settings).refined()
