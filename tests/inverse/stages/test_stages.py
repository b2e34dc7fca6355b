"""The derivatives that drive the two stages."""

import numpy as np
import pytest
import shapely

import parbic
from parbic.inverse.descent import Descent, descend
from parbic.inverse.goal import KEEP_OFF, Goal
from parbic.inverse.stages import polish, topology
from parbic.inverse.variables.level_set import LevelSet, sample_points
from parbic.inverse.variables.region import DesignRegion
from parbic.parallel.team import Team
from parbic.structure.row.painted.cell import Medium
from parbic.waves.bloch import Bloch
from tests import ranks

GOAL = Goal(10.0, None, Medium(4.0, 0.8), parbic.Settings())


def shaped(area, mirrors):
    level_set = LevelSet.around(area, DesignRegion(0.354, 0.354, *mirrors, 0.02))
    return topology.solved(level_set, level_set.layout(), GOAL, 2.1 + 0.5j, search=True)


def test_the_polish_jacobian_is_the_slope_of_the_residual_on_a_shape_without_symmetry():
    area = shapely.Point(0, 0).buffer(0.3, 64).difference(shapely.Point(0.1, 0.06).buffer(0.08, 64))
    start = shaped(area, (False, False))

    def assess(layout):
        return polish.assess(layout, GOAL, 1.9, start.amplitudes, 2, Team.alone())

    step = np.random.default_rng(0).normal(size=start.layout.freedoms)
    step *= 1e-5 / start.layout.reach(step)
    ahead, behind = (assess(start.layout.moved(sign * step)).residual for sign in (1, -1))
    assert assess(start.layout).jacobian[0] @ step == pytest.approx((ahead - behind) / 2, rel=1e-5)


def test_a_step_that_will_need_finer_nodes_is_solved_on_them_at_once():
    states = []
    rods = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Dielectric(10.0))], polarization="E")
    parbic.design(rods, 3.5, checkpoint=states.append)
    state = [state for state in states if state.stage == "polish" and state.level == 1][-1]
    goal, beta = state.brief.goal(rods, state.settings), state.current.beta.real
    before = polish.assess(state.current.layout, goal, beta, state.current.amplitudes, 1, Team.alone())
    after = next(descend(polish.Polish(goal, beta, Team.alone()), [Descent(before, state.stride)])).point
    assert after.level == polish.level_for(after.residual) == 2


@pytest.mark.parametrize("size", [2, 3])
def test_the_rough_derivative_does_not_depend_on_the_number_of_ranks(size):
    """Its quadrature is good to 1e-3 only, and a share of the points could choose another one."""
    program = """
        import numpy as np, shapely
        from parbic.inverse.stages import topology
        from tests.inverse.stages.test_stages import GOAL, shaped
        area = shapely.Point(0, 0).buffer(0.3, 64).difference(shapely.Point(0, 0).buffer(0.08, 64))
        start = team.on_root(lambda: shaped(area, (True, True)))
        alone, shared = (topology._topological_derivative(start, GOAL, each)[0] for each in (Team.alone(), team))
        result = np.abs(shared - alone).max() / np.abs(alone).max()
    """
    assert max(ranks.results(size, program, cwd=ranks.ROOT)) < 1e-12


def test_the_level_set_is_driven_by_the_derivative_that_sensitivity_gives():
    start = shaped(shapely.Point(0, 0).buffer(0.3, 64), (True, True))
    slopes, solid = topology._topological_derivative(start, GOAL, Team.alone())
    discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 0.8))])
    picks = [(20, 9), (3, 24), (40, 41), (26, 30)]
    points = np.array([sample_points(start.layout.region)[pick] for pick in picks])
    exact = parbic.sensitivity(discs, 10.0, start.beta, at=np.column_stack([points.real, points.imag]))
    assert [solid[pick] for pick in picks] == list(np.abs(points) < 0.3)
    sign = np.sign(start.beta.imag * exact.beta.imag)
    assert [sign * slopes[pick] for pick in picks] == pytest.approx(exact.derivative, abs=0.03 * np.abs(slopes).max())


@pytest.mark.parametrize("k", [0.5, 2.0, np.pi, 3.3, 2 * np.pi, 6.4, 10.0])
def test_a_free_target_has_an_open_order_and_is_clear_of_band_edges_and_light_lines(k):
    goal, margin = Goal(k, None, GOAL.medium, GOAL.settings), 0.99 * min(KEEP_OFF, k / 4)
    for beta in np.linspace(-7, 7, 57):
        target = goal.target(beta + 0.3j)
        bloch = Bloch.physical(k, target)
        assert bloch.open_orders().size and np.abs(bloch.roots).min() ** 2 >= margin
        assert abs(np.sin(target)) >= np.sin(margin)
        assert goal.target(target) == pytest.approx(target)
