"""The studies on a lattice, on the sheet of resonators."""

import numpy as np
import pytest
from scipy.optimize import newton

import parbic
from parbic.files.tables.table import table_of, to_csv
from parbic.structure.row.painted.cell import HOST
from parbic.studies.parts.resonance_lines import anomalies
from parbic.waves.lattice_bloch import LatticeBloch
from tests.problem.lattice.sheet import HEXAGONAL, exact, sheet

both_waves = pytest.mark.parametrize("light", [True, False])


def test_the_bic_at_the_centre_is_protected_and_the_pair_has_two_fields():
    dark, first, second = parbic.modes(sheet(), (2.5, 4.5), beta=0, max_imag=0.1, tolerance=1e-8)
    assert (dark.kind, dark.protection, dark.quality_factor) == ("bic", "rotation", np.inf)
    assert (first.kind, first.protection, second.protection) == ("leaky", "none", "none")
    assert first.omega == pytest.approx(second.omega, abs=1e-9)
    leading = {max(mode.channels, key=lambda channel: channel.share).polarization for mode in (first, second)}
    assert leading == {"s", "p"}
    assert {channel.order for channel in first.channels} == {(0, 0)}
    assert max(channel.amplitude_error for channel in first.channels) < 1e-7


@both_waves
def test_the_bic_off_the_centre_and_a_q_beyond_the_tolerance(light):
    posed = sheet(light=light)
    [bic] = parbic.modes(posed, beta=(-1.2, 0), near=3.0, tolerance=1e-6)
    assert (bic.kind, bic.protection, bic.beta) == ("bic", None, -1.2)
    [near] = parbic.modes(posed, beta=(1.2, 2e-3), near=3.0, tolerance=1e-6)
    omega = exact(posed, 1.2 + 2e-3j)
    assert near.quality_factor > 1e8
    assert near.quality_factor == pytest.approx(-omega.real / omega.imag / 2, rel=1e-5)


def test_the_group_velocity_is_along_the_wavevector():
    posed = sheet(lattice=HEXAGONAL)
    [mode] = parbic.modes(posed, beta=(-0.6, 0.8), near=3.05, tolerance=1e-8)
    ahead, behind = (exact(posed, (-0.6 + 0.8j) * (1 + step)) for step in (1e-4, -1e-4))
    assert mode.group_velocity == pytest.approx((ahead - behind).real / 2e-4, abs=1e-7)


def test_a_mode_at_an_angle_has_the_wavevector_of_its_frequency():
    posed = sheet(lattice=HEXAGONAL)
    [mode] = parbic.modes(posed, angle=20, azimuth=140, near=3.1, tolerance=1e-7)
    wavevector = mode.omega.real * np.sin(np.radians(20)) * np.exp(1j * np.radians(140))
    assert mode.omega == pytest.approx(exact(posed, wavevector), abs=1e-7)
    assert (mode.angle, mode.azimuth) == pytest.approx((20, 140), abs=1e-5)


@both_waves
@pytest.mark.parametrize("side", ["above", "below"])
def test_a_spectrum_keeps_the_power_across_an_anomaly(light, side):
    incident = (1, 2j) if light else None
    posed = sheet(light=light)
    found = parbic.spectrum(posed, [3.9, 4.05, 6.0], [0, 40], azimuth=30, incident=incident, side=side, tolerance=1e-8)
    assert found.orders.shape[1] == 2
    assert np.isfinite(found.reflected_amplitude).sum(axis=1).tolist() == [1, 1, 1, 1, 1, 4]
    assert found.reflectance.max() > 0.01
    assert np.abs(found.absorption).max() < 1e-7
    assert b"reflected_-1_0" in to_csv(table_of(found))


def test_the_field_far_from_the_sheet_is_that_of_its_amplitudes():
    points = np.array([[0.3, -0.2, 9.0], [0.3, -0.2, -9.0]])
    found = parbic.spectrum(sheet(light=False), 4.0, 10, azimuth=30, at=points, tolerance=1e-8)
    along = np.exp(4j * np.sin(np.radians(10)) * (0.3 * np.cos(np.radians(30)) - 0.2 * np.sin(np.radians(30))))
    across = np.exp(36j * np.cos(np.radians(10)))
    expected = [1 / across + found.reflected_amplitude[0, 0] * across, found.transmitted_amplitude[0, 0] * across]
    assert found.values[0] == pytest.approx(along * np.array(expected), abs=1e-8)


@pytest.mark.slow
def test_a_resonance_is_the_pole_of_the_response_at_its_angle():
    posed = sheet()
    found = parbic.spectrum(
        posed, np.linspace(2.9, 3.2, 4), 10, azimuth=70, incident="p", resonances=True, tolerance=1e-8
    )
    [pole] = found.resonances
    # The denominator is analytic along the line, so a polynomial through real frequencies finds its zero.
    equations = posed.discretise(3.0, found.settings).refined().refined().refined()
    omegas = pole.real + np.linspace(-0.02, 0.02, 7)
    sines = np.sin(np.radians(10)) * np.exp(1j * np.radians(70))
    values = [equations.diagonal(LatticeBloch.physical(k, k * sines, posed.lattice))[0] for k in omegas]
    assert pole == pytest.approx(newton(np.polynomial.Polynomial.fit(omegas, values, 6), pole), abs=1e-8)
    assert found.reflectance.max() > 0.5


def test_orders_that_graze_together_have_one_anomaly():
    """Along x on a square lattice, first (−1, 0) opens, and then (0, ±1)."""
    angle = np.radians(10)
    found = anomalies(sheet(), np.array([4.0, 7.0]), np.array([10.0]), 0.0, HOST)
    assert found == pytest.approx([2 * np.pi / (1 + np.sin(angle)), 2 * np.pi / np.cos(angle)], abs=1e-12)
