"""Elastic solids and boundary layers. The values come from series for discs, and from hp finite elements."""

import numpy as np
import pytest

import parbic
from parbic import Circle, Ellipse, Fluid, Grating, InputError, Layer, ParbicWarning, Polygon, Rectangle, Solid

ACRYLIC, STEEL, LOSSY = Solid(1.19, 1.85, 0.93), Solid(7.9, 3.98, 2.18), Solid(1.19, "1.85-0.02i", "0.93-0.02i")
AIR = Fluid(1.204, sound_speed=343.2, viscosity=1.81e-5, prandtl=0.71, heat_ratio=1.4)
TILTED = Grating(1, [Ellipse((0.35, 0.2), ACRYLIC, angle_deg=30)])


def reflectance(material, omega=3.0, **options):
    return parbic.spectrum(Grating(1, [Circle(0.3, material)]), omega, 20, **options).reflectance[0]


@pytest.mark.parametrize(
    ("shapes", "omega", "expected"),
    [
        ([Circle(0.3, ACRYLIC)], 5, 0.3964379104),
        ([Circle(0.3, STEEL)], 5, 0.49760749818),
        ([Circle(0.35, STEEL), Circle(0.31, "host")], 3, 0.291674665167),
        ([Rectangle((0.5, 0.4), ACRYLIC)], 5, 0.22849634633),
        ([Rectangle((0.5, 0.4), ACRYLIC, center=(0.43, -2))], 5, 0.22849634633),
    ],
)
def test_reflectance(shapes, omega, expected):
    result = parbic.spectrum(Grating(1, shapes), omega, 20)
    assert result.converged.all() and result.error[0] < 1e-10
    assert abs(result.reflectance[0] - expected) < 1e-10 and abs(result.absorption[0]) < 1e-12


def test_the_same_in_si_units_by_name():
    water, steel = Fluid(name="water"), Solid(name="steel")
    real = Grating(0.02, [Circle(0.006, {"name": "steel"})], {"name": "water"}, unit="m")
    speeds = (each / water.sound_speed for each in (steel.sound_speed, steel.shear_speed))
    scaled = reflectance(Solid(steel.density / water.density, *speeds), 5)
    assert parbic.spectrum(real, 5 * water.sound_speed / 0.02, 20).reflectance[0] == pytest.approx(scaled, abs=1e-11)
    assert any("CRC" in line for line in real.sources)


def test_a_solid_tends_to_the_fluid_and_to_a_wall():
    fluid, hard = reflectance(Fluid(2, sound_speed=1.5)), reflectance("hard")
    softer = [abs(reflectance(Solid(2, 1.5, speed), tolerance=1e-6) - fluid) for speed in (0.2, 0.05)]
    harder = [abs(reflectance(Solid(weight, weight**0.5, weight**0.5 / 2)) - hard) for weight in (1e4, 1e8)]
    assert softer[1] < softer[0] / 16 and softer[1] < 1e-4
    assert harder[0] / harder[1] == pytest.approx(1e4, rel=0.05)


@pytest.mark.slow
def test_a_fine_sweep_conserves_energy_and_has_no_spurious_line():
    """It passes the first resonances of the clamped disc, and those of the fluid's regions."""
    result = parbic.spectrum(Grating(1, [Circle(0.3, ACRYLIC)]), np.linspace(9, 15, 41), 20, tolerance=1e-6)
    assert result.converged.all() and np.abs(result.absorption).max() < 1e-8


def test_the_displacement_and_the_pressure_belong_together():
    [mode] = parbic.modes(TILTED, 5, near=-1.144 + 0.234j, tolerance=1e-7)
    turn = np.exp(1j * np.pi / 6)
    place, normal = turn * (0.35 * np.cos(0.7) + 0.2j * np.sin(0.7)), turn * (0.2 * np.cos(0.7) + 0.35j * np.sin(0.7))
    sides = place + np.array([-1e-6, 1e-6]) * normal
    inside, outside = [normal.real, normal.imag] @ mode.displacement(np.c_[sides.real, sides.imag])
    assert inside == pytest.approx(outside, rel=1e-4)
    points = np.array([0.1, 0.05]) + 1e-4 * np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])
    (pressure, slope, _), (first, second) = mode.field(points, gradient=True), mode.displacement(points)
    dilatation = (first[1] - first[2] + second[3] - second[4]) / 2e-4
    assert pressure[0] == pytest.approx(-1.19 * (1.85**2 - 0.93**2) * dilatation, rel=1e-6)
    assert slope[0] == pytest.approx((pressure[1] - pressure[2]) / 2e-4, rel=1e-6)


def test_a_plane_wave_in_si_units_moves_the_fluid_as_euler_says():
    water = Fluid(name="water")
    wave = parbic.spectrum(Grating(0.02, [Circle(0.004, "hard")], water, unit="m"), 1e5, 10)
    gradient = wave.field([[0.003, 0.02]], gradient=True)[1:]
    assert wave.displacement([[0.003, 0.02]]) == pytest.approx(gradient / (water.density * 1e10), rel=1e-9)


@pytest.mark.parametrize(
    ("grating", "omega", "near"),
    [
        (TILTED, 5, -1.144 + 0.234j),
        (Grating(1, [Circle(0.25, "hard")], Fluid(1, 1, viscosity=1e-5)), 2, 2.2),
        (Grating(1, [], Fluid(1, 1, viscosity=1e-5), layers=[Layer("hard", top=0), Layer("hard", bottom=0.5)]), 2, 2),
    ],
)
def test_the_group_velocity_is_the_slope_of_the_band(grating, omega, near):
    below, mode, above = (parbic.modes(grating, omega + d, near=near, tolerance=1e-9)[0] for d in (-1e-4, 0, 1e-4))
    assert mode.group_velocity == pytest.approx((2e-4 / (above.beta - below.beta)).real, abs=1e-7)


def test_a_mirror_protects_a_bic_in_a_solid():
    [mode] = parbic.modes(Grating(1, [Circle(0.3, ACRYLIC)]), (4.8, 5.1), beta=0, max_imag=0.05, tolerance=1e-8)
    assert mode.kind == "bic" and abs(mode.omega.imag) < 1e-9


def test_boundary_layers_limit_the_q_of_a_bic():
    [mode] = parbic.modes(Grating(0.05, [Circle(0.0125, "hard")], AIR), beta=0, near=42150)
    assert abs(mode.omega * 0.05 / 343.2 - (6.141600221838 - 0.0018548001j)) < 1e-10
    assert mode.kind == "bic" and mode.quality_factor == pytest.approx(1655.6, abs=0.1)


def test_boundary_layers_in_a_duct():
    duct = Grating(0.02, [], AIR, layers=[Layer("hard", top=0), Layer("hard", bottom=0.01)])
    assert abs(parbic.modes(duct, 6000 * np.pi, near=1.1)[0].beta - (1.1016937374 + 0.0032521664j)) < 1e-10


def test_viscosity_without_a_wall_changes_nothing():
    shapes = [Circle(0.3, Fluid(4, 1))]
    viscous = Grating(1, shapes, Fluid(1, 1, viscosity=1e-3))
    assert viscous.floating and viscous.lossless
    assert parbic.spectrum(viscous, 5, 20).reflectance[0] == pytest.approx(0.143258053950, abs=1e-11)


def test_a_gap_too_narrow_for_the_layers_gets_a_warning(recwarn):
    parbic.spectrum(Grating(0.05, [Circle(0.02, "hard")], AIR), 1e4, 20, tolerance=1e-4)
    assert not recwarn
    with pytest.warns(ParbicWarning, match="gap or a bend of 0.0002"):
        parbic.spectrum(Grating(0.05, [Circle(0.0249, "hard")], AIR), 1e4, 20, tolerance=1e-4)


@pytest.mark.fem
@pytest.mark.slow
@pytest.mark.parametrize(
    ("grating", "omega"),
    [
        (
            Grating(
                1,
                [Circle(0.35, LOSSY), Circle(0.1, STEEL, center=(0.12, 0.03)), Circle(0.06, "soft", center=(-0.17, 0))],
            ),
            4,
        ),
        (Grating(1, [Circle(0.35, ACRYLIC), Circle(0.1, "hard", center=(0.1, 0))]), 4),
        (Grating(1, [Polygon([(-0.3, 0), (0.3, 0), (0.1, 0.4)], LOSSY)], layers=[Layer("hard", top=0)]), 4),
        (Grating(0.05, [Rectangle((0.02, 0.03), "host", center=(0, -0.015))], AIR, layers=[Layer("hard", top=0)]), 2e4),
    ],
    ids=["nested", "clamped core", "on a wall", "viscous groove"],
)
def test_finite_elements_agree(grating, omega):
    from parbic.solvers.row.fem import solve

    ours, theirs = (
        parbic.spectrum(grating, omega, 20, tolerance=1e-8),
        solve.powers(grating, grating.wavenumber(omega), 20, True, 1e-6),
    )
    assert abs(ours.reflectance[0] - sum(theirs.reflectance.values())) < ours.error[0] + theirs.error < 2e-6


@pytest.mark.fem
@pytest.mark.slow
def test_a_solid_is_tuned_to_a_bic_and_verified():
    rod = {"shape": "circle", "radius": "r", "material": {"density": 1.19, "sound_speed": 1.85, "shear_speed": 0.93}}
    start = Grating(1, [rod], parameters={"r": {"value": 0.3, "min": 0.25, "max": 0.35}})
    result = parbic.design(start, 4.8, vary="r", beta=0, tolerance=1e-8)
    assert result.succeeded and result.verification.fem and 0.3 < result.parameters["r"] < 0.35
    track = parbic.track(start, {"r": [0.3, result.parameters["r"]]}, beta=0, near=4.93, tolerance=1e-7)
    assert abs(track[-1].omega - 4.8) < 1e-6


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Solid(1, 1, 0.9), "bulk modulus would not be positive"),
        (lambda: Grating(1, [], layers=[Layer(STEEL, top=0)]), "cannot be a half-space"),
        (lambda: Grating(1, [], STEEL), "cannot be a solid"),
        (lambda: Grating(1, [Circle(0.3, STEEL)], polarization="E"), "for light"),
        (lambda: Grating(1, [Circle(0.3, {"name": "steel"})]), 'unit = "m"'),
        (lambda: Grating(1, [Circle(0.3, {"name": "steal"})], unit="m"), "'steel'"),
        (lambda: Fluid(1, 1, prandtl=0.7), "need viscosity"),
        (lambda: Fluid(1, 1, viscosity=-1), "positive"),
        (lambda: parbic.design(Grating(1, [Circle(0.3, STEEL)]), 5), "cannot take a free shape"),
        (lambda: parbic.spectrum(Grating(1, [Circle(0.5, STEEL)]), 3), "single point"),
    ],
)
def test_what_is_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
