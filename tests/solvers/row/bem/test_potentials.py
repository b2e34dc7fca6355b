"""Green's representation of an exact solution returns it inside a loop and nothing outside, at any distance."""

import numpy as np
import pytest

from parbic import Circle, Grating, Polygon, Rectangle
from parbic.solvers.row.bem.boundary import Boundary
from parbic.solvers.row.bem.locate import deepest_point, locate
from parbic.solvers.row.bem.potentials import region_field
from parbic.structure.row.painted.cell import OUTSIDE
from parbic.waves.rayleigh import plane_waves
from tests.reference import HEAVY, HOLED_DISC, RECTANGLE, STAR, random_grating

ELL = Grating(1, Polygon([(0, 0), (0.6, 0), (0.6, 0.2), (0.2, 0.2), (0.2, 0.5), (0, 0.5)], HEAVY))
ROUNDED = Grating(1, Rectangle((0.5, 0.3), HEAVY, corner_radius=0.05))


def error_of_representation(cell, count, k, points, inside):
    def exact(points):
        return plane_waves(np.array([0.6 * k]), np.array([0.8 * k]), points)

    boundary = Boundary.sample(cell, [count])
    found = region_field(boundary, boundary.incident(exact(boundary.points)), 0, (k, 1), points, 1e-13)[..., 0]
    return np.abs(found - exact(points)[:, 0] * inside).max(axis=1)


@pytest.mark.parametrize("k", [1e-3, 14, 9 + 2j])
@pytest.mark.parametrize("distance", [0.03, 1e-3, 1e-6])
def test_close_to_a_smooth_curve(k, distance):
    cell = random_grating(0).cell
    trace = cell.loops[0].curve.trace(np.linspace(0, 6, 9))
    step = -1j * distance * trace.velocity / np.abs(trace.velocity)
    points = np.append(trace.points - step, trace.points + step)
    value, *gradient = error_of_representation(cell, 80, complex(k), points, np.repeat([1, 0], 9))
    assert value < 1e-10 and max(gradient) < 1e-8


@pytest.mark.parametrize(("grating", "count", "bound"), [(STAR, 140, 1e-11), (RECTANGLE, 400, 1e-9)])
def test_many_points_at_once_take_series_and_agree(grating, count, bound):
    cell, rng = grating.cell, np.random.default_rng(1)
    points = np.append(rng.uniform(-0.7, 0.7, 8000).view(complex), rng.uniform(-0.13, 0.13, 3000).view(complex))
    inside = locate(cell, points).region == 0
    assert error_of_representation(cell, count, 11 + 0.3j, points, inside)[0] < bound


@pytest.mark.parametrize("grating", [STAR, ELL, ROUNDED, random_grating(0)])
@pytest.mark.parametrize("distance", [1e-4, 1e-9])
def test_points_are_located_on_the_true_curve(grating, distance):
    trace = grating.cell.loops[0].curve.trace(np.random.default_rng(0).uniform(0, 2 * np.pi, 300))
    clear = np.abs(trace.offset) > 3 * distance
    normals = (-1j * trace.velocity / np.abs(trace.velocity))[clear]
    for sign, region in ((1, OUTSIDE), (-1, 0)):
        found = locate(grating.cell, trace.points[clear] + sign * distance * normals)
        assert np.all(found.region == region)
        if distance < 1e-6:
            assert found.distance == pytest.approx(distance, rel=0.01)
            assert np.all((found.away * np.conj(sign * normals)).real > 0.5)


def test_the_innermost_loop_owns_a_point():
    points = np.array([0.1 + 0.05j, -0.2, 0.4]) - HOLED_DISC.cell.origin
    assert locate(HOLED_DISC.cell, points).region.tolist() == [1, 0, OUTSIDE]


def test_the_deepest_point_lies_in_the_widest_loop():
    cell = Grating(1, [Circle(0.05, HEAVY), Circle(0.2, "hard", center=(0.3, 0.1))]).cell
    assert deepest_point(cell) + cell.origin == pytest.approx(0.3 + 0.1j, abs=2e-3)
