"""The search for BICs: reference values, the places where one could hide, and what protects it."""

import numpy as np
import pytest

import parbic
from parbic import Circle, Dielectric, Ellipse, Fluid, Fourier, Grating
from parbic.parallel.team import Team
from parbic.problem.posing import pose
from parbic.results.arguments import problem_in_beta
from parbic.roots.eigenvalues import one_near
from parbic.structure.row.painted.symmetry import mirror_axes
from tests.comparing import assert_same
from tests.reference import DISCS, HARD_DISCS, HEAVY, RODS

# At this radius the rods' travelling BICs at ±β meet at β = 0, in a mode that is even.
MERGING_RADIUS = 0.36662478546284


def rods(radius=0.3, permittivity=10):
    return Grating(1, [Circle(radius, Dielectric(permittivity))], polarization="E")


def places(found):
    return np.array([(mode.omega.real, mode.beta.real) for mode in found])


@pytest.fixture(scope="module")
def discs():
    return parbic.bics(DISCS, (2, 6))


def test_both_bics_of_the_discs_are_found_unprompted(discs):
    expected = [(3.258749031631, 2.601070534430), (5.157954828470, 0)]
    np.testing.assert_allclose(places(discs), expected, rtol=0, atol=2e-11)
    assert [(bic.kind, bic.protected) for bic in discs] == [("bic", False), ("bic", True)]
    assert all(0 < bic.error < 1e-10 and bic.beta_error < 1e-10 and bic.omega.imag == 0 for bic in discs)
    assert discs.complete and not discs.high_q


def test_the_result_is_stored_listed_and_drawn(discs, tmp_path):
    from matplotlib.figure import Figure

    discs.save(tmp_path / "bics.h5")
    assert_same(parbic.load_result(tmp_path / "bics.h5"), discs)
    discs.save(tmp_path / "bics.csv")
    rows = np.genfromtxt(tmp_path / "bics.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    assert list(rows["symmetry"]) == ["none", "mirror"] and list(rows["beta"]) == list(places(discs)[:, 1])
    drawn = {line.get_label(): line.get_xydata() for line in discs.plot(Figure().add_subplot()).lines}
    np.testing.assert_array_equal(drawn["BIC, accidental"], places(discs)[:1, ::-1])


@pytest.mark.parametrize(
    ("grating", "omega", "expected", "symmetry"),
    [
        (RODS, (2.75, 2.8), (2.773771493614, 0), "mirror"),
        (RODS, (3.85, 3.9), (3.878612478140, 1.386121207220), "none"),
        (HARD_DISCS, (6.1, 6.2), (6.143443751327, 0), "mirror"),
    ],
)
def test_reference_bics(grating, omega, expected, symmetry):
    [bic] = parbic.bics(grating, omega)
    assert (bic.omega.real, bic.beta.real) == pytest.approx(expected, abs=2e-11)
    assert bic.symmetry == symmetry


def test_other_units_and_another_origin_give_the_same_bic():
    period, speed = 0.02, 1500.0
    water = Fluid(1000, 1000 * speed**2)
    grating = Grating(period, [Circle(0.3 * period, Fluid(4000, 1000 * speed**2), center=(0.007, 0.1))], host=water)
    unit = speed / period
    [bic] = parbic.bics(grating, (3.25 * unit, 3.27 * unit))
    assert (bic.omega.real / unit, bic.beta.real) == pytest.approx((3.258749031631, 2.601070534430), abs=1e-9)


def test_a_flat_band_is_followed_across_the_zone():
    """The band is 0.002 wide, a fortieth of a step. A second method finds no radiation at its accidental BIC."""
    travelling, standing = parbic.bics(rods(0.2, 60), (3.3003, 3.34), min_q=1e6)
    assert (standing.beta, standing.protected, travelling.protected) == (0, True, False)
    [mode] = parbic.modes(travelling.grating, travelling.omega.real, near=travelling.beta, method="periodic")
    assert mode.beta == pytest.approx(travelling.beta, abs=1e-8) and mode.radiation < 1e-8


def test_the_quicker_iteration_for_many_nodes_finds_the_same_bic():
    [bic] = parbic.bands(DISCS, [3.25, 3.27], nodes=124).bics
    assert (bic.omega.real, bic.beta.real) == pytest.approx((3.258749031631, 2.601070534430), abs=2e-11)


def test_a_standing_bic_can_be_accidental():
    [bic] = parbic.bics(rods(MERGING_RADIUS), (3.07, 3.1))
    assert bic.beta == 0 and not bic.protected
    left, right = bic.field([[-0.2, 0.1], [0.2, 0.1]])
    assert left == pytest.approx(right, abs=1e-8)


def test_zeros_close_together_are_told_from_the_small_maximum_between_them():
    """They lie at ±β, 0.001 apart, and β = 0 radiates less than the threshold."""
    [bic] = parbic.bics(rods(MERGING_RADIUS - 1e-8), (3.07, 3.1))
    assert 1e-4 < bic.beta.real < 1e-3 and bic.radiation < 1e-13


def test_a_broken_symmetry_leaves_a_high_q_mode_whose_q_falls_like_the_square():
    found = [
        parbic.bics(Grating(1, [Ellipse((0.3, 0.28), HEAVY, angle_deg=angle)]), (5.17, 5.24)) for angle in (0.1, 0.2)
    ]
    assert not any(len(each) for each in found)
    [slight], [double] = (each.high_q for each in found)
    assert slight.beta == 0 and slight.kind == "leaky"
    assert slight.quality_factor / double.quality_factor == pytest.approx(4, rel=1e-3)


def test_an_absorbed_mode_is_no_bound_state():
    found = parbic.bics(rods(permittivity=10 + 0.005j), (2.75, 2.8))
    [mode] = found.high_q
    assert not len(found) and mode.radiation < 1e-12
    # Most of the energy is in the rods, so Q is a little above ε′/ε″.
    assert 2000 < mode.quality_factor < 2300


def test_a_band_that_never_radiates_is_reported_as_such():
    pair = Grating(1, [Circle(0.12, HEAVY, center=(x, 0)) for x in (-0.25, 0.25)])
    with pytest.warns(parbic.ParbicWarning, match="shorter period"):
        found = parbic.bics(pair, (4.0, 4.05))
    assert not found.complete and not len(found)
    [eigenvalue] = one_near(problem_in_beta(pose(pair), 4.0, parbic.Settings(), Team.alone()), 2.2).items
    assert pose(pair).protection(eigenvalue.best.derivatives().mode) == "translation"


@pytest.mark.parametrize(
    ("scatterers", "mirrored"),
    [
        ([Ellipse((0.3, 0.2), HEAVY, angle_deg=90)], True),
        ([Ellipse((0.3, 0.2), HEAVY, angle_deg=1e-4)], False),
        ([Fourier([[1, 0.25, 0], [2, 0.03, 0]], HEAVY, angle_deg=90)], True),
        ([Fourier([[1, 0.25, 0], [2, 0.03, 0]], HEAVY)], False),
        ([Circle(0.1, HEAVY, center=(-0.2, 0)), Circle(0.1, HEAVY, center=(0.2, 0))], True),
        ([Circle(0.1, HEAVY, center=(-0.2, 0)), Circle(0.1, "hard", center=(0.2, 0))], False),
        ([Circle(0.1, HEAVY), Circle(0.05, "hard", center=(0.5, 0.1))], True),
    ],
)
def test_the_mirror_is_tested_on_outlines_and_materials(scatterers, mirrored):
    grating = Grating(1, scatterers)
    axes = np.array(mirror_axes(grating.borders)) + grating.origin.real
    assert np.any(np.abs(np.sin(2 * np.pi * axes)) < 1e-8) == mirrored


def test_ranges_without_a_bic_give_an_empty_list():
    assert not len(found := parbic.bics(DISCS, (0.01, 0.2))) and found.complete
    assert not len(parbic.bics(Grating(1, []), (1, 2)))


@pytest.mark.parametrize(
    "arguments",
    [{"omega": 3}, {"omega": (4, 3)}, {"omega": (0, 3)}, {"omega": (1, 1e6)}, {"min_q": -1}, {"samples": 2.5}],
)
def test_bad_input_is_refused(arguments):
    with pytest.raises(parbic.InputError):
        parbic.bics(DISCS, **{"omega": (3, 4)} | arguments)
