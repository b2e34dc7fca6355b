"""The finite elements at a wavenumber C along the bars."""

import cmath
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import newton

import parbic
from parbic import Circle, Dielectric, Fluid, Grating, Layer, Rectangle
from parbic.errors import ConvergenceError
from parbic.solvers.row.fem import solve
from parbic.studies.parts.verdict import judge

pytestmark = pytest.mark.fem

ROD = Circle(0.3, Dielectric(10))
RODS = Grating(1, ROD, polarization="H")
BAR = Rectangle((0.6, 0.45), Dielectric(3.48**2), center=(0, 0.225))
BARS = Grating(1, BAR, polarization="H", layers=Layer(Dielectric(1.45**2), top=0))
# Each start lies this far aside, so that the answer cannot be the guess.
ASIDE = 1e-4


def in_full(grating, k, near, lateral, tolerance=1e-9):
    return solve.mode(grating, k, near + ASIDE, tolerance, lateral=lateral, maxwell=True)


@pytest.mark.parametrize(
    ("grating", "omega", "beta", "lateral", "tolerance"),
    [
        (RODS, 3.879326953759 - 0.000157680853j, 1.38612120722, 0.3, 1e-9),
        (BARS, 2.4226092432 - 0.0098902221j, 0.5, 0.4, 1e-6),
    ],
)
def test_modes_match_values_from_another_code(grating, omega, beta, lateral, tolerance):
    mode = in_full(grating, omega, beta, lateral, tolerance)
    assert mode.converged
    # The values are rounded, and β moves many times as far as ω does.
    assert abs(mode.beta - beta) < 1e-9


def flat_profile(polarization, k, along, permittivities, thicknesses):
    """ψ and ψ′/ρ on each face of a flat stack from the bottom up, and how far the top is from radiating outwards.

    ψ is the E or H that lies in the faces, across the direction of travel. A permittivity of None is a conductor.
    """

    def constants(permittivity):
        gamma = cmath.sqrt(k * k * permittivity - along**2)
        return -gamma if gamma.imag < -gamma.real else gamma, permittivity if polarization == "H" else 1

    if permittivities[0] is None:
        states = [np.array([1, 0] if polarization == "H" else [0, 1])]
    else:
        gamma, density = constants(permittivities[0])
        states = [np.array([1, -1j * gamma / density])]
    for permittivity, thickness in zip(permittivities[1:-1], thicknesses, strict=True):
        gamma, density = constants(permittivity)
        cos = cmath.cos(gamma * thickness)
        sin = cmath.sin(gamma * thickness)
        states.append(np.array([[cos, sin * density / gamma], [-sin * gamma / density, cos]]) @ states[-1])
    gamma, density = constants(permittivities[-1])
    return np.array(states), states[-1] @ [-1j * gamma / density, 1]


def flat_stack(permittivities, thicknesses):
    heights = [None, 0, *np.cumsum(thicknesses).tolist(), None]
    materials = ["hard" if each is None else Dielectric(each) for each in permittivities]
    layers = [Layer(material, bottom=heights[i], top=heights[i + 1]) for i, material in enumerate(materials)]
    return Grating(1, polarization="H", layers=layers)


@pytest.mark.parametrize(
    ("polarization", "permittivities", "thicknesses", "near", "lateral"),
    [
        ("E", [None, 6, 1], [0.7], 3.5, 2.5),
        ("H", [None, 6, 1], [0.1], 2.1, 1.2),
        ("H", [-8 + 1j, 1], [], 2.1, 1.5),
    ],
    ids=["a conductor outside the mesh", "a conductor in the mesh", "a plasmon"],
)
def test_a_flat_stack_guides_alike_in_every_direction(polarization, permittivities, thicknesses, near, lateral):
    along = newton(lambda z: flat_profile(polarization, 2, z, permittivities, thicknesses)[1], near + 0j, tol=1e-13)
    beta = cmath.sqrt(along**2 - lateral**2)
    mode = in_full(flat_stack(permittivities, thicknesses), 2, beta, lateral)
    assert abs(mode.beta - beta) < min(mode.error, 1e-10)
    assert mode.radiation == 0


@pytest.mark.parametrize(("polarization", "near"), [("E", 3.3), ("H", 2.5)])
def test_a_leaky_film_radiates_as_in_closed_form(polarization, near):
    k = 2
    lateral = 1.5
    stack = ([9, 1, 5, 1], [0.4, 0.5])
    along = newton(lambda z: flat_profile(polarization, k, z, *stack)[1], near + 0j, tol=1e-13)
    beta = cmath.sqrt(along**2 - lateral**2)
    values, slopes = flat_profile(polarization, k, along, *stack)[0].T
    along_the_bars = np.abs([beta * values, lateral * slopes / k]) / abs(along)
    impedance = 1 / 3 if polarization == "H" else 1
    expected = impedance * abs(values[0]) / along_the_bars.max()
    mode = in_full(flat_stack(*stack), k, beta, lateral)
    assert beta.imag > 1e-3 and abs(mode.beta - beta) < min(mode.error, 1e-10)
    assert mode.above == {}
    assert abs(mode.below[0] - expected) < min(mode.amplitude_error, 1e-8)


@pytest.mark.parametrize("k", [8, 2], ids=["in the mesh", "outside it"])
def test_on_a_conductor_its_current_stands_in_for_the_electric_field(k):
    """The film leaks through a gap into the cover, and H₁ on the conductor is the largest field on the faces."""
    lateral = 0.5 * k
    stack = ([None, 9, 1, 6], [0.96 / k, 0.64 / k])
    along = newton(lambda z: flat_profile("E", k, z, *stack)[1], (1.8 + 0.05j) * k, tol=1e-13)
    beta = cmath.sqrt(along**2 - lateral**2)
    values, slopes = flat_profile("E", k, along, *stack)[0].T
    sizes = np.abs([beta * slopes[0] / k, *(beta * values), *(lateral * slopes / k)]) / abs(along)
    mode = in_full(flat_stack(*stack), k, beta, lateral, 1e-7)
    assert sizes.argmax() == 0
    assert mode.above[0] == pytest.approx(abs(values[-1]) / sizes[0], rel=1e-6)


@pytest.mark.parametrize(("polarization", "k", "near"), [("E", 4.0, 2.04 + 0.2j), ("H", 3.9, 0.82 + 0.79j)])
def test_without_a_lateral_wavenumber_they_give_e_and_h(polarization, k, near):
    expected = by_boundaries(Grating(1, ROD, polarization=polarization), k, near)
    mode = in_full(RODS, k, expected.beta, 0.0)
    assert abs(mode.beta - expected.beta) < 1e-9
    assert expected.radiation > 1e-3 and mode.radiation == pytest.approx(expected.radiation, rel=1e-3)


def by_boundaries(grating, k, near):
    return parbic.verify(grating, k, near, fem=False).solutions[0]


@pytest.mark.parametrize(("polarization", "kappa", "near"), [("E", 4.0, -2.54 + 0.1j), ("H", 2.0, 2.2)])
def test_conductors_in_a_vacuum_do_not_couple_the_polarizations(polarization, kappa, near):
    fins = [Rectangle((0.2, 0.5), "hard", center=(0, 0.25))]
    floor = Layer("hard", top=-0.8)
    expected = parbic.verify(Grating(1, fins, polarization=polarization, layers=floor), kappa, near, fem=False).beta
    mode = in_full(Grating(1, fins, polarization="H", layers=floor), math.hypot(kappa, 1.5), expected, 1.5, 1e-5)
    assert abs(mode.beta - expected) < min(mode.error, 1e-7)


def test_a_fluid_has_the_wavenumber_that_is_left_in_the_plane():
    k = 3.5
    lateral = 1.5
    kappa = math.sqrt(k**2 - lateral**2)
    equivalent = Fluid(4.0, 4.0 * kappa**2 / (4 * k**2 - lateral**2))
    expected = by_boundaries(Grating(1, Circle(0.3, equivalent)), kappa, -2.53)
    mode = solve.mode(Grating(1, Circle(0.3, Fluid(4.0, 1.0))), k, expected.beta + ASIDE, 1e-9, lateral=lateral)
    assert abs(mode.beta - expected.beta) < 1e-9
    assert expected.radiation > 1e-3 and mode.radiation == pytest.approx(expected.radiation, rel=1e-3)


def test_a_viscous_duct_damps_alike_in_every_direction():
    duct = Grating(1, host=Fluid(1, 1, viscosity=1e-5), layers=[Layer("hard", top=0), Layer("hard", bottom=0.5)])
    straight = solve.mode(duct, 2, 2, 1e-8).beta
    oblique = solve.mode(duct, 2, 1.6, 1e-8, lateral=1.2).beta
    assert straight.imag > 1e-3
    assert abs(oblique**2 + 1.2**2 - straight**2) < 1e-10


def test_a_mode_is_found_close_to_the_singularity_and_refused_on_it():
    stack = ([None, 6, 1], [0.7])
    along = newton(lambda z: flat_profile("E", 2, z, *stack)[1], 3.5 + 0j, tol=1e-13)
    beta = cmath.sqrt(along**2 - 2.0002**2)
    mode = in_full(flat_stack(*stack), 2, beta, 2.0002)
    assert abs(mode.beta - beta) < min(mode.error, 1e-10)
    with pytest.raises(ConvergenceError, match="singular"):
        in_full(flat_stack(*stack), 2, beta, 2.0)


def test_a_solid_is_left_out_with_a_reason():
    steel = Grating(1, Circle(0.3, parbic.Solid(7.8, 4.0, 2.1)))
    with pytest.raises(ConvergenceError, match="solid at a lateral wavenumber"):
        solve.mode(steel, 2, 2.2, 1e-6, lateral=0.5)


def test_verify_confirms_a_hybrid_mode_and_its_radiation():
    rod = Circle(0.2, "hard", center=(0, 0.7))
    layers = [Layer(Dielectric(4), bottom=0, top=0.4), Layer("hard", top=0)]
    result = parbic.verify(Grating(1, rod, polarization="both", layers=layers), 4.5, 0.255 + 0.009j, lateral=1.5)
    assert result.passed and result.cross_checked
    assert abs(result.fem.beta - result.beta) < 1e-9
    assert result.fem.radiation > 1e-2
    assert result.fem.amplitudes == pytest.approx(result.solutions[0].amplitudes, abs=1e-6)


def test_at_a_conductors_corner_the_amplitudes_must_agree_in_their_ratio():
    """The peak lies at a corner, where each method caps the field in its own way."""
    film = parbic.Layer(parbic.Dielectric(4.0), bottom=-0.3, top=0.0)
    strip = parbic.Rectangle((0.2, 0.1), "hard", center=(0.0, 0.15))
    row = parbic.Grating(1.0, [strip], layers=[film], polarization="both")
    result = parbic.verify(row, 4.0, (-0.3387 + 0.0595j, 1.0), tolerance=1e-4)
    assert result.passed and result.fem.radiation > 1.1 * result.mode.radiation
    wrong = replace(result.fem, amplitudes=result.fem.amplitudes * [[1.0], [0.9]])
    assert "amplitudes differ" in judge(result.mode, result.solutions, wrong, None).failure
