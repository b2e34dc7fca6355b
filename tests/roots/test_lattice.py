"""The k plane of a lattice: its sheets, and searches across branch points that meet."""

import numpy as np
import pytest

import parbic
from parbic.eigen.linearised import refine_together
from parbic.parallel.team import Team
from parbic.roots.charts import Box, Plane
from parbic.roots.eigenproblem import Eigenproblem
from parbic.roots.lattice import LatticePlane
from parbic.settings import Settings
from parbic.structure.row.painted.cell import HOST, Medium
from parbic.waves.lattice_bloch import LatticeBloch
from tests.problem.lattice.sheet import HEXAGONAL, SQUARE, exact, sheet


class Glass(Medium):
    dispersive = True

    def fixed(self, k):
        return Medium(2.0 + 0.05 * k + 1e-3j)


@pytest.mark.parametrize(
    ("lattice", "wavevector", "below"),
    [
        (SQUARE, 0j, Glass()),
        (HEXAGONAL, 0.6 + 0j, Medium(2.1 + 0.1j)),
        pytest.param(HEXAGONAL, 0.01 + 0.02j, Medium(2.1), marks=pytest.mark.slow),
    ],
)
def test_every_point_lies_on_the_physical_sheet_of_a_chart_whose_gammas_are_analytic(lattice, wavevector, below):
    plane = LatticePlane("k", complex(wavevector.real), lateral=wavevector.imag, lattice=lattice)
    plane = plane.between((HOST, below), 5.0)
    charts = plane.cover(Box(4.2 - 0.3j, 5.3 + 0j))
    orders = lattice.orders_within(15, wavevector)
    for k in np.random.default_rng(1).uniform([4.2, -0.3], [5.3, 0], (10, 2)).view(complex).ravel():
        places = [
            (chart, np.array([z]))
            for chart, boxes in charts.items()
            if any(box.distance(k) == 0 for box in boxes)
            for offset in [(k - chart.center) / chart.radius]
            for z in ([np.sqrt(offset), -np.sqrt(offset)] if chart.unfolded else [offset])
        ]
        chart, z = next(place for place in places if place[0].physical(place[1]))
        index = below.fixed(chart.bloch(z).k).index
        physical = LatticeBloch.physical(k, wavevector, lattice, (1.0, index))
        assert chart.bloch(z).gammas(orders, index) == pytest.approx(physical.gammas(orders, index), abs=1e-8)
        ring = [chart.bloch(np.array([each])) for each in np.exp(2j * np.pi * np.arange(48) / 48)]
        mean = np.mean([point.gammas(orders, point.indices[1]) for point in ring], axis=0)
        middle = chart.bloch(np.array([0j]))
        assert mean == pytest.approx(middle.gammas(orders, middle.indices[1]), abs=1e-6)


@pytest.mark.parametrize(("lattice", "wavevector"), [(HEXAGONAL, 0j), (SQUARE, -2.9 + 0.3j), (SQUARE, 9.0 - 1j)])
def test_a_search_gives_each_mode_once_at_the_wavevector_that_was_asked_for(lattice, wavevector):
    posed = sheet(lattice=lattice)
    found = parbic.modes(posed, (2.5, 4.8), beta=(wavevector.real, wavevector.imag), max_imag=0.2, tolerance=1e-8)
    expected = sorted((exact(posed, wavevector, resonator) for resonator in range(3)), key=np.real)
    assert found.complete
    assert [mode.omega for mode in found] == pytest.approx(expected, abs=1e-8)
    assert {complex(mode.beta.real, mode.beta_lateral) for mode in found} == {wavevector}


def test_beta_cannot_be_the_unknown():
    with pytest.raises(parbic.InputError, match="frequency is the unknown"):
        Eigenproblem(sheet().discretise(3.0, Settings()), Plane("beta", 3.0), Team.alone())


def test_six_eigenvalues_that_meet_and_a_close_neighbour_take_few_solves():
    roots = np.array([0.2 - 0.01j] * 6 + [0.2003 - 0.01j, 0.9, -0.5j, -0.7])
    left, right = np.random.default_rng(2).normal(size=(2, 10, 10))
    solves = []

    def function(points):
        solves.extend(points)
        return [left @ np.diag(np.expm1(z - roots)) @ right for z in points]

    found = refine_together(function, roots[:7] + 1e-4, 1e-8)
    assert [root.value for root in found] == pytest.approx(roots[:7], abs=1e-11)
    assert len(solves) <= 8
