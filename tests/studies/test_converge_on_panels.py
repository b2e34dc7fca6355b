"""Convergence studies of cells that need panels."""

import pytest

import parbic
from parbic import Circle, Ellipse, Fluid, Grating, Layer, Solid
from parbic.studies.parts.convergence_rates import high_order
from tests import reference
from tests.comparing import assert_same
from tests.stacks import reference_cells

WALL = Layer("hard", top=-0.5)
FILM = reference_cells()["grooved_film"]
# By hp finite elements.
FILM_BETA = 0.385551405302 + 0.018064393568j


def film(**arguments):
    return parbic.converge(FILM, 4.2, FILM_BETA, tolerance=1e-7, **arguments)


def test_a_power_law_is_recovered_and_rounding_shows_no_rate():
    sizes = [30, 50, 110, 170]
    assert high_order(sizes, [1 + 1e6 * size**-7.0 for size in sizes], 1, 1e-10).rate == pytest.approx(7, abs=0.05)
    assert high_order(sizes, [1, 1 + 2e-12, 1 - 2e-12, 1 + 8e-12], 1, 1e-10).rate is None


def test_the_unknowns_of_a_grooved_film_are_counted_and_the_study_resumes(tmp_path):
    film(elements=[100, 200]).save(tmp_path / "study.h5")
    computed = []
    result = film(elements=[100, 200, 300], previous=parbic.load_result(tmp_path / "study.h5"), on_step=computed.append)
    assert len(computed) == 1
    assert result.method == "layered"
    assert result.unknowns == pytest.approx(result.sizes, rel=0.2)
    assert result.rate > 4
    assert abs(result.extrapolated - FILM_BETA) < result.extrapolated_error < 1e-5
    result.save(tmp_path / "again.h5")
    assert_same(parbic.load_result(tmp_path / "again.h5"), result)


@pytest.mark.parametrize(
    ("grating", "omega", "near", "options"),
    [
        (Grating(1, Ellipse((0.3, 0.2), Solid(1.19, 1.85, 0.93), angle_deg=20)), 5, -1.27 + 0.12j, {}),
        (Grating(1, Circle(0.25, "hard"), Fluid(1, 1, viscosity=1e-5), layers=WALL), 2, 2.1, {}),
        (reference.DISCS, 4, -1.39 + 0.13j, {"method": "layered"}),
    ],
    ids=["solid", "viscous wall", "asked for"],
)
def test_every_kind_of_cell_converges_fast(grating, omega, near, options):
    result = parbic.converge(grating, omega, near, elements=[60, 110, 170], tolerance=1e-6, **options)
    assert result.rate > 4
    assert result.distance[-1] < result.distance[0] / 100


def test_rayleigh_orders_converge_geometrically():
    result = film(truncations=[1, 2, 3, 5])
    assert result.rate > 2
    assert abs(result.extrapolated - FILM_BETA) < result.extrapolated_error


def test_sizes_that_come_to_the_same_panels_show_nothing():
    with pytest.warns(parbic.ParbicWarning, match="come to the same"):
        assert film(elements=[4, 8]).rate is None


def test_what_has_no_panels_or_cannot_fit_is_refused():
    with pytest.raises(parbic.InputError, match="Flat layers are solved exactly"):
        parbic.converge(Grating(1, layers=Layer(Fluid(4, 1), bottom=0, top=0.3)), 2, 2.2, elements=[100])
    with pytest.raises(parbic.InputError, match="GB of memory"):
        film(elements=[100, 150_000], linear_solver="lapack", on_step=pytest.fail)
