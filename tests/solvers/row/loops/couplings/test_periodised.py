"""The periodised coupling itself: against the spectral Green's function, the lattice sums and Cauchy's formula."""

import numpy as np
import pytest
from scipy.special import hankel1

from parbic import Circle, Ellipse, Grating, Rectangle, Settings
from parbic.roots.charts import Plane
from parbic.solvers.row.loops.couplings.lattice import LatticeCoupling
from parbic.solvers.row.loops.couplings.periodised import FULL_ORDER, PeriodisedCoupling
from parbic.solvers.row.loops.discretisation import LoopDiscretisation
from parbic.waves.bloch import Bloch
from tests.reference import ELLIPSE, HEAVY, TALL_ELLIPSE

AWKWARD = {
    "five periods tall": [Ellipse((0.2, 2.5), HEAVY)],
    "leaning over two periods": [Ellipse((1.2, 0.15), HEAVY, angle_deg=40)],
    "bars that nearly touch": [Rectangle((0.96, 1), HEAVY)],
    "specks": [Circle(1e-4, HEAVY, center=(0, 0.6)), Circle(1e-3, "hard", center=(0.2, -0.6))],
}


def nodes(grating, k):
    return LoopDiscretisation.first(grating.cell, k, Settings(tolerance=1e-5)).boundary


def product(coupling, middle):
    return coupling.incident.reshape(-1, coupling.incident.shape[2]) @ middle @ coupling.moments


def relative(value, expected):
    return np.abs(value - expected).max() / np.abs(expected).max()


@pytest.mark.parametrize("name", AWKWARD)
def test_it_is_the_spectral_green_function_less_the_own_cell(name):
    k, beta = 4.0, 0.9 + 0.5j
    boundary = nodes(Grating(1, AWKWARD[name]), k)
    coupling, points = PeriodisedCoupling(boundary, k, 13), boundary.points
    upper, lower = np.argsort(points.imag)[[-1, -4, -7]], np.argsort(points.imag)[[0, 3, 6]]
    gaps, along = (points[upper, None] - points[lower])[..., None], beta + 2 * np.pi * np.arange(-60, 61)
    # Order 0 is open and the others are closed.
    across = np.where(np.abs(along.real) < k, np.sqrt(k**2 - along**2), 1j * np.sqrt(along**2 - k**2))
    series = 0.5j * (np.exp(1j * (along * gaps.real + across * gaps.imag)) / across).sum(axis=2)
    [regular] = coupling.transfer(Bloch.physical(k, beta)).regular
    found = coupling.incident[upper, 0] @ regular @ coupling.incident[lower, 0].T
    assert relative(found, series - 0.25j * hankel1(0, k * np.abs(gaps[..., 0]))) < 1e-11


@pytest.mark.parametrize(
    ("k", "beta"),
    [
        (7, 1 + 1j),
        (0.001, 0.0012),
        (2 * np.pi, 0),
        (2, -2 + 1e-9),
        (5 - 1j, 0.3),
        (5 + 2j, 0.3),
        (30, 1),
    ],
)
def test_it_equals_the_lattice_sums_part_by_part(k, beta):
    """Also exactly at an anomaly, of one order or of two, where the poles are split off."""
    boundary, bloch = nodes(ELLIPSE, k), Bloch.physical(k, beta)
    couplings = PeriodisedCoupling(boundary, k, FULL_ORDER), LatticeCoupling(boundary, k, 70)
    transfers = [coupling.transfer(bloch) for coupling in couplings]
    assert relative(*(product(c, t.regular[0]) for c, t in zip(couplings, transfers, strict=True))) < 2e-12
    if any(bloch.bordered):
        assert (
            relative(*(product(c, t.left[0] @ t.right[0]) for c, t in zip(couplings, transfers, strict=True))) < 1e-12
        )


def test_on_the_light_line_at_a_low_frequency_it_leaves_the_limit_of_the_grazing_order():
    k = 0.001
    boundary = nodes(ELLIPSE, k)
    coupling, upper, lower = PeriodisedCoupling(boundary, k, FULL_ORDER), *np.argsort(boundary.points.imag)[[-1, 0]]
    gap, along = boundary.points[upper] - boundary.points[lower], k + 2 * np.pi * np.delete(np.arange(-60, 61), 60)
    across = 1j * np.sqrt(along**2 - k**2)
    closed = 0.5j * np.sum(np.exp(1j * (along * gap.real + across * gap.imag)) / across)
    expected = closed - gap.imag / 2 * np.exp(1j * k * gap.real) - 0.25j * hankel1(0, k * abs(gap))
    [regular] = coupling.transfer(Bloch.physical(k, k)).regular
    assert abs(coupling.incident[upper, 0] @ regular @ coupling.incident[lower, 0] - expected) < 1e-13


def test_its_error_follows_the_order():
    boundary, bloch = nodes(ELLIPSE, 7), Bloch.physical(7, 0.5 + 0.3j)
    lattice = LatticeCoupling(boundary, 7, 70)
    exact = product(lattice, lattice.transfer(bloch).regular[0])
    for order in (3, 6, 9, 12):
        coupling = PeriodisedCoupling(boundary, 7, order)
        assert (
            10.0 ** -(order + 2)
            < relative(product(coupling, coupling.transfer(bloch).regular[0]), exact)
            < 30 * 10.0**-order
        )


@pytest.mark.parametrize("center", [1 + 0.5j, 4.0], ids=["clear", "at a branch point"])
def test_it_is_analytic_in_beta_even_at_a_low_order(center):
    coupling = PeriodisedCoupling(nodes(TALL_ELLIPSE, 4), 4, 3)
    chart, _ = Plane("beta", 4 + 0j).chart_around(center)
    z = 0.3 * np.exp(2j * np.pi * np.arange(32) / 32)
    regular = coupling.transfer(chart.bloch(z)).regular
    assert np.abs(np.tensordot(z, regular, 1)).max() / 32 < 1e-13 * np.abs(regular).max()


def test_the_boundary_operator_is_analytic_in_k_even_at_a_loose_tolerance():
    discretisation = LoopDiscretisation.first(TALL_ELLIPSE.cell, 4, Settings(tolerance=1e-2))
    z = np.exp(2j * np.pi * np.arange(8) / 8)
    matrices = [discretisation.boundary_operator(k).matrices(Bloch.physical(k, 1))[0] for k in 4 + 0.01 * z]
    assert np.abs(np.tensordot(z, matrices, 1)).max() / 8 < 1e-13 * np.abs(matrices).max()
