"""Merged BICs, the power law that tells them from ordinary ones, and what a search says on its way."""

import math
from dataclasses import replace

import numpy as np
import pytest

import parbic
from parbic import Circle, Dielectric, Grating, InputError, Layer, ParbicWarning
from parbic.inverse.merging import power_law
from parbic.inverse.request import DesignRequest
from parbic.inverse.state import DesignStep
from parbic.inverse.tuning.method import Tuning
from parbic.inverse.tuning.room import conditions
from parbic.inverse.tuning.solver import Tuner
from parbic.inverse.tuning.starts import Seed
from parbic.inverse.tuning.state import TuningState
from parbic.inverse.variables.mask import Mask
from parbic.inverse.variables.named import NamedParameters
from parbic.parallel.team import Team
from parbic.settings import Settings
from tests import ranks
from tests.reference import HEAVY

RODS = Grating(1, Circle(0.3, Dielectric(permittivity=10)), polarization="E")


def request_for(omega, beta, **more):
    return DesignRequest(omega, None, beta, 0.02, None, "auto", "polished", **more)


def test_an_ordinary_bic_has_the_power_two():
    [bic] = parbic.modes(RODS, beta=1.386121207220, near=3.878612478140, tolerance=1e-8)
    law = power_law(bic, 1 + 0j, Team.alone())
    assert abs(law.exponent - 2) <= 2 * law.error < 0.2


@pytest.mark.slow
def test_a_bic_that_is_merged_at_the_normal_has_the_power_six():
    bar = {"shape": "rectangle", "size": ["w", "h"], "material": {"index": 3.48}}
    variables = NamedParameters(Grating(1, [bar], polarization="H", parameters={"w": 0.846, "h": 1.344}), ("w", "h"))
    request = request_for(3.9, 0.0, vary=("w", "h"), merged=True)
    tuner = Tuner(variables, request, Settings(1e-7, method="layered"), Team.alone(), print)
    first, *_, last = tuner.points(np.zeros(2), 3.9, 0.0)
    assert np.abs(first.rise).max() > 1e-3 and last.residual < 1e-7
    [bic] = parbic.modes(variables.grating(last.vector[:-1]), beta=0, near=3.9, method="layered", tolerance=1e-7)
    assert bic.omega == pytest.approx(3.9, abs=1e-6)
    assert power_law(bic, 1 + 0j, Team.alone()).exponent == pytest.approx(6, abs=0.2)


@pytest.mark.parametrize(
    ("layers", "beta", "count"),
    [([], 0.5, 3), ([], 0.0, 2), ([Layer(HEAVY, top=-0.5)], 0.5, 5), ([Layer(HEAVY, top=-0.5)], 0.0, 3)],
)
def test_merging_counts_the_conditions_on_the_radiation_twice(layers, beta, count):
    row = Grating(1, Circle(0.2, HEAVY), layers=layers)
    assert conditions(row, request_for(2.0, beta, merged=True)) == count


@pytest.mark.parametrize(
    ("keywords", "words"), [({"merged": True, "q": 100}, "Give one of them"), ({"merged": "no"}, "true or false")]
)
def test_a_merged_request_that_makes_no_sense_is_refused(keywords, words):
    with pytest.raises(InputError, match=words):
        parbic.design(RODS, 3.8, **keywords)


def test_a_checkpoint_finds_its_own_family_of_masks():
    """Whatever the search gives for its attempt, as when another release wrote it."""
    wafer = replace(parbic.load(ranks.ROOT / "examples/silicon_wafer.toml"), period=0.83)
    vector = np.append(np.diff([0, 0.07170953, 0.23902466, 0.36432043, 0.415]), 0)
    request = request_for(2 * math.pi / 1.55, 0.5842470020544, pattern="device")
    step = DesignStep(1, "polish", request.beta, 1e-3, 3, 100)
    saved = TuningState(wafer, Settings(), request, 1, vector, request.omega * 0.83, request.beta, (step,))
    other = Seed(Mask(wafer, (0, 0.22), (0.83, 0.83), 1e-9, 4, False), np.zeros(6), 0j, 0.0)
    found = Tuning(wafer, request, Settings(), {}, print).start_of(saved, other, Team.alone()).variables
    assert (found.grooves, found.ridge_first) == (3, True)


@pytest.mark.slow
def test_a_search_without_a_solution_says_so(monkeypatch):
    """One groove cannot meet three conditions, and the count that would refuse it is taken away."""
    monkeypatch.setattr("parbic.inverse.tuning.starts.MASK_ROUNDS", 2)
    monkeypatch.setattr("parbic.inverse.tuning.starts.groove_counts", lambda *_: range(1, 2))
    wafer = parbic.load(ranks.ROOT / "examples/silicon_wafer.toml")
    lines = []
    asked = {"wavelength": 1.55, "angle": 10, "min_feature": 0.08, "period": (0.6, 0.9), "tolerance": 1e-4}
    with pytest.warns(ParbicWarning, match="None of 320 random masks with 1 groove led to a BIC"):
        parbic.design(wafer, pattern="device", progress=lambda *line: lines.append(line), **asked)
    assert any(line[0].startswith("Searching masks") and line[1:] == (2, 2) for line in lines)


@pytest.mark.slow
def test_the_progress_shows_the_best_attempt_and_how_many_are_left():
    rod = {"shape": "circle", "radius": "r", "material": {"permittivity": 11}}
    rods = Grating(1, [rod], polarization="E", parameters={"r": {"value": 0.28, "min": 0.25, "max": 0.33}})
    lines = []
    with pytest.warns(ParbicWarning):
        found = parbic.design(
            rods, 3.88, beta=1.39, vary="r", tolerance=1e-4, progress=lambda *line: lines.append(line)
        )
    first = [step.residual for step in found.history if step.attempt == 1][-1]
    assert any(line.startswith(f"Best so far {first:.1e}, in attempt 1. Attempt 2 of at most 2") for line, *_ in lines)
