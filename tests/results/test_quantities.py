"""Wavelengths, frequencies, units and directions, as the functions take them and as a mode gives them."""

import math

import numpy as np
import pytest

import parbic
from parbic import InputError
from tests.reference import DISCS

ROD = {"shape": "circle", "radius": "r * period", "material": {"permittivity": 10.0}}
# In micrometres, with the period of 0.8, and scaled to a period of 1.
RODS = parbic.Grating("period", [ROD], polarization="E", unit="um", parameters={"r": 0.3, "period": 0.8})
SCALED = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Dielectric(10.0))], polarization="E")
# Discs in air, in metres.
AIR = parbic.Grating(0.05, [parbic.Circle(0.015, parbic.Fluid(4.8, 141178.8))], host=parbic.Fluid(1.2, 141178.8))
SOUND_SPEED = 343.0


@pytest.fixture(scope="module")
def resonance():
    return parbic.modes(RODS, beta=1.0, near="1900nm")


def test_a_mode_of_light_gives_its_wavelength_linewidth_and_angle(resonance):
    [mode] = resonance
    [scaled] = parbic.modes(SCALED, beta=1.0, near=2.64)
    wavelength = 0.8 * 2 * math.pi / scaled.omega.real
    assert 0 < abs(mode.wavelength_error) < 1e-10
    assert mode.wavelength == pytest.approx(wavelength, abs=1e-10)
    assert mode.frequency == pytest.approx(299_792_458e6 / wavelength, rel=1e-10)
    assert mode.linewidth == pytest.approx(wavelength * -2 * scaled.omega.imag / scaled.omega.real, abs=1e-10)
    assert mode.angle == pytest.approx(math.degrees(math.asin(1 / scaled.omega.real)), abs=1e-8)
    assert scaled.frequency is None


def test_the_errors_of_those_cover_a_rough_solve(resonance):
    [exact] = resonance
    with pytest.warns(parbic.ParbicWarning, match="above the tolerance"):
        [rough] = parbic.modes(RODS, beta=1.0, near="1900nm", truncation=3)
    for name in ("wavelength", "frequency", "linewidth", "angle"):
        miss = abs(getattr(rough, name) - getattr(exact, name))
        assert miss <= getattr(rough, f"{name}_error") < 1e3 * miss, name


def test_the_terms_of_the_question_are_stored(resonance, tmp_path):
    resonance.save(tmp_path / "a.h5")
    given = parbic.load_result(tmp_path / "a.h5").given
    assert (given.quantity, given.unit) == ("wavelength", "nm")


def test_a_mode_prints_in_one_line(resonance):
    line = str(resonance[0])
    assert line.startswith("leaky mode: wavelength = 1.9028") and " µm" in line and "Q = 76.23" in line
    assert "\n" not in line


@pytest.mark.parametrize(
    "asked", [{"wavelength": 2.0}, {"wavelength": "2000 nm"}, {"wavelength": "2µm"}, {"frequency": "149.896229THz"}]
)
def test_every_way_to_give_the_frequency_is_the_same(asked):
    [mode] = parbic.modes(RODS, near=1.0, **asked)
    assert mode.omega == pytest.approx(math.pi, rel=1e-14)


def test_sound_in_hertz_is_the_scaled_case():
    hertz = 4 * SOUND_SPEED / (2 * math.pi * 0.05)
    [expected] = parbic.modes(DISCS, 4.0)
    [mode] = parbic.modes(AIR, frequency=f"{hertz / 1000!r}kHz")
    assert mode.beta == pytest.approx(expected.beta, abs=1e-10)
    assert (mode.frequency, mode.wavelength) == pytest.approx((hertz, SOUND_SPEED / hertz))
    assert mode.linewidth == pytest.approx(hertz / expected.quality_factor)
    assert mode.angle == pytest.approx(math.degrees(math.asin(expected.beta.real / 4)))


def test_each_study_takes_a_wavelength():
    wavelength = 0.8 * 2 * math.pi / 2.64
    [mode] = parbic.modes(SCALED, 2.64, near=1.0)
    asked = {"wavelength": wavelength, "near": 1.0}
    results = [
        parbic.verify(RODS, fem=False, tolerance=1e-6, **asked),
        parbic.sensitivity(RODS, at=[(0, 0.3)], **asked),
        parbic.track(RODS, {"r": [0.3, 0.301]}, **asked),
        parbic.converge(RODS, truncations=[6, 8], **asked),
        parbic.array(RODS, wavelength=[wavelength], cells=3, angle=0),
    ]
    assert {result.given.quantity for result in results} == {"wavelength"}
    betas = [results[0].beta, results[1].beta, results[2][0].beta, results[3].spectral]
    assert betas == pytest.approx([mode.beta] * 4, abs=1e-6)
    assert results[4].omega == pytest.approx([2.64 / 0.8])


def test_a_range_of_wavelengths_rises():
    found = parbic.modes(RODS, wavelength=(1.8, 2.0), beta=1.0, max_imag=0.1)
    assert found.omega_range == pytest.approx((math.pi, 2 * math.pi / 1.8))
    assert len(found) == 1


def test_no_wave_meets_a_guided_mode_or_one_that_leaks_only_downwards():
    [guided] = parbic.modes(DISCS, 1.0, near=1.01)
    assert (guided.kind, guided.angle, guided.linewidth) == ("guided", None, 0)
    on_glass = parbic.Grating(
        1.0, SCALED.scatterers, polarization="E", layers=[parbic.Layer(parbic.Dielectric(6.0), top=-0.8)]
    )
    [leaky] = parbic.modes(on_glass, beta=2.5, near=1.5, tolerance=1e-5)
    assert (leaky.kind, leaky.angle) == ("leaky", None)


def test_a_mode_of_flat_layers_is_met_by_its_own_order_alone():
    """The film leaks at one angle, whatever period it is given."""
    layers = [parbic.Layer(parbic.Dielectric(12.0), bottom=0.0, top=2.0)]
    short, long = (parbic.Grating(period, polarization="E", layers=layers) for period in (0.5, 2.0))
    [first] = parbic.modes(short, beta=0.5 * 2.0, near=3.2 - 0.1j)
    [second] = parbic.modes(long, beta=2.0 * 2.0, near=first.omega)
    assert second.omega == pytest.approx(first.omega, abs=1e-9)
    assert abs(second.angle) == pytest.approx(first.angle, abs=1e-7)
    assert first.angle == pytest.approx(np.degrees(np.arcsin(2.0 / first.omega.real)))


@pytest.mark.parametrize(
    ("grating", "arguments", "cure"),
    [
        (RODS, {"beta": (0.5, 0.1), "near": 3}, '"both"'),
        (RODS, {"angle": 10, "azimuth": 30, "near": 3}, '"both"'),
        (RODS, {"omega": 3, "lateral": 0.1}, '"both"'),
        (RODS, {"omega": 3, "near": (1, 0.1)}, '"both"'),
        (RODS, {"omega": 3, "wavelength": 2}, "exactly one"),
        (RODS, {"omega": 3, "near": "1.5um"}, "beta or angle"),
        (RODS, {"wavelength": "200THz"}, "as frequency"),
        (RODS, {"wavelength": (2, 1), "beta": 0}, "must rise"),
        (RODS, {"wavelength": (1.5, "1600nm"), "beta": 0}, "every wavelength"),
        (RODS, {"beta": 0, "near": "1.5 furlongs"}, "The units are"),
        (RODS, {"beta": 0, "near": "-1.5um"}, "positive"),
        (RODS, {"beta": 0, "angle": 0, "near": 3}, "not both"),
        (RODS, {"angle": 90, "near": 3}, "between −90 and 90"),
        (SCALED, {"beta": 0, "near": "1550nm"}, "Name the unit that its lengths are in"),
        (DISCS, {"beta": 0, "azimuth": 10, "near": 3}, "goes with angle"),
        (DISCS, {"angle": 5, "lateral": 1, "near": 3}, "Leave lateral out"),
        (DISCS, {"beta": (0, 1), "lateral": 1, "near": 3}, "twice"),
        (DISCS, {"beta": (0, 1j), "near": 3}, "real"),
        (DISCS, {"beta": (0, 1, 2), "near": 3}, "or two"),
        (DISCS, {"beta": 0, "near": (3, 1)}, "one number"),
        (DISCS, {"beta": 0, "near": "3mHz"}, "The units are"),
        (
            parbic.Grating(1.0, DISCS.scatterers, layers=[parbic.Layer("hard", bottom=1)]),
            {"angle": 5, "near": 3},
            "wall",
        ),
    ],
)
def test_a_bad_question_names_its_cure(grating, arguments, cure):
    with pytest.raises(InputError, match=cure):
        parbic.modes(grating, **arguments)


def test_a_track_and_a_derivative_keep_their_lateral_wavenumber():
    """With one speed of sound throughout, it only lowers the frequency to √(ω² − C²)."""
    disc = {"shape": "circle", "radius": "r", "material": {"density": 4.0, "bulk_modulus": 4.0}}
    row = parbic.Grating(1.0, [disc], parameters={"r": 0.3})
    oblique = {"omega": 2.0, "near": (1.7, 1.2), "tolerance": 1e-6}
    plain = {"omega": 1.6, "near": 1.7}
    tracks = [parbic.track(row, {"r": [0.3, 0.31]}, **each) for each in (oblique, plain)]
    assert tracks[0][-1].beta == pytest.approx(tracks[1][-1].beta, abs=1e-6)
    slopes = [parbic.sensitivity(row, vary="r", **each) for each in (oblique, plain)]
    assert abs(slopes[0].derivative - slopes[1].derivative) <= slopes[0].error + slopes[1].error
