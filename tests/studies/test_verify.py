"""What `verify` says, and that it can say no."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import parbic
from parbic import ConvergenceError, Grating, ParbicWarning, Rectangle, load_result
from parbic.solvers.row.bem.system import BoundarySystem
from parbic.solvers.row.loops.couplings.lattice import LatticeCoupling
from parbic.solvers.row.loops.couplings.periodised import PeriodisedCoupling
from parbic.studies.parts.verdict import judge
from tests import ranks, reference
from tests.comparing import assert_same
from tests.reference import DISCS, HEAVY, TALL_ELLIPSE
from tests.stacks import reference_cells

# The finite elements have tests of their own.
verify = partial(parbic.verify, fem=False)

OMEGA, BETA = 3.258749031631, 2.601070534430


@pytest.fixture(scope="module")
def bic():
    return verify(DISCS, OMEGA, 2.6)


def spoil(monkeypatch, coupling, factor):
    true = coupling.transfer

    def wrong(self, bloch):
        transfer = true(self, bloch)
        return replace(transfer, regular=factor * transfer.regular)

    monkeypatch.setattr(coupling, "transfer", wrong)


def test_the_discs_have_a_bic(bic):
    assert (bic.kind, bic.passed, bic.cross_checked) == ("bic", True, True)
    assert abs(bic.beta - BETA) < reference.ACCURACY
    assert bic.disagreement < 1e-12
    assert bic.radiation < bic.radiation_bound < 1e-10
    assert [solution.method for solution in bic.solutions] == ["scattering", "periodic", "layered"]
    assert all(s.nodes[0] < s.nodes[1] and s.truncations[0] < s.truncations[1] for s in bic.solutions)


def test_at_the_papers_frequency_they_leak():
    result = verify(DISCS, 3.2626, 2.6)
    assert (result.kind, result.passed) == ("leaky", True)
    assert abs(result.beta - (-2.595095359184 + 2.5446e-6j)) < 1e-10
    assert "not a BIC" in result.verdict


def test_a_double_root_and_a_guided_mode():
    standing, guided = verify(DISCS, 5.157954828470, 0), verify(DISCS, 2, 2.1)
    assert (standing.kind, standing.passed) == ("bic", True)
    assert (guided.kind, guided.passed, guided.radiation_bound, guided.orders.size) == ("guided", True, 0, 0)


@pytest.mark.parametrize("coupling", [LatticeCoupling, PeriodisedCoupling])
def test_it_fails_when_one_method_is_wrong(monkeypatch, coupling):
    spoil(monkeypatch, coupling, 1 + 1e-8)
    with pytest.warns(ParbicWarning, match="methods disagree"):
        result = verify(DISCS, OMEGA, 2.6)
    assert result.radiation_bound < 1e-6
    assert not result.passed and result.kind != "bic"


def test_it_fails_when_one_method_finds_no_mode(monkeypatch):
    spoil(monkeypatch, PeriodisedCoupling, 0)
    with pytest.raises(ConvergenceError, match="periodised equation finds none"):
        verify(reference.ELLIPSE, 7, 2.7 + 0.6j)


def test_each_kind_of_doubt_withholds_the_verdict(bic):
    first, second, third = bic.solutions
    doubts = {
        "radiation differs": ((first, replace(second, amplitudes=second.amplitudes + 1e-8)), None),
        "by panels, their β differ": ((first, second, replace(third, beta=third.beta + 1e-9)), None),
        "the periodised equation, their β": ((first, replace(second, beta=second.beta + 1e-9), third), None),
        "does not decide": ((first, replace(second, amplitude_error=2e-6)), None),
        "did not converge": ((replace(first, converged=False), second), None),
        "SLEPc disagrees": (bic.solutions, bic.beta + 1e-9),
        "SLEPc finds no mode": (bic.solutions, complex("nan")),
    }
    for words, (solutions, slepc_beta) in doubts.items():
        judgement = judge(bic.mode, solutions, "Not asked.", slepc_beta)
        assert words in judgement.failure and judgement.kind != "bic"


def test_it_says_where_only_one_method_applies():
    result = verify(reference_cells()["duct"], 2, 2.2, tolerance=1e-6)
    assert (result.passed, result.cross_checked, result.disagreement) == (True, False, None)
    assert "Only one method applies" in result.verdict


def test_panels_check_a_tall_ellipse():
    result = verify(TALL_ELLIPSE, 4, -2.18)
    assert result.passed and [solution.method for solution in result.solutions] == ["periodic", "layered"]
    assert result.disagreement < 1e-10
    assert "no check by the scattering matrix, because the enclosing discs" in result.verdict


def test_both_methods_on_loops_check_panels():
    result = verify(DISCS, 4, -1.39 + 0.13j, method="layered", tolerance=1e-7)
    assert result.passed and [solution.method for solution in result.solutions] == ["layered", "scattering", "periodic"]


def test_a_skin_too_thin_for_a_quadrature_leaves_the_closed_form():
    rods = Grating(1, [parbic.Circle(0.25, parbic.Dielectric(-1e6 + 1e5j))], polarization="H")
    result = verify(rods, 2.5, 2.8, tolerance=1e-6)
    assert result.passed and result.cross_checked
    assert "no check by panels" in result.verdict


def test_corners_near_the_limit_are_still_checked_by_both():
    result = verify(Grating(1, [Rectangle((0.69, 0.69), HEAVY)]), 2, 2.2, tolerance=1e-8)
    assert result.passed and [solution.method for solution in result.solutions] == ["periodic", "scattering", "layered"]
    assert result.disagreement < 1e-6


@pytest.mark.parametrize("nodes", [None, 160])
def test_one_boundary_solve_serves_both_methods(monkeypatch, nodes):
    solved, steps, factor = [], [], BoundarySystem.factor

    def counted(self, *arguments, **keywords):
        solved.append(self.boundary.size)
        return factor(self, *arguments, **keywords)

    monkeypatch.setattr(BoundarySystem, "factor", counted)
    result = verify(reference.HOLED_DISC, 7, 1.19 + 0.27j, nodes=nodes, progress=lambda *said: steps.append(said[1:]))
    assert result.passed and result.disagreement < 1e-10
    assert solved and len(solved) == len(set(solved))
    assert steps == [(done, 4) for done in range(5)]


def test_it_is_stored_whole(bic, tmp_path):
    bic.save(tmp_path / "bic.h5")
    assert_same(load_result(tmp_path / "bic.h5"), bic)


def test_ranks_agree_with_one_process():
    code = (
        "from parbic import verify\nfrom tests.reference import ELLIPSE\n"
        "result = [[s.beta.real, s.beta.imag] for s in verify(ELLIPSE, 7, 2.7 + 0.6j, comm=team).solutions]"
    )
    first, second = ranks.results(2, code)
    assert first == second
    assert np.abs(np.array(first) @ [1, 1j] - reference.TURNED_ELLIPSE.betas[0]).max() < reference.ACCURACY


@pytest.mark.petsc
def test_slepc_is_asked_where_it_is_installed(bic):
    assert abs(bic.slepc_beta - BETA) < reference.ACCURACY
    assert "SLEPc's β differs by" in bic.verdict
