"""Fields of modes, of plane waves on the row and of finite arrays, wherever a point may fall."""

import numpy as np
import pytest

import parbic
from parbic import Circle, Fluid, Grating
from parbic.waves.rayleigh import CLEARANCE
from tests.reference import DISCS, ELLIPSE, HEAVY, RECTANGLE, TALL_ELLIPSE, random_grating

DISTANCE = 1e-6


def pairs(points):
    return np.stack([points.real, points.imag], axis=-1)


def jet(result, points):
    return result.field(pairs(points), gradient=True)


def sides(result, loop, shift=0):
    """u and ∂u/∂n on a loop, continued to it along the normal from 1e-6, 2e-6 and 3e-6 away, outside and inside."""
    cell = result.grating.unwrapped_cell
    trace = cell.loops[loop].curve.trace(np.linspace(0.3, 6, 5))
    points, normals = trace.points + cell.origin + shift, -1j * trace.velocity / np.abs(trace.velocity)
    values = jet(result, points + DISTANCE * np.array([1, 2, 3, -1, -2, -3, 0])[:, None] * normals)
    values = np.stack([values[0], values[1] * normals.real + values[2] * normals.imag])
    parabola = np.array([3, -3, 1])
    return parabola @ values[:, :3], parabola @ values[:, 3:6], values[0, 6]


def assert_interface_conditions(result, shift=0):
    cell = result.grating.unwrapped_cell
    for index, loop in enumerate(cell.loops):
        outside, inside, on = sides(result, index, shift)
        if isinstance(loop.filling, str):
            assert np.abs(outside[int(loop.filling == "hard")]).max() < 1e-8
            assert np.abs(outside).max() > 1e-3 and not inside.any()
        else:
            assert np.abs(outside[0] - inside[0]).max() < 1e-8 and np.abs(on - inside[0]).max() < 1e-8
            assert (
                np.abs(outside[1] / cell.filling(loop.parent).density - inside[1] / loop.filling.density).max() < 1e-8
            )


@pytest.mark.parametrize(
    "grating",
    [random_grating(1), random_grating(4, wall="hard"), random_grating(2, wall="soft", lossy=True), TALL_ELLIPSE],
    ids=["nested", "hard core", "soft and lossy", "overlapping discs"],
)
def test_interface_conditions_under_a_plane_wave(grating):
    assert_interface_conditions(parbic.spectrum(grating, 5, 25), shift=2)


def test_interface_conditions_of_a_leaky_mode():
    assert_interface_conditions(parbic.modes(ELLIPSE, 7, near=2.71 + 0.61j)[0], shift=-1)


@pytest.mark.parametrize("grating", [random_grating(1), TALL_ELLIPSE], ids=["nested", "overlapping discs"])
def test_interface_conditions_in_a_finite_array(grating):
    assert_interface_conditions(parbic.array(grating, 4, 3, (-0.55, 0.1), tolerance=1e-9), shift=1)


@pytest.mark.parametrize("grating", [random_grating(0), TALL_ELLIPSE], ids=["lattice sums", "periodised"])
@pytest.mark.parametrize(("omega", "angle"), [(7, 20), (2 * np.pi, 0), (2 * np.pi, 1e-4), (4, 89.99)])
def test_the_field_is_one_across_every_switch_of_method(grating, omega, angle):
    result, cell = parbic.spectrum(grating, omega, angle), grating.cell
    heights = np.concatenate(cell.outlines).imag
    edge = cell.origin + np.array([0.5, 0.5 + 0.3j, -0.5 - 0.2j])
    switch = cell.origin + np.array([0.2 + 1j * (heights.max() + CLEARANCE), -0.45 + 1j * (heights.min() - CLEARANCE)])
    points, steps = np.append(edge, switch), 1e-13 * np.array([1, 1, 1, 1j, 1j])
    assert np.abs(jet(result, points + steps) - jet(result, points - steps)).max() < 1e-9
    if angle == 0:
        assert_interface_conditions(result)


@pytest.mark.parametrize(("side", "sign"), [("above", 1), ("below", -1)])
@pytest.mark.parametrize(("omega", "angle"), [(8, -35), (2 * np.pi, 0)])
def test_far_from_the_row_only_the_listed_orders_remain(side, sign, omega, angle):
    grating = Grating(1, [Circle(0.2, HEAVY, center=(3.3, 0.7)), Circle(0.1, "soft", center=(0.1, 0.3))])
    result, x, y = parbic.spectrum(grating, omega, angle, side=side), 11.3, 200.0
    along = omega * np.sin(np.radians(angle)) + 2 * np.pi * result.orders
    across = np.sqrt(omega**2 - along**2)
    waves = np.exp(1j * (along * x + across * y))
    incident = np.exp(1j * (along * x - across * y))[result.orders == 0].item()
    assert result.field([x, sign * y]) == pytest.approx(incident + result.reflected_amplitude[0] @ waves, abs=1e-9)
    assert result.field([x, -sign * y]) == pytest.approx(result.transmitted_amplitude[0] @ waves, abs=1e-9)


def test_the_field_at_an_anomaly_is_the_limit_from_beside_it():
    """It varies like the square root of the angle, so two neighbours give the limit."""
    points = [(0.1, 0.05), (0.45, 0.1), (0.2, 3.0)]
    exact, near, further = parbic.spectrum(DISCS, 2 * np.pi, [0, 1e-10, 4e-10], at=points).values
    assert np.abs(near - exact).min() > 1e-7 and np.abs(2 * near - further - exact).max() < 1e-8


def test_the_field_is_continuous_at_a_corner_and_the_error_is_honest():
    corner = 0.25 + 0.2j
    points = pairs(corner + np.array([0, 1e-9 + 1e-9j, -1e-9 - 1e-9j, 1e-3j, -1e-3, 0.02 + 0.02j]))
    rough, fine = (parbic.spectrum(RECTANGLE, 4, 10, at=points, tolerance=tolerance) for tolerance in (1e-4, 1e-6))
    assert np.abs(fine.values[0, :3] - fine.values[0, 0]).max() < 1e-5
    assert np.all(np.abs(rough.values - fine.values) <= 10 * rough.value_error)


def test_units_scale_the_gradient():
    water = Fluid(1000, 2.25e9)
    scaled = Grating(0.02, Circle(0.006, Fluid(4000, 2.25e9)), water)
    points = np.array([[0.1, 0.2], [1.4, 0.3], [0, 5]])
    expected = parbic.spectrum(DISCS, 5, 20).field(points, gradient=True)
    found = parbic.spectrum(scaled, 5 * 1500 / 0.02, 20).field(0.02 * points, gradient=True)
    assert found * [[1], [0.02], [0.02]] == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("method", ["scattering", "layered"])
def test_a_fields_error_covers_its_distance_from_a_much_finer_one(method):
    import parbic

    grating = parbic.Grating(1, [parbic.Ellipse((0.35, 0.2), parbic.Fluid(4, 1), angle_deg=30)])
    points = np.array([[0.0, 0.0], [0.1, 0.3], [0.45, -0.2], [0.2, 1.5]])
    [rough], [fine] = (
        parbic.modes(grating, 7, near=2.7 + 0.6j, tolerance=each, method=method) for each in (1e-2, 1e-10)
    )
    error = rough.field_error(points)
    assert 1e-12 < np.abs(rough.field(points) - fine.field(points)).max() <= error.max() < 1e-2
    assert rough.field_error(points, gradient=True).shape == (3, 4)
