"""Designs at a lateral wavenumber, with both polarisations, and in the user's own quantities."""

import json
import math
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import parbic
from parbic import Circle, Dielectric, Grating, InputError, Layer, ParbicWarning, Rectangle
from parbic.files.case import dumps
from parbic.files.tables.design import summary
from parbic.inverse.request import DesignRequest
from parbic.inverse.tuning.modal_equations import ConicalEquations, Orders, ScalarEquations
from parbic.inverse.tuning.room import conditions, mask_periods, open_orders
from parbic.inverse.variables.mask import Mask
from parbic.solvers.row.fem import solve
from tests import ranks
from tests.comparing import assert_same

GLASS = Dielectric(2.1)
SILICON = Dielectric(12)
WAFER = Grating(1, [], polarization="both", unit="um", layers=[Layer(SILICON, bottom=0, top=0.3, name="film")])
ROD = {"shape": "circle", "radius": "r", "material": {"permittivity": "eps"}}
ROD_RANGES = {"r": {"value": 0.298, "min": 0.1, "max": 0.45}, "eps": {"value": 10.1, "min": 4, "max": 16}}
RODS = Grating(1, [ROD], polarization="both", unit="um", parameters=ROD_RANGES)
SCALAR_RODS = Grating(1, [ROD], polarization="E", unit="um", parameters=ROD_RANGES)
# With one speed of sound throughout, a BIC at (β, C) has ω² = ω₀² + C², where ω₀ is that at (β, 0).
ONE_SPEED = Grating(
    1,
    [{"shape": "circle", "radius": "r", "material": "hard"}],
    parameters={"r": {"value": 0.3, "min": 0.1, "max": 0.4}},
)


@pytest.fixture(autouse=True)
def without_finite_elements(monkeypatch):
    """They have tests of their own, and take seconds."""
    monkeypatch.setattr(solve, "available", lambda: False)


def request(beta, lateral):
    return DesignRequest(2.0, None, beta, 0.02, None, "auto", "polished", lateral=lateral)


@pytest.mark.parametrize(
    ("shape", "substrate", "beta", "lateral", "count"),
    [
        (Circle(0.2, SILICON), False, 0.5, 0.0, 2),
        (Circle(0.2, SILICON), False, 0.5, 0.4, 3),
        (Circle(0.2, SILICON), False, 0.0, 0.4, 2),
        (Circle(0.2, SILICON), True, 0.5, 0.4, 5),
        (Circle(0.2, SILICON), True, 0.0, 0.4, 3),
        # The wave above is closed, and the one in the glass open.
        (Circle(0.2, SILICON), True, 0.5, 2.2, 3),
        (Rectangle((0.3, 0.1), SILICON, angle_deg=20), False, 0.5, 0.4, 5),
        (Rectangle((0.3, 0.1), SILICON, angle_deg=20), False, 0.0, 0.4, 3),
        (Rectangle((0.3, 0.1), SILICON, angle_deg=20), True, 0.5, 0.4, 8),
        (Rectangle((0.3, 0.1), SILICON, angle_deg=20), True, 0.0, 0.4, 5),
    ],
)
def test_each_open_polarisation_adds_its_conditions(shape, substrate, beta, lateral, count):
    grating = Grating(1, [shape], polarization="both", layers=[Layer(GLASS, top=-0.5)] * substrate)
    assert conditions(grating, request(beta, lateral)) == count


def test_a_mask_keeps_to_the_periods_of_one_open_order():
    asked = replace(request(None, 0.0), omega=4.0, angle=30.0, azimuth=60.0, periods=(0.8, 1.6))
    shortest, longest = mask_periods(WAFER, asked)

    def counts(period):
        grating = replace(WAFER, period=period)
        return open_orders(grating, asked.omega, asked.beta_in(grating), asked.lateral_in(grating))

    assert shortest == 0.8 and counts(longest) == [1, 1] and counts(1.01 * longest) == [2, 2]


@pytest.mark.parametrize("is_light", [True, False])
def test_the_modal_equations_have_the_guided_modes_of_the_panels(is_light):
    film = Layer(parbic.Fluid(2, 0.2), bottom=0, top=0.3)
    mask = Mask(WAFER if is_light else Grating(1, [], layers=[film]), (0, 0.3), (1, 1), 0.04, 1, True)
    vectors = np.array([[0.6, 0.4, 0]])
    orders = Orders(2.5 + math.tau * np.arange(-16, 17.0)[None], np.array([[2.0]]))

    def least_singular_value(k):
        equations = (ConicalEquations if is_light else ScalarEquations)(mask, k)
        return np.linalg.svd(equations.matrices(vectors, orders)[0], compute_uv=False)[-1]

    rough = min(np.linspace(1.5, 3, 31), key=least_singular_value)
    found = minimize_scalar(least_singular_value, bounds=(rough - 0.05, rough + 0.05))
    [mode] = parbic.modes(mask.grating(vectors[0]), beta=(2.5, 2), near=found.x, tolerance=1e-4)
    assert mode.kind == "guided" and found.fun < 1e-4 and found.x == pytest.approx(mode.omega.real, abs=1e-3)


def test_a_design_of_sound_follows_the_lateral_wavenumber(tmp_path):
    [plain] = parbic.modes(ONE_SPEED.with_parameters(r=0.31), beta=0, near=5.5)
    omega = math.hypot(plain.omega.real, 2)
    states = []
    call = {"frequency": omega / math.tau, "vary": "r", "tolerance": 1e-7}
    result = parbic.design(ONE_SPEED, **call, beta=(0, 2), checkpoint=states.append)
    assert result.succeeded and result.parameters["r"] == pytest.approx(0.31, abs=1e-6)
    assert result.verification.mode.beta_lateral == result.beta_lateral == 2
    assert summary(result, []).columns[0].name == "frequency"
    states[-1].save(tmp_path / "state.h5")
    stored = parbic.load_result(tmp_path / "state.h5")
    assert_same(stored, states[-1])
    with pytest.raises(InputError, match="another question"):
        parbic.design(ONE_SPEED, **call, beta=(0, 2.1), resume=[stored])


def test_a_resonance_leads_with_its_wavelength_and_reads_as_a_success():
    result = parbic.design(SCALAR_RODS, wavelength="1650nm", angle=18, vary=["r", "eps"], q=1e4)
    table = summary(result, [])
    shown = {column.heading: column.cell(0) for column in table.columns if column.shown}
    assert list(shown.items())[:2] == [("wavelength (nm)", "1650"), ("angle (°)", "18")]
    assert float(shown["linewidth (nm)"]) == pytest.approx(0.165, rel=1e-3) and "kind" not in shown
    assert table.notes[0].startswith("A resonance with Q = 10000, as asked.") and "not a BIC" not in str(table.notes)


@pytest.mark.parametrize(
    ("grating", "arguments", "message"),
    [
        (RODS, {}, '"both". Give --vary .* --pattern'),
        (ONE_SPEED, {"beta": (0.5, 0.3)}, "lateral wavenumber. Give --vary .* --pattern"),
        (ONE_SPEED, {"angle": 10, "azimuth": 30}, "lateral wavenumber. Give --vary .* --pattern"),
        (SCALAR_RODS, {"vary": "r", "angle": 10, "azimuth": 30}, '"both"'),
        (RODS, {"vary": "r", "azimuth": 30}, "azimuth goes with angle"),
        (RODS, {"vary": "r", "beta": (2.5, 2.5)}, "no order is open"),
        (RODS, {"vary": "r", "beta": (1.8, 2.4)}, "on a light line"),
        (RODS, {"vary": "r", "lateral": 3.5}, "closes every order"),
        (
            WAFER,
            {"pattern": "film", "beta": (0.5, 0.4), "min_feature": 0.2},
            "3 grooves.*room for 2.*two polarisations",
        ),
    ],
)
def test_what_cannot_be_designed_is_refused_at_the_start(grating, arguments, message):
    with pytest.raises(InputError, match=message):
        parbic.design(grating, 3.0, **arguments)


def test_too_few_parameters_are_counted_at_the_start():
    with (
        warnings.catch_warnings(action="error"),
        pytest.raises(ParbicWarning, match=r"1 more parameter: .* 3 conditions.*two polarisations"),
    ):
        parbic.design(RODS, 3.0, beta=(0.5, 0.4), vary=["r", "eps"])


@pytest.mark.slow
def test_both_polarisations_reach_the_known_bic_along_the_row():
    result = parbic.design(RODS, 3.878612478140, beta=1.386121207220, vary=["r", "eps"], tolerance=1e-8)
    assert result.succeeded and result.parameters == pytest.approx({"r": 0.3, "eps": 10}, abs=1e-6)


@pytest.mark.slow
@pytest.mark.long
def test_a_mask_for_light_along_the_bars_is_bound_at_its_angle_alone(tmp_path):
    case = tmp_path / "membrane.toml"
    case.write_text(dumps(replace(WAFER, layers=(Layer(Dielectric(3.476**2), bottom=0, top=0.5, name="film"),))))
    words = "--pattern film --wavelength 1550nm --angle 20 --azimuth 90 --min-feature 0.2 --period 0.8:0.9"
    job = ranks.run_parbic(
        2, "design", case, *words.split(), "--tolerance", "1e-7", "--json", "--out", tmp_path / "mask"
    )
    assert job.returncode == 0, job.stderr
    document = json.loads(job.stdout)
    mask = parbic.load(tmp_path / "mask/case.toml")
    lateral = math.tau / 1.55 * mask.period * math.sin(math.radians(20))
    assert (document["wavelength"], document["angle"], document["azimuth"]) == pytest.approx((1.55, 20, 90))
    assert document["beta_lateral"] == pytest.approx(lateral) and document["radiation"] < 1e-7
    beside = parbic.modes(mask, beta=(0, lateral + 0.1), near="1550nm", tolerance=1e-5)[0]
    assert beside.kind == "leaky" and beside.radiation > 1e-4
