"""The limit at a Rayleigh anomaly, in a cell that does not disturb a grazing wave: flat, hard screens in one speed.

That wave then solves the homogeneous equations, which leave its amplitude open. Beside the anomaly, the order's flux
changes across the cell by γ² times its integral, and leaves as iγû/ρ on both sides. So the two û/ρ cancel in the limit.
"""

from __future__ import annotations

import cmath

import numpy as np

from parbic.linalg.blocks import Block
from parbic.solvers.row.panels.exterior import Exterior
from parbic.structure.row.painted.cell import Medium
from parbic.structure.row.painted.graph import BOUNDARIES, CellGraph
from parbic.waves.bloch import Bloch

# An order grazes if |γ/k| is below this, which is the square root of a few roundings of k.
GRAZING = 5e-8


def limit_conditions(graph: CellGraph, exterior: Exterior, bloch: Bloch) -> list[Block]:
    """What to add to F, so that it fixes the amplitude of each such order. For any other cell there is nothing."""
    ends = list(exterior.half_spaces())
    if len(ends) != 2:
        return []
    [gammas] = exterior.gammas(bloch)[ends[0][2]]
    # Order 0 holds the incident wave, which has a limit of its own.
    grazing = np.flatnonzero((np.abs(gammas) < GRAZING * abs(bloch.k)) & (exterior.orders != 0))
    if not (grazing.size and _lets_grazing_waves_pass(graph, bloch.k)):
        return []
    first_run, first_side, _ = ends[0]
    blocks = []
    for number, side, medium in ends:
        for entering in exterior.rows[number]:
            probe = np.zeros(exterior.size, dtype=complex)
            probe[entering] = 1
            [values], _ = exterior.states(number, bloch, probe, exterior.runs[number].heights[[-side]])
            weights = np.diag(values[grazing] / medium.fixed(bloch.k).density)
            blocks.append((exterior.rows[first_run, first_side, grazing], entering[grazing], weights))
    return blocks


def _lets_grazing_waves_pass(graph: CellGraph, k: complex) -> bool:
    media = [medium.fixed(k) for medium in graph.media]
    if any(each.solid or each.viscous or not cmath.isclose(each.index, media[0].index) for each in media):
        return False
    if any(not isinstance(filling, Medium) for stack in graph.stacks for filling in stack.fillings):
        return False
    boundaries = [edge for slab in graph.slabs for edge in slab.edges if edge.kind in BOUNDARIES]
    flat = all(edge.curve.straight and not edge.curve.slope.imag for edge in boundaries)
    kinds = {edge.kind for edge in boundaries}
    return flat and "hard" in kinds and kinds <= {"hard", "interface"}
