"""Modes whose wavevector is that of their own frequency."""

import math

import pytest

import parbic
from parbic.files.tables.table import table_of

ROD = {"shape": "circle", "radius": "r", "material": {"permittivity": 10.0}}
RODS = parbic.Grating(1.0, [ROD], polarization="E", parameters={"r": 0.3})
SINE = math.sin(math.radians(20))


@pytest.fixture(scope="module")
def in_range():
    return parbic.modes(RODS, (3.6, 4.0), angle=20, max_imag=0.1)


def test_each_mode_has_the_phase_of_its_own_frequency(in_range):
    assert in_range.complete and in_range.beta is None and in_range.given.angle == 20
    for mode in in_range:
        assert mode.beta == pytest.approx(mode.omega.real * SINE, abs=1e-10)
        assert mode.angle == pytest.approx(20, abs=1e-8)
        [again] = parbic.modes(RODS, beta=mode.omega.real * SINE, near=mode.omega)
        assert abs(again.omega - mode.omega) <= mode.error + again.error < 1e-10


def test_they_are_the_resonances_of_the_spectrum_at_that_angle(in_range):
    """Those poles are counted by a contour along β = ω sin θ, and differ by less than a linewidth."""
    poles = parbic.spectrum(RODS, [3.6, 3.8, 4.0], angle=20, resonances=True, tolerance=1e-5).resonances
    assert len(in_range) == len(poles) == 2
    for mode, pole in zip(in_range, sorted(poles, key=lambda pole: -pole.imag), strict=True):
        assert abs(mode.omega - pole) < abs(mode.omega.imag) / 2


def test_a_distant_guess_gives_the_nearest(in_range):
    [mode] = parbic.modes(RODS, angle=20, near=3.8 - 0.1j)
    assert mode.omega == pytest.approx(in_range[1].omega, abs=1e-10)


def test_a_loose_tolerance_is_within_its_error(in_range):
    [mode] = parbic.modes(RODS, angle=20, near=3.87, tolerance=1e-3)
    assert abs(mode.omega - in_range[0].omega) <= mode.error <= 1e-3


def test_a_wave_beyond_the_first_zone_keeps_its_angle():
    [mode] = parbic.modes(RODS, angle=-55, near=4.21 - 0.04j)
    assert mode.beta == pytest.approx(2 * math.pi - mode.omega.real * math.sin(math.radians(55)), abs=1e-10)
    assert mode.angle == pytest.approx(-55, abs=1e-8)


def test_the_angle_is_that_in_the_half_space_above():
    """The same rods and waves, with every permittivity four times as large."""
    dense = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Dielectric(40.0))], parbic.Dielectric(4.0), "E")
    [mode] = parbic.modes(dense, angle=20, near=1.93)
    assert mode.beta == pytest.approx(2 * mode.omega.real * SINE, abs=1e-10)


def test_a_track_at_an_angle_finds_the_bic_that_has_it(in_range):
    found = parbic.track(RODS, {"r": [0.3, 0.31]}, angle=20, near=3.87)
    assert found.shortfall is None
    assert found[0].omega == pytest.approx(in_range[0].omega, abs=1e-10)
    [bic] = found.bics
    assert [mode.angle for mode in (*found, bic)] == pytest.approx([20] * 3, abs=1e-7)
    [there] = parbic.modes(RODS.with_parameters(r=bic.value), beta=bic.omega.real * SINE, near=bic.omega)
    assert there.kind == "bic"


def test_two_modes_closer_than_they_are_followed_each_get_their_own_phase():
    """Two films far apart share a guided mode, which the gap splits by 6e-5."""
    films = [parbic.Layer(parbic.Dielectric(12.0), bottom=height, top=height + 0.2) for height in (0.0, 2.2)]
    pair = parbic.Grating(1.0, polarization="E", layers=films)
    found = parbic.modes(pair, (2.4, 2.5), angle=20, max_imag=0.01, tolerance=1e-5)
    assert found.complete and len(found) == 2
    assert 1e-5 < found[1].omega.real - found[0].omega.real < 1e-4
    assert [mode.beta for mode in found] == pytest.approx([mode.omega.real * SINE for mode in found], abs=1e-6)


@pytest.mark.slow
def test_a_range_is_searched_on_both_sides_of_an_anomaly():
    """At 55°, order −1 opens at ω = 3.454."""
    found = parbic.modes(RODS, (2.3, 4.3), angle=55, max_imag=0.05, tolerance=1e-5)
    poles = parbic.spectrum(RODS, [2.3, 4.3], angle=55, resonances=True, tolerance=1e-5).resonances
    assert found.complete
    assert [mode.omega.real for mode in found] == pytest.approx(poles[poles.imag > -0.1].real, abs=0.02)
    assert found[0].omega.real < 3.454 < found[-1].omega.real


def unequal_rods(sense):
    """A cell with no symmetry, or with `sense` −1 its mirror image."""
    small = parbic.Circle(0.1, parbic.Dielectric(5.0), center=(0.33 * sense, 0.2))
    return parbic.Grating(1.0, [parbic.Circle(0.2, parbic.Dielectric(12.0)), small], polarization="E")


def test_a_negative_angle_gives_the_field_and_the_channels_of_its_own_wave():
    def mode_of(sense, angle):
        return parbic.modes(unequal_rods(sense), angle=angle, near=3.335 - 0.083j, tolerance=1e-6)[0]

    mode = mode_of(1, -14)
    image = mode_of(-1, 14)
    assert mode.beta == pytest.approx(-image.beta, abs=1e-5)
    assert mode.channels[0].share == pytest.approx(image.channels[0].share, abs=1e-5)
    assert abs(mode.channels[0].share - mode_of(1, 14).channels[0].share) > 0.01
    assert mode.field([(0.4, 0.7)]) == pytest.approx(image.field([(-0.4, 0.7)]), abs=1e-4)


@pytest.mark.parametrize(("beta", "noted"), [(-0.8, True), (0.8, False), (0.8 - 2 * math.pi, False), (-math.pi, False)])
def test_the_table_says_when_it_reports_the_opposite_phase(beta, noted):
    found = parbic.modes(unequal_rods(1), beta=beta, near=3.3 - 0.08j, tolerance=1e-3)
    assert any("β = 0.8 is reported" in note for note in table_of(found).notes) == noted
