"""SLEPc against Sakurai–Sugiura and the reference values."""

import pytest

from parbic.studies.modes import modes
from tests import ranks, reference

pytestmark = pytest.mark.petsc


@pytest.mark.parametrize("case", reference.COMPLETE, ids=reference.name)
def test_complete_lists(case):
    result = modes(case.grating, case.omega, max_imag=case.max_imag, solver="both")
    assert result.complete
    assert result.disagreement <= 1e-9
    assert [mode.beta for mode in result.other] == pytest.approx(case.betas, abs=case.accuracy)


@pytest.mark.parametrize("omega", [0.001, 0.5, 2.9, 5.157954828470], ids=["slow", "light line", "stop band", "double"])
def test_awkward_lists(omega, recwarn):
    result = modes(reference.DISCS, omega, solver="both")
    assert result.complete
    assert len(result) == len(result.other) == 1
    assert result.disagreement <= 4 * (result[0].error + result.other[0].error)


def test_one_mode_in_beta_and_in_omega():
    case, edge = reference.TURNED_ELLIPSE, reference.AT_BETA[4]
    [mode] = modes(case.grating, case.omega, near=2.7 + 0.6j, solver="slepc")
    assert mode.beta == pytest.approx(case.betas[0], abs=case.accuracy)
    [mode] = modes(edge.grating, beta=edge.beta, near=2.8, solver="slepc")
    assert mode.omega == pytest.approx(edge.omega, abs=reference.ACCURACY)


def test_every_mode_in_omega():
    result = modes(reference.LIGHT_DISCS, (5.5, 6), beta=0, max_imag=0.2, solver="slepc")
    assert result.complete
    expected = [case.omega for case in reference.AT_BETA[:2]]
    assert [mode.omega for mode in result] == pytest.approx(expected, abs=reference.ACCURACY)


def test_ranks_take_different_contours():
    code = """
        from parbic.studies.modes import modes
        from tests.reference import DISCS
        found = modes(DISCS, 8, solver="slepc", comm=team)
        result = [[m.beta.real, m.beta.imag] for m in found], team.work["contours"]
    """
    for betas, contours in ranks.results(2, code):
        assert [complex(*beta) for beta in betas] == pytest.approx(reference.COMPLETE[2].betas, abs=reference.ACCURACY)
        assert contours > 0
