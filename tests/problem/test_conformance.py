"""What every discretisation must do, whatever it discretises. A new one gets a line in CASES."""

import cmath
import pickle
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest

import parbic
from parbic.parallel.team import Team
from parbic.problem.open_problem import OpenProblem
from parbic.problem.posing import pose
from parbic.roots.charts import Box, Plane
from parbic.roots.eigenproblem import Eigenproblem
from parbic.settings import Settings
from parbic.tracking.imprint import points_in
from tests.problem.resonators import resonators

FLUID = parbic.Fluid(4.0, 1.0)
DISCS = parbic.Grating(1.0, [parbic.Circle(0.3, FLUID)])
ELLIPSES = parbic.Grating(1.0, [parbic.Ellipse((0.32, 0.26), FLUID, angle_deg=20)])
ON_A_WALL = parbic.Grating(1.0, [parbic.Circle(0.3, FLUID)], layers=parbic.Layer("hard", top=-0.5))
RODS = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Dielectric(10))], polarization="both")
TOLERANCE = 1e-7
USUAL = Settings(TOLERANCE)


@dataclass(frozen=True)
class Case:
    """A leaky mode without loss, near `k` at the real `beta`. `accuracy` is what the first discretisation gives."""

    posed: OpenProblem
    beta: float
    k: float
    settings: Settings = USUAL
    accuracy: float = 100 * TOLERANCE


CASES = {
    "resonators": Case(resonators(), 1.0, 2.8),
    "circles in closed form": Case(pose(DISCS), 2.3, 3.45),
    "loops, by cylinder waves": Case(pose(ELLIPSES), 2.3, 3.45, Settings(TOLERANCE, method="scattering")),
    "loops, periodised": Case(pose(ELLIPSES), 2.3, 3.45, Settings(TOLERANCE, method="periodic")),
    "constant elements": Case(pose(DISCS), 2.3, 3.45, Settings(TOLERANCE, bem="constant", nodes=100), accuracy=2e-3),
    "panels": Case(pose(ELLIPSES), 2.3, 3.45, Settings(TOLERANCE, method="layered")),
    "panels on a wall": Case(pose(ON_A_WALL), 2.3, 3.45),
    "sound with a lateral wavenumber": Case(pose(DISCS, 0.4), 2.3, 3.46),
    "both polarisations": Case(pose(RODS, 0.3), 1.386, 3.879, Settings(1e-5)),
}
every_case = pytest.mark.parametrize("name", CASES)


def in_k(discretisation, beta):
    return Eigenproblem(discretisation, Plane("k", complex(beta)), Team.alone())


@cache
def solved(name):
    """The eigenproblem, its root, and that mode with its adjoint."""
    case = CASES[name]
    problem = in_k(case.posed.discretise(case.k, case.settings), case.beta)
    root = problem.nearest(case.k)
    [derivatives] = problem.branches(root.bloch)
    return problem, root, derivatives


@every_case
def test_a_mode_in_k_is_a_mode_in_beta(name):
    case = CASES[name]
    problem, root, _ = solved(name)
    in_beta = Eigenproblem(problem.discretisation, Plane("beta", root.value), Team.alone())
    assert in_beta.refine(case.beta + 1e-3).value == pytest.approx(case.beta, abs=case.accuracy)


@every_case
def test_a_contour_counts_the_mode_once(name):
    problem, root, _ = solved(name)
    corner = 0.01 + 0.01j
    roots, complete = problem.search(Box(root.value - corner, root.value + corner))
    assert complete
    assert sum(each.physical and abs(each.value - root.value) < 1e-7 for each in roots) == 1


@every_case
def test_the_opposite_direction_and_the_next_zone_have_the_same_frequency(name):
    case = CASES[name]
    problem, root, _ = solved(name)
    for beta in (-case.beta, case.beta - 2 * np.pi):
        again = in_k(problem.discretisation, beta).refine(root.value)
        assert again.value == pytest.approx(root.value, abs=case.accuracy)


@every_case
def test_every_variant_of_a_discretisation_keeps_the_mode(name):
    case = CASES[name]
    problem, root, _ = solved(name)
    own = problem.discretisation
    finer = own.refined()
    assert finer.order > own.order
    variants = [finer, own.on_one_rank(), own.for_searching(0.5), own.scout("k", own.k, 0.5) or own]
    for variant in variants:
        assert in_k(variant, case.beta).refine(root.value).value == pytest.approx(root.value, abs=10 * case.accuracy)


@every_case
def test_the_adjoint_gives_the_slope_of_the_band(name):
    case = CASES[name]
    problem, root, derivatives = solved(name)
    step = 1e-4
    ahead, behind = (in_k(problem.discretisation, case.beta + each).refine(root.value).value for each in (step, -step))
    assert 1 / derivatives.by_k == pytest.approx((ahead - behind) / (2 * step), abs=case.accuracy)


@every_case
def test_the_power_in_the_channels_is_the_decay_of_the_mode(name):
    """Poynting's theorem, which holds to first order in 1/Q."""
    _, root, derivatives = solved(name)
    fields = (derivatives.mode, derivatives.adjoint)
    powers = [field.outflow(field.bloch.open_orders()).powers.sum() for field in fields]
    decay = np.sqrt(np.prod(powers)) / abs(derivatives.by_k_times_pairing())
    assert 0 < -root.value.imag < 0.02
    assert decay == pytest.approx(-root.value.imag, rel=0.05, abs=CASES[name].accuracy)


@pytest.mark.parametrize("name", [name for name in CASES if name.startswith("panels")])
def test_the_budget_of_a_mode_gives_its_decay(name):
    """Poynting's theorem, which is exact for the energy between the outermost boundaries."""
    _, root, derivatives = solved(name)
    budget = CASES[name].posed.budget(derivatives.mode)
    assert (len(budget.energies), budget.absorbed) == (len(CASES[name].posed.parts), 0)
    assert budget.radiated / budget.energies.sum() == pytest.approx(-2 * root.value.imag / root.value.real, rel=1e-4)


@every_case
def test_channels_have_labels_and_a_wall_takes_no_power(name):
    _, root, derivatives = solved(name)
    outflow = derivatives.mode.outflow(root.bloch.open_orders())
    assert len(set(outflow.channels)) == len(outflow.amplitudes) == len(outflow.admittances)
    assert {channel.order for channel in outflow.channels} == {0}
    lit = {channel.side for channel, power in zip(outflow.channels, outflow.powers, strict=True) if power > 0}
    sides = zip(("above", "below"), CASES[name].posed.half_spaces, strict=True)
    assert lit == {side for side, medium in sides if medium}


@every_case
def test_a_field_is_linear_in_its_data(name):
    _, root, derivatives = solved(name)
    mode = derivatives.mode
    factor = 3 * cmath.exp(0.7j)
    scaled = mode.with_data(factor * mode.data)
    orders = root.bloch.open_orders()
    points = points_in(CASES[name].posed)[::8]
    assert scaled.outflow(orders).amplitudes == pytest.approx(factor * mode.outflow(orders).amplitudes, rel=1e-9)
    assert scaled.fingerprint(points, 1e-9) == pytest.approx(factor * mode.fingerprint(points, 1e-9), rel=1e-6)
    assert scaled.radiation() == pytest.approx(mode.radiation(), rel=1e-6)
    assert scaled.normalised().peak() == pytest.approx(1, abs=1e-6)


@every_case
def test_a_problem_can_be_sent_to_another_rank(name):
    posed = CASES[name].posed
    assert pickle.loads(pickle.dumps(posed)) == posed


def test_every_other_method_finds_the_same_mode():
    case = replace(CASES["loops, by cylinder waves"], settings=Settings(TOLERANCE))
    _, root, _ = solved("loops, by cylinder waves")
    others = case.posed.checks(case.posed.discretise(case.k, case.settings)).discretisations
    assert [each.method for each in others] == ["periodic", "layered"]
    for other in others:
        assert in_k(other, case.beta).refine(root.value).value == pytest.approx(root.value, abs=case.accuracy)
