import numpy as np
import pytest
from scipy import special

from parbic.waves.bessel import TABLE_FROM, cylinder_functions
from parbic.waves.bloch import Bloch
from parbic.waves.cylinder import both_ways, log_scale, outgoing_waves, regular_waves, scaled_bessel, scaled_hankel


@pytest.mark.parametrize("z", [1e-3, 2.404825557695773, 7 - 2j, 3 + 9j, 60.0])
@pytest.mark.parametrize("copies", [1, 3])
def test_scaled_functions_equal_scipys(z, copies):
    scale, n = log_scale(abs(z), 40), np.arange(41)
    bessel, hankel = (function(np.full(copies, z), scale)[:, 0] for function in (scaled_bessel, scaled_hankel))
    assert bessel == pytest.approx(special.jv(n, z) * np.exp(scale), rel=1e-11, abs=1e-14)
    assert hankel == pytest.approx(special.hankel1(n, z) / np.exp(scale), rel=1e-11)


def test_no_order_overflows():
    scale = log_scale(1e-6, 400)
    product = scaled_bessel(np.array([1e-6]), scale) * scaled_hankel(np.array([1e-6]), scale)
    assert product[400, 0] == pytest.approx(-1j / (400 * np.pi), rel=1e-9)


@pytest.mark.parametrize(
    ("waves", "radial", "power"), [(regular_waves, special.jv, 1), (outgoing_waves, special.hankel1, -1)]
)
def test_waves_and_their_gradients(waves, radial, power):
    k, scale, n, point, step = 3 - 0.2j, log_scale(1.0, 6), np.arange(-5, 6), 0.3 - 0.4j, 1e-6

    def exact(x):
        return radial(n, k * abs(x)) * np.exp(1j * n * np.angle(x) + power * both_ways(scale[:-1]))

    slopes = [(exact(point + step * way) - exact(point - step * way)) / (2 * step) for way in (1, 1j)]
    assert waves(k, np.array([point]), scale)[..., 0] == pytest.approx(np.array([exact(point), *slopes]), rel=1e-7)


@pytest.mark.parametrize("k", [5 + 0j, 20 - 1j, 1 + 30j, 4 - 1.5j, 0.01 + 0.02j, 300 + 20j])
def test_tables_equal_scipy(k):
    distance = np.geomspace(1e-6, 1.7, 2 * TABLE_FROM)
    exact = [function(n, k * distance) for function in (special.hankel1, special.jv) for n in (0, 1)]
    for value, expected in zip(cylinder_functions(k, distance, regular=True), exact, strict=True):
        assert np.all(np.abs(value - expected) <= 1e-12 * np.abs(expected) + 1e-14 * (abs(k.imag) < 2))


@pytest.mark.parametrize("size", [1e-3, 0.3, 7.0, 40.0, 300.0])
@pytest.mark.parametrize("slope", [1e-14, -1e-8, 1e-4, -2e-3, 0.02, -0.07, 0.2])
def test_functions_of_a_nearly_real_wavenumber_equal_scipys(size, slope):
    """On both sides of where the series about real k gives way."""
    k, distance = size * (1 + 1j * slope), np.append(np.geomspace(1e-12, 0.1, 100), np.linspace(0.1, 1.4, 200))
    h0, h1, j0, j1 = (function(n, k * distance) for function in (special.hankel1, special.jv) for n in (0, 1))
    # J has zeros, so its error is measured against its envelope.
    scales = abs(h0), abs(h1), np.hypot(abs(j0), abs(j1)), abs(j1) + abs(j0) * np.minimum(size * distance, 1)
    found = cylinder_functions(k, distance.reshape(20, 15), regular=True)
    for value, expected, scale in zip(found, (h0, h1, j0, j1), scales, strict=True):
        assert np.all(np.abs(value.ravel() - expected) <= 1e-15 * (20 + size) * scale)


def test_open_orders_leave_the_row_and_closed_ones_decay():
    bloch, orders = Bloch.physical(7, 0.3), np.arange(-3, 4)
    assert list(bloch.open_orders()) == [-1, 0, 1]
    assert bloch.gammas(orders)[0] == pytest.approx(np.sqrt(49 - (0.3 + 2 * np.pi * orders) ** 2 + 0j))
    assert bloch.mirrored().shifted(1).gammas(-orders - 1) == pytest.approx(bloch.gammas(orders))
