"""Lattice sums against reference values, direct sums, and the Rayleigh series of the Green's function."""

import numpy as np
import pytest
from scipy import special

from parbic.roots.charts import Plane
from parbic.waves.bloch import Bloch
from parbic.waves.lattice import LatticeSums
from tests import reference


def sums(bloch, order):
    lattice = LatticeSums(bloch.k, order)
    return lattice(bloch.unbordered())[0] * np.exp(lattice.scale)


@pytest.mark.parametrize(("p", "k", "beta", "value", "accuracy"), reference.LATTICE_SUMS)
@pytest.mark.parametrize("more", [0, 60])
def test_reference_values(p, k, beta, value, accuracy, more):
    assert sums(Bloch.physical(k, beta), p + more)[p] == pytest.approx(value, abs=accuracy)


@pytest.mark.parametrize(("k", "beta"), [(0.3 + 0.4j, 0), (4 + 0.5j, 1e-9), (7 + 1j, np.pi - 0.3j), (55 + 0.6j, 2)])
def test_every_order_equals_the_direct_sum_in_a_lossy_host(k, beta):
    p, n = np.arange(81)[:, None], np.arange(1, 130)
    terms = special.hankel1(p, k * n) * ((-1.0) ** p * np.exp(1j * n * beta) + np.exp(-1j * n * beta))
    error = np.abs(sums(Bloch.physical(k, beta), 80) - terms.sum(axis=1))
    assert np.all(error <= 1e-11 * np.abs(special.hankel1(p, k * n)).sum(axis=1))


def assert_green_identity(bloch, order=None, accuracy=2e-12):
    """H₀(kr) + Σ σ_p I_{−p}(−1)ᵖ is the field of a row of sources, which is also 2 Σ exp(i(β_m x + γ_m |y|)) / γ_m."""
    k, point, p = bloch.k, 0.2 + 0.25j, np.arange(order or (40 if abs(bloch.k) > 0.1 else 30))
    waves = special.jv(p, k * abs(point)) * np.cos(p * np.angle(point)) * np.where(p, 2, 1) * (-1.0) ** p
    by_sums = special.hankel1(0, k * abs(point)) + sums(bloch, p[-1]) @ waves
    orders = np.arange(-60, 61)
    gamma = bloch.gammas(orders)[0]
    terms = 2 * np.exp(1j * ((bloch.beta[0] + 2 * np.pi * orders) * point.real + gamma * point.imag)) / gamma
    assert abs(by_sums - terms.sum()) <= accuracy * np.abs(terms).sum()


@pytest.mark.parametrize("k", [1e-3, 0.5, 2, np.pi + 1e-6, 2 * np.pi - 1e-7, 5.7 - 0.3j, 2 - 1.5j, 31])
@pytest.mark.parametrize("beta", [0, 1e-9, np.pi, -1.3 + 2j])
def test_green_identity(k, beta):
    assert_green_identity(Bloch.physical(k, beta))


@pytest.mark.parametrize(("k", "beta"), [(96, 1 + 2j), (96, 1 + 4.5j), (96, -2 - 4.5j), (96 - 4.5j, 1), (60 - 3j, 0)])
@pytest.mark.parametrize("order", [70, 130])
def test_green_identity_for_short_waves_that_grow_along_the_row(k, beta, order):
    assert_green_identity(Bloch.physical(k, beta), order, 1e-10)


@pytest.mark.parametrize("k", [0.5, 2, 9])
@pytest.mark.parametrize("offset", [1e-12, -1e-12, 1e-9 + 0.8j, -1e-9 + 0.8j, 0.01 + 0.1j, 1e-7j])
def test_green_identity_beside_a_cut(k, offset):
    assert_green_identity(Bloch.physical(k, k + offset))
    assert_green_identity(Bloch.physical(k, -k - offset + 2 * np.pi))


@pytest.mark.parametrize("plane", [Plane("beta", 2), Plane("beta", 0.3), Plane("k", 2), Plane("k", np.pi)])
def test_green_identity_on_both_sheets(plane):
    chart, _ = plane.chart_around(plane.fixed)
    points = 0.9 * np.exp(2j * np.pi * (np.arange(8) + 0.3) / 8)
    assert 0 < chart.physical(points).sum() < len(points)
    for z in points:
        assert_green_identity(chart.bloch(np.array([z])))


def test_the_part_without_the_pole_is_continuous_through_the_light_line():
    lattice = LatticeSums(2, 20)
    on, beside = (lattice(Bloch.physical(2, beta)) for beta in (2, 2 + 1e-14))
    assert np.abs(on - beside).max() < 1e-5


@pytest.mark.parametrize(
    ("k", "beta"), [(1, 0.4), (6.2831, 0.5 + 0.4j), (2, 2.1 + 0.8j), (5.7 - 0.3j, 0), (0.3, np.pi)]
)
def test_derivatives_equal_cauchy_integrals(k, beta):
    lattice, bloch, ring = LatticeSums(k, 12), Bloch.physical(k, beta), 0.01 * np.exp(2j * np.pi * np.arange(12) / 12)
    size = np.exp(lattice.scale)
    by_beta = np.mean([sums(Bloch.physical(k, beta + step), 12) / step for step in ring], axis=0)
    by_k = np.mean([sums(Bloch.physical(k + step, beta), 12) / step for step in ring], axis=0)
    assert lattice.by_beta(bloch)[0] == pytest.approx(by_beta / size, rel=1e-9, abs=1e-10)
    assert lattice.by_k(bloch)[0] == pytest.approx((by_k / size)[:-1], rel=1e-9, abs=1e-10)
