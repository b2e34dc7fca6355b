"""A mode that a boundary method has found, solved again by finite elements."""

from __future__ import annotations

import math

import numpy as np

from parbic.arrays import Index
from parbic.errors import ConvergenceError
from parbic.problem.open_problem import OpenProblem, PeerMode
from parbic.roots.eigenvalues import Eigenvalue, phase_distance
from parbic.studies.parts.verdict import MARGIN, Solution

# The finite elements stop once two meshes agree this well. The finer one is then about a hundred times better.
FEM_TOLERANCE = 1e-8
# They start this far aside, so that they cannot merely hand the value back.
FEM_OFFSET = 1e-6


def by_finite_elements(posed: OpenProblem, eigenvalue: Eigenvalue, orders: Index) -> Solution | str:
    """Their solution, or a sentence that says why there is none."""
    tolerance = max(FEM_TOLERANCE, eigenvalue.best.problem.discretisation.settings.tolerance)
    # Beside a light line the start must stay on the same side of the cut.
    gap = float(np.abs(eigenvalue.best.bloch.roots**2).min(initial=math.inf))
    start = eigenvalue.beta + min(FEM_OFFSET, gap / 10)
    try:
        mode = posed.by_finite_elements(eigenvalue.k, start, tolerance)
        if not isinstance(mode, str) and _conflicts(mode, eigenvalue):
            # On a wavy outline two meshes can agree by chance. A real conflict outlasts further refinement.
            mode = posed.by_finite_elements(eigenvalue.k, start, mode.error / 2, after=mode)
    except ConvergenceError as error:
        return f"{error} So they checked nothing."
    if isinstance(mode, str):
        return mode
    amplitudes = np.array([[side.get(order, 0.0) for order in orders.tolist()] for side in (mode.above, mode.below)])
    unknowns, highest = zip(*mode.sizes, strict=True)
    return Solution(
        "fem", mode.beta, mode.error, mode.error <= tolerance, amplitudes, mode.amplitude_error, unknowns, highest
    )


def _conflicts(mode: PeerMode, eigenvalue: Eigenvalue) -> bool:
    return mode.converged and phase_distance(mode.beta, eigenvalue.beta) > MARGIN * (mode.error + eigenvalue.error)
