"""Designs with a few variables: parameters, masks, rigid shapes and a chosen Q."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

import parbic
from parbic import Circle, Grating, InputError, Layer, ParbicWarning, Rectangle
from parbic.inverse.request import DesignRequest
from parbic.inverse.tuning.modal import ModalModel
from parbic.inverse.tuning.room import BetaLine, conditions
from parbic.inverse.variables.mask import Mask
from parbic.solvers.row.fem import solve
from tests import ranks
from tests.comparing import assert_same
from tests.reference import HEAVY

WAFER = parbic.load(ranks.ROOT / "examples/silicon_wafer.toml")
RODS = Grating(
    1,
    [{"shape": "circle", "radius": "r", "material": {"permittivity": "eps"}}],
    polarization="E",
    parameters={"r": {"value": 0.28, "min": 0.1, "max": 0.45}, "eps": {"value": 11, "min": 4, "max": 16}},
)
OMEGA, BETA, TELECOM = 3.878612478140, 1.386121207220, 2 * math.pi / 1.55


@pytest.fixture(autouse=True)
def without_finite_elements(monkeypatch):
    """They have tests of their own, and take seconds."""
    monkeypatch.setattr(solve, "available", lambda: False)


def test_two_parameters_reach_the_known_bic_and_resume(tmp_path):
    states = []
    result = parbic.design(RODS, OMEGA, beta=BETA, vary=["r", "eps"], checkpoint=states.append)
    assert result.succeeded and result.radiation < 1e-8 and abs(result.beta - BETA) < 1e-9
    assert result.parameters == pytest.approx({"r": 0.3, "eps": 10}, abs=1e-7)
    states[2].save(tmp_path / "state.h5")
    resumed = parbic.design(
        RODS, OMEGA, beta=BETA, vary=["r", "eps"], resume=[parbic.load_result(tmp_path / "state.h5")]
    )
    assert resumed.history[:3] == result.history[:3] and resumed.parameters == pytest.approx(
        result.parameters, abs=1e-7
    )
    with pytest.raises(InputError, match="another question"):
        parbic.design(RODS, OMEGA, beta=1, vary=["r", "eps"], resume=states)


def test_too_few_parameters_say_how_many_more():
    with pytest.warns(ParbicWarning, match="needs 1 more parameter"):
        result = parbic.design(RODS, OMEGA, beta=BETA, vary="r", attempts=1)
    assert not result.succeeded and "needs 1 more parameter" in result.shortfall
    assert 0.1 <= result.parameters["r"] <= 0.45


def test_a_standing_bic_needs_one_parameter():
    result = parbic.design(RODS.with_parameters(eps=10), 2.773771493614, angle=0, vary="r")
    assert result.succeeded and result.beta == 0 and result.parameters["r"] == pytest.approx(0.3, abs=1e-9)


def test_a_chosen_q_is_that_of_the_mode_and_of_the_line(tmp_path):
    result = parbic.design(RODS, 3.8, beta=1.2, vary=["r", "eps"], q=1e4)
    [mode] = parbic.modes(result.grating, beta=1.2, near=3.8)
    assert result.succeeded and mode.omega == pytest.approx(3.8 - 3.8j / 2e4, abs=1e-9)
    assert np.ptp(result.line.reflectance) > 0.9
    result.save(tmp_path / "a.h5")
    result.save(tmp_path / "a.png")
    assert_same(parbic.load_result(tmp_path / "a.h5"), result)


@pytest.mark.parametrize(
    ("shapes", "layers", "count"),
    [
        ([Circle(0.2, HEAVY)], [], 2),
        ([Rectangle((0.3, 0.1), HEAVY, angle_deg=20)], [], 3),
        ([Circle(0.2, HEAVY), Circle(0.1, HEAVY, center=(0.35, 0))], [], 2),
        ([Circle(0.2, HEAVY)], [Layer(HEAVY, top=-0.5)], 3),
        ([Rectangle((0.3, 0.1), HEAVY, angle_deg=20)], [Layer(HEAVY, top=-0.5)], 4),
        ([Circle(0.2, HEAVY)], [Layer("hard", top=-0.5)], 2),
    ],
)
def test_symmetry_sets_the_number_of_conditions(shapes, layers, count):
    request = DesignRequest(2.0, None, 0.5, 0.02, None, "auto", "polished")
    assert conditions(Grating(1, shapes, layers=layers), request) == count


def test_the_shift_test_of_a_mask_is_the_share_that_changes():
    mask = Mask(WAFER, (0, 0.22), (0.7, 0.9), 0.03, 4, True)
    x = (np.arange(27720 * 4) + 0.5) / (27720 * 4) - 0.5
    for vector in mask.random(np.random.default_rng(0), 5):
        ridge = np.searchsorted(mask.edges(vector), np.abs(x)) % 2
        sampled = min(np.mean(ridge != np.roll(ridge, len(x) // p)) for p in range(2, 13))
        assert mask.shift_change(vector) == pytest.approx(sampled, abs=2e-4)


def test_the_model_finds_the_known_mask():
    wafer, edges = replace(WAFER, period=0.83), np.array([0, 0.07170953, 0.23902466, 0.36432043, 0.415])
    mask = Mask(wafer, (0, 0.22), (0.83, 0.83), 1e-9, 3, True)
    start = np.append(np.diff(edges) * [1.03, 1, 0.98, 1], 0)
    [found] = ModalModel(mask, TELECOM * 0.83, BetaLine(0.5842470020544, 0)).solutions(start[None])
    assert mask.edges(found) * 0.83 == pytest.approx(edges, abs=2e-3)


@pytest.mark.slow
def test_a_mask_from_a_wafer_on_two_ranks(tmp_path):
    import gdstk

    words = "--pattern device --wavelength 1.55 --angle 25 --min-feature 0.05 --period 0.5:0.8 --etch 0.002 --json"
    job = ranks.run_parbic(2, "design", ranks.ROOT / "examples/silicon_wafer.toml", *words.split(), "--out", tmp_path)
    assert job.returncode == 0, job.stderr
    document, mask = json.loads(job.stdout), parbic.load(tmp_path / "case.toml")
    beta = TELECOM * mask.period * math.sin(math.radians(25))
    assert complex(*document["beta"]) == pytest.approx(beta, abs=1e-9) and document["radiation"] < 1e-8
    assert 0.5 <= document["period"] == mask.period <= 0.8 and mask.layers == WAFER.layers
    assert document["verification"]["shorter_period"] is None
    edges = np.sort([each.center[0] + side * each.size[0] / 2 for each in mask.scatterers for side in (-1, 1)])
    assert np.diff(edges, append=edges[0] + mask.period).min() >= 0.05
    library = gdstk.read_gds(tmp_path / "mask.gds")
    drawn = np.unique([polygon.points[:, 0] for polygon in library["CELL"].polygons])
    assert library.precision == pytest.approx(1e-9) and drawn == pytest.approx(edges.round(3))
    assert 1e3 < document["etching"][0]["at_design"]["quality_factor"] < document["on_grid"]["quality_factor"] < 1e13


@pytest.mark.slow
@pytest.mark.long
def test_a_rigid_shape_in_air():
    air = parbic.Fluid(1.204, sound_speed=343.2)
    start = Grating(0.06, Circle(0.015, "hard"), air)
    result = parbic.design(start, 2 * math.pi * 5200, angle=3, region=(0.054, 0.12), min_feature=0.0018)
    [shape] = result.grating.scatterers
    assert result.succeeded and result.radiation < 1e-8 and result.features.smallest >= 0.0018
    assert isinstance(shape, parbic.Fourier) and shape.material == "hard"


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"pattern": "devise", "angle": 10}, "No layer is named.*'oxide', 'device'"),
        ({"pattern": "oxide", "angle": 10}, "must be a film"),
        ({"pattern": "device"}, "needs the angle"),
        ({"pattern": "device", "angle": 10, "min_feature": 0.5}, "no room"),
        ({"pattern": "device", "beta": 3, "period": (0.2, 0.3), "min_feature": 0.01}, "No order is open"),
        ({"pattern": "device", "angle": 10, "q": 1}, "q must lie"),
        ({"vary": "w"}, "the case has none"),
        ({"period": (1, 2)}, "go with pattern"),
        ({}, "give pattern"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused_at_the_start(keywords, words):
    with pytest.raises(InputError, match=words):
        parbic.design(WAFER, TELECOM, **keywords)
