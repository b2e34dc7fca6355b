import numpy as np
import pytest
import shapely

from parbic.errors import InputError, ParbicWarning
from parbic.geometry.sampling import coordinates, polyline, series
from parbic.structure.row.shapes import Curve

pytestmark = pytest.mark.filterwarnings("error")


def star(t):
    return (0.3 + 0.06 * np.cos(5 * t)) * np.exp(1j * t)


def squircle(t):
    return 0.3 * np.exp(1j * t) / (np.cos(t) ** 4 + np.sin(t) ** 4) ** 0.25


def even(count):
    return np.arange(count) * 2 * np.pi / count


def error(shape, truth):
    """Both test shapes are graphs over the polar angle, so the radial error bounds the distance."""
    z = series(shape.boundary(), 512)
    return np.abs(z - truth(np.angle(z))).max()


def test_exact_points_give_the_curve_back_however_they_are_listed():
    points = coordinates(star(np.sort(np.random.default_rng(0).uniform(0, 2 * np.pi, 90))))
    shape = Curve(points, "hard")
    assert shape.boundary().bandwidth == 6
    assert max(error(shape, star), shape.deviation) < 1e-11
    other = np.roll(points[::-1], 17, axis=0)
    relisted = Curve([*other, other[0]], "hard")
    # Rounding may slide the parameter along the curve, so the curves are compared and not their coefficients.
    assert relisted.boundary().bandwidth == 6
    assert error(relisted, star) < 1e-11


def test_a_curve_of_unlimited_bandwidth_keeps_an_even_parameter():
    shape = Curve(coordinates(squircle(even(120))), "hard")
    speed = np.abs(series(shape.boundary(), 512, 1))
    assert error(shape, squircle) < 1e-6
    assert speed.max() < 1.5 * speed.min()


@pytest.mark.parametrize("count", [100, 2000])
def test_few_digits_are_smoothed_and_not_followed(count):
    points = coordinates(star(even(count))).round(3)
    shape = Curve(points, "hard")
    assert shape.boundary().bandwidth <= 8
    assert error(shape, star) < 5e-4
    ring = shapely.linearrings(coordinates(polyline(shape.boundary(), 1e-6)))
    assert shape.deviation == pytest.approx(shapely.distance(ring, shapely.points(points)).max(), abs=2e-6)


def test_noise_is_averaged_in_any_unit():
    points = coordinates(star(even(150))) + 1e-3 * np.random.default_rng(1).normal(size=(150, 2))
    shape = Curve(points, "hard")
    assert shape.boundary().bandwidth <= 8
    assert error(shape, star) < shape.deviation / 2
    assert Curve(1e-6 * points + 1e-3, "hard").deviation == pytest.approx(1e-6 * shape.deviation, rel=1e-6)


@pytest.mark.parametrize("noise", [0, 1e-3])
@pytest.mark.parametrize("count", [10, 30])
def test_corners_are_noticed(count, noise):
    side = 0.3 + 0.3j * np.linspace(-1, 1, count, endpoint=False)
    points = coordinates(np.concatenate([side * 1j**k for k in range(4)]))
    with pytest.warns(ParbicWarning, match="corners"):
        Curve(points + noise * np.random.default_rng(2).normal(size=points.shape), "hard")


def test_a_stray_point_is_noticed():
    z = star(even(150))
    z[40] *= 1.05
    with pytest.warns(ParbicWarning, match="stray point"):
        Curve(coordinates(z), "hard")


@pytest.mark.parametrize(
    ("z", "cause"),
    [
        (star(even(5)), "at least 8"),
        (np.sort_complex(star(even(60))), "in order"),
        (np.cos(even(60)) + 0.4j * np.sin(2 * even(60)), "in order"),
        (np.exp(1j * even(80)) + 0.65 * np.exp(2j * even(80)), "crosses itself"),
        (np.linspace(0, 1 + 1j, 20), "in order"),
    ],
)
def test_points_that_are_no_outline_are_refused(z, cause):
    with pytest.raises(InputError, match=cause):
        Curve(coordinates(z), "hard")
