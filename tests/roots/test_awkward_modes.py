"""Light lines, anomalies, double roots, crossings, high contrast, and the false roots of the search in ω."""

import numpy as np
import pytest
from scipy import special

from parbic.errors import InputError, ParbicWarning
from parbic.structure.materials.given import Dielectric, Fluid
from parbic.structure.row.grating import Grating
from parbic.structure.row.shapes import Circle
from parbic.studies.modes import disagreement, modes
from parbic.studies.sensitivity import sensitivity
from parbic.waves.bloch import Bloch
from parbic.waves.lattice import LatticeSums
from tests import reference
from tests.reference import ACCURACY, DISCS

SLOW_ROD = Fluid(1, 0.1)
# Two cells of a row of period ½, whose bands fold and cross without a gap.
FOLDED = Grating(1, [Circle(0.1, SLOW_ROD, center=(x, 0)) for x in (-0.25, 0.25)])
DENSE_RODS = Grating(1, [Circle(0.3, Dielectric(100))], polarization="E")


def assert_continuous(mode, radius, center=(0, 0)):
    angles = np.array([0.3, 1.9, 4.0])
    rim = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    inside, outside = (mode.field(center + rim * (1 + side)) for side in (-1e-9, 1e-9))
    assert np.abs(inside).max() > 0.05
    assert outside == pytest.approx(inside, abs=1e-7)


@pytest.mark.parametrize(("radius", "k"), [(0.3, 1e-6), (0.3, 1e-3), (1e-4, 1e-3)])
def test_a_mode_within_rounding_of_the_light_line(radius, k):
    """Where only the modulus differs, the field decays away from the row at the rate k² · area · (1/κ − 1) / 2."""
    [mode] = modes(Grating(1, [Circle(radius, Fluid(1, 0.2))]), k)
    rate = k**2 * np.pi * radius**2 * 2
    assert mode.kind == "guided"
    assert mode.beta == pytest.approx(np.hypot(k, rate), rel=1e-10, abs=0)
    assert abs(mode.field([0, 1 / rate])) == pytest.approx(np.exp(-1), rel=1e-3)
    assert_continuous(mode, radius)


@pytest.mark.parametrize(("anomaly", "offset"), [(np.pi, 1e-15), (np.pi, -1e-3), (2 * np.pi, 1e-7)])
def test_modes_pass_smoothly_through_an_anomaly(anomaly, offset):
    on, beside = modes(DISCS, anomaly), modes(DISCS, anomaly + offset)
    assert on.complete
    assert beside.complete
    assert len(on) > 0
    assert disagreement(on, beside) < ACCURACY + 5 * abs(offset)


@pytest.mark.parametrize("case", reference.AT_BETA[3:7], ids=reference.name)
def test_a_double_root_is_one_mode(case):
    with pytest.warns(ParbicWarning, match="double root"):
        result = modes(case.grating, case.omega, max_imag=0.01)
    assert result.complete
    # Twelve digits of ω fix a double root to six.
    assert [mode.beta for mode in result] == pytest.approx([case.beta], abs=1e-5)


@pytest.mark.parametrize(
    ("shapes", "omega", "tolerance"),
    [
        ([Circle(0.1, Fluid(1.2e-3, 6.4e-5))], 0.03, 1e-10),
        ([Circle(0.35, Fluid(1, 0.05)), Circle(0.2, "hard", center=(0.1, 0.05))], 0.6751556582633402, 1e-4),
    ],
)
def test_a_guided_mode_and_its_mirror_image_are_listed_once(shapes, omega, tolerance):
    [mode] = modes(Grating(1, shapes), omega, tolerance=tolerance)
    assert mode.kind == "guided"
    assert mode.beta.real > omega


def test_crossing_bands_give_two_modes_with_their_own_fields():
    [single] = modes(Grating(0.5, [Circle(0.1, SLOW_ROD)]), beta=np.pi / 2, near=2.2)
    result = modes(FOLDED, (single.omega.real - 0.01, single.omega.real + 0.01), beta=np.pi, max_imag=0.01)
    assert [mode.omega for mode in result] == pytest.approx([single.omega] * 2, abs=ACCURACY)
    assert [mode.group_velocity for mode in result] == pytest.approx(np.array([1, -1]) * single.group_velocity)
    for mode, half_step in zip(result, (1j, -1j), strict=True):
        first, second = mode.field([(0.1, 0.2), (0.6, 0.2)])
        assert second / first == pytest.approx(half_step, abs=1e-7)
        assert_continuous(mode, 0.1, (0.25, 0))
    [mode] = modes(FOLDED, single.omega.real)
    assert mode.beta == pytest.approx(np.pi, abs=1e-10)
    assert mode.group_velocity == pytest.approx(single.group_velocity)
    with pytest.raises(InputError, match="no derivative"):
        sensitivity(FOLDED, single.omega.real, np.pi, at=[(0, 0)])


def test_poles_of_the_scattering_matrix_hide_no_mode():
    result = modes(reference.RODS, (3.6, 4.1), beta=0, max_imag=0.5)
    assert result.complete
    leaky = [mode.omega for mode in result if mode.kind == "leaky"]
    assert leaky == pytest.approx([3.7299 - 0.0242j, 4.0143 - 0.4283j], abs=1e-4)


def smallest_singular_value(index, radius, k, beta, order=12):
    """Of I − S T from the textbook Mie coefficients, with each row cleared of its denominator and scaled to 1."""
    n, x = np.arange(-order, order + 1), k * radius
    value, slope = special.jv(n, index * x), index * special.jvp(n, index * x)
    above, below = (
        f(n, x) * slope - d(n, x) * value for f, d in [(special.jv, special.jvp), (special.hankel1, special.h1vp)]
    )
    lattice, offsets = LatticeSums(k, 2 * order), n - n[:, None]
    sums = lattice(Bloch.physical(k, beta).unbordered())[0] * np.exp(lattice.scale)
    toeplitz = sums[np.abs(offsets)] * np.where(offsets < 0, (-1.0) ** offsets, 1)
    matrix = (np.diag(below) + above[:, None] * toeplitz) / np.abs(special.hankel1(n, x))
    return np.linalg.svd(matrix / (np.abs(value) + np.abs(slope))[:, None], compute_uv=False)[-1]


def test_false_roots_of_the_boundary_equations_are_dropped():
    """The region also holds double roots of Müller's determinant, such as 0.4367 − 0.5615i, that are no modes."""
    result = modes(DENSE_RODS, (0.3, 1), beta=0, max_imag=0.7)
    assert result.complete
    assert [mode.kind for mode in result] == ["leaky", "bic"]
    assert all(smallest_singular_value(10, 0.3, mode.omega, 0) < 1e-9 for mode in result)
    assert smallest_singular_value(10, 0.3, 0.43673391712 - 0.56153653689j, 0) > 0.01


@pytest.mark.filterwarnings("ignore:.*Rounding allows no better")
def test_a_whispering_gallery_mode_of_high_order():
    """Order 10 lies beyond what the waves in the host need, and its band is so flat that it is easily missed."""
    grating = Grating(1, [Circle(0.2, Dielectric(400))], polarization="E")
    [mode] = modes(grating, beta=1, near=special.jn_zeros(9, 1)[0] / 4)
    assert smallest_singular_value(20, 0.2, mode.omega, 1, order=20) < 1e-10
    assert any(abs(abs(found.beta.real) - 1) < 1e-2 for found in modes(grating, mode.omega.real))


@pytest.mark.parametrize("beta", [0, 1e-9])
def test_a_tiny_bloch_phase(beta):
    result = modes(reference.LIGHT_DISCS, (5.5, 6), beta=beta, max_imag=0.1)
    assert [mode.omega for mode in result] == pytest.approx([c.omega for c in reference.AT_BETA[:2]], abs=ACCURACY)


@pytest.mark.parametrize(
    ("grating", "omega"),
    [
        (Grating(1, [Circle(0.1, Fluid(1.2e-3, 6.4e-5))]), 0.03),
        (Grating(1, [Circle(0.3, Fluid(6500, 1.1e6))]), 2),
        (Grating(1, [Circle(0.3, Dielectric(-3 + 0.2j))], polarization="H"), 2),
        (Grating(1, [Circle(0.3, reference.HEAVY)], host=Fluid(1, 1 - 0.2j)), 4),
        (DISCS, 30),
    ],
    ids=["bubbles", "steel in air", "metal", "lossy host", "high frequency"],
)
def test_modes_in_beta_are_modes_in_omega_and_do_not_depend_on_the_contours(grating, omega):
    result, deeper = modes(grating, omega), modes(grating, omega, max_imag=1.37, bem="nystrom")
    assert disagreement(result, [mode for mode in deeper if mode.beta.imag <= 1]) < 2e-10
    [back] = modes(grating, beta=result[0].beta, near=omega * 1.001)
    assert back.omega == pytest.approx(omega, abs=1e-9)
