"""Designs of slabs: what is known at the start, the derivatives, and whole designs."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

import parbic
from parbic import Circle, Dielectric, Ellipse, Grating, InputError, Layer
from parbic.files import design_folder
from parbic.files.tables.design import summary
from parbic.inverse.request import DesignRequest
from parbic.inverse.slab.equations import Equations
from parbic.inverse.slab.film import folding_periods
from parbic.inverse.slab.holes import LEAST_STRENGTH
from parbic.inverse.slab.room import conditions, mask_periods
from parbic.inverse.slab.starts import families_of
from parbic.inverse.slab.tuner import rough_level
from parbic.settings import Settings
from parbic.solvers.slab.fem import method as finite_elements
from parbic.structure.slab.symmetry import near_repeats
from tests import ranks

FILM = parbic.load(ranks.ROOT / "examples/silicon_film.toml")
GLASS = Layer(Dielectric(1.45**2), top=0.0)
OMEGA = math.tau / 1.55
THROUGH = {"bottom": 0.0, "top": 0.22}
ROUND = Circle(0.15, "host", **THROUGH)
ASKED = {"wavelength": 1.55, "pattern": "film", "angle": 10, "min_feature": 0.06}


@pytest.fixture(autouse=True)
def without_finite_elements(monkeypatch):
    """They have tests of their own, and take seconds."""
    monkeypatch.setattr(finite_elements, "why_not", lambda _: "They are left out.")


def request(**more):
    plain = DesignRequest(OMEGA, None, None, 0.06, None, "auto", "polished", pattern="film", angle=10.0)
    return replace(plain, **more)


@pytest.mark.parametrize(
    ("holes", "on_glass", "more", "expected"),
    [
        ([ROUND], False, {}, 2),
        ([ROUND], True, {}, 3),
        ([ROUND], False, {"azimuth": 20.0}, 3),
        ([ROUND], True, {"azimuth": 20.0}, 5),
        ([ROUND], True, {"angle": 0.0}, 1),
        ([ROUND], False, {"merged": True}, 3),
        ([ROUND], True, {"quality": 1e3}, 2),
        ([ROUND, Ellipse((0.05, 0.08), "host", center=(0.25, 0.2), **THROUGH)], True, {}, 8),
    ],
)
def test_conditions(holes, on_glass, more, expected):
    slab = replace(FILM, scatterers=holes, layers=(*FILM.layers, *[GLASS] * on_glass))
    assert conditions(slab, request(**more)) == expected


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"pattern": None}, "say what may change"),
        ({"min_feature": 0.4}, "need a period above 0.8"),
        ({"period": (0.2, 0.3)}, "no mode can be held"),
        ({"angle": None, "beta": (3.0, 0.0)}, "no order is open"),
        ({"wall_angle": 85}, "upright walls"),
        ({"angle": None}, "needs the angle"),
    ],
)
def test_what_cannot_be_met_is_refused_at_the_start(change, message):
    with pytest.raises(InputError, match=message):
        parbic.design(FILM, **(ASKED | change))


def test_the_period_stays_below_the_first_anomaly():
    _, longest = mask_periods(FILM, request(periods=(0.5, 2.0)))
    assert 0.98 < longest / (1.55 / (1 + math.sin(math.radians(10)))) < 1


def test_the_first_period_folds_the_films_own_mode():
    def mismatch(index):
        inside = math.sqrt(3.48**2 - index**2)
        return inside * math.tan(OMEGA * inside * 0.11) - math.sqrt(index**2 - 1)

    expected = 1.55 / (brentq(mismatch, 2.0, 3.4) + math.sin(math.radians(10)))
    found = folding_periods(replace(FILM, scatterers=[ROUND]), request(), (0.0, 0.22), 0.0, (0.4, 0.9))
    assert found[0] == pytest.approx(expected, abs=0.01)


def test_a_pattern_with_a_smaller_cell_has_no_strength():
    family = families_of(FILM, request()).ellipses[0]
    alike = family.vector_of([0.2, 0.03, 0.2, 0.03], 0.7)
    assert family.strength(alike) < 1e-12
    assert family.margins(alike).min() < 0

    def excess(stretch):
        return family.strength(family.vector_of([0.2, 0.03, 0.2, stretch], 0.7)) - LEAST_STRENGTH

    weakest = family.vector_of([0.2, 0.03, 0.2, brentq(excess, -0.1, 0.03)], 0.7)
    assert near_repeats(family.grating(alike).slab) == 2
    assert near_repeats(family.grating(weakest).slab) == 1


@pytest.mark.slow
def test_the_derivatives_predict_a_step():
    asked = request(periods=(0.5, 0.7))
    family = families_of(FILM, asked).ellipse
    equations = Equations(family, asked)
    level = rough_level(Settings())
    vector = family.vector_of([0.27, 0.12], 0.565)
    solved = equations.solve(vector, 2.3, level)
    model = equations.linearised(solved)
    step = 2e-3 * np.array([1, -2, 1.5])
    moved = equations.solve(vector + step, solved.point.imprint.k, level).point
    assert moved.detuning - solved.point.detuning == pytest.approx(model.detuning @ step, rel=0.02)
    predicted = np.linalg.norm(solved.point.radiation + model.radiation @ step)
    before = np.linalg.norm(solved.point.radiation)
    assert np.linalg.norm(moved.radiation) - before == pytest.approx(predicted - before, rel=0.1)


@pytest.mark.slow
def test_the_bic_of_hsu_et_al_from_a_start_that_is_off(tmp_path):
    hole = {"shape": "circle", "radius": "radius", "bottom": 0, "top": "thickness", "material": "host"}
    film = {"bottom": 0, "top": "thickness", "material": {"index": 2.02}}
    start = Grating(
        1, [hole], {"index": 1.46}, "both", [film], parameters={"radius": 0.25, "thickness": 0.509}, lattice="square"
    )
    asked = {"omega": 2.8483, "beta": (1.715, 0), "vary": ("radius", "thickness")}
    states = []
    result = parbic.design(start, checkpoint=states.append, **asked)
    assert result.succeeded
    assert result.finer_q > 1e10
    assert result.protection is None
    assert result.parameters == pytest.approx({"radius": 80 / 336, "thickness": 180 / 336}, abs=3e-3)
    # The polarisation turns once on the way round it.
    along_x, along_y = result.vortex.amplitudes.T
    stokes = abs(along_x) ** 2 - abs(along_y) ** 2 + 2j * (along_x * along_y.conj()).real
    assert abs(np.angle(np.roll(stokes, -1) / stokes).sum()) == pytest.approx(2 * math.tau)
    result.save(tmp_path / "design.h5")
    assert parbic.load_result(tmp_path / "design.h5").vortex.moves == pytest.approx(result.vortex.moves)
    with pytest.raises(InputError, match="another question"):
        parbic.design(start, resume=states, **(asked | {"omega": 2.85}))


@pytest.mark.slow
def test_a_mask_at_the_normal_is_one_round_hole_by_symmetry(tmp_path):
    said = []
    result = parbic.design(
        FILM, **(ASKED | {"angle": 0, "period": (0.55, 0.7)}), progress=lambda text, *_: said.append(text)
    )
    assert result.succeeded
    assert (result.cell, result.protection) == ("one round hole", "rotation")
    assert "by symmetry" in said[0]
    assert any("Symmetry gives" in note for note in summary(result, []).notes)
    assert result.features.smallest >= 0.06
    assert abs(result.on_grid.omega.real / OMEGA - 1) < 2e-3
    design_folder.write_design(tmp_path, result)
    assert parbic.load(tmp_path / "case.toml") == result.grating
    assert (tmp_path / "mask.gds").exists()
