"""Cells with layers, walls and parts that touch, against hp finite elements, closed forms and identities."""

import cmath
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

import parbic
from parbic import Circle, Dielectric, Fluid, Grating, InputError, Layer, Rectangle, modes, spectrum
from tests import ranks
from tests.comparing import assert_same
from tests.stacks import glass, random_stack, reference_cells

CELLS = reference_cells()
BARS = CELLS["bars_on_glass_E"]
# The reference values hold to this.
KNOWN = 1e-10


def check(value, error, expected):
    assert error <= 1e-10 and abs(value - expected) <= 10 * error + KNOWN


@pytest.mark.parametrize(
    ("name", "omega", "angle", "expected"),
    [
        ("bars_on_glass_E", 2 * math.pi / 1.7, 10, 0.88104813048),
        ("bars_on_glass_H", 2 * math.pi / 1.7, 10, 0.7888128480),
        ("wavy_glass", 8, 20, 0.014881725607),
        ("split_ring", 1.9, 25, 0.4839585627),
        ("thin_plate", 4, 25, 0.5102174880),
        ("narrow_gap", 5, 20, 0.0239330572),
        ("silicon_bar", 3.7, 10, 0.8840918745),
    ],
)
def test_reflectance(name, omega, angle, expected):
    result = spectrum(CELLS[name], omega, angle)
    check(result.reflectance[0], result.error[0], expected)


@pytest.mark.slow
@pytest.mark.parametrize(("field", "order", "expected"), [("H", 0, 0.8484816789), ("E", -1, 0.7342788519)])
def test_the_standard_metal_grating(field, order, expected):
    result = spectrum(CELLS[f"metal_ridges_{field}"], 2 * math.pi, 30)
    check(result.reflected[0, result.orders == order][0], result.error[0], expected)
    assert result.transmittance[0] == 0 and np.isnan(result.transmitted_amplitude).all()


@pytest.mark.parametrize(
    ("name", "omega", "beta", "kind"),
    [
        ("grooved_film", 4.2, 0.385551405302 + 0.018064393568j, "leaky"),
        ("grooved_wall", 2, 2.759611316, "guided"),
        ("duct", 2, 2.1970083661, "guided"),
    ],
)
def test_beta_with_no_guess(name, omega, beta, kind):
    found = modes(CELLS[name], omega)
    mode = min(found, key=lambda mode: abs(mode.beta - beta))
    check(mode.beta, mode.error, beta)
    assert found.complete and mode.kind == kind


@pytest.mark.parametrize(
    ("name", "beta", "omega"),
    [
        ("bars_on_glass_E", 0.5, 2.411863037857 - 0.005150191083j),
        ("bars_on_glass_H", 0.5, 3.38661185211 - 0.03648441548j),
        ("silicon_mask_rounded", 0.5842470020544, (3.364826273616 - 5.27612e-7j) / 0.83),
    ],
)
def test_omega_with_no_guess(name, beta, omega):
    found = modes(CELLS[name], (omega.real - 0.05, omega.real + 0.05), beta=beta, max_imag=0.05)
    [mode] = found
    check(mode.omega, mode.error, omega)
    assert found.complete


@pytest.mark.petsc
def test_slepc_finds_the_same_modes():
    found = modes(CELLS["duct"], 2, solver="both")
    assert len(found) == 1 and found.disagreement < 1e-9
    assert modes(BARS, beta=0.5, near=2.41, solver="both").disagreement < 1e-9


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "omega", "beta"), [("silicon_mask", 2 * math.pi / 1.55, 0.584247), ("hard_bars", 5, 0.6)]
)
@pytest.mark.long
def test_bics_that_can_be_built(name, omega, beta):
    found = parbic.bics(CELLS[name], (omega - 0.03, omega + 0.03), tolerance=1e-8)
    [bic] = [bic for bic in found if not bic.protected]
    assert found.complete and (bic.omega, bic.beta) == pytest.approx((omega, beta), abs=2e-6)
    assert all(each.beta == 0 and each.symmetry == "mirror" for each in found if each.protected)


def stack_amplitude(indices, thicknesses, omega, angle, polarization):
    """Airy's recursion for the reflected amplitude. The wave comes through indices[0]."""
    along = indices[0] * math.sin(math.radians(angle))
    across = [omega * cmath.sqrt(n * n - along * along) for n in indices]
    y = [g / (n * n if polarization == "H" else 1) for g, n in zip(across, indices, strict=True)]
    amplitude = (y[-2] - y[-1]) / (y[-2] + y[-1])
    for i in range(len(thicknesses), 0, -1):
        back, face = amplitude * cmath.exp(2j * across[i] * thicknesses[i - 1]), (y[i - 1] - y[i]) / (y[i - 1] + y[i])
        amplitude = (face + back) / (1 + face * back)
    return amplitude


@pytest.mark.parametrize("polarization", "EH")
@pytest.mark.parametrize(
    ("index", "thickness"), [(2.0, 0.3), (1.45, 50.0), (3.5, 1e-4), (0.2 + 6j, 5.0), (0.2 + 6j, 0.02)]
)
def test_flat_layers_follow_the_transfer_matrix(polarization, index, thickness):
    layers = [Layer(glass(index), bottom=-thickness, top=0), Layer(glass(1.5), top=-thickness)]
    film = Grating(1, polarization=polarization, layers=layers)
    angles = [0, 30, math.degrees(math.atan(1.5)), 89.9]
    result = spectrum(film, 4, angles)
    expected = [stack_amplitude([1, index, 1.5], [thickness], 4, angle, polarization) for angle in angles]
    assert result.reflected_amplitude[:, result.orders == 0][:, 0] == pytest.approx(expected, abs=1e-11)
    back = abs(stack_amplitude([1.5, index, 1], [thickness], 4, 60, polarization)) ** 2
    assert spectrum(film, 4, 60, side="below").reflectance[0] == pytest.approx(back, abs=1e-11)


def test_a_slab_guides_however_its_mode_folds():
    slab = Grating(1, polarization="E", layers=Layer(glass(3), bottom=0, top=0.2))

    def mismatch(along):
        inside = math.sqrt(144 - along**2)
        return inside * math.tan(0.1 * inside) - math.sqrt(along**2 - 16)

    [mode] = modes(slab, 4, max_imag=0.1)
    assert mode.kind == "guided"
    assert mode.beta == pytest.approx(abs(math.remainder(brentq(mismatch, 4.01, 11.99, xtol=1e-14), 2 * math.pi)))
    assert not parbic.bics(slab, (3, 4))


def test_a_thin_metal_film_has_its_short_plasmon():
    metal = -10 + 0.01j
    film = Grating(1, polarization="H", layers=Layer(Dielectric(metal), bottom=0, top=0.01))

    def mismatch(along):
        inside = cmath.sqrt(along**2 - 4 * metal)
        return inside / metal / cmath.tanh(0.005 * inside) + cmath.sqrt(along**2 - 4)

    shifted = (mode.beta + 2 * math.pi * m for mode in modes(film, 2) for m in range(-5, 6))
    assert any(abs(along) > 15 and abs(mismatch(along)) < 1e-8 for along in shifted)


def test_power_is_kept_at_the_critical_angle_and_at_anomalies():
    critical = math.degrees(math.asin(1 / 1.45))
    results = [spectrum(BARS, 3, [critical, 60], side="below"), spectrum(BARS, [2 * math.pi / 1.45, 2 * math.pi])]
    for result in results:
        assert result.converged.all() and np.abs(result.absorption).max() < 1e-10
    assert results[0].transmitted[1, results[0].orders == 0] == 0


@pytest.mark.parametrize("seed", range(12))
def test_random_stacks_keep_power_and_reciprocity(seed):
    rng = np.random.default_rng(seed)
    omega, angle = rng.uniform(1, 7), rng.uniform(-70, 70)
    result = spectrum(random_stack(seed), omega, [angle, -angle], tolerance=1e-8)
    first, second = result.reflected_amplitude[:, result.orders == 0]
    assert result.converged.all() and np.abs(result.absorption).max() < 1e-10 and abs(first - second) < 1e-10


def test_moving_doubling_and_idle_parts_change_no_power():
    def bar(x, y=0.0):
        return Rectangle((0.6, 0.45), glass(3.48), center=(x, y + 0.225))

    idle = [
        Layer(glass(2), bottom=0, top=0),
        Layer(glass(1.45), bottom=-(0.1 + 0.2), top=0),
        Layer(glass(1.45), top=-0.3),
    ]
    same = [
        replace(BARS, scatterers=[bar(0.37, 7.3)], layers=[Layer(glass(1.45), top=7.3)]),
        replace(BARS, period=2, scatterers=[bar(0), bar(1)]),
        replace(BARS, scatterers=[bar(0), Rectangle((0, 0.2), "host")], layers=idle),
    ]
    for cell in same:
        assert spectrum(cell, 2 * math.pi / 1.7, 10).reflectance[0] == pytest.approx(0.88104813048, abs=1e-10)


def test_a_rod_that_rests_on_a_face_is_the_limit_of_one_above_it():
    def rod(gap):
        shape = Circle(0.2, glass(2), center=(0, 0.2 + gap))
        return spectrum(replace(BARS, scatterers=[shape]), 4, 20, tolerance=1e-7).reflectance[0]

    assert rod(0) == pytest.approx(2 * rod(1e-4) - rod(2e-4), abs=1e-6)


def test_panels_and_loops_give_the_same_mode_field_and_derivative():
    bar, points = Grating(1, Rectangle((0.5, 0.4), Fluid(4, 1), center=(0.4, 0.3))), [(0.4, 0.7), (0.5, 0.4), (3, 2)]
    panels, loops = (
        parbic.sensitivity(bar, 7, 2.6 + 0.28j, at=points, method=method, tolerance=1e-7)
        for method in ("layered", "scattering")
    )
    assert panels.derivative == pytest.approx(loops.derivative, abs=1e-5)
    for name in ("beta", "radiation", "group_velocity"):
        assert getattr(panels.mode, name) == pytest.approx(getattr(loops.mode, name), abs=1e-5)
    assert panels.mode.field(points, gradient=True) == pytest.approx(loops.mode.field(points, gradient=True), abs=1e-4)


def test_the_group_velocity_is_the_slope_of_the_band():
    below, mode, above = (modes(CELLS["grooved_film"], 4.2 + step, near=0.385 + 0.018j)[0] for step in (-1e-5, 0, 1e-5))
    assert mode.group_velocity == pytest.approx((2e-5 / (above.beta - below.beta)).real, rel=1e-6)


def test_the_field_meets_its_conditions_on_faces_and_lids():
    result, step = spectrum(CELLS["bars_on_glass_H"], 3, 25, tolerance=1e-7), 1e-9
    for x, y, ratio in [(0.4, 0, 1.45**2), (0.1, 0.45, 3.48**2), (0.1, 0.7, 1), (0.2, -0.25, 1)]:
        above, below = result.field([(x, y + 500 * step), (x, y - 500 * step)], gradient=True).T
        assert below == pytest.approx(above * [1, 1, ratio], abs=2e-4)


def test_bands_are_stored_and_the_same_on_two_ranks(tmp_path):
    case = ranks.ROOT / "examples/lined_duct.toml"
    words = ["bands", case, "--frequency", "300:1200:4", "--tolerance", 1e-6, "--out", tmp_path / "a.h5"]
    assert ranks.run_parbic(2, *words).returncode == 0
    stored = parbic.load_result(tmp_path / "a.h5")
    serial = parbic.bands(parbic.load(case), stored.omega, tolerance=1e-6)
    assert stored.grating == serial.grating and stored.complete and len(stored) >= 3
    assert [mode.beta for mode in stored] == pytest.approx([mode.beta for mode in serial], abs=1e-10)
    serial.save(tmp_path / "b.h5")
    assert_same(parbic.load_result(tmp_path / "b.h5"), serial)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: spectrum(CELLS["duct"], 2), "through a wall"),
        (lambda: spectrum(CELLS["metal_ridges_E"], 2, side="below"), "half-space with loss"),
        (lambda: modes(BARS, 2, method="scattering"), "the cell has layers"),
        (lambda: parbic.converge(BARS, 2, 1, elements=[100], bem="constant"), "the cell has layers"),
        (lambda: spectrum(Grating(1, Rectangle((0.4, 0.4), Dielectric("-2+1e-9i")), None, "H"), 2), "corner_radius"),
    ],
)
def test_what_cannot_be_done_is_refused_with_its_reason(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_a_tall_pattern_is_cut_into_small_regions_and_gives_the_same(monkeypatch):
    def staircase():
        grooves = [Rectangle((0.4, 0.2), "host", center=(0.13 * i, 0.2 * i + 0.1)) for i in range(9)]
        return Grating(1, grooves, polarization="E", layers=Layer(glass(2), bottom=0, top=1.8))

    cut = spectrum(staircase(), 2, 20, tolerance=1e-6)
    assert max(len(region.boundary) for region in cut.grating.graph.slabs[0].regions) < 20
    monkeypatch.setattr("parbic.structure.row.painted.slicing.STOREY_CORNERS", 1000)
    assert cut.reflectance == pytest.approx(spectrum(staircase(), 2, 20, tolerance=1e-6).reflectance, abs=1e-7)
