"""Porous media, against the closed forms of flat layers and against finite elements."""

import cmath
import math

import numpy as np
import pytest
from scipy.optimize import newton

import parbic
from parbic import Circle, Fluid, Grating, InputError, Layer, ParbicWarning, Porous, Rectangle

CONSTANTS = {
    "porosity": 0.95,
    "flow_resistivity": 8900.0,
    "tortuosity": 1.42,
    "viscous_length": 180e-6,
    "thermal_length": 360e-6,
}
AIR = {"name": "air"}
DENSITY = 1.204
SPEED = 343.2
PERIOD = 0.02
DEPTH = 0.03


def by_the_book(omega):
    """Allard and Atalla's formulas, which are for exp(+jωt), with the result turned into parbic's convention."""
    phi, sigma, alpha, viscous, thermal = CONSTANTS.values()
    eta = 1.81e-5
    w = omega.conjugate()
    root = cmath.sqrt(1 + 4j * alpha**2 * eta * DENSITY * w / (sigma * viscous * phi) ** 2)
    density = DENSITY * alpha / phi * (1 + sigma * phi / (1j * w * DENSITY * alpha) * root)
    root = cmath.sqrt(1 + 1j * DENSITY * w * 0.71 * thermal**2 / (16 * eta))
    modulus = DENSITY * SPEED**2 / phi / (1.4 - 0.4 / (1 + 8 * eta / (1j * thermal**2 * 0.71 * w * DENSITY) * root))
    return density.conjugate(), modulus.conjugate()


def admittance(omega, along):
    """−(1/ρ) ∂p/∂x₂ over p, on the face of the layer."""
    density, modulus = by_the_book(omega)
    across = cmath.sqrt(omega**2 * density / modulus - along**2)
    return across * cmath.tan(across * DEPTH) / density


def backed(*scatterers, material=CONSTANTS):
    layers = [Layer("hard", top=0), Layer(material, bottom=0, top=DEPTH, name="foam")]
    return Grating(PERIOD, scatterers, AIR, layers=layers, unit="m")


def test_a_layer_on_a_wall_reflects_as_its_closed_form_says():
    frequencies = np.array([1.0, 50, 1000, 6000])
    found = parbic.spectrum(backed(), frequency=frequencies, angle=40)
    for frequency, reflectance, absorbed in zip(
        frequencies, found.reflectance, found.absorption_by_part["foam"], strict=True
    ):
        k = math.tau * frequency / SPEED
        own = k * math.cos(math.radians(40)) / DENSITY
        surface = -1j * admittance(k * SPEED, k * math.sin(math.radians(40)))
        assert reflectance == pytest.approx(abs((own - surface) / (own + surface)) ** 2, abs=1e-12)
        assert absorbed == pytest.approx(1 - reflectance, abs=1e-10)


def test_a_damped_mode_where_the_density_has_a_negative_real_part():
    """Between two walls the lowest mode has ω²ρ/κ = β²."""
    layers = [Layer("hard", top=0), Layer(CONSTANTS, bottom=0, top=0.01), Layer("hard", bottom=0.01)]
    duct = Grating(PERIOD, [], AIR, layers=layers, unit="m")
    along = 0.21 / PERIOD
    exact = newton(lambda w: w**2 * np.divide(*by_the_book(w)) - along**2, 2000 - 2500j, tol=1e-9)
    assert by_the_book(exact)[0].real < 0
    [mode] = parbic.modes(duct, beta=0.21, near=exact * 1.02)
    assert mode.converged and mode.omega == pytest.approx(exact, rel=1e-10)


def test_a_search_in_frequency_finds_the_surface_wave():
    along = 2.5 / PERIOD
    found = parbic.modes(backed(), frequency=(4000, 6500), beta=2.5, max_imag=0.6)
    assert found.complete and len(found) >= 1
    for mode in found:
        decay = cmath.sqrt(along**2 - (mode.omega / SPEED) ** 2)
        assert admittance(mode.omega, along) == pytest.approx(decay / DENSITY, rel=1e-8)


def test_a_constant_density_may_have_a_negative_real_part_along_with_loss():
    inside = Fluid("-0.5+6i", "0.8-0.1i")
    row = Grating(1, [], layers=[Layer(inside, top=0)])
    impedance = cmath.sqrt(inside.density * inside.bulk_modulus)
    exact = abs((impedance - 1) / (impedance + 1)) ** 2
    assert parbic.spectrum(row, 2.0, 0).reflectance[0] == pytest.approx(exact, abs=1e-13)
    with pytest.raises(InputError, match="must be positive"):
        Fluid(-0.5, 1)
    with pytest.raises(InputError, match="its density must have a positive real part"):
        Grating(1, [], inside)


def test_rods_of_foam_are_the_same_by_loops_and_by_panels():
    rods = Grating(PERIOD, [Circle(0.007, Porous(**CONSTANTS))], AIR, unit="m")
    as_fluid = Grating(PERIOD, [Circle(0.007, Fluid(*by_the_book(math.tau * 3000)))], AIR, unit="m")
    by_panels = parbic.spectrum(rods, frequency=3000, angle=20, method="layered", tolerance=1e-8)
    assert by_panels.absorption == pytest.approx(parbic.spectrum(as_fluid, frequency=3000, angle=20).absorption, 1e-8)


@pytest.mark.fem
@pytest.mark.slow
def test_finite_elements_confirm_a_mode_of_foam_with_a_bar():
    cell = backed(Rectangle((0.008, 0.01), "hard", center=(0, 0.015)))
    check = parbic.verify(cell, frequency=3000, near=1.3 + 0.2j, tolerance=1e-7)
    assert check.passed and check.cross_checked and check.disagreement < 1e-6


def test_it_is_stored_and_read_back(tmp_path):
    result = parbic.spectrum(backed(), frequency=1000, angle=0)
    result.save(tmp_path / "foam.h5")
    assert parbic.load_result(tmp_path / "foam.h5").grating == backed()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"porosity": 95}, "at most 1"),
        ({"porosity": 0}, "porosity must be positive"),
        ({"tortuosity": 0.9}, "at least 1"),
        ({"flow_resistivity": "1+1i"}, "must be a real number"),
        ({"viscous_length": 180, "thermal_length": 360}, "viscous_length: Too many periods across a pore"),
        ({"density": 30}, "but not density"),
    ],
)
def test_bad_constants_are_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        backed(material=CONSTANTS | change)


def test_what_it_cannot_go_with_is_refused():
    with pytest.raises(InputError, match="tortuosity is missing"):
        backed(material={"porosity": 0.9, "flow_resistivity": 1e4})
    with pytest.raises(InputError, match="whose viscosity it needs"):
        Grating(1, [Circle(0.3, CONSTANTS)])
    with pytest.raises(InputError, match="a porous medium cannot go with polarization"):
        Grating(1, [Circle(0.3, CONSTANTS)], polarization="E")
    with pytest.raises(InputError, match="it cannot be a porous medium"):
        Grating(1, [], CONSTANTS)
    with pytest.warns(ParbicWarning, match="not exchanged"):
        Porous(**CONSTANTS | {"thermal_length": 1e-5})
