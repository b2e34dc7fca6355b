"""PETSc on real ranks: one LU for everything, and every kind of cell."""

import pytest

import parbic
from parbic import Circle, Fluid, Rectangle, Settings
from parbic.solvers.row.choice import discretise
from tests import ranks

ONE_LU = """
    import numpy as np
    from parbic.linalg import dense, scalapack
    from tests.linalg.systems import random_system

    result = []
    for blocks, size, columns in [(1, 302, 5), (2, 50, 3), (1, 2, 1)]:
        matrices, known = random_system(blocks, size, columns)
        matrices *= np.logspace(0, -6, size)[:, None]
        entries = lambda rows, columns: matrices[:, rows][:, :, columns]
        team.work.clear()
        made = dense.factor(entries, blocks, size, team, "petsc")
        sign, logarithm = np.linalg.slogdet(matrices)
        errors = [abs(np.exp(made.log_determinant() - logarithm.sum()) - sign.prod())]
        for transposed in (False, True, False):
            exact = np.linalg.solve(matrices.swapaxes(1, 2) if transposed else matrices, known)
            errors.append(np.abs(made.solve(known, transposed) - exact).max() / np.abs(exact).max())
        count = team.work["scalapack factorisations"] / blocks
        in_place = scalapack.solve(entries, known, team)
        errors.append(np.abs(in_place - exact).max() / np.abs(exact).max())
        result.append([count, max(errors)])
"""

EVERY_CELL = """
    import parbic
    from parbic import Circle, Ellipse, Fluid, Grating, Layer, Solid
    from tests.stacks import reference_cells

    wall = Layer("hard", top=-0.4)
    questions = [
        (Grating(1, Circle(0.3, Fluid(4, 1)), layers=wall), 4, -1.05 + 0.045j),
        (Grating(1, Ellipse((0.3, 0.2), Solid(1.19, 1.85, 0.93), angle_deg=20)), 5, -1.27 + 0.12j),
        (Grating(1, Circle(0.25, "hard"), Fluid(1, 1, viscosity=1e-5), layers=wall), 2, 2.1),
    ]
    result = []
    for grating, omega, near in questions:
        team.work.clear()
        ours, theirs = (
            parbic.modes(grating, omega, near=near, tolerance=1e-4, linear_solver=name) for name in ("petsc", "lapack")
        )
        gap = abs(ours[0].beta - theirs[0].beta) + abs(ours[0].group_velocity - theirs[0].group_velocity)
        result.append([ours.linear_solver, team.work["scalapack factorisations"], gap])
    team.work.clear()
    film = reference_cells()["grooved_film"]
    ours, theirs = (parbic.spectrum(film, 4, 10, tolerance=1e-4, linear_solver=name) for name in ("petsc", "lapack"))
    gap = abs(ours.reflectance[0] - theirs.reflectance[0])
    result.append(["petsc-scalapack", team.work["scalapack factorisations"], gap])
"""


@pytest.mark.petsc
@pytest.mark.parametrize("count", [2, 3])
def test_one_lu_serves_all_solves_and_the_determinant(count):
    for by_shape in ranks.results(count, ONE_LU):
        for factorisations, error in by_shape:
            assert factorisations == 1
            assert error < 1e-10


@pytest.mark.petsc
def test_walls_solids_viscous_walls_and_layers_are_solved_by_petsc():
    for by_cell in ranks.results(2, EVERY_CELL):
        for route, factorisations, gap in by_cell:
            assert route == "petsc-scalapack"
            assert factorisations > 0
            assert gap < 1e-8


@pytest.mark.parametrize("shape", [Circle(0.499, "hard"), Rectangle((0.5, 0.4), "hard"), Circle(0.3, Fluid(4, 1))])
@pytest.mark.parametrize("solver", ["lapack", "petsc", "hierarchical"])
def test_a_linear_solver_leaves_the_discretisation_as_it_is(shape, solver):
    grating = parbic.Grating(1, [shape])
    free, asked = (discretise(grating, 2, Settings(linear_solver=name)) for name in ("auto", solver))
    assert (asked.method, asked.counts, asked.order) == (free.method, free.counts, free.order)
