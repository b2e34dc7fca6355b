import csv
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import special

import parbic
from parbic import Circle, Dielectric, Ellipse, Fluid, Grating, InputError, ParbicWarning, spectrum
from parbic.plots.spectrum import compose
from tests.comparing import assert_same
from tests.reference import DISCS, ELLIPSE, HARD_DISCS, HEAVY, RECTANGLE, REFLECTANCES, TALL_ELLIPSE, random_grating


@pytest.mark.parametrize("method", ["scattering", "periodic"])
@pytest.mark.parametrize(("grating", "omega", "angle", "reflectance"), REFLECTANCES)
def test_reference_values(grating, omega, angle, reflectance, method):
    result = spectrum(grating, omega, angle, method=method)
    assert result.reflectance == pytest.approx([reflectance], abs=1e-11)
    assert result.converged.all() and result.error.max() <= 1e-10


@pytest.mark.parametrize("seed", range(6))
def test_power_is_conserved_and_waves_are_reciprocal(seed):
    """Order m at θ answers as order m does to the wave that runs its path backwards."""
    rng = np.random.default_rng(seed)
    grating = random_grating(seed, wall=[None, "hard", "soft"][seed // 2])
    omega, angle = rng.uniform(7, 10), rng.uniform(10, 70)
    back = -np.degrees(np.arcsin(np.sin(np.radians(angle)) - 2 * np.pi / omega))
    above, below = spectrum(grating, omega, [angle, back]), spectrum(grating, omega, back, side="below")
    assert np.abs([*above.absorption, *below.absorption]).max() < 1e-10
    there, again = above.reflected[:, above.orders == -1]
    assert there == pytest.approx(again, abs=1e-10) and there > 1e-5
    through = above.transmitted_amplitude[0, above.orders == -1] * np.cos(np.radians(back))
    assert through == pytest.approx(
        below.transmitted_amplitude[0, below.orders == -1] * np.cos(np.radians(angle)), abs=1e-10
    )


def test_absorption_is_the_loss_integrated_over_the_disc():
    modulus, omega, angle = 1 - 0.2j, 5.0, 20
    result = spectrum(Grating(1, Circle(0.3, Fluid(2, modulus))), omega, angle)
    nodes, weights = np.polynomial.legendre.leggauss(14)
    radii, turns = 0.15 * (nodes + 1), np.arange(28) * 2 * np.pi / 28
    field = result.field(radii[:, None, None] * np.stack([np.cos(turns), np.sin(turns)], axis=-1))
    stored = 2 * np.pi * 0.15 * (weights * radii) @ np.mean(np.abs(field) ** 2, axis=1)
    assert result.absorption == pytest.approx(
        omega * (1 / modulus).imag * stored / np.cos(np.radians(angle)), abs=1e-10
    )


@pytest.mark.parametrize("grating", [random_grating(1), HARD_DISCS, TALL_ELLIPSE], ids=["nested", "hard", "tall"])
@pytest.mark.parametrize("omega", [np.pi, 7])
def test_grazing_incidence(grating, omega):
    result = spectrum(grating, omega, [89.9, -89.9999, 90 - 1e-9, 90, -90])
    assert np.abs(result.absorption).max() < 1e-10 and result.converged.all()
    assert result.reflectance[0] < 1 - 1e-6
    assert result.reflectance[2:] == pytest.approx(1, abs=1e-9)
    assert result.reflected_amplitude[3:, result.orders == 0] == pytest.approx(-1, abs=1e-10)


@pytest.mark.parametrize("grating", [DISCS, random_grating(2), TALL_ELLIPSE], ids=["discs", "two", "tall"])
@pytest.mark.parametrize(("omega", "angle"), [(2 * np.pi, 0), (4 * np.pi / 3, 30)])
def test_an_anomaly_gives_the_limit_from_both_sides(grating, omega, angle):
    """R varies like the square root of the detuning, so two neighbours on each side give the limit."""
    result = spectrum(grating, omega * (1 + 1e-11 * np.array([0, 1, 4, -1, -4])), angle)
    at, *beside = result.reflectance
    assert np.abs(result.absorption).max() < 1e-10 and result.converged.all()
    assert [2 * beside[0] - beside[1], 2 * beside[2] - beside[3]] == pytest.approx([at, at], abs=1e-6)


@pytest.mark.parametrize(("omega", "beta"), [(5.157954828470, 0), (3.258749031631, 2.601070534430)])
def test_a_bic_leaves_no_trace(omega, beta):
    angle = np.degrees(np.arcsin(beta / omega))
    at = spectrum(DISCS, omega, angle)
    beside = spectrum(DISCS, [omega - 1e-4, omega + 1e-4], angle)
    assert at.reflectance == pytest.approx(beside.reflectance.mean(), abs=1e-5) and abs(at.absorption) < 1e-10


@pytest.mark.parametrize("shapes", [[], [Ellipse((0.3, 0.2), "host")], [Circle(0.3, Fluid(1, 1))]])
def test_nothing_scatters_without_contrast(shapes):
    result = spectrum(Grating(1, shapes), [2 * np.pi, 3], [0, 90], at=[(0.1, 0.1)])
    assert not result.reflectance.any() and result.transmittance.tolist() == [1] * 4
    assert result.field([0.1, 0.1], 0) == pytest.approx(np.exp(-0.2j * np.pi)) == result.values[0, 0]


def test_a_line_of_q_1e7_is_found_and_drawn():
    sweep = np.linspace(5.0, 5.3, 4)
    with pytest.warns(ParbicWarning, match="narrow line"):
        result = spectrum(DISCS, sweep, 0.005, resonances=True)
    [pole] = result.resonances
    assert 1e7 < pole.real / (2 * -pole.imag) < 1e8 and result.complete and result.converged.all()
    assert np.isin(sweep, result.omega).all() and np.all(np.diff(result.omega) > 0)
    assert result.reflectance.max() > 0.998 and result.reflectance.min() < 0.002
    assert np.all(np.abs(result.absorption) <= result.error)
    [mode] = parbic.modes(DISCS, beta=pole.real * np.sin(np.radians(0.005)), near=pole.real)
    assert mode.omega == pytest.approx(pole, abs=1e-11)
    figure = Figure()
    compose(result, figure)
    assert len(figure.axes) == 2


def test_a_pole_lies_on_the_line_of_the_angle():
    [pole] = spectrum(DISCS, [3.6, 4.0], 30, resonances=True, tolerance=1e-8).resonances
    [mode] = parbic.modes(DISCS, beta=pole / 2, near=pole)
    assert mode.omega == pytest.approx(pole, abs=1e-7) and pole.imag < -1e-3


def test_a_bic_is_listed_but_adds_no_sample():
    result = spectrum(DISCS, [5.1, 5.2], 0, resonances=True)
    assert result.resonances == pytest.approx([5.157954828470], abs=1e-10) and len(result.omega) == 2


def test_a_peak_beside_an_anomaly_is_sampled_though_it_has_no_pole():
    result = spectrum(HARD_DISCS, [5.8, 6.1], 3, resonances=True, tolerance=1e-6)
    assert not result.resonances.size and result.reflectance.max() > 0.99 > 0.9 > result.reflectance[[0, -1]].max()
    assert np.abs(result.omega - 2 * np.pi / (1 + np.sin(np.radians(3)))).min() < 1e-14


def test_lines_are_found_over_the_angle_too():
    result = spectrum(DISCS, 3.2626, [60, 0, -60], resonances=True, tolerance=1e-7)
    expected = np.degrees(np.arcsin(2.595095359184 / 3.2626))
    assert result.resonances.real == pytest.approx([-expected, expected], abs=1e-6)
    assert result.reflectance.max() > 0.998 and np.all(np.diff(result.angle) < 0)


@pytest.mark.parametrize(("wall", "zeros"), [("hard", special.jn_zeros), ("soft", special.jnp_zeros)])
def test_walls_have_no_fictitious_frequencies(wall, zeros):
    """These are the resonances of the disc's inside, where a plain boundary equation is singular."""
    grating = Grating(1, Circle(0.3, wall))
    omegas = np.array([special.jn_zeros(0, 1)[0], special.jnp_zeros(1, 1)[0], zeros(2, 1)[0]]) / 0.3
    found, series = spectrum(grating, omegas, 10, bem="nystrom"), spectrum(grating, omegas, 10)
    assert found.reflected == pytest.approx(series.reflected, abs=1e-10) and np.abs(found.absorption).max() < 1e-10


def test_long_waves_see_a_thin_sheet_of_monopoles_or_dipoles():
    """r = ik α / 2 in E, with α = (ε − 1) · area, and −ik α / 2 in H, where the rods' dipoles act on each other."""
    radius, permittivity, omega = 0.02, 10.0, 1e-3
    area, contrast = np.pi * radius**2, (permittivity - 1) / (permittivity + 1)
    dipoles = 2 * area * contrast / (1 - contrast * (np.pi * radius) ** 2 / 3)
    for polarization, strength in (("E", (permittivity - 1) * area), ("H", -dipoles)):
        rods = Grating(1, Circle(radius, Dielectric(permittivity)), polarization=polarization)
        assert spectrum(rods, omega).reflected_amplitude.item() == pytest.approx(0.5j * omega * strength, rel=2e-5)


def test_swapping_permittivity_and_permeability_swaps_e_and_h():
    def rods(first, second, polarization):
        return Grating(1, Ellipse((0.3, 0.2), Dielectric(first, second), angle_deg=20), polarization=polarization)

    e, dual, h = (spectrum(rods(*each), 4, 15).reflectance for each in ((5, 2, "E"), (2, 5, "H"), (5, 2, "H")))
    assert e == pytest.approx(dual, abs=1e-12) and abs(e - h) > 1e-3


def test_a_shift_changes_only_the_phases():
    centred, moved = (spectrum(Grating(1, Circle(0.3, HEAVY, center=c)), 8, 20) for c in ((0, 0), (2.5, 0)))
    assert moved.reflected_amplitude == pytest.approx(centred.reflected_amplitude * (-1.0) ** centred.orders, abs=1e-12)


@pytest.mark.filterwarnings("ignore::parbic.ParbicWarning")
@pytest.mark.parametrize(("grating", "options"), [(RECTANGLE, {"tolerance": 1e-4}), (ELLIPSE, {"nodes": 24})])
def test_the_error_covers_the_truth(grating, options):
    rough, fine = spectrum(grating, 7, 10, **options), spectrum(grating, 7, 10, tolerance=1e-9)
    assert 1e-13 < abs(rough.reflectance - fine.reflectance) <= rough.error < 0.1


def test_a_high_order_does_no_harm():
    for omega in (1e-3, 5):
        assert spectrum(DISCS, omega, 20, truncation=100).reflected == pytest.approx(
            spectrum(DISCS, omega, 20).reflected, abs=1e-11
        )


def test_a_result_is_stored_listed_and_drawn(tmp_path):
    result = spectrum(DISCS, [3, 7], [0, 40], at=[(0, 0.4)], side="below")
    assert result.omega.tolist() == [3, 3, 7, 7] and result.angle.tolist() == [0, 40, 0, 40]
    assert result.field([0, 0.4], -1) == pytest.approx(result.values[3, 0], abs=1e-10)
    assert_same(pickle.loads(pickle.dumps(result)), result)
    result.save(tmp_path / "a.h5")
    assert_same(parbic.load_result(tmp_path / "a.h5"), result)
    result.save(tmp_path / "a.csv")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [float(row["reflectance"]) for row in rows] == result.reflectance.tolist()
    assert rows[0]["reflected_amplitude_1_re"] == "" and float(rows[2]["reflected_1"]) > 0
    assert result.plot(Figure().add_subplot()).collections
    with pytest.raises(InputError, match="one of the 4 samples"):
        result.field([0, 0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"omega": []}, "no value"),
        ({"omega": [1, -2]}, "positive"),
        ({"omega": [[1, 2]]}, "omega"),
        ({"omega": 1 + 1j}, "real"),
        ({"angle": 91}, "-90 to 90"),
        ({"angle": float("nan")}, "angle"),
        ({"side": "left"}, "above"),
        ({"resonances": True}, "needs a sweep"),
        ({"at": [1, 2, 3]}, "pairs"),
        ({"grating": Grating(1, Circle(0.3, HEAVY), Fluid(1, 1 - 2j))}, "host without loss"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        spectrum(**{"grating": DISCS, "omega": 3} | arguments)
