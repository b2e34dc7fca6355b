"""Gaussian beams, against sums of plane waves by brute force, and against each other."""

import numpy as np
import pytest

import parbic
from parbic import Circle, Dielectric, Fluid, Grating, InputError, Layer
from parbic.studies.finite import flat_beam

DISCS = Grating(1.0, Circle(0.3, Fluid(4.0, 1.0)))
GLASS = Grating(1.0, polarization="H", layers=Layer(Dielectric(index=1.5), top=0))


def weights(k, waist, deviations):
    density = np.exp(-((k * waist * np.sin(deviations)) ** 2) / 2) * np.cos(deviations) ** 2
    return density / density.sum()


@pytest.mark.parametrize("cells", [None, 5])
def test_a_beam_across_the_critical_angle_has_the_mean_of_fresnel_s_reflectance(cells):
    angles = np.linspace(-0.4, np.pi / 2, 400_001)
    inside, outside = np.cos(angles) / 1.5, np.sqrt(1 - (1.5 * np.sin(angles)) ** 2 + 0j)
    expected = weights(6, 2, angles - np.radians(40)) @ abs((inside - outside) / (inside + outside)) ** 2
    lit = parbic.spectrum(GLASS, 4.0, 40, side="below", waist=2, cells=cells)
    assert abs(lit.reflectance[0] - expected) < lit.error[0] + 1e-8 < 2e-6
    assert abs(lit.absorption[0]) < 1e-6


@pytest.mark.slow
def test_a_line_ten_thousand_times_narrower_than_the_beam_is_not_missed():
    """Beside the BIC at 3.2587. A rule of a thousand even angles would step over it."""
    [mode] = parbic.modes(DISCS, 3.2626, near=-2.595)
    centre = np.arcsin(abs(mode.beta.real) / 3.2626)
    width = mode.beta.imag / (3.2626 * np.cos(centre))
    stretched = np.linspace(-1, 1, 401) * np.arcsinh(0.035 / width)
    angles = centre + width * np.sinh(stretched)
    density = np.exp(-((3.2626 * 60 * np.sin(angles - centre - 0.003)) ** 2) / 2) * np.cos(angles - centre - 0.003) ** 2
    density *= np.cosh(stretched)
    expected = density @ parbic.spectrum(DISCS, 3.2626, np.degrees(angles), tolerance=1e-7).reflectance / density.sum()
    lit = parbic.spectrum(DISCS, 3.2626, np.degrees(centre + 0.003), waist=60, tolerance=1e-5)
    assert abs(lit.reflectance[0] - expected) < lit.error[0] < 1e-5
    assert width / 0.005 > 10 * lit.error[0]


def test_a_pole_shows_in_the_last_coefficients_wherever_it_lies():
    places = np.linspace(-1, 1, 2001)
    series = flat_beam.TO_SERIES @ (1 / (flat_beam.NODES[:, None] - places - 1e-9j))
    assert np.abs(series[-2:]).sum(axis=0).min() > flat_beam.POLE_SHOWS


@pytest.mark.slow
def test_wide_beams_tend_to_the_plane_wave_as_one_over_the_waist_squared():
    narrow, wide = (parbic.spectrum(DISCS, 5.0, 20, waist=waist, tolerance=1e-9) for waist in (100, 1000))
    assert narrow.plane_reflectance == pytest.approx(0.143258053950, abs=1e-10)
    assert (narrow.reflectance - 0.143258053950) / (wide.reflectance - 0.143258053950) == pytest.approx(100, rel=0.01)


@pytest.mark.slow
def test_a_long_grating_has_the_powers_of_the_endless_one_with_two_orders_and_a_lossy_host():
    row = Grating(1.0, Circle(0.3, Fluid(4.0, 1.0), center=(0.2, 0.7)), host=Fluid(1.0, 1 - 1e-4j))
    with pytest.warns(parbic.ParbicWarning, match="above the tolerance"):
        endless, finite = (parbic.spectrum(row, 5.0, 35, waist=8, cells=cells) for cells in (None, 150))
    assert finite.reflectance == pytest.approx(endless.reflectance, abs=1e-6)
    assert finite.transmittance == pytest.approx(endless.transmittance, abs=1e-6)
    assert "x₂ = 1 above and x₂ = 0.4 below" in finite.notes[0]


@pytest.mark.slow
def test_a_beam_wider_than_the_grating_loses_power_in_proportion_to_its_intensity():
    first, second = (parbic.spectrum(DISCS, 5.0, 20, waist=waist, cells=6) for waist in (500, 1000))
    assert first.reflectance / second.reflectance == pytest.approx(2, rel=1e-3)
    assert abs(first.absorption[0]) < 1e-7
    assert "99% of the beam falls beside" in first.notes[0]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"waist": 0.5}, "narrower than a wavelength"),
        ({"waist": 2, "angle": 85}, "travel away"),
        ({"waist": "25um"}, "unit of length"),
        ({"waist": "2kHz"}, "is a length"),
        ({"waist": -1}, "waist"),
        ({"waist": 1e9}, "Too many periods"),
        ({"cells": 5}, "give a waist"),
        ({"waist": 5, "cells": 0}, "whole number"),
        ({"waist": 5, "at": [(0, 1)]}, "powers only"),
    ],
)
def test_a_beam_that_is_none_is_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        parbic.spectrum(DISCS, 5.0, **keywords)
