"""The modes of slabs by finite elements."""

import numpy as np
import pytest
from scipy.optimize import brentq

import parbic
from parbic import Dielectric, InputError, Layer
from parbic.parallel import memory
from parbic.roots.charts import Box
from parbic.tracking.imprint import root_near
from tests import ranks
from tests.solvers.slab.fem.cells import HOLES_MODE, PILLARS_MODE, hard_pillars, holes, light, problem

pytestmark = [pytest.mark.fem, pytest.mark.slow]


def test_a_mode_of_the_slab_of_holes_lies_within_its_error():
    [mode] = parbic.modes(holes(), beta=(0.6, 0), near=2.25, method="fem", tolerance=5e-2)
    assert mode.converged
    assert abs(mode.omega - HOLES_MODE) < min(mode.error, 5e-4)
    assert mode.quality_factor == pytest.approx(-HOLES_MODE.real / HOLES_MODE.imag / 2, rel=0.01)


def test_hard_pillars_on_a_floor_and_their_slope():
    def located(wavevector):
        own = problem(hard_pillars(), 5.06, wavevector, 2)
        return own, own.refine(5.06)

    assert problem(hard_pillars(), 5.06, 1 + 0.5j, 3).refine(5.06).value == pytest.approx(PILLARS_MODE, abs=3e-3)
    own, root = located(1 + 0.5j)
    [derivatives] = own.branches(root.bloch)
    _, further = located((1 + 0.5j) * (1 + 1e-4))
    assert 1 / derivatives.by_k == pytest.approx((further.value - root.value) / abs(1e-4 * (1 + 0.5j)), rel=2e-3)


def test_the_slope_of_light_and_the_projection_that_tracking_uses():
    own = problem(holes(), 2.25, 0.6j, 2)
    root = own.refine(2.25)
    [derivatives] = own.branches(root.bloch)
    further = root_near(problem(holes(), 2.25, 0.601j, 2), 2.25)
    assert 1 / derivatives.by_k == pytest.approx((further.value - root.value) / 1e-3, rel=0.01)


def guided(length, p):
    """k of the lowest guided mode of a film of ε = 4 that is 0.3 thick."""

    def mismatch(k):
        across = np.sqrt(4 * k**2 - length**2)
        return across * np.sin(0.15 * across) - 4**p * np.sqrt(length**2 - k**2) * np.cos(0.15 * across)

    return brentq(mismatch, length / 2 + 1e-9, length - 1e-9)


def test_a_search_finds_every_copy_of_a_films_modes_and_nothing_else():
    film = light(layers=[Layer(Dielectric(4.0), bottom=0.0, top=0.3)])
    own = problem(film, 5.0, 0, 2)
    region = Box(3.7 - 0.05j, 5.0 + 0j)
    roots, complete = own.search(region)
    inside = sorted(each.value.real for each in roots if each.physical and region.distance(np.array(each.value)) < 1e-3)
    assert complete
    assert inside == pytest.approx([guided(2 * np.pi, 0)] * 4 + [guided(2 * np.pi, 1)] * 4, rel=0.01)


def test_a_region_of_static_fields_alone_is_empty():
    assert problem(holes(), 1.0, 2.5, 2).search(Box(0.3 - 0.05j, 0.5 + 0j)) == ([], True)


def test_what_cannot_fit_is_refused_before_it_is_assembled(monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", str(memory._held()[1] // 2**20 + 500))
    with pytest.raises(InputError, match=r"finite-element unknowns needs .* GB .* --linear-solver petsc"):
        parbic.modes(holes(), beta=(0.6, 0), near=2.25, method="fem", tolerance=1e-5, comm=None)


@pytest.mark.petsc
def test_two_ranks_share_the_matrix_and_slepc_finds_the_mode():
    first, second = ranks.results(
        2,
        """
        from parbic.solvers.slab.fem.system import Factored, System
        from tests.solvers.slab.fem.cells import hard_pillars, problem
        own = problem(hard_pillars(), 5.06, 1 + 0.5j, 2, team, linear_solver="petsc")
        root = own.refine(5.06)
        level = own.discretisation.level
        system = System(level.sectors[0], 1 + 0.5j, level.orders(1 + 0.5j), team)
        factored = Factored(system, root.bloch, mumps=True)
        result = [root.value.real, root.value.imag, factored.factors.own_entries, len(system.batches)]
        factored.close()
        """,
    )
    alone = problem(hard_pillars(), 5.06, 1 + 0.5j, 2, linear_solver="lapack").refine(5.06)
    assert first[:2] == second[:2] == pytest.approx([alone.value.real, alone.value.imag], abs=1e-6)
    assert first[2] == pytest.approx(second[2], rel=0.5)
    assert min(first[3], second[3]) > 0


@pytest.mark.petsc
def test_slepc_reaches_a_mode_that_lies_far_from_the_factors():
    by_slepc, alone = (problem(holes(), 2.23, 0, 2, linear_solver=each).refine(2.05) for each in ("petsc", "lapack"))
    assert by_slepc.value == pytest.approx(alone.value, abs=1e-7)
