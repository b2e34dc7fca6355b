"""Impedance walls, against closed forms, a series for discs, and finite elements."""

import cmath
import math

import numpy as np
import pytest
from scipy.optimize import newton

import parbic
from parbic import Circle, Fluid, Grating, Impedance, InputError, Layer, ParbicWarning, Rectangle, Solid

Z = 1.5 + 0.8j
# A patch that lies flush in a hard floor, and a bar of another impedance that stands beside it.
PATCHED = Grating(
    1,
    [
        Rectangle((0.4, 0.1), Impedance(Z), center=(-0.2, -0.05)),
        Rectangle((0.2, 0.3), Impedance(0.2 + 2j), center=(0.3, 0.15)),
    ],
    layers=[Layer("hard", top=0)],
)


def floor(impedance, **others):
    return Grating(1, [], layers=[Layer({"impedance": impedance}, top=0, name="liner")], **others)


def cavity(omega):
    """A resistive sheet over a honeycomb."""
    return 0.3 + 1j / cmath.tan(0.4 * omega)


def tabulated(impedance, omegas):
    return [[omega / math.tau, impedance(omega).real, impedance(omega).imag] for omega in omegas]


def reflectance(impedance, angle):
    normal = impedance * math.cos(math.radians(angle))
    return abs((normal - 1) / (normal + 1)) ** 2


@pytest.mark.parametrize("host", [None, Fluid(3.0, 7.0), Fluid(lambda omega: 2 + 0.1 * omega, 3.0)])
def test_a_flat_liner_reflects_as_its_closed_form_says_in_any_host(host):
    found = parbic.spectrum(floor(Z, host=host), 2.0, 35, azimuth=50)
    assert found.reflectance[0] == pytest.approx(reflectance(Z, 35), abs=1e-13)
    assert found.absorption_by_part["liner"][0] == pytest.approx(1 - reflectance(Z, 35), abs=1e-10)


def test_a_spring_guides_a_surface_wave_without_loss():
    """It is short enough to lie several zones out."""
    [mode] = parbic.modes(floor(0.1j), 2.0)
    assert mode.kind == "guided"
    assert abs(mode.beta) == pytest.approx(abs(math.remainder(2 * math.sqrt(101), math.tau)), abs=1e-11)
    assert not parbic.modes(floor(-0.1j), 2.0)


def test_a_lined_duct_has_the_modes_of_its_closed_form():
    duct = Grating(1, [], layers=[Layer(Impedance(Z), top=0), Layer("hard", bottom=0.5)])
    across = newton(lambda q: q * cmath.tan(0.5 * q) + 2j / Z, 1 - 1j, tol=1e-14)
    exact = cmath.sqrt(4 - across**2)
    [mode] = parbic.modes(duct, 2.0, near=exact + 0.05)
    assert mode.beta == pytest.approx(exact, abs=1e-11)


def surface_mode(impedance, beta):
    return newton(lambda k: k * cmath.sqrt(1 - 1 / impedance(k) ** 2) - beta, 2 - 0.1j, tol=1e-14)


def test_a_function_gives_the_complex_frequency_and_a_table_gives_it_within_its_data_error():
    exact = surface_mode(cavity, 2.8)
    by_function = parbic.modes(floor(cavity), (1.5, 2.6), beta=2.8, max_imag=0.4)
    backwards = surface_mode(cavity, math.tau - 2.8)
    assert [mode.omega for mode in by_function] == pytest.approx([exact, backwards], abs=1e-11)
    [by_table] = parbic.modes(floor(tabulated(cavity, np.linspace(0.8, 3.8, 61))), beta=2.8, near=2)
    assert abs(by_table.omega - exact) < by_table.data_error < 1e-4


def test_the_energy_in_a_spring_makes_its_q_and_its_speed_agree():
    def lightly_damped(omega):
        return cavity(omega) - 0.2999

    [mode] = parbic.modes(floor(lightly_damped), beta=2.8, near=2)
    speed = (surface_mode(lightly_damped, 2.8001) - surface_mode(lightly_damped, 2.7999)).real / 2e-4
    assert mode.group_velocity == pytest.approx(speed, abs=1e-6)
    # The wall carries nothing along, and the fluid carries its share of the energy at k/β.
    assert mode.confinement["host"] * mode.omega.real / 2.8 == pytest.approx(speed, abs=1e-6)


def test_a_disc_tends_to_hard_and_to_soft_at_first_order():
    def reflected(material):
        return parbic.spectrum(Grating(1, [Circle(0.3, material)]), 3.0, 20, tolerance=1e-9).reflectance[0]

    for wall, (coarse, fine) in {"hard": (1e3, 1e4), "soft": (1e-3, 1e-4)}.items():
        limit = reflected(wall)
        assert (reflected(Impedance(coarse)) - limit) / (reflected(Impedance(fine)) - limit) == pytest.approx(10, 0.02)


def test_each_of_two_liners_absorbs_its_share():
    found = parbic.spectrum(PATCHED, 3.0, 25, tolerance=1e-7)
    shares = [found.absorption_by_part[f"scatterer {number}"][0] for number in (1, 2)]
    assert found.converged.all() and min(shares) > 0.01
    assert sum(shares) == pytest.approx(found.absorption[0], abs=1e-7)


@pytest.mark.fem
@pytest.mark.slow
def test_finite_elements_confirm_a_mode_over_a_patch_and_one_in_a_lined_duct():
    duct = Grating(
        1, [Circle(0.15, Impedance(1 - 3j))], layers=[Layer(Impedance(Z), top=-1), Layer(Impedance(9), bottom=0.2)]
    )
    for cell, near in ((PATCHED, 2.3 + 0.2j), (duct, 2 + 0.3j)):
        check = parbic.verify(cell, 2.0, near, tolerance=1e-9)
        assert check.passed and check.cross_checked and check.disagreement < 1e-8


def test_a_table_is_read_from_a_file_and_stored_without_it(tmp_path):
    (tmp_path / "liner.csv").write_text(
        "# A liner\nIm Z;frequency (kHz);Re Z\n1,0;0,2;0,5\n-1,0;0,6;0,7\n0,1;0,4;0,6\n"
    )
    (tmp_path / "case.toml").write_text(
        'period = 0.1\nunit = "m"\n[host]\nname = "air"\n'
        '[[layer]]\ntop = 0.0\nmaterial = { impedance = { file = "liner.csv" } }'
    )
    case = parbic.load(tmp_path / "case.toml")
    result = parbic.spectrum(case, frequency=400, angle=10)
    assert result.reflectance[0] == pytest.approx(reflectance(0.6 + 0.1j, 10), abs=1e-13)
    result.save(tmp_path / "result.h5")
    (tmp_path / "liner.csv").write_text("200,0.5,1\n400,0.6,0\n")
    assert parbic.load_result(tmp_path / "result.h5").grating == case
    with pytest.raises(InputError, match="must name three columns"):
        parbic.load(tmp_path / "case.toml")
    with pytest.raises(InputError, match="from 200 to 600, but not 700"):
        parbic.spectrum(case, frequency=700, angle=10)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Impedance(0), 'write "soft"'),
        (lambda: Impedance(1e13), 'write "hard"'),
        (lambda: Impedance([1, 2]), "each row must be"),
        (lambda: Impedance([[1, 2, 3]]), "two frequencies or more"),
        (lambda: Impedance([[1, 2, 3], [1, 2, 4]]), "two different values"),
        (lambda: Impedance([[-1, 2, 3], [1, 2, 4]]), "frequency must be positive"),
        (lambda: Layer({"impedance": 2, "density": 1}), "but not density"),
        (lambda: floor(2, polarization="E"), "an impedance wall cannot go with polarization"),
        (lambda: Grating(1, [], {"impedance": 2}), "it cannot be an impedance wall"),
        (lambda: Grating(1, [], layers=[Layer(Impedance(2))]), "all wall"),
        (lambda: Grating(1, [Circle(0.3, Impedance(2)), Circle(0.1, "host")]), "no wave reaches it"),
        (lambda: Grating(1, [Circle(0.3, Solid(2, 2, 1)), Circle(0.1, Impedance(2))]), "A solid borders on"),
    ],
)
def test_bad_input_is_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_the_other_sign_convention_gets_a_warning():
    with pytest.warns(ParbicWarning, match="has gain"):
        Impedance(-1 + 1j)
    with pytest.warns(ParbicWarning, match="change the sign of the reactance"):
        Impedance(tabulated(lambda omega: cavity(omega).conjugate(), [1, 2, 3]))
