"""Slabs against rows, closed forms and their own symmetries, on the coarsest bases."""

import math

import numpy as np
import pytest
from scipy import optimize

import parbic
from parbic.parallel.team import Team
from parbic.problem.lattice.wave import LatticeLight
from parbic.problem.posing import pose
from parbic.settings import Settings
from parbic.solvers.slab.vertical import basis
from parbic.solvers.slab.vertical.discretisation import _store
from tests.solvers.slab.vertical.cells import GLASS, SILICON, bare_mode, circle, film, pillars, slab, standing

pytestmark = pytest.mark.slow
TILTED = {"shape": "ellipse", "semi_axes": [0.3, 0.2], "angle_deg": 25}
FLUID = {"density": 3.0, "bulk_modulus": 1.5}


def lit(cell, omega=3.0, angle=20, azimuth=30, tolerance=1e-3, **more):
    return parbic.spectrum(cell, omega, angle, azimuth=azimuth, tolerance=tolerance, **more)


@pytest.mark.parametrize(("side", "incident"), [("above", "s"), ("below", "p")])
def test_flat_layers_match_the_transfer_matrix_however_thick(side, incident):
    layers = [
        {"material": {"index": 0.2 + 3j}, "bottom": 0.3, "top": 0.33},
        {"material": {"index": 2.0}, "bottom": 0.0, "top": 0.3},
        {"material": GLASS, "bottom": -50.0, "top": 0.0},
        {"material": {"index": 1.8}, "top": -50.0},
    ]
    own = lit(slab([], layers), side=side, incident=incident)
    row = lit(parbic.Grating(1.0, layers=layers, polarization="both"), side=side, incident=incident, tolerance=1e-10)
    assert own.reflectance == pytest.approx(row.reflectance, abs=1e-7)
    assert own.transmittance == pytest.approx(row.transmittance, abs=1e-7)


@pytest.mark.parametrize("material", [FLUID, "soft", {"impedance": 2 - 1j}])
def test_a_bar_that_spans_the_cell_is_a_row(material):
    floor = [{"material": {"impedance": 0.5 + 1j}, "top": 0.0}]
    bar = standing({"shape": "rectangle", "size": [0.6, 1.0]}, material, 0.0, 0.3)
    own = lit(slab([bar], floor, None))
    row = parbic.Grating(1.0, [parbic.Rectangle((0.6, 0.3), material, center=(0, 0.15))], layers=floor)
    exact = lit(row, tolerance=1e-6).reflected_amplitude
    assert np.abs(own.reflected_amplitude - exact).max() < min(1e-3, 3 * own.error[0])


def test_other_lattice_vectors_and_a_shift_across_the_corner_change_no_power():
    first = lit(pillars(TILTED, 0.3, FLUID, "hard", polarization=None), 5.5, 40)
    moved = TILTED | {"center": [0.45, -0.4]}
    second = lit(pillars(moved, 0.3, FLUID, "hard", polarization=None, lattice=[2.0, -1.0]), 5.5, 40)
    assert np.sort(second.reflected.ravel()) == pytest.approx(np.sort(first.reflected.ravel()), abs=1e-8)
    assert len(first.orders) > 1


def test_a_doubled_cell_has_the_same_powers():
    plate = {"material": "hard", "bottom": 0.0, "top": 0.3}
    holes = [standing(circle(0.25, center=[0, y]), "host", 0.0, 0.3) for y in (0, 1)]
    single = lit(slab(holes[:1], [plate], None))
    double = lit(slab(holes, [plate], None, lattice=[0.0, 2.0]))
    assert double.reflectance == pytest.approx(single.reflectance, abs=single.error[0] + double.error[0])


def test_a_perforated_conductor_keeps_power_and_reciprocity():
    screen = film("hard", 0.2, TILTED)
    there, back = (lit(screen, 5.0, 10, azimuth, tolerance=1e-2) for azimuth in (30, 210))
    assert there.reflectance + there.transmittance == pytest.approx(1, abs=1e-9)
    assert there.reflected_amplitude == pytest.approx(back.reflected_amplitude, abs=1e-9)
    assert 0.001 < there.transmittance[0] < 0.999


def test_an_anomaly_and_grazing_incidence_give_their_limits():
    membrane = film({"index": 2.0}, 0.2, circle(0.25))
    around = lit(membrane, math.tau + np.array([-1e-12, 0, 1e-12]), 0, 0)
    assert np.ptp(around.reflectance) < around.error.min()
    # These two have the same orders, and so end on the same discretisation.
    assert around.reflectance[1] == pytest.approx(around.reflectance[2], abs=1e-5)
    grazing = lit(membrane, 3.0, 89.9)
    assert grazing.reflectance + grazing.transmittance == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("radius", [0.2, 0.02])
def test_the_answer_is_smooth_where_a_mode_of_the_stack_meets_a_plane_wave(radius):
    """A small hole puts true poles of the form beside that place, which the mean must keep clear of."""
    posed = pose(film(SILICON, 0.5, circle(radius)))
    discretisation = posed.discretise(2.1, Settings(tolerance=1e-3))
    own = discretisation.store.equations(0j)

    def beyond_first_orders(k):
        return max(own.stack(0, region, k).modes(True)[0].squares.real.max() for region in (0, 1)) - math.tau**2

    meeting = optimize.brentq(beyond_first_orders, 1.9, 2.3, xtol=1e-14)
    steps = 0.004 * np.array([-2, -1, 0, 1, 2])
    waves = [LatticeLight(meeting + step + 0j, 0.0, faces=posed.faces, lattice=posed.lattice) for step in steps]
    answers = [discretisation.illuminated([wave], Team.alone())(0).outgoing() for wave in waves]
    assert np.abs(np.tensordot([1, -4, 6, -4, 1], answers, 1)).max() < 1e-5


@pytest.mark.parametrize(("beta", "guess", "count"), [(0j, 2.398, 8), (0.4 + 0.4j, 2.24, 4)])
def test_the_mirrors_of_the_plan_change_no_mode(monkeypatch, beta, guess, count):
    cell = film(SILICON, 0.5, circle(0.2, center=[0.13, 0.31]))
    whole = bare_mode(cell, beta, guess)
    _store.cache_clear()
    monkeypatch.setattr(basis, "WORTH_SPLITTING", 0)
    split = bare_mode(cell, beta, guess)
    assert (len(whole.numbering.sectors), len(split.numbering.sectors)) == (2, count)
    assert split.bloch.k == pytest.approx(whole.bloch.k, abs=1e-9)


def test_a_range_holds_the_folded_modes_of_a_flat_film_and_no_other():
    layers = [{"material": FLUID, "bottom": 0.0, "top": 0.6}]
    found = parbic.modes(slab([], layers, None), (4.2, 5.6), beta=(0.5, 0.2), max_imag=0.05, tolerance=1e-4)
    row = parbic.Grating(1.0, layers=layers)
    folds = (parbic.modes(row, (4.2, 5.6), beta=(0.5, 0.2 + math.tau * n), max_imag=0.05) for n in (-1, 0, 1))
    exact = sorted(mode.omega.real for fold in folds for mode in fold)
    assert found.complete
    assert len(exact) >= 3
    assert [mode.omega for mode in found] == pytest.approx(exact, abs=1e-5)


def test_what_cannot_fit_is_refused_before_it_is_made():
    tall = pillars(circle(0.45), 400.0, {"index": 3.5}, GLASS)
    with pytest.raises(parbic.InputError, match=r"Too many|of memory"):
        pose(tall).discretise(20.0, Settings(tolerance=1e-6)).require_memory(Team.alone())
