"""How a slab's problem reaches the finite elements. NGSolve is loaded only when they are used."""

from __future__ import annotations

from parbic.problem.discretisation import Discretisation
from parbic.settings import Settings
from parbic.solvers.slab.fem.box import Box
from parbic.solvers.slab.fem.mesher import available
from parbic.solvers.slab.fem.rungs import first_order
from parbic.structure.slab.layout import SlabLayout


def why_not(slab: SlabLayout) -> str | None:
    if slab.contents.impedances:
        return "It takes no walls with an impedance."
    return None if available() else 'It needs NGSolve. Install that with: pip install "parbic[fem]"'


def discretise(slab: SlabLayout, k: complex, lateral: float, settings: Settings) -> Discretisation:
    from parbic.solvers.slab.fem.discretisation import FiniteElements

    box = Box.around(slab)
    return FiniteElements(box, k, lateral, settings, first_order(box, settings.tolerance))
