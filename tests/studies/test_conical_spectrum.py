"""Spectra from any direction, against hp finite elements, Fresnel's formulas and identities."""

import json
import subprocess
import sys

import numpy as np
import pytest

import parbic
from parbic import Circle, Dielectric, Fluid, Grating, InputError, Layer, Rectangle, spectrum
from parbic.parallel.team import Team
from parbic.problem.posing import pose
from parbic.settings import Settings
from parbic.structure.row.painted.cell import HOST
from parbic.studies.parts.resonance_lines import in_frequency
from tests.conical import stack_defects
from tests.stacks import glass

RODS = Grating(1, Circle(0.3, Dielectric(10)), polarization="both")
BAR = Rectangle((0.6, 0.45), glass(3.48), center=(0, 0.225))
BARS = Grating(1, BAR, polarization="both", layers=Layer(glass(1.45), top=0))
METAL = Grating(1, polarization="both", layers=Layer(glass(0.22 + 6.71j), top={"cos": [0.1]}))


@pytest.mark.parametrize(
    ("grating", "omega", "angle", "azimuth", "incident", "expected"),
    [
        (RODS, 3.3, 35, 50, "s", 0.677003784320),
        (RODS, 3.3, 35, 50, "p", 0.689228111480),
        (BARS, 2 * np.pi / 1.7, 25, 40, "s", 0.664418835),
        (BARS, 2 * np.pi / 1.7, 25, 40, "p", 0.683235007),
        (METAL, 5, 30, 60, "s", 0.960168160424),
        (METAL, 5, 30, 60, "p", 0.967355229354),
    ],
)
def test_reflectance_matches_finite_elements(grating, omega, angle, azimuth, incident, expected):
    found = spectrum(grating, omega, angle, azimuth=azimuth, incident=incident, tolerance=1e-7)
    assert found.converged.all()
    assert abs(found.reflectance[0] - expected) < 1e-9


@pytest.mark.parametrize("seed", [2, 3, 25])
def test_random_stacks_keep_their_identities(seed):
    for name, (defect, error) in stack_defects(seed, tolerance=1e-4).items():
        assert defect <= error, name


@pytest.mark.parametrize("azimuth", [0, 37, 90, 200])
@pytest.mark.parametrize("side", ["above", "below"])
def test_a_flat_face_gives_fresnels_amplitudes_at_any_azimuth(azimuth, side):
    face = Grating(1, polarization="both", layers=Layer(glass(1.5), top=0))
    near, far = (1, 1.5) if side == "above" else (1.5, 1)
    angles = np.array([-30.0, 0.0, 20.0])
    before = np.cos(np.radians(angles))
    after = np.sqrt(1 - (near / far * np.sin(np.radians(angles))) ** 2)
    s_sum = near * before + far * after
    p_sum = far * before + near * after
    found = spectrum(face, 1.0, angles, azimuth=azimuth, incident=(2, 3j), side=side)
    assert np.allclose(found.reflected_amplitude_s[:, 0], 2 * (near * before - far * after) / s_sum, atol=1e-12)
    assert np.allclose(found.reflected_amplitude_p[:, 0], 3j * (far * before - near * after) / p_sum, atol=1e-12)
    assert np.allclose(found.transmitted_amplitude_s[:, 0], 4 * near * before / s_sum, atol=1e-12)
    assert np.allclose(found.transmitted_amplitude_p[:, 0], 6j * near * before / p_sum, atol=1e-12)


def test_normal_incidence_takes_its_plane_from_the_azimuth():
    along, across = (spectrum(Grating(1, RODS.scatterers, polarization=each), 3.3).reflectance[0] for each in "EH")
    found = spectrum(RODS, 3.3, 0, azimuth=30, tolerance=1e-7)
    assert found.reflectance[0] == pytest.approx(0.75 * along + 0.25 * across, abs=1e-9)


def test_the_cutoff_of_a_medium_is_an_ordinary_point():
    """From the glass at this angle and azimuth 90°, the lateral wavenumber is that of the lower bars' medium."""
    low_bar = Rectangle((0.5, 0.3), glass(1.2), center=(0, 0.15))
    grating = Grating(1, low_bar, polarization="both", layers=Layer(glass(2.0), top=0))
    at_cutoff = np.degrees(np.arcsin(1.2 / 2.0))
    angles = at_cutoff + np.array([-2e-3, -1e-3, 0, 1e-3, 2e-3])
    found = spectrum(grating, 4.0, angles, azimuth=90, incident=(1, 1), side="below", tolerance=1e-7)
    assert found.converged.all()
    specular = found.reflected_amplitude_p[:, list(found.orders).index(0)]
    assert abs(specular @ [1, -4, 6, -4, 1]) < 1e-9


def test_grazing_incidence_along_the_rods_gives_the_limit():
    found = spectrum(RODS, 3.3, [89.999, 90], azimuth=90, incident=(1, 1), tolerance=1e-6)
    assert found.converged.all()
    assert found.reflectance == pytest.approx([1, 1], abs=1e-3)


def test_wires_pass_one_polarisation_of_a_wave_that_grazes_along_them():
    wires = Grating(1, Circle(0.2, "hard"), polarization="both")
    for incident, expected in (("s", 0), ("p", 1)):
        found = spectrum(wires, 2.0, 89.999, azimuth=90, incident=incident, tolerance=1e-6)
        assert found.reflectance[0] == pytest.approx(expected, abs=1e-8)
    with pytest.raises(InputError, match="no single solution"):
        spectrum(wires, 2.0, 90, azimuth=90)


def test_a_magnetic_corner_is_the_dual_of_a_dielectric_one():
    def solved(material, incident):
        grating = Grating(1, Rectangle((0.6, 0.45), material), polarization="both")
        return spectrum(grating, 2.0, 25, azimuth=50, incident=incident, tolerance=1e-8)

    magnetic = solved(Dielectric(1, 8), "s")
    assert magnetic.converged.all()
    assert abs(magnetic.reflectance[0] - solved(Dielectric(8), "p").reflectance[0]) < 1e-9


def test_the_six_components_obey_maxwells_equations():
    host = Dielectric(1.7)
    grating = Grating(0.8, Circle(0.25, Dielectric(6, 1.5), center=(0.1, 0.2)), host=host, polarization="both")
    omega = 3.0
    places = np.array([(0.15, 0.25), (0.45, 0.1), (1.3, 2.0), (-0.2, -1.5)])
    constants = np.array([(6, 1.5), (1.7, 1), (1.7, 1), (1.7, 1)]).T
    found = spectrum(grating, omega, 30, azimuth=55, incident=(2, 1j), at=places, tolerance=1e-7)
    step = 1e-4
    moves = step * np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)])
    here, right, left, up, down = found.field(places + moves[:, None]).swapaxes(0, 1)
    assert np.abs(here.T - found.values[0]).max() <= found.value_error.max()
    slopes = [(right - left) / (2 * step), (up - down) / (2 * step), 1j * found.beta_lateral[0] / 0.8 * here]

    def curl(first):
        return np.array(
            [slopes[(i + 1) % 3][first + (i + 2) % 3] - slopes[(i + 2) % 3][first + (i + 1) % 3] for i in range(3)]
        )

    assert np.abs(curl(0) - 1j * omega * constants[1] * here[3:]).max() < 1e-4
    assert np.abs(curl(3) + 1j * omega * constants[0] * here[:3]).max() < 1e-4


def test_a_cell_without_contrast_passes_the_wave():
    found = spectrum(Grating(1, polarization="both"), 2.0, 30, azimuth=90, incident=(0, 2), at=[(0, 0)])
    assert found.transmitted_p[0] == pytest.approx([1])
    assert found.values[0, 0] == pytest.approx([0, 1, np.sqrt(3), -2, 0, 0])


def test_sound_at_an_azimuth_sees_the_wavenumber_in_the_plane():
    lateral = 4 * np.sin(np.radians(40)) * np.sin(np.radians(60))
    along = 4 * np.sin(np.radians(40)) * np.cos(np.radians(60))
    across = np.sqrt(16 - lateral**2)
    # This fluid has the same wavenumber in the plane, and the same density.
    inner_square = 16 * 2.0 / 0.5 - lateral**2
    stand_in = Grating(1, Circle(0.3, Fluid(2.0, 2.0 * across**2 / inner_square)))
    expected = spectrum(stand_in, across, np.degrees(np.arcsin(along / across)))
    found = spectrum(Grating(1, Circle(0.3, Fluid(2.0, 0.5))), 4.0, 40, azimuth=60, tolerance=1e-8)
    assert abs(found.reflected_amplitude[0, 0] - expected.reflected_amplitude[0, 0]) < 1e-9


@pytest.mark.slow
def test_a_resonance_at_a_fixed_angle_is_a_pole_of_the_amplitudes():
    sweep = np.array([3.87, 3.88, 3.89])
    lines = in_frequency(pose(RODS), sweep, 21.4, 12.0, HOST, Settings(1e-5), Team.alone())
    assert lines.complete
    pole = min(lines.poles, key=lambda each: abs(each.imag))
    offsets = np.linspace(-2, 2, 6)
    found = spectrum(RODS, pole.real + abs(pole.imag) * offsets, 21.4, azimuth=12, tolerance=1e-5)
    amplitudes = found.reflected_amplitude_s[:, 0]
    basis = np.column_stack([1 / (offsets + 1j), offsets**0, offsets, offsets**2])
    weights, *_ = np.linalg.lstsq(basis, amplitudes, rcond=None)
    assert np.abs(basis @ weights - amplitudes).max() < 1e-4 * abs(weights[0])


def test_a_sweep_gains_samples_where_an_order_grazes():
    film = Grating(1, layers=Layer(Fluid(2.0, 1.0), bottom=0, top=0.3))
    found = spectrum(film, [4.0, 5.0, 6.0], 30, azimuth=60, resonances=True)
    lengths = np.hypot(found.omega / 4 - 2 * np.pi, found.beta_lateral)
    assert np.abs(lengths - found.omega).min() < 1e-13


def test_the_command_takes_an_azimuth_and_two_amplitudes(tmp_path):
    case = tmp_path / "face.toml"
    case.write_text('period = 1.0\npolarization = "both"\n[[layer]]\ntop = 0.0\nmaterial = { index = 1.5 }\n')
    brewster = str(np.degrees(np.arctan(1.5)))
    words = ["spectrum", str(case), "--omega", "1", "--angle", brewster, "--azimuth", "90", "--incident", "1,1i"]
    printed = subprocess.run([sys.executable, "-m", "parbic", *words, "--json"], capture_output=True, check=True)
    document = json.loads(printed.stdout)
    assert document["reflected_p"] == [[pytest.approx(0, abs=1e-20)]]
    assert document["reflected_s"] == [[pytest.approx((5 / 13) ** 2 / 2)]]
    assert document["beta_lateral"] == [pytest.approx(1.5 / np.hypot(1, 1.5))]


def test_a_result_keeps_its_polarisations_in_a_file(tmp_path):
    found = spectrum(RODS, 3.3, 35, azimuth=50, incident=(1, 1j), at=[(0, 0.4)], tolerance=1e-4)
    found.save(tmp_path / "conical.h5")
    again = parbic.load_result(tmp_path / "conical.h5")
    assert np.array_equal(again.transmitted_amplitude_p, found.transmitted_amplitude_p)
    assert np.allclose(again.field([(0, 0.4)])[:, 0], found.values[0, 0], atol=1e-4)


@pytest.mark.parametrize(
    ("polarization", "options", "words"),
    [
        ("E", {"azimuth": 10}, '"both"'),
        ("H", {"incident": "s"}, '"both"'),
        ("both", {"incident": "x"}, "incident must be"),
        ("both", {"incident": (0, 0)}, "larger amplitude"),
        ("both", {"azimuth": 400}, "azimuth is in degrees"),
        (None, {"incident": "s"}, "Sound has no"),
    ],
)
def test_bad_input_names_its_cure(polarization, options, words):
    with pytest.raises(InputError, match=words):
        spectrum(Grating(1, Circle(0.3, "hard"), polarization=polarization), 2.0, 10, **options)
