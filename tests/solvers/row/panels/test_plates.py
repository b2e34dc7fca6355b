"""Elastic plates, against the equations of Rayleigh and Lamb, and against finite elements."""

import cmath
import math

import numpy as np
import pytest
from scipy.optimize import brentq, newton

import parbic
from parbic import Circle, Grating, InputError, Layer, Polygon, Rectangle, Solid

STEEL = Solid(7.9, 3.98, 2.18)
ACRYLIC = Solid(1.19, 1.85, 0.93)
RIBBED = Grating(1, [Rectangle((0.2, 0.3), STEEL, center=(0, 0.15))], layers=[Layer(STEEL, bottom=-0.1, top=0)])


def plate(thickness, material=STEEL, scatterers=(), *, vacuum=False, parameters=None):
    around = [Layer("soft", top=-thickness), Layer("soft", bottom=0)] * vacuum
    return Grating(1, scatterers, layers=[Layer(material, bottom=-thickness, top=0), *around], parameters=parameters)


def lamb_terms(omega, along, thickness, solid=STEEL):
    """For the symmetric and then the antisymmetric wave: Rayleigh and Lamb's function, and the fluid's load times γ.

    Viktorov, Rayleigh and Lamb Waves (1967), chapter 2, cleared of poles and of odd powers of the roots.
    """
    shear = omega / solid.shear_speed
    p = cmath.sqrt((omega / solid.sound_speed) ** 2 - along**2)
    s = cmath.sqrt(shear**2 - along**2)
    cos_p, cos_s = np.cos(np.array([p, s]) * thickness / 2)
    sin_p, sin_s = np.sin(np.array([p, s]) * thickness / 2) / [p, s]
    bend = (s**2 - along**2) ** 2
    load = 1j * shear**4 / solid.density
    symmetric = bend * cos_p * sin_s + 4 * along**2 * p**2 * sin_p * cos_s, -load * p**2 * sin_p * sin_s
    antisymmetric = bend * sin_p * cos_s + 4 * along**2 * s**2 * cos_p * sin_s, load * cos_p * cos_s
    return symmetric, antisymmetric


def real_roots(function, low, high):
    places = np.linspace(low, high, 400)
    signs = np.sign([function(place) for place in places])
    return [brentq(function, *places[i : i + 2], xtol=1e-14) for i in np.flatnonzero(np.diff(signs))]


@pytest.mark.slow
def test_a_free_plate_has_every_lamb_wave_and_no_other():
    """The range holds the first resonance of its thickness, and waves that fold into the zone."""
    found = parbic.modes(plate(0.6, vacuum=True), (1, 14), beta=1.0, max_imag=0.1, tolerance=1e-7)
    exact = [
        root
        for along in (1, 1 - math.tau, 1 + math.tau)
        for parity in (0, 1)
        for root in real_roots(lambda omega, q=along, i=parity: lamb_terms(omega, q, 0.6)[i][0].real, 1, 14)
    ]
    assert found.complete and len(exact) == 4 and {mode.kind for mode in found} == {"guided"}
    assert [mode.omega for mode in found] == pytest.approx(sorted(exact), abs=1e-8)


def loaded(omega, along, thickness, parity):
    free, load = lamb_terms(omega, along, thickness)[parity]
    return free * cmath.sqrt(omega - along) * cmath.sqrt(omega + along + 0j) + load


@pytest.mark.parametrize(
    ("parity", "guess", "kind"), [(0, 1.1, "leaky"), (1, 5.5, "guided"), (0, 4.00001, "guided")], ids=["S0", "A", "S"]
)
def test_in_water_it_has_leaky_lamb_waves_and_scholte_waves(parity, guess, kind):
    along = newton(lambda q: loaded(4, complex(q), 0.1, parity), complex(guess), x1=guess + 1e-6, tol=1e-13)
    folded = complex(math.remainder(along.real, math.tau), along.imag)
    [mode] = parbic.modes(plate(0.1), 4, near=folded)
    assert mode.kind == kind and mode.converged
    assert min(abs(mode.beta - folded), abs(mode.beta + folded)) < 1e-10


@pytest.mark.parametrize("thickness", [0.02, 3.0])
def test_a_flat_plate_reflects_as_its_closed_form_says(thickness):
    along = 4 * math.sin(math.radians(20))
    across = 4 * math.cos(math.radians(20))
    halves = [(free * across - load) / (free * across + load) for free, load in lamb_terms(4, along, thickness)]
    found = parbic.spectrum(plate(thickness), 4, 20)
    assert found.reflectance[0] == pytest.approx(abs(sum(halves) / 2) ** 2, abs=1e-10)


@pytest.mark.slow
def test_the_bending_wave_of_a_thin_plate_is_found_many_zones_out():
    [along] = real_roots(lambda q: lamb_terms(4, q, 0.005)[1][0].real, 10, 40)
    found = parbic.modes(plate(0.005, vacuum=True), 4, max_imag=0.1, tolerance=1e-6)
    assert min(abs(abs(mode.beta) - abs(math.remainder(along, math.tau))) for mode in found) < 1e-6


def test_a_shear_resonance_moves_no_water_and_is_not_called_leaky():
    [mode] = parbic.modes(plate(1.5), beta=0, near=4.56)
    assert mode.omega == pytest.approx(math.pi * STEEL.shear_speed / 1.5, abs=1e-10)
    assert mode.kind == "guided" and mode.radiation < 1e-10


def test_bonded_plates_act_as_their_impedances_say_at_normal_incidence():
    rubber = Solid(1.1, "1.2-0.1i", "0.4-0.04i")
    layers = [Layer(STEEL, bottom=-0.7, top=0), Layer(rubber, bottom=0, top=0.2, name="coat")]
    impedance = 1
    for solid, thickness in ((STEEL, 0.7), (rubber, 0.2)):
        own = solid.density * solid.sound_speed
        turn = -1j * cmath.tan(3 * thickness / solid.sound_speed)
        impedance = own * (impedance + own * turn) / (own + impedance * turn)
    found = parbic.spectrum(Grating(1, [], layers=layers), 3, 0, tolerance=1e-8)
    assert found.reflectance[0] == pytest.approx(abs((impedance - 1) / (impedance + 1)) ** 2, abs=1e-9)
    assert found.absorption_by_part["coat"][0] == pytest.approx(found.absorption[0], abs=1e-8)


@pytest.mark.slow
def test_the_ribbed_plate_however_it_is_drawn():
    """The value comes from hp finite elements."""
    outline = [(-0.2, -0.1), (0.8, -0.1), (0.8, 0), (0.4, 0), (0.4, 0.3), (0.2, 0.3), (0.2, 0), (-0.2, 0)]
    by_layer, by_outline = (
        parbic.spectrum(cell, 4, 20, tolerance=1e-7) for cell in (RIBBED, Grating(1, [Polygon(outline, STEEL)]))
    )
    assert by_layer.reflectance[0] == pytest.approx(0.649398, abs=5e-7) and abs(by_layer.absorption[0]) < 1e-9
    assert by_outline.reflectance[0] == pytest.approx(by_layer.reflectance[0], abs=1e-7)


@pytest.mark.fem
@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "near"),
    [(plate(0.8, scatterers=[Circle(0.15, "host", center=(0.1, -0.3))]), 1.2), (plate(0.3, vacuum=True), 2.4)],
    ids=["flooded cavity", "vacuum"],
)
def test_finite_elements_confirm_a_mode_and_its_amplitudes(cell, near):
    check = parbic.verify(cell, 4, near, tolerance=1e-8)
    assert check.passed and check.cross_checked and check.disagreement < 1e-8
    assert check.fem.amplitudes == pytest.approx(check.solutions[0].amplitudes, abs=1e-6)


@pytest.mark.slow
def test_a_thin_plate_in_vacuum_is_followed_as_it_thickens():
    layers = [
        {"material": "soft", "top": 0},
        {"material": STEEL, "bottom": 0, "top": "h"},
        {"material": "soft", "bottom": "h"},
    ]
    cell = Grating(1, [], layers=layers, parameters={"h": 0.02})
    followed = parbic.track(cell, {"h": [0.02, 0.021]}, beta=0.5, near=1.8, tolerance=1e-5)
    [exact] = real_roots(lambda omega: lamb_terms(omega, 0.5, 0.021)[0][0].real, 1.5, 2)
    assert followed[-1].omega == pytest.approx(exact, abs=1e-7)


def test_it_is_stored_and_read_back(tmp_path):
    found = parbic.modes(plate(0.3, vacuum=True), 4, near=2.4, tolerance=1e-6)
    found.save(tmp_path / "plate.h5")
    [stored] = parbic.load_result(tmp_path / "plate.h5")
    assert stored.displacement([[0.1, -0.1]]) == pytest.approx(found[0].displacement([[0.1, -0.1]]))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Grating(1, [], layers=[Layer(STEEL, bottom=0)]), "cannot be a half-space"),
        (lambda: Grating(1, [], "soft"), "plate in vacuum"),
        (lambda: parbic.spectrum(plate(0.1, vacuum=True), 4, 0), "through a wall"),
        (lambda: parbic.spectrum(plate(0.1), 4, 10, azimuth=30), "A solid cannot take a lateral"),
        (lambda: parbic.spectrum(plate(0.1, scatterers=[Circle(0.2, STEEL, center=(0, 0.2))]), 4, 0), "single point"),
    ],
)
def test_what_is_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
