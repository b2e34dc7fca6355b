"""The modes of finite gratings as users get them, and what a band tells of them."""

import math

import pytest

import parbic
from parbic import Circle, Dielectric, Fluid, Grating, InputError, Layer
from parbic.parallel.team import Team
from parbic.problem.posing import pose
from parbic.studies.finite.band import needs_of, patch_modes

DISCS = Grating(1.0, Circle(0.3, Fluid(4.0, 1.0)))
RODS = Grating(1.0, Circle(0.3, Dielectric(10)), polarization="E")


@pytest.mark.slow
def test_the_estimate_from_the_band_holds_the_exact_mode_within_its_error():
    exact = parbic.modes(RODS, cells=[64], beta=0, near=2.77, tolerance=1e-5)
    for mode, patch in zip(exact, patch_modes(pose(RODS), exact.endless, [64], Team.alone()), strict=True):
        assert abs(patch.omega.imag - mode.omega.imag) < patch.imaginary_error
        assert patch.omega - exact.endless.omega == pytest.approx(mode.omega - exact.endless.omega, rel=3 / mode.cells)


@pytest.mark.slow
def test_the_units_do_not_change_the_mode():
    water = Fluid(1000.0, sound_speed=1500.0)
    real = Grating(0.02, Circle(0.006, Fluid(4000.0, water.bulk_modulus), center=(0.013, 0.1)), host=water, unit="m")
    [scaled] = parbic.modes(DISCS, cells=9, near=5.158, tolerance=1e-5)
    [mode] = parbic.modes(real, cells=9, near="61.57kHz", tolerance=1e-5)
    assert mode.omega == pytest.approx(scaled.omega * 75_000, rel=1e-7)
    assert mode.linewidth == pytest.approx(-mode.omega.imag / math.pi)


@pytest.mark.slow
def test_the_beam_that_a_line_needs_shows_most_of_it_and_a_tenth_of_that_beam_does_not():
    [mode] = parbic.modes(RODS, angle=5, near=2.77, tolerance=1e-7)
    needs = needs_of(mode, Team.alone())
    width = -mode.omega.imag
    omegas = [mode.omega.real, mode.omega.real + width]
    contrasts = []
    for waist in (needs.waist, needs.waist / 10):
        lit = parbic.spectrum(RODS, omegas, 5, waist=waist, tolerance=1e-3)
        contrasts.append(lit.reflectance.std() / lit.plane_reflectance.std())
    assert contrasts[0] > 0.6 and contrasts[1] < 0.2


def test_no_beam_shows_a_bic_or_a_guided_mode():
    [bic] = parbic.modes(RODS, beta=0, near=2.7738, tolerance=1e-8)
    [guided] = parbic.modes(DISCS, 2.0, near=2.09, tolerance=1e-6)
    assert needs_of(bic, Team.alone()).waist == math.inf
    assert needs_of(guided, Team.alone()) is None


@pytest.mark.parametrize(
    ("row", "keywords", "message"),
    [
        (DISCS, {"cells": 5}, "give a guess"),
        (DISCS, {"cells": 5, "omega": 5.0, "near": 5}, "no range"),
        (DISCS, {"cells": [5, 2.5], "near": 5}, "whole number"),
        (DISCS, {"cells": [], "near": 5}, "whole number"),
        (DISCS, {"cells": 1000, "near": 5 - 0.1j}, "within 360 cells"),
        (DISCS, {"cells": 10**6, "near": 5}, "Too many cells"),
        (DISCS, {"cells": 5, "near": 5, "beta": (0, 0.3)}, "no lateral"),
        (Grating(1, Circle(0.3, Dielectric(10)), polarization="both"), {"cells": 5, "near": 3}, '"E" or "H"'),
        (Grating(1, layers=Layer("hard", top=0)), {"cells": 5, "near": 3}, "Nothing varies"),
    ],
)
def test_a_question_without_an_answer_is_refused(row, keywords, message):
    with pytest.raises(InputError, match=message):
        parbic.modes(row, **keywords)
