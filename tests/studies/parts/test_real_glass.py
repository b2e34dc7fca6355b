"""Half-spaces that absorb a little, against Fresnel's formulas and the balance of power."""

import cmath
import math
import warnings

import numpy as np
import pytest

import parbic
from parbic import Circle, Dielectric, Grating, InputError, Layer, ParbicWarning, Rectangle, spectrum

BK7 = Dielectric(name="specs/SCHOTT-optical/N-BK7")
AMBIGUOUS = "ignore:The wave comes through a medium that absorbs"


def film_on(substrate, index, thickness, polarization, level=0.0):
    layers = [Layer(substrate, top=level), Layer({"index": index}, bottom=level, top=level + thickness)]
    return Grating(0.1, polarization=polarization, layers=layers, unit="um")


def airy(indices, thickness, wavelength, angle, polarization):
    """R and T of one film, on its two faces, for a real wavenumber along them."""
    along = indices[0].real * math.sin(math.radians(angle))
    across = [cmath.sqrt(n * n - along**2) for n in indices]
    first, film, last = (g if polarization == "E" else g / n**2 for g, n in zip(across, indices, strict=True))
    phase = 2 * math.pi / wavelength * across[1] * thickness
    field = cmath.cos(phase) - 1j * last / film * cmath.sin(phase)
    flux = last * cmath.cos(phase) - 1j * film * cmath.sin(phase)
    reflection = (first * field - flux) / (first * field + flux)
    transmission = 2 * first / (first * field + flux)
    return abs(reflection) ** 2, abs(transmission) ** 2 * last.real / first.real


def test_coated_glass_transmits(tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("error", ParbicWarning)
        found = spectrum(film_on(BK7, 1.38, 0.1, "E"), 2 * math.pi / 0.55)
    assert found.reflectance[0] == pytest.approx(0.0127098134, abs=1e-10)
    assert found.transmittance[0] == pytest.approx(1 - 0.0127098134, abs=1e-10)
    assert "x₂ = 0.1 above and x₂ = 0 below" in found.notes[0]
    found.save(tmp_path / "coated.h5")
    assert parbic.load_result(tmp_path / "coated.h5").notes == found.notes


def test_light_comes_through_a_prism():
    with pytest.warns(ParbicWarning, match="defined only to"):
        found = spectrum(film_on(BK7, 0.18 + 3.4j, 0.048, "H"), 2 * math.pi / 0.633, 44, side="below")
    assert found.reflectance[0] == pytest.approx(0.037443, abs=1e-6)
    assert found.converged[0] and 1e-9 < found.error[0] < 1e-6


@pytest.mark.filterwarnings(AMBIGUOUS)
@pytest.mark.parametrize("polarization", "EH")
@pytest.mark.parametrize("level", [0.0, -900.0])
def test_powers_are_those_on_the_faces_wherever_the_origin_is(polarization, level):
    glass = 1.5 + 1e-3j
    row = film_on({"index": glass}, 2.0, 0.13, polarization, level)
    angles = [0, 30, 60, 89]
    for side, indices in (("above", [1, 2.0, glass]), ("below", [glass, 2.0, 1])):
        found = spectrum(row, 2 * math.pi / 0.6, angles, side=side)
        expected = np.array([airy(indices, 0.13, 0.6, angle, polarization) for angle in angles])
        assert np.c_[found.reflectance, found.transmittance] == pytest.approx(expected, abs=1e-9)


@pytest.mark.filterwarnings(AMBIGUOUS)
@pytest.mark.parametrize("polarization", "EH")
@pytest.mark.parametrize("loss", [1e-8, 1e-3])
def test_the_error_covers_what_an_absorbing_source_leaves_open(polarization, loss):
    angles = [0, 20, 41.7, 44, 70, 89, 89.99, 90]
    found, ideal = (
        spectrum(film_on({"index": 1.5 + 1j * each}, 2.0, 0.13, polarization), 10.0, angles, side="below")
        for each in (loss, 0)
    )
    assert np.all(np.abs(found.absorption) <= found.error)
    change = np.abs(found.reflectance - ideal.reflectance) + np.abs(found.transmittance - ideal.transmittance)
    assert np.all(change <= found.error)
    assert found.error[:5].max() < 100 * loss


@pytest.mark.filterwarnings(AMBIGUOUS)
@pytest.mark.parametrize("side", ["above", "below"])
def test_each_order_is_near_that_of_glass_without_loss(side):
    bar = Rectangle((0.4, 0.2), {"index": 2.0}, center=(0, 0.1))
    found, ideal = (
        spectrum(Grating(1, bar, None, "H", Layer({"index": index}, top=0)), 5.5, 10, side=side, tolerance=1e-6)
        for index in (1.5 + 1e-8j, 1.5)
    )
    assert found.orders.tolist() == ideal.orders.tolist() == [-1, 0, 1]
    assert found.transmitted == pytest.approx(ideal.transmitted, abs=1e-6)
    assert found.reflected_amplitude == pytest.approx(ideal.reflected_amplitude, abs=1e-6, nan_ok=True)


@pytest.mark.filterwarnings(AMBIGUOUS)
@pytest.mark.parametrize("side", ["above", "below"])
def test_a_host_may_absorb_a_little(side):
    """Whole loops, panels, and the same medium typed as two half-spaces each take another way through the code."""
    water = {"index": 1.33 + 1e-3j}
    rod = Circle(0.25, {"index": 2.0}, center=(0.2, 3.0))
    immersed = Grating(1, rod, water, "H")
    between = Grating(1, rod, None, "H", [Layer(water, top=1), Layer(water, bottom=1)])
    points = [(0.1, 3.1), (0.3, 5.0), (0.3, -1.0)]
    loops, *others = (
        spectrum(row, 5.0, 20, side=side, at=points, method=method, tolerance=1e-6)
        for row, method in ((immersed, "auto"), (immersed, "layered"), (between, "auto"))
    )
    assert "x₂ = 3.25 above and x₂ = 2.75 below" in loops.notes[0]
    assert loops.field(points) == pytest.approx(loops.values[0], abs=1e-5)
    for other in others:
        assert other.reflected == pytest.approx(loops.reflected, abs=1e-6)
        assert other.transmitted == pytest.approx(loops.transmitted, abs=1e-6)
        assert other.transmitted_amplitude == pytest.approx(loops.transmitted_amplitude, abs=1e-6)
        assert other.values == pytest.approx(loops.values, abs=1e-5)


@pytest.mark.filterwarnings(AMBIGUOUS)
def test_a_named_glass_may_be_the_host():
    rod = Circle(0.1, {"index": 2.0})
    omega = 2 * math.pi / 0.633
    # The second angle is a Rayleigh anomaly.
    index = BK7.index_at(0.633, "um").real
    angles = [10, math.degrees(math.asin(0.633 / 0.3 / index - 1))]
    found, ideal = (
        spectrum(Grating(0.3, rod, host, "E", unit="um"), omega, angles) for host in (BK7, {"index": index})
    )
    assert found.transmittance[0] == pytest.approx(ideal.transmittance[0], abs=1e-6)
    # There, a power varies like the square root of the loss.
    assert found.transmittance[1] == pytest.approx(ideal.transmittance[1], abs=1e-3)


def test_a_half_space_that_absorbs_more_says_why_it_transmits_nothing():
    silicon = Grating(0.1, polarization="E", layers=Layer({"name": "main/Si/Green-2008"}, top=0), unit="um")
    with pytest.warns(ParbicWarning, match="transmittance is 0 for 1 of the 2 samples, at omega = 10.472"):
        found = spectrum(silicon, 2 * np.pi / np.array([0.6, 1.1]))
    assert found.transmittance == pytest.approx([0, 1 - found.reflectance[1]], abs=1e-12)
    assert len(found.notes) == 2
    with pytest.raises(InputError, match=r"half-space with loss.*must be below 0.001"):
        spectrum(silicon, 2 * np.pi / 0.6, side="below")


def test_a_plane_wave_reaches_a_finite_row_in_glass():
    rod = Circle(0.1, {"index": 2.0})
    hosts = BK7, {"index": BK7.index_at(0.633, "um").real}
    found, ideal = (
        parbic.array(Grating(0.3, rod, host, "H", unit="um"), 2 * math.pi / 0.633, cells=3, angle=70) for host in hosts
    )
    assert found.transmittance == pytest.approx(ideal.transmittance, rel=1e-6)


@pytest.mark.parametrize(("omega", "kind"), [(1.6, "guided"), (1.9, "evanescent")])
def test_a_faint_loss_does_not_change_the_kind_of_a_mode(omega, kind):
    bar = Rectangle((0.5, 0.5), {"index": 2.5}, center=(0, 0.25))
    for index in (1.5, 1.5 + 1e-8j):
        [mode] = parbic.modes(
            Grating(1, bar, None, "E", Layer({"index": index}, top=0)), omega, tolerance=1e-4, max_imag=1
        )
        assert mode.kind == kind


def test_the_anomalies_of_real_glass_get_samples():
    row = Grating(1, polarization="E", layers=Layer({"index": 1.5 + 1e-8j}, top=0))
    found = spectrum(row, [4.0, 4.2, 4.4], resonances=True)
    assert np.abs(found.omega - 2 * math.pi / 1.5).min() < 1e-12
