"""What every discretisation of a slab must do. A new one gets a line in CASES."""

import cmath
import pickle
from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest

from parbic.parallel.team import Team
from parbic.problem.lattice.field import spread_points
from parbic.problem.lattice.outflow import headings
from parbic.problem.open_problem import OpenProblem
from parbic.problem.posing import pose
from parbic.roots.charts import Box, Plane
from parbic.roots.eigenproblem import Eigenproblem
from parbic.settings import Settings
from parbic.studies.parts.incidence import Incidence
from tests.problem.lattice.sheet import HEXAGONAL, sheet
from tests.solvers.slab.vertical.cells import HOLES, circle, pillars

ON_A_FLOOR = pillars(circle(0.3), 0.8, "hard", "hard", polarization=None)


@dataclass(frozen=True)
class Case:
    """A leaky mode without loss, near `k`. `accuracy` is what the first discretisation gives."""

    posed: OpenProblem
    wavevector: complex
    k: float
    settings: Settings
    accuracy: float


CASES = {
    "sheet, light": Case(sheet(), 0.5 + 0.3j, 4.0, Settings(1e-7), 1e-6),
    "sheet, sound": Case(sheet(lattice=HEXAGONAL, light=False), 0.5 - 0.3j, 4.0, Settings(1e-7), 1e-6),
    "vertical modes, light": Case(pose(HOLES), 0.6 + 0j, 2.251, Settings(1e-4), 1e-4),
    "vertical modes, sound": Case(pose(ON_A_FLOOR), 1 + 0.5j, 5.06, Settings(1e-3), 1e-3),
}
every_case = pytest.mark.parametrize(
    "name", [name if name.startswith("sheet") else pytest.param(name, marks=pytest.mark.slow) for name in CASES]
)


def in_k(discretisation, wavevector):
    return Eigenproblem(discretisation.at_lateral(wavevector.imag), Plane("k", complex(wavevector.real)), Team.alone())


@cache
def solved(name):
    """The eigenproblem, its root, and that mode with its adjoint."""
    case = CASES[name]
    problem = in_k(case.posed.discretise(case.k, case.settings), case.wavevector)
    root = problem.refine(case.k)
    [derivatives] = problem.branches(root.bloch)
    return problem, root, derivatives


@every_case
def test_a_contour_counts_the_mode_once(name):
    problem, root, _ = solved(name)
    corner = 0.01 + 0.01j
    roots, complete = problem.search(Box(root.value - corner, root.value + corner))
    assert complete
    assert sum(each.physical and abs(each.value - root.value) < CASES[name].accuracy for each in roots) == 1


@every_case
def test_the_opposite_wavevector_and_the_next_zone_have_the_same_frequency(name):
    case = CASES[name]
    problem, root, _ = solved(name)
    for wavevector in (-case.wavevector, case.wavevector - case.posed.lattice.reciprocal[1]):
        again = in_k(problem.discretisation, wavevector).refine(root.value)
        assert again.value == pytest.approx(root.value, abs=case.accuracy)


@every_case
def test_the_adjoint_gives_the_slope_along_the_wavevector(name):
    case = CASES[name]
    problem, root, derivatives = solved(name)
    step = 1e-3
    ahead, behind = (
        in_k(problem.discretisation, case.wavevector * (1 + each)).refine(root.value).value for each in (step, -step)
    )
    slope = (ahead - behind) / (2 * step * abs(case.wavevector))
    assert 1 / derivatives.by_k == pytest.approx(slope, abs=case.accuracy)


@every_case
def test_the_power_in_the_channels_is_the_decay_of_the_mode(name):
    """Poynting's theorem, which holds to first order in 1/Q."""
    _, root, derivatives = solved(name)
    fields = (derivatives.mode, derivatives.adjoint)
    powers = [field.outflow(field.bloch.open_orders()).powers.sum() for field in fields]
    decay = np.sqrt(np.prod(powers)) / abs(derivatives.by_k_times_pairing())
    assert 0 < -root.value.imag < 0.02
    assert decay == pytest.approx(-root.value.imag, rel=0.05)


@every_case
def test_the_amplitudes_are_those_of_the_field_far_away(name):
    case = CASES[name]
    _, root, derivatives = solved(name)
    mode = derivatives.mode.normalised()
    orders = root.bloch.open_orders()
    assert orders.tolist() == [[0, 0]]
    normal = 1j * headings(root.bloch.wavevectors(orders))[0]
    sides = zip(case.posed.half_spaces, case.posed.faces, (1, -1), mode.amplitudes(orders)[:, 0], strict=True)
    for medium, face, outwards, amplitudes in sides:
        if medium:
            far = mode.at(np.array([[0, 0, face + 6 * outwards]]))[:, 0]
            far /= np.exp(6j * root.bloch.gammas(orders, medium.index)[0, 0])
            if len(far) == 6:
                far = far.reshape(2, 3)[:, :2] @ [normal.real, normal.imag] * [1, medium.index / medium.density]
            assert far[: amplitudes.size] == pytest.approx(amplitudes, abs=case.accuracy)


@every_case
def test_a_field_is_linear_in_its_data(name):
    posed = CASES[name].posed
    mode = solved(name)[2].mode
    factor = 3 * cmath.exp(0.7j)
    scaled = mode.with_data(factor * mode.data)
    points = spread_points(posed.lattice, posed.faces, 5)
    assert scaled.at(points) == pytest.approx(factor * mode.at(points), rel=1e-6)
    assert scaled.normalised().peak() == pytest.approx(1, abs=1e-6)


@every_case
def test_a_wave_keeps_its_power(name):
    case = CASES[name]
    incident = (0.6, 0.8j) if case.posed.grating.polarization else None
    wave = Incidence("above", 110.0, incident).wave(case.posed, case.k, 25.0)
    field = solved(name)[0].discretisation.illuminated([wave], Team.alone())(0)
    assert wave.powers(wave.reported(field.outgoing(), 0j)).sum() == pytest.approx(1, abs=case.accuracy)


@every_case
def test_a_problem_can_be_sent_to_another_rank(name):
    posed = CASES[name].posed
    assert pickle.loads(pickle.dumps(posed)) == posed
