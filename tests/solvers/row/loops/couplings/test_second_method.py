"""Modes, fields and derivatives by the periodised equation."""

import numpy as np
import pytest

from parbic import Circle, Ellipse, Fluid, Grating, modes, sensitivity, spectrum
from parbic.roots.eigenvalues import phase_distance
from parbic.studies.modes import disagreement
from tests import reference
from tests.reference import DISCS, HEAVY, TALL_ELLIPSE, random_grating, random_shape

METHODS = ("scattering", "periodic")


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("case", [*reference.OVERLAPPING, reference.CORNERS], ids=reference.name)
def test_the_true_error_is_within_ten_times_the_reported_one(case, tolerance):
    for beta in case.betas:
        result = modes(case.grating, case.omega, near=np.round(beta, 2), tolerance=tolerance, method="periodic")
        assert result[0].error <= tolerance
        assert abs(result[0].beta - beta) <= min(10 * result[0].error, tolerance) + case.accuracy


def test_overlapping_discs_choose_it_and_need_no_guess():
    case = reference.OVERLAPPING[0]
    result = modes(case.grating, case.omega)
    assert (result.method, result.complete) == ("periodic", True)
    assert np.abs(np.array([mode.beta for mode in result]) - case.betas).max() < case.accuracy


@pytest.mark.parametrize(
    ("grating", "omega"),
    [
        (random_grating(0), 6),
        (random_grating(1, lossy=True), 7),
        (random_grating(2, wall="hard"), 3),
        (Grating(1, [random_shape(np.random.default_rng(3), 0.33, HEAVY), Circle(0.1, "host", center=(0.05, 0.1))]), 7),
        (Grating(1, [Ellipse((0.3, 0.2), HEAVY, angle_deg=20)], host=Fluid(1, 1 - 0.05j)), 5),
        (DISCS, 2 * np.pi),
        (DISCS, 0.001),
    ],
    ids=["plain", "two lossy fluids", "wall", "hole", "lossy host", "two anomalies at β = 0", "kL = 0.001"],
)
def test_both_methods_list_the_same_modes(grating, omega):
    first, second = (modes(grating, omega, method=method) for method in METHODS)
    assert len(first) > 0 and first.complete and second.complete
    assert disagreement(first, second) < 1e-10 * min(omega, 1)
    assert [mode.kind for mode in first] == [mode.kind for mode in second]


def test_power_is_kept_at_an_exact_anomaly_of_two_orders():
    tall = spectrum(TALL_ELLIPSE, 2 * np.pi, 0)
    assert np.abs(tall.reflectance + tall.transmittance - 1).max() < 1e-11
    first, second = (spectrum(reference.ELLIPSE, 2 * np.pi, 0, method=method).reflectance for method in METHODS)
    assert np.abs(first - second).max() < 1e-11


def test_complex_frequency():
    case = reference.AT_BETA[0]
    [mode] = modes(case.grating, beta=case.beta, near=5.69 - 0.03j, method="periodic")
    assert abs(mode.omega - case.omega) < reference.ACCURACY


def test_a_cell_wider_than_its_period_equals_the_same_row_with_a_double_period():
    def slats(period):
        return Grating(period, [Ellipse((0.9, 0.15), HEAVY, angle_deg=40, center=(x, 0)) for x in range(period)])

    [mode] = modes(slats(1), 2, near=2.2, tolerance=1e-8)
    [doubled] = modes(slats(2), 2, near=2 * mode.beta, tolerance=1e-8)
    assert phase_distance(2 * mode.beta, doubled.beta) < 1e-9
    # Inside the slat, inside its neighbour, between them, and above the row.
    points = np.array([[0.55, 0.46], [0.45, -0.46], [0.5, 0.0], [0.1, 1.2]])
    ratios = mode.field(points) / mode.field(points + np.array([1, 0]))
    assert np.abs(ratios - np.exp(-1j * mode.beta)).max() < 1e-9


def test_fields_and_derivatives_equal_those_of_the_scattering_method():
    case, points = reference.TURNED_ELLIPSE, [[0.05, 0.1], [0.5, 0.0], [-0.4, 0.35], [1.3, -0.3], [0.3, 1.0]]
    first, second = (sensitivity(case.grating, case.omega, case.betas[0], at=points, method=m) for m in METHODS)
    assert np.abs(first.derivative - second.derivative).max() < 1e-9
    assert abs(first.mode.group_velocity - second.mode.group_velocity) < 1e-9
    assert np.abs(first.mode.field(points, gradient=True) - second.mode.field(points, gradient=True)).max() < 1e-9


def test_the_group_velocity_of_a_tall_shape_is_the_slope_of_its_band():
    step = 1e-4
    below, middle, above = (modes(TALL_ELLIPSE, 2 + shift, near=2.2)[0] for shift in (-step, 0, step))
    assert middle.group_velocity == pytest.approx(2 * step / (above.beta - below.beta).real, rel=1e-6)


def test_a_real_small_disc_moves_beta_as_the_topological_derivative_says():
    case, radius, point = reference.PAPER_DISC, 1e-3, (0.3, 1)
    [disc] = case.grating.scatterers
    dotted = Grating(1, [disc, Circle(radius, disc.material, center=point)])
    before, after = (modes(grating, case.omega, near=case.betas[0])[0].beta for grating in (case.grating, dotted))
    assert abs((after - before) / (np.pi * radius**2) - reference.TOPOLOGICAL[point]) < 2e-5
