"""The derivatives of ω and of the amplitudes, against the modes of changed cells."""

import numpy as np
import pytest

import parbic
from parbic.errors import InputError
from tests.solvers.slab.vertical.cells import HOLES, PLATE, circle, film, slab, standing

QUICK = {"tolerance": 1e-3}
SLOW_FLUID = {"density": 2.0, "bulk_modulus": 0.5}


def sheet(*more, radius=0.2):
    return film(SLOW_FLUID, 0.5, circle("r"), *more, polarization=None, parameters={"r": radius})


def central(cell, name, step, **question):
    ahead, behind = (
        parbic.modes(cell.with_parameters({name: cell.parameters[name] + offset}), **question)[0]
        for offset in (step, -step)
    )
    return (ahead.omega - behind.omega) / (2 * step)


@pytest.mark.slow
@pytest.mark.parametrize("direction", [{"beta": -0.5}, {"angle": -8.0}])
def test_a_row_follows_its_period(direction):
    row = parbic.Grating("a", [parbic.Circle(0.3, parbic.Fluid(2.0, 0.5))], parameters={"a": 1.1})
    found = parbic.sensitivity(row, near=4.0, vary="a", tolerance=1e-8, **direction)
    expected = central(row, "a", 1e-4, near=found.mode.omega, tolerance=1e-8, **direction)
    assert found.by_parameter["a"] == pytest.approx(expected, rel=1e-5)
    assert found.amplitude_derivative.shape == (1, len(found.mode.channels))


@pytest.mark.slow
def test_a_slab_at_an_angle_keeps_that_angle():
    question = {"angle": 10, "azimuth": 20, "tolerance": 1e-4}
    found = parbic.sensitivity(sheet(), near=3.75, vary="r", **question)
    assert found.converged
    assert found.derivative[0] == pytest.approx(
        central(sheet(), "r", 4e-3, near=found.mode.omega, **question), rel=2e-3
    )


@pytest.mark.slow
def test_a_small_hole_does_to_a_bic_what_the_derivative_says():
    place = [0.35, 0.15]
    found = parbic.sensitivity(sheet(), beta=0, near=3.9466, at=[place], tolerance=1e-4)
    assert found.mode.kind == "bic"
    misses = []
    for radius in (0.03, 0.015):
        area = np.pi * radius**2
        shift = area * found.derivative[0]
        [mode] = parbic.modes(sheet(circle(radius, center=place)), beta=0, near=found.mode.omega + shift, **QUICK)
        misses.append(abs((mode.omega - found.mode.omega) / shift - 1))
    assert misses[1] < 0.7 * misses[0] < 0.1
    amplitudes = [abs(channel.amplitude) for channel in mode.channels]
    assert amplitudes == pytest.approx(area * np.abs(found.amplitude_derivative[0]), rel=0.1)


@pytest.mark.slow
def test_a_map_is_stored_and_has_no_value_in_a_wall(tmp_path):
    found = parbic.sensitivity(PLATE, beta=(3.0, 1.0), near=3.1, samples=4, **QUICK)
    assert (np.isnan(found.derivative) == (np.linalg.norm(found.points, axis=-1) > 0.25)).all()
    for name in ("map.h5", "map.csv", "map.png"):
        found.save(tmp_path / name)
    again = parbic.load_result(tmp_path / "map.h5")
    assert again.heights == (0.0, 0.5)
    assert str(again) == str(found)


@pytest.mark.parametrize(
    ("cell", "question", "cure"),
    [
        (HOLES, {"beta": None}, "Give beta or angle"),
        (HOLES, {"omega": 2.0}, "as near, and no other"),
        (HOLES, {"layer": "roof"}, "The case has"),
        (HOLES, {"at": [(0.1, 0.1, 0.1)]}, "layer sets the heights"),
        (film({"index": 2}, 0.5, circle(0.2, wall_angle_deg=80)), {}, "upright walls"),
        (slab([standing(circle(r), {"index": 1 + r}, 0, r) for r in (0.1, 0.2)]), {}, "--layer"),
        (slab([standing(circle(r), {"index": 1 + r}, 0, 1) for r in (0.1, 0.2)]), {}, "--insert"),
        (parbic.Grating(1.0, [parbic.Circle(0.3, "hard")]), {}, "name parameters"),
    ],
)
def test_what_has_no_answer_is_refused_with_the_cure(cell, question, cure):
    with pytest.raises(InputError, match=cure):
        parbic.sensitivity(cell, **{"near": 3.0, "beta": 0.1, **question})
