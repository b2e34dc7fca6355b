"""Checkpoints that an earlier release wrote carry on to the design that it would have made."""

import pytest

import parbic
from parbic.solvers.row.fem import solve
from tests import ranks

STORED = ranks.ROOT / "tests/files/stored"


def test_a_free_shape_is_verified_without_another_step():
    state = parbic.load_result(STORED / "design_state.h5")
    result = parbic.design(state.grating, state.brief.omega, resume=[state])
    assert result.succeeded and result.history == state.history


def test_two_parameters_reach_the_known_bic(monkeypatch):
    monkeypatch.setattr(solve, "available", lambda: False)
    state = parbic.load_result(STORED / "tuning_state.h5")
    result = parbic.design(state.grating, state.brief.omega, beta=state.brief.beta, vary=["r", "eps"], resume=[state])
    assert result.succeeded and result.history[: len(state.history)] == state.history
    assert result.parameters == pytest.approx({"r": 0.3, "eps": 10}, abs=1e-7)
