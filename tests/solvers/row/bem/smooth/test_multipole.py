"""Many separate scatterers by their cylinder waves, against the whole matrix."""

import numpy as np
import pytest

import parbic
from parbic import Circle, Ellipse, Fluid, Grating, Settings
from parbic.parallel.team import Team
from parbic.solvers.row.bem.smooth.nystrom import Nystrom
from parbic.solvers.row.loops.discretisation import LoopDiscretisation
from tests import ranks

HEAVY = Fluid(4, 1)


def spiral(count, shapes):
    centers = 0.33 * np.sqrt((np.arange(count) + 0.5) / count) * np.exp(2.39996j * np.arange(count))
    return Grating(1, [shape for i, z in enumerate(centers) for shape in shapes(i, (z.real, z.imag))])


def assorted(i, center):
    return [
        [Circle(0.035, "hard", center=center)],
        [Circle(0.004, HEAVY, center=center)],
        [Ellipse((0.04, 0.025), Fluid(2, "0.3-0.1i"), center=center, angle_deg=10 * i)],
        [Circle(0.04, HEAVY, center=center), Circle(0.015, "host", center=(center[0] + 0.01, center[1]))],
    ][i % 4]


DISCS = spiral(20, lambda _, center: [Circle(0.035, HEAVY, center=center)])
CELLS = {
    "discs": DISCS,
    "assorted": spiral(12, assorted),
    "soft": spiral(9, lambda _, center: [Circle(0.05, "soft", center=center)]),
}


def loops(grating, k, **settings):
    return LoopDiscretisation.first(grating.cell, k, Settings(**settings))


@pytest.mark.parametrize("k", [0.01, 7 - 0.1j, 40])
@pytest.mark.parametrize("name", CELLS)
def test_solves_and_the_determinant_are_those_of_the_whole_matrix(name, k):
    made = loops(CELLS[name], abs(k), nodes=720)
    waves = made.system(k).factor(Team(), "auto")
    whole = Nystrom(made.boundary, k, abs(k)).factor(Team(), "lapack", split=False)
    loads = made.system(k).load(made.coupling(k, 4).incident)
    assert waves.route == "multipole"
    for transposed in (False, True):
        exact = whole.solve(loads, transposed)
        assert np.abs(waves.solve(loads, transposed) - exact).max() < 1e-8 * np.abs(exact).max()
    assert abs(np.exp(waves.log_determinant() - whole.log_determinant()) - 1) < 1e-8


@pytest.mark.parametrize("tolerance", [1e-6, 1e-10])
@pytest.mark.parametrize("name", ["discs", "assorted"])
def test_a_mode_is_within_its_error(name, tolerance):
    found = parbic.modes(CELLS[name], 3, near=3.1, tolerance=tolerance, nodes=480)
    [exact] = parbic.modes(CELLS[name], 3, near=found[0].beta, tolerance=1e-12, linear_solver="lapack")
    assert found.linear_solver == "multipole"
    assert abs(found[0].beta - exact.beta) <= found[0].error + exact.error < 1e-6
    assert found[0].group_velocity == pytest.approx(exact.group_velocity, rel=1e-6)


@pytest.mark.slow
def test_a_search_in_omega_counts_the_same_modes():
    question = {"beta": 2.5, "max_imag": 0.1, "tolerance": 1e-7, "nodes": 400}
    waves, whole = (parbic.modes(DISCS, (2, 2.49), linear_solver=s, **question) for s in ("auto", "lapack"))
    assert waves.complete and waves.linear_solver == "multipole" and len(whole) > 0
    assert [mode.omega for mode in waves] == pytest.approx([mode.omega for mode in whole], abs=1e-8)


def test_it_is_not_taken_where_the_waves_cannot_converge():
    slats = [Ellipse((0.2, 0.02), HEAVY, center=(0.01 * i, 0.08 * i), angle_deg=3) for i in range(7)]
    close = [Circle(0.05, HEAVY, center=(0.1001 * i, 0.001 * i * i)) for i in range(2)]
    far = [Circle(0.02, HEAVY, center=(0.07 * i, 0.2)) for i in range(5)]
    assert loops(Grating(1, slats), 5, nodes=600).route() != "multipole"
    assert loops(Grating(1, close + far), 5, nodes=600).route() != "multipole"
    assert loops(DISCS, 5, nodes=600).route() == "multipole"
    assert loops(DISCS, 5, nodes=600, linear_solver="hierarchical").route() == "hierarchical"


def test_ranks_share_the_scatterers():
    code = """
        import parbic
        from tests.solvers.row.bem.smooth.test_multipole import DISCS

        [mode] = parbic.modes(DISCS, 2, near=2.01, nodes=480, comm=team)
        result = [mode.beta.real, team.work["scatterers"]]
    """
    [exact] = parbic.modes(DISCS, 2, near=2.01, nodes=480, linear_solver="lapack")
    for beta, scatterers in ranks.results(3, code):
        assert abs(beta - exact.beta) < 1e-11 and scatterers > 0
