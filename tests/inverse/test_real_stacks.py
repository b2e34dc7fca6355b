"""Sloped walls, a partial etch and a handle, and the features and the etching of every kind of design."""

import csv
import math
from dataclasses import replace

import numpy as np
import pytest

import parbic
from parbic import Circle, Dielectric, Grating, InputError, Layer, ParbicWarning, Polygon, Rectangle
from parbic.files.tables.design import summary
from parbic.inverse.tuning.modal_resonance import ResonanceModel
from parbic.inverse.tuning.room import BetaLine
from parbic.inverse.variables.mask import Mask
from parbic.solvers.row.fem import solve
from parbic.structure.row.workshop.narrowest import features_of
from tests import ranks

FOUNDRY = parbic.load(ranks.ROOT / "examples/foundry_wafer.toml")
ASKED = {"wavelength": 1.55, "pattern": "device", "angle": 10, "period": (0.6, 0.7), "min_feature": 0.06}
RODS = Grating(
    1,
    [{"shape": "circle", "radius": "r", "material": {"permittivity": 10}}],
    polarization="E",
    parameters={"r": {"value": 0.29, "min": 0.1, "max": 0.45}},
)
# The standing BIC of those rods at r = 0.3, from the README.
STANDING = {"omega": 2.77377149, "beta": 0, "vary": "r", "tolerance": 1e-7}


@pytest.fixture(autouse=True)
def without_finite_elements(monkeypatch):
    """They have tests of their own, and take seconds."""
    monkeypatch.setattr(solve, "available", lambda: False)


@pytest.mark.slow
def test_a_resonance_on_a_foundry_stack(tmp_path):
    # On this thin oxide, much of the light tunnels into the handle.
    handle, box, *others = FOUNDRY.layers
    thin = replace(FOUNDRY, layers=(replace(handle, top=-0.3), replace(box, bottom=-0.3), *others))
    said = []
    result = parbic.design(
        thin, **ASKED, depth=0.07, wall_angle=80, q=300, tolerance=1e-6, progress=lambda text, *_: said.append(text)
    )
    assert result.succeeded and "handle" in said[0]
    assert result.quality_factor == pytest.approx(300, rel=1e-4)
    run = 0.07 / math.tan(math.radians(80))
    corners = [np.array(groove.vertices) + groove.center for groove in result.grating.scatterers]
    for (left, floor), _, _, (mouth_left, mouth) in corners:
        assert (floor, mouth, left - mouth_left) == pytest.approx((0.15, 0.22, run))
    assert result.features.smallest == pytest.approx(features_of(result.grating).smallest)
    assert result.features.smallest >= 0.06

    shares = {(each.side, each.order): each.share for each in result.mode.channels}
    assert result.handle_q.total == pytest.approx(300 / (1 - shares["above", 0]), rel=1e-3)
    assert result.handle_q.tunnelling == pytest.approx(300 / (shares["below", -1] + shares["below", 1]), rel=1e-3)
    assert "half height" in " ".join(summary(result, []).notes)

    written = parbic.export(result.grating, tmp_path / "mask.csv", view="top", half_height=True)
    with written.path.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    edges = sorted({float(row["x"]) for row in rows})
    at_half_height = sorted(x for each in corners for x in (each[[0, 3], 0].mean(), each[[1, 2], 0].mean()))
    assert edges == pytest.approx(at_half_height, abs=1e-3) and "half their height" in " ".join(written.notes)
    on_grid = [np.array(groove.vertices) + groove.center for groove in result.on_grid.grating.scatterers]
    assert sorted(each[[0, 3], 0].mean() for each in on_grid) == pytest.approx(edges[::2])


@pytest.mark.slow
@pytest.mark.parametrize(("polarization", "lateral"), [("H", 0.0), ("both", 0.4)])
def test_the_model_of_resonances_agrees_with_the_panels(polarization, lateral):
    layers = [Layer(Dielectric(2.0), top=0), Layer(Dielectric(6.0), bottom=0, top=0.5)]
    mask = Mask(Grating(1, [], polarization=polarization, layers=layers), (0.3, 0.5), (0.7, 1), 0.04, 1, True)
    model = ResonanceModel(mask, 3.4, BetaLine(0.6, 0.0, lateral), 300)
    vector, *_ = model.solutions(mask.random(np.random.default_rng(0), 4))
    [mode] = parbic.modes(mask.grating(vector), beta=(0.6, lateral), near=3.4, tolerance=1e-4)
    assert mode.omega.real == pytest.approx(3.4, abs=3e-3) and mode.quality_factor == pytest.approx(300, rel=0.1)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"wall_angle": 5}, "90 is upright"),
        ({"depth": 70}, "more than the layer's thickness"),
        ({"depth": 0}, "positive"),
        ({"wall_angle": 50, "min_feature": 0.2}, "no room"),
        ({"wall_angle": 85, "pattern": None, "period": None}, "go with pattern"),
    ],
)
def test_grooves_that_cannot_be_made_are_refused(keywords, words):
    with pytest.raises(InputError, match=words):
        parbic.design(FOUNDRY, **ASKED | keywords, q=1e3)


def test_features_among_layers_are_measured_along_the_row():
    oxide = FOUNDRY.layers[-1].material
    sloped = Polygon([(-0.1, 0.2), (0.1, 0.2), (0.12, 0.22), (-0.12, 0.22)], oxide)
    grooved = replace(FOUNDRY, scatterers=(sloped, Rectangle((0.3, 0.22), oxide, center=(0.45, 0.11))))
    assert (features_of(grooved).wall, features_of(grooved).gap) == pytest.approx((0.08, 0.2))
    bars = replace(FOUNDRY, scatterers=(Rectangle((0.3, 0.01), oxide, center=(0, 1.225)),))
    assert (features_of(bars).wall, features_of(bars).gap) == pytest.approx((0.3, 0.5))
    touching = Grating(2, [Circle(0.4, "hard"), Circle(0.1, "hard", center=(0.5, 0))])
    assert features_of(touching).smallest == pytest.approx(0.2, abs=1e-3)


@pytest.mark.slow
def test_named_parameters_report_their_features_and_their_etching():
    result = parbic.design(RODS, **STANDING, etch=0.01, min_feature=0.3)
    assert result.succeeded and (result.features.wall, result.features.gap) == pytest.approx((0.6, 0.4), abs=1e-3)
    radii = [each.at_design.grating.scatterers[0].radius for each in result.etching]
    assert radii == pytest.approx([0.29, 0.31], abs=1e-6)
    with pytest.warns(ParbicWarning, match="fell short"):
        cramped = parbic.design(RODS, **STANDING, min_feature=0.41, attempts=1)
    assert "lower min_feature" in cramped.shortfall


@pytest.mark.slow
def test_the_q_to_expect_is_that_of_random_cells_with_their_loss():
    rod = {"shape": "circle", "radius": "r", "material": {"permittivity": "eps + 1e-5i"}}
    lossy = Grating(1, [rod], polarization="E", parameters={"r": 0.299, "eps": 10.02})
    result = parbic.design(lossy, 3.878612478140, beta=1.386121207220, vary=["r", "eps"], etch=0.003, tolerance=1e-7)
    outlook = result.outlook
    [width] = outlook.effects
    radii = [result.parameters["r"] + sign * 0.003 for sign in (1, -1)]
    wider, narrower = (
        parbic.modes(result.grating.with_parameters(r=radius), beta=result.beta.real, near=result.omega)[0]
        for radius in radii
    )
    assert width.shift == pytest.approx((wider.omega - narrower.omega).real / (2 * result.omega), rel=1e-3)
    assert width.quality_factor == pytest.approx(min(wider.quality_factor, narrower.quality_factor), rel=0.02)
    # The leak goes like the square of the error, and half of all errors are below 0.6745 σ.
    absorbed = 1 / result.with_loss.quality_factor
    leak = (1 / wider.quality_factor + 1 / narrower.quality_factor) / 2 - absorbed
    assert outlook.quality_factor == pytest.approx(1 / (absorbed + 0.6745**2 * leak), rel=0.1)
    assert outlook.poor_quality_factor == pytest.approx(1 / (absorbed + 1.96**2 * leak), rel=0.1)
    assert f"The Q to expect is {outlook.quality_factor:.2g}" in " ".join(summary(result, []).notes)
