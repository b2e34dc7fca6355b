"""Where a structure meets its solvers. Only these names lead from the studies to them."""

from __future__ import annotations

from pkgutil import resolve_name

from parbic.errors import InputError
from parbic.parallel.team import Team
from parbic.problem.open_problem import OpenProblem
from parbic.problem.shapes import ShapeSolver
from parbic.settings import Settings
from parbic.structure.row.grating import Grating
from parbic.structure.row.painted.cell import Cell

ROW_PROBLEM = "parbic.solvers.row.problem:RowProblem"
SLAB_PROBLEM = "parbic.solvers.slab.problem:SlabProblem"
SHAPE_SOLVER = "parbic.solvers.row.loops.shapes:LoopSolver"


def pose(structure: Grating | OpenProblem, lateral: float = 0.0) -> OpenProblem:
    """The problem of a structure at a lateral wavenumber. One that is posed already stays as it is."""
    if isinstance(structure, OpenProblem):
        return structure
    if isinstance(structure, Grating):
        return resolve_name(SLAB_PROBLEM if structure.lattice else ROW_PROBLEM)(structure, lateral)
    raise InputError(f"Expected a Grating, not {type(structure).__name__}. Read a case file with parbic.load.")


def shape_solver(cell: Cell, k: float, settings: Settings, team: Team, refinements: int = 0) -> ShapeSolver:
    """For a cell of free shapes, on one discretisation for a real kL. Raises InputError if it cannot have one."""
    return resolve_name(SHAPE_SOLVER)(cell, k, settings, team, refinements)
