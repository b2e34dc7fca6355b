"""The finite elements, which share nothing with the boundary methods, against those."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import parbic
from parbic.solvers.row.fem import solve
from parbic.studies.parts.verdict import judge
from tests.reference import DISCS, TALL_ELLIPSE
from tests.stacks import random_stack, reference_cells

CELLS = reference_cells()


@pytest.mark.fem
@pytest.mark.parametrize(
    ("grating", "omega", "near", "kind"),
    [
        (CELLS["silicon_mask"], 2 * math.pi / 1.55, 0.584, "bic"),
        (CELLS["duct"], 2, 2.2, "guided"),
        (TALL_ELLIPSE, 4, -2.18, "leaky"),
    ],
)
def test_they_confirm_a_cell_that_the_scattering_matrix_cannot_solve(grating, omega, near, kind):
    result = parbic.verify(grating, omega, near)
    assert (result.passed, result.cross_checked, result.kind) == (True, True, kind)
    assert [each.method for each in result.methods][1:] == ["layered"] * grating.floating + ["fem"]
    assert result.disagreement < 1e-8 and abs(result.fem.beta - result.beta) < 1e-8
    assert result.fem.amplitudes == pytest.approx(result.solutions[0].amplitudes, abs=1e-6)


@pytest.mark.fem
def test_their_disagreement_fails_the_verification():
    result = parbic.verify(DISCS, 3.258749031631, 2.6)
    for wrong in (replace(result.fem, beta=result.beta + 1e-6), replace(result.fem, amplitudes=np.full((2, 1), 1e-5))):
        assert "finite elements disagree" in judge(result.mode, result.solutions, wrong, None).failure


@pytest.mark.fem
@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 3, 4])
def test_they_agree_on_random_stacks(seed):
    grating = random_stack(seed)
    ours, theirs = parbic.spectrum(grating, 4, 25), solve.powers(grating, 4, 25, True, 1e-7)
    assert theirs.converged and ours.reflectance[0] == pytest.approx(sum(theirs.reflectance.values()), abs=1e-7)


@pytest.mark.fem
def test_a_second_run_goes_on_from_the_first():
    first = solve.mode(CELLS["duct"], 2, 2.2, 1e-2)
    second = solve.mode(CELLS["duct"], 2, 2.2, 1e-2, after=first)
    assert (first.order, second.order) == (6, 8)
    assert second.sizes[0] == first.sizes[1]
    assert abs(second.beta - 2.1970083661) < second.error < first.error


def test_without_them_the_verdict_says_what_was_not_checked(monkeypatch):
    monkeypatch.setattr(solve, "available", lambda: False)
    result = parbic.verify(CELLS["duct"], 2, 2.2)
    assert result.passed and not result.cross_checked
    assert "NGSolve is not installed" in result.verdict and "the cell has layers" in result.verdict


@pytest.mark.fem
@pytest.mark.slow
@pytest.mark.long
def test_two_meshes_that_agree_by_chance_do_not_refute_a_bic():
    """On this designed outline, the orders 6 and 8 are 9e-9 apart and both 6e-8 off."""
    result = parbic.verify(parbic.load(Path(__file__).with_name("wavy_design.toml")), 9, 0.2043367)
    assert (result.passed, result.kind) == (True, "bic") and abs(result.fem.beta - result.beta) < 1e-8
