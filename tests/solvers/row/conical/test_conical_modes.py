"""Modes at a lateral wavenumber, against hp finite elements, closed forms and identities."""

import cmath

import numpy as np
import pytest

from parbic import Circle, Dielectric, Fluid, Grating, InputError, Layer, Rectangle, Solid
from parbic.parallel.team import Team
from parbic.problem.posing import pose
from parbic.roots.charts import Box, Plane
from parbic.roots.eigenproblem import Eigenproblem
from parbic.roots.eigenvalues import all_in, one_near
from parbic.settings import Settings


def rods(polarization="both", material=None):
    return Grating(1, Circle(0.3, material or Dielectric(10)), polarization=polarization)


def bars():
    bar = Rectangle((0.6, 0.45), Dielectric(index=3.48), center=(0, 0.225))
    return Grating(1, bar, polarization="both", layers=Layer(Dielectric(index=1.45), top=0))


def problem(grating, lateral, plane, k, tolerance=1e-8, **options):
    discretisation = pose(grating, lateral).discretise(k, Settings(tolerance, **options))
    return Eigenproblem(discretisation, plane, Team.alone())


def in_k(grating, beta, lateral, guess, **options):
    return one_near(problem(grating, lateral, Plane("k", complex(beta)), guess, **options), guess).items[0]


def in_beta(grating, k, lateral, guess, **options):
    return one_near(problem(grating, lateral, Plane("beta", complex(k)), k, **options), guess).items[0]


@pytest.mark.parametrize(
    ("grating", "beta", "lateral", "expected"),
    [(rods(), 1.38612120722, 0.3, 3.879326953759 - 0.000157680853j), (bars(), 0.5, 0.4, 2.4226092432 - 0.0098902221j)],
)
def test_modes_match_finite_elements(grating, beta, lateral, expected):
    assert abs(in_k(grating, beta, lateral, expected + 1e-4).k - expected) < 1e-9
    assert abs(in_beta(grating, expected, -lateral, beta + 1e-4).beta - beta) < 1e-8


@pytest.mark.parametrize("lateral", [0.0, 1e-9])
@pytest.mark.parametrize(("polarization", "k", "guess"), [("E", 1.5, 2.55), ("H", 2.5, 2.76)])
def test_without_a_lateral_wavenumber_the_modes_are_those_of_each_polarisation(lateral, polarization, k, guess):
    scalar = in_beta(rods(polarization), k, 0.0, guess)
    both = in_beta(rods(), k, lateral, scalar.beta)
    assert abs(both.beta - scalar.beta) < 1e-9
    assert both.best.derivatives().by_k == pytest.approx(scalar.best.derivatives().by_k, rel=1e-7)


VISCOUS = Fluid(1.0, 1.0, viscosity=1e-5, prandtl=0.7, heat_ratio=1.4)
CELLS = {
    "rods": (rods(), 3.88, 0.3, 1.39),
    "bars": (bars(), 2.42, 0.4, 0.52),
    "bars at the cutoff of air": (bars(), 2.0, 2.0, 2.0),
    "dispersive rods": (rods(material=Dielectric(lambda omega: 9 + omega / 3)), 1.5, 0.7, 2.4),
    "sound": (Grating(1, Circle(0.3, Fluid(1.0, 0.2))), 2.0, 1.0, 2.6),
    "viscous walls": (Grating(1, Circle(0.3, "hard"), host=VISCOUS), 2.5, 1.2, 2.3),
}


@pytest.mark.parametrize("name", CELLS)
def test_the_slope_is_that_of_the_band(name):
    grating, k, lateral, guess = CELLS[name]
    mode = in_beta(grating, k, lateral, guess, tolerance=1e-6)
    discretisation = mode.best.problem.discretisation
    step = 1e-5
    ahead, behind = (
        Eigenproblem(discretisation, Plane("beta", complex(k + move)), Team.alone()).refine(mode.beta).value
        for move in (step, -step)
    )
    assert mode.best.derivatives().by_k == pytest.approx((ahead - behind) / (2 * step), rel=1e-6)


def test_a_rigid_row_depends_on_the_wavenumber_in_the_plane_alone():
    row = Grating(1, Circle(0.3, "hard"))
    across = in_beta(row, cmath.sqrt(2.5**2 - 1.2**2), 0.0, 2.3)
    assert abs(in_beta(row, 2.5, 1.2, across.beta).beta - across.beta) < 1e-9


@pytest.mark.parametrize("wall", ["hard", "soft"])
def test_so_does_a_row_of_perfect_conductors(wall):
    across = in_beta(rods("H", "hard"), 2.0, 0.0, 2.2)
    assert abs(in_beta(rods("both", wall), 2.5, 1.5, across.beta).beta - across.beta) < 1e-9


def test_a_search_across_the_cutoffs_finds_the_modes_of_a_film_and_no_others():
    """The film is flat, so a mode depends on the length of its wavevector alone."""
    layers = [Layer(Dielectric(index=1.45), top=0), Layer(Dielectric(index=3.0), bottom=0, top=0.4)]
    region = Box(1.0 - 0.05j, 2.6 + 0j)

    def frequencies(polarization, beta, lateral):
        grating = Grating(1, polarization=polarization, layers=layers)
        found = all_in(problem(grating, lateral, Plane("k", complex(beta)), 2.6), region, lambda _: True)
        assert found.complete
        return [item.k.real for item in found.items if 1.0 < item.k.real < 2.6]

    lengths = np.hypot([1.5, 1.5 - 2 * np.pi, 1.5 + 2 * np.pi], 2.0)
    expected = []
    for length in lengths:
        # Another period gives the order of this length a zone of its own.
        for polarization in "EH":
            grating = Grating(0.1, polarization=polarization, layers=layers)
            own = problem(grating, 0.0, Plane("k", complex(length / 10)), 0.26)
            found = all_in(own, Box(0.1 - 0.005j, 0.26 + 0j), lambda _: True)
            expected += [10 * item.k.real for item in found.items if 0.1 < item.k.real < 0.26]
    assert len(expected) >= 3
    assert np.allclose(sorted(frequencies("both", 1.5, 2.0)), sorted(expected), atol=1e-9, rtol=0)


def test_wires_carry_one_wave_at_the_cutoff_and_the_search_adds_no_other():
    """It is the mode of a transmission line. The other is that of H polarisation, at the wavenumber in the plane."""
    across = in_k(rods("H", "hard"), 1.0, 0.0, 0.99).k.real
    start = problem(rods(material="hard"), 2.0, Plane("k", 1 + 0j), 2.4, tolerance=1e-5)
    found = all_in(start, Box(1.8 - 0.05j, 2.3 + 0j), lambda _: True)
    assert found.complete
    assert sorted(item.k.real for item in found.items) == pytest.approx([2.0, np.hypot(across, 2.0)], abs=1e-7)


@pytest.mark.parametrize("solver", ["hierarchical", pytest.param("petsc", marks=pytest.mark.petsc)])
@pytest.mark.parametrize("lateral", [0.3, 1.5])
def test_the_other_linear_solvers_agree(solver, lateral):
    expected = in_beta(rods(), 1.5, lateral, 3.1 - lateral, tolerance=1e-5)
    found = in_beta(rods(), 1.5, lateral, expected.beta, tolerance=1e-5, linear_solver=solver)
    assert found.best.problem.linear_solver != "lapack"
    assert abs(found.beta - expected.beta) < 1e-6
    assert found.best.derivatives().by_k == pytest.approx(expected.best.derivatives().by_k, rel=1e-5)


def test_what_cannot_take_a_lateral_wavenumber_is_refused():
    with pytest.raises(InputError, match='polarization = "both"'):
        pose(rods("E"), 0.1)
    with pytest.raises(InputError, match="A solid cannot"):
        pose(Grating(1, Circle(0.3, Solid(2.0, 5.0, 2.0))), 0.1)
    with pytest.raises(InputError, match="Leave that setting out"):
        pose(rods()).discretise(2.0, Settings(method="scattering"))
    with pytest.raises(InputError, match="lateral wavenumber"):
        pose(rods(), 1e9)
