"""The maps of a region, against Bessel functions and plane waves."""

import numpy as np
import pytest
from scipy import special

from parbic.geometry.lattice import dot
from parbic.solvers.slab.vertical.plan.heat import HeatRule
from parbic.solvers.slab.vertical.plan.maps import PlanIntegrals
from parbic.solvers.slab.vertical.plan.poles import resonances_of
from parbic.solvers.slab.vertical.plan.potentials import Cauchy, Potentials
from parbic.solvers.slab.vertical.plan.walls import walls_of
from parbic.solvers.slab.vertical.profiles import Demand
from tests.solvers.slab.vertical.cells import SILICON, circle, film

WAVEVECTOR = 0.7 - 0.4j
RADIUS = 0.3


def maps_of(shape, lattice="square"):
    plan = film(SILICON, 0.5, shape, lattice=lattice).slab.plan
    rule = HeatRule.of(plan.lattice.area, 225.0, 1e-10)
    integrals = PlanIntegrals.of(plan, walls_of(plan, 8.0, 8.0, Demand(1e-3)), rule)
    return integrals, sorted(integrals.regions_at(WAVEVECTOR, WAVEVECTOR), key=lambda maps: maps.rim.area)


@pytest.mark.parametrize("square", [30.0, 2 + 5j, -40.0, -1e4, -1e7])
def test_a_disc_has_the_maps_of_bessel_functions(square):
    _, (disc, _) = maps_of(circle(RADIUS, center=[0.5, 0.4]))
    orders = np.array([0, 1, 1, 2, 2, 3, 3])
    size = np.sqrt(complex(-square)) * RADIUS
    exact = 2 * np.pi * (orders + size * special.ive(orders + 1, size) / special.ive(orders, size))
    assert disc.from_values(np.array([square]))[0][0].diagonal()[:7] == pytest.approx(exact, rel=2e-5)
    assert disc.from_flux(np.array([square]))[0][0].diagonal()[:7] == pytest.approx(1 / exact, rel=2e-5)


def test_a_disc_rings_at_the_zeros_of_bessel_functions():
    _, (disc, _) = maps_of(circle(RADIUS))
    held, free = resonances_of(disc, with_flux=True)
    assert np.sqrt(held) * RADIUS == pytest.approx([2.404826, 3.831706, 3.831706], rel=1e-5)
    zeros = np.array([0, 1.841184, 1.841184, 3.054237, 3.054237, 3.831706, 4.201189, 4.201189])
    assert free == pytest.approx((zeros / RADIUS) ** 2, abs=5e-3)


@pytest.mark.slow
def test_a_plane_wave_is_rebuilt_within_a_triangle_across_the_cells_edge():
    triangle = {"shape": "polygon", "vertices": [[0.3, 0.3], [0.8, 0.35], [0.45, 0.7]]}
    integrals, (inside, around) = maps_of(triangle, "hexagonal")
    assert (inside.rim.euler_number, around.rim.euler_number) == (1, -1)
    wave = 3 + 4j
    rim = inside.rim
    values = rim.nearest_shapes(np.exp(1j * dot(wave, rim.points))[:, None]).T
    squares = np.array([abs(wave) ** 2])
    fluxes = values @ inside.from_values(squares)[1][0].T
    points = np.array([0.5 + 0.45j, 0.55 + 0.3251j])
    found = Potentials.at(points, integrals, inside, WAVEVECTOR).of(Cauchy(squares, values, fluxes), 0.75**0.5)
    exact = np.outer([1, 1j * wave.real, 1j * wave.imag], np.exp(1j * dot(wave, points)))
    assert found[..., 0] == pytest.approx(exact, abs=1e-4)
