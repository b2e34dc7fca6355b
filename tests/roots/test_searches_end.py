"""A search ends, with an answer or with the cause."""

import math

import numpy as np
import pytest

import parbic
from parbic.eigen.sakurai_sugiura import SakuraiSugiura
from parbic.parallel.team import Team
from parbic.roots.charts import Plane
from parbic.roots.eigenproblem import Eigenproblem
from parbic.solvers.row.choice import discretise
from parbic.structure.materials.optics.continuation import Smoothed
from parbic.structure.row.variants import continued


def in_k(grating, beta, k, **settings):
    return Eigenproblem(discretise(grating, k, parbic.Settings(**settings)), Plane("k", complex(beta)), Team.alone())


def thick_film(thickness):
    core = parbic.Layer({"index": 1.5}, bottom=0.0, top=thickness)
    return parbic.Grating(1.0, host={"index": 1.45}, layers=core, polarization="E")


def test_the_cusps_of_touching_rods_do_not_stall_a_search():
    """The wall's two sides carry the same surface wave."""
    touching = parbic.Grating(1.0, [parbic.Circle(0.5, "hard")])
    found = parbic.modes(touching, beta=math.pi, near=2.6, tolerance=1e-4)
    assert found.complete
    assert found[0].kind == "guided"
    assert found[0].omega == pytest.approx(2.85496, abs=1e-4)


def test_noise_in_the_matrix_makes_no_false_candidates_that_spoil_the_count():
    rng = np.random.default_rng(0)

    def noisy(points):
        return [
            np.diag([z - 0.3, z + 0.5j, *np.ones(10)]) + 1e-9 * np.pad(rng.normal(size=(10, 10)), (2, 0))
            for z in points
        ]

    found = SakuraiSugiura().search(noisy, lambda z, reach: np.abs(z.real * z.imag) <= reach, Team.alone())
    assert found.complete
    assert sorted((root.value for root in found.roots), key=abs) == pytest.approx([0.3, -0.5j], abs=1e-12)
    assert found.solves < 50


def test_a_count_that_can_never_pass_stops_at_its_limit_of_solves():
    asked = []

    def not_analytic(points):
        asked.extend(points)
        return [np.diag([np.conj(z) - 0.3, 1]) for z in points]

    found = SakuraiSugiura().search(not_analytic, lambda z, reach: np.abs(z) <= 1 + reach, Team.alone(), 200)
    assert not found.complete
    assert found.solves == len(asked)
    assert 200 <= found.solves < 600


def test_a_search_from_a_guess_says_how_far_it_came():
    """No mode lies below the core's light line, at k = 2."""
    nearest = in_k(thick_film(100.0), 3.0, 1.7, tolerance=1e-6).search_near(1.7 + 0j, most_solves=100)
    assert nearest.root is None
    assert "limit of work after 120 solves" in nearest.doubt
    assert "cover only a distance of" in nearest.doubt


def test_the_tiny_discs_at_an_anomaly_do_not_use_up_the_work():
    """At β = 1e-7 two branch points lie together at kL = 2π, between the guess and the mode."""
    discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
    [expected] = parbic.modes(discs, beta=0.0, near=6.23, tolerance=1e-6)
    nearest = in_k(discs, 1e-7, 6.4, tolerance=1e-6).search_near(6.4 + 0j, most_solves=900)
    assert nearest.root.value == pytest.approx(expected.omega, abs=1e-5)
    assert "cover only a distance of 0.1" in nearest.doubt


def test_a_guess_with_no_mode_near_it_says_so():
    discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
    with pytest.raises(parbic.ConvergenceError, match="There is none within 1 of it"):
        parbic.modes(discs, 0.5, near=3.0)


def test_an_empty_list_of_candidates_beside_a_dispersive_half_space():
    glass = parbic.Layer({"name": "main/SiO2/Malitson"}, top=0.0)
    film = parbic.Layer({"index": 2.0}, bottom=0.0, top=0.3)
    grating = parbic.Grating(0.8, layers=[glass, film], polarization="E", unit="um")
    plane = in_k(continued(grating, Smoothed()), 0.5, 3.4).plane
    assert plane.media
    for w in (3.0 + 0j, plane.branch_points(3.9 + 0j)[0]):
        chart, _ = plane.chart_around(w)
        nothing = np.empty(0, dtype=complex)
        assert chart.physical(nothing).shape == (0,)
        assert chart.nearly_physical(nothing, 0.03).shape == (0,)
