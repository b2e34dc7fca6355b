"""Convergence studies: rates and limits, resuming, refusals, and PETSc beside LAPACK."""

import numpy as np
import pytest

import parbic
from parbic.parallel.team import Team
from parbic.studies.parts.convergence_rates import algebraic, geometric
from tests import ranks, reference
from tests.comparing import assert_same

DISC = reference.PAPER_DISC
[BETA] = DISC.betas


def study(**arguments):
    return parbic.converge(DISC.grating, DISC.omega, BETA, **arguments)


@pytest.mark.parametrize("order", [0.6, 1, 2.5])
def test_a_power_law_is_recovered_from_uneven_sizes(order):
    sizes, limit = [30, 50, 110, 170], 1 + 2j
    trend = algebraic(sizes, [limit + (3 - 1j) * size**-order for size in sizes], exact=0)
    assert (trend.rate, trend.limit) == pytest.approx((order, limit), abs=1e-8)


def test_a_diverging_sequence_has_no_limit():
    trend = algebraic([10, 20, 40], [1, 2, 4], exact=0)
    assert trend.rate == pytest.approx(-1)
    assert trend.limit is None


def test_rounding_does_not_flatten_a_geometric_rate():
    orders = list(range(1, 40))
    assert geometric(orders, [1 + np.exp(-2.0 * n) for n in orders]).rate == pytest.approx(2, abs=1e-3)


def test_elements_converge_to_first_order(tmp_path):
    result = study(elements=[800, 100, 200, 400, 100])
    assert result.sizes == [100, 200, 400, 800]
    assert abs(result.spectral - BETA) < reference.ACCURACY
    assert result.rate == pytest.approx(1, abs=0.05)
    assert abs(result.extrapolated - BETA) < result.extrapolated_error < result.distance[-1] / 3
    assert {(step.linear_solver, step.blocks) for step in result.steps} == {("lapack", 4)}
    result.save(tmp_path / "study.h5")
    assert_same(parbic.load_result(tmp_path / "study.h5"), result)


def test_the_full_matrix_gives_the_same_values():
    split, whole = (study(elements=[50, 100], symmetry=symmetry) for symmetry in (True, False))
    assert [step.blocks for step in split.steps + whole.steps] == [2, 4, 1, 1]
    assert whole.beta == pytest.approx(split.beta, abs=1e-12)


@pytest.mark.filterwarnings("ignore:The mode at:parbic.ParbicWarning")
@pytest.mark.parametrize("options", [{"bem": "constant", "nodes": 100}, {"bem": "nystrom"}, {}], ids=str)
def test_orders_are_cut_from_one_scattering_matrix(options):
    result = study(truncations=range(2, 21), **options)
    alone = parbic.modes(DISC.grating, DISC.omega, near=BETA, truncation=3, **options)
    assert result.beta[1] == pytest.approx(alone[0].beta, abs=1e-10)
    assert result.rate > 1
    assert result.extrapolated_error < 1e-11
    assert options.get("nodes") or abs(result.extrapolated - BETA) < reference.ACCURACY


def test_the_boundary_is_solved_once_for_all_orders():
    one, many = Team.alone(), Team.alone()
    study(truncations=[9], bem="constant", nodes=100, comm=one)
    study(truncations=range(2, 10), bem="constant", nodes=100, comm=many)
    assert many.work["rows"] == one.work["rows"] > 0


def test_an_interrupted_study_goes_on_and_loses_nothing():
    stored = []

    def stop_after_two(result):
        stored.append(result)
        if len(stored) == 2:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        study(elements=[20, 40, 80], on_step=stop_after_two)
    later = []
    resumed = study(elements=[20, 40, 80], previous=stored[-1], on_step=later.append)
    assert [result.sizes for result in stored + later] == [[20], [20, 40], [20, 40, 80]]
    assert_same(resumed, study(elements=[20, 40, 80]), within=1e-11)
    fewer = study(elements=[40], previous=resumed)
    assert_same(study(elements=[20, 40, 80], previous=fewer, on_step=pytest.fail), resumed, within=1e-11)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"grating": parbic.Grating(1, [parbic.Circle(0.3001, reference.HEAVY)])}, "case"),
        ({"omega": 8.001}, "frequency"),
        ({"near": -1.39 + 0.46j}, "mode"),
        ({"truncation": 5}, "truncation"),
        ({"elements": None, "truncations": [40]}, "swept"),
    ],
)
def test_another_question_is_never_mixed_in(change, named):
    question = {"grating": reference.DISCS, "omega": 8, "near": 2.11 + 0.58j, "elements": [40]}
    earlier = parbic.converge(**question)
    with pytest.raises(parbic.InputError, match=f"another.*{named}"):
        parbic.converge(**question | change, previous=earlier)


def test_a_size_that_cannot_fit_is_refused_before_any_is_computed():
    with pytest.raises(parbic.InputError, match=r"400,000 unknowns needs [\d,.]+ GB.*need [\d,]+ ranks"):
        study(elements=[100, 200_000], symmetry=False, linear_solver="lapack", on_step=pytest.fail)


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"elements": [100], "truncations": [3]},
        {"elements": []},
        {"elements": 100},
        {"elements": [100.5]},
        {"elements": [2]},
        {"elements": [10**9]},
        {"elements": [100], "bem": "nystrom"},
        {"elements": [100], "nodes": 50},
        {"truncations": [-1]},
        {"truncations": [3], "truncation": 5},
        {"truncations": [3], "method": "periodic"},
    ],
    ids=str,
)
def test_bad_questions(arguments):
    with pytest.raises(parbic.InputError):
        study(**arguments)


BOTH_DISCRETISATIONS = """
    import parbic
    from parbic.linalg.petsc import load_petsc
    from tests.reference import ELLIPSE

    def steps(solver):
        common = dict(near=2.71 + 0.61j, tolerance=1e-4, linear_solver=solver)
        constant = parbic.converge(ELLIPSE, 7, elements=[70], truncation=6, symmetry=False, **common)
        nystrom = parbic.converge(ELLIPSE, 7, truncations=[6], nodes=60, **common)
        return [[s.linear_solver, s.beta.real, s.beta.imag] for s in constant.steps + nystrom.steps]

    result = steps("lapack") + steps("petsc")
    load_petsc().Options()["parbic_krylov"] = True
    result += steps("petsc")
"""


@pytest.mark.petsc
@pytest.mark.parametrize("count", [2, 3])
def test_both_petsc_routes_equal_lapack(count):
    first, *others = ranks.results(count, BOTH_DISCRETISATIONS)
    assert others == [first] * (count - 1)
    assert [row[0] for row in first] == ["lapack"] * 2 + ["petsc-scalapack"] * 2 + ["petsc-krylov"] * 2
    beta = np.array([complex(*row[1:]) for row in first]).reshape(3, 2)
    assert np.abs(beta[1:] - beta[0]).max() < 1e-10
