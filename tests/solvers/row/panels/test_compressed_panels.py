"""The hierarchical solver on panels, against whole matrices and against whole loops."""

import cmath
from dataclasses import replace

import numpy as np
import pytest

import parbic
from parbic import Circle, Ellipse, Fluid, Grating, InputError, Layer, Polygon, Settings, Solid
from parbic.linalg.hierarchical import parts
from parbic.parallel.team import Team
from parbic.solvers.row.bem.panels.lateral import Kernel
from parbic.solvers.row.panels.discretisation import PanelDiscretisation
from parbic.solvers.row.panels.regions import RegionEquations
from parbic.waves.bloch import Bloch
from tests import ranks
from tests.reference import ELLIPSE, TURNED_ELLIPSE
from tests.stacks import random_stack, reference_cells

CELLS = reference_cells() | {
    "solid": Grating(1, Ellipse((0.3, 0.2), Solid(1.19, 1.85, 0.93), angle_deg=20)),
    "viscous": Grating(1, Circle(0.25, "hard"), Fluid(1, 1, viscosity=1e-5), layers=Layer("hard", top=-0.5)),
}
SOLVERS = ("lapack", "hierarchical")


@pytest.fixture
def small_leaves(monkeypatch):
    """Gives small cells a tree of several levels."""
    monkeypatch.setattr(parts, "LEAF", 120)


def panels(grating, k, **settings):
    return PanelDiscretisation.first(grating.graph, k, Settings(**settings))


@pytest.mark.parametrize("name", ["bars_on_glass_H", "solid"])
def test_any_block_is_that_of_the_whole_matrix(name):
    random = np.random.default_rng(0)
    for element in panels(CELLS[name], 3, tolerance=1e-5).numbering.elements:
        form, operator = element.region.form(3 - 0.1j, Kernel(outgoing=True))[0], element.region.operator
        upper, mixed, lower = operator.blocks(form)
        whole = np.block([[upper, mixed.T], [mixed, lower]])
        rows, columns = (np.sort(random.choice(len(whole), count, replace=False)) for count in (17, 30))
        for first, second in ((rows, columns), (columns, rows), (rows, rows)):
            assert np.abs(operator.entries(form, first, second) - whole[np.ix_(first, second)]).max() < 1e-12


@pytest.mark.parametrize("name", ["bars_on_glass_H", "metal_ridges_E", "duct", "thin_plate", "viscous"])
def test_the_determinant_is_that_of_whole_matrices_but_for_a_constant(name, small_leaves):
    def logarithm(solver, k):
        made = panels(CELLS[name], 3, tolerance=1e-7, linear_solver=solver)
        indices = tuple({medium.fixed(k).index for medium in made.half_spaces if medium})
        [reduced] = made.boundary_operator(k).matrices(Bloch.physical(k, 0.7, indices))
        sign, size = np.linalg.slogdet(reduced.matrix)
        return reduced.log_factor + cmath.log(sign) + size

    whole, compressed = (logarithm(solver, 3 - 0.1j) - logarithm(solver, 2.5) for solver in SOLVERS)
    assert abs(cmath.exp(compressed - whole) - 1) < 1e-8


@pytest.mark.parametrize("seed", range(4))
def test_a_random_stack_reflects_as_with_whole_matrices(seed, small_leaves):
    whole, compressed = (parbic.spectrum(random_stack(seed), 3, 20, tolerance=1e-6, linear_solver=s) for s in SOLVERS)
    assert abs(compressed.reflectance[0] - whole.reflectance[0]) < 1e-7


@pytest.mark.parametrize(
    ("name", "omega", "near"), [("grooved_film", 4.2, 0.39 + 0.02j), ("solid", 5, -1.27 + 0.12j), ("viscous", 2, 2.1)]
)
def test_a_mode_and_its_group_velocity_are_those_of_whole_matrices(name, omega, near, small_leaves):
    whole, compressed = (parbic.modes(CELLS[name], omega, near=near, tolerance=1e-8, linear_solver=s) for s in SOLVERS)
    assert (whole.linear_solver, compressed.linear_solver) == SOLVERS
    assert abs(compressed[0].beta - whole[0].beta) < 1e-9
    assert compressed[0].group_velocity == pytest.approx(whole[0].group_velocity, rel=1e-7)


def test_a_loose_compression_shows_in_the_error(small_leaves):
    question = {"near": 2.7 + 0.6j, "method": "layered", "nodes": 400, "truncation": 14, "tolerance": 1e-3}
    whole, compressed = (parbic.modes(ELLIPSE, 7, linear_solver=solver, **question)[0] for solver in SOLVERS)
    exact = TURNED_ELLIPSE.betas[0]
    assert 100 * abs(whole.beta - exact) < abs(compressed.beta - exact) < compressed.error < 1e-3


@pytest.mark.slow
def test_a_search_in_omega_finds_and_counts_the_same_modes(small_leaves):
    question = {"beta": 0.4, "max_imag": 0.1, "tolerance": 1e-6}
    whole, compressed = (parbic.modes(CELLS["grooved_film"], (4, 4.4), linear_solver=s, **question) for s in SOLVERS)
    assert compressed.complete and compressed.linear_solver == "hierarchical" and len(whole) > 0
    assert [mode.omega for mode in compressed] == pytest.approx([mode.omega for mode in whole], abs=1e-7)


@pytest.mark.slow
def test_the_entries_that_it_asks_for_grow_like_the_nodes(monkeypatch):
    counts, entries = [], RegionEquations.entries

    def counted(region, *arguments):
        block = entries(region, *arguments)
        return lambda rows, columns: counts.append(len(rows) * len(columns)) or block(rows, columns)

    def asked(halvings):
        counts.clear()
        made = replace(panels(ELLIPSE, 7, tolerance=1e-5, linear_solver="hierarchical"), halvings=halvings)
        made.operator(7, Team())
        return sum(made.counts), sum(counts)

    monkeypatch.setattr(RegionEquations, "entries", counted)
    (few, first), (many, second) = asked(4), asked(6)
    assert many > 3.5 * few and second < first * (many / few) ** 1.3


@pytest.mark.parametrize(("nodes", "solver"), [(300, "lapack"), (3000, "hierarchical")])
def test_auto_compresses_only_large_regions(nodes, solver):
    made = panels(ELLIPSE, 7, nodes=nodes)
    assert made.solver_in_k == solver and abs(sum(made.counts) / nodes - 1) < 0.05


def comb(teeth):
    sides = np.linspace(0.4, -0.4, 2 * teeth)
    top = [(x, y) for i, x in enumerate(sides) for y in ((0.3, -0.2) if i % 2 else (-0.2, 0.3))]
    return Grating(1, Polygon([(0.4, -0.3), *top[1:-1], (-0.4, -0.3)], Fluid(4, 1)))


def rough(corners):
    points = (0.33 + 0.01 * np.random.default_rng(0).random(corners)) * np.exp(
        2j * np.pi * np.arange(corners) / corners
    )
    return Grating(1, Polygon([(z.real, z.imag) for z in points], Fluid(4, 1)))


@pytest.mark.parametrize(
    ("cell", "solver"), [(rough(140), "hierarchical"), (comb(18), "lapack"), (comb(40), "hierarchical")]
)
def test_auto_compresses_a_boundary_that_fills_an_area_only_to_save_memory(cell, solver):
    made = panels(cell, 3, tolerance=1e-8)
    assert max(made.meshes[0].pairs(made.degree)) > 2000**2 and made.solver_in_k == solver


@pytest.mark.parametrize("count", [2, 3])
def test_ranks_share_the_boxes_and_give_the_same_answers(count):
    code = """
        import parbic
        from parbic.linalg.hierarchical import parts
        from tests.stacks import reference_cells

        parts.LEAF, film = 120, reference_cells()["grooved_film"]
        settings = {"tolerance": 1e-8, "linear_solver": "hierarchical"}
        [mode] = parbic.modes(film, 4.2, near=0.39 + 0.02j, comm=team, **settings)
        boxes, reflectance = team.work["subtrees"], parbic.spectrum(film, 4, 10, comm=team, **settings).reflectance[0]
        result = [mode.beta.real, mode.beta.imag, mode.group_velocity.real, reflectance, boxes]
    """
    film = CELLS["grooved_film"]
    [mode] = parbic.modes(film, 4.2, near=0.39 + 0.02j, tolerance=1e-8)
    reflectance = parbic.spectrum(film, 4, 10, tolerance=1e-8).reflectance[0]
    for *found, boxes in ranks.results(count, code):
        assert found == pytest.approx([mode.beta.real, mode.beta.imag, mode.group_velocity.real, reflectance], abs=1e-8)
        assert boxes > 0


def test_what_cannot_fit_is_refused_before_it_is_factored(monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "600")
    with pytest.raises(InputError, match="GB of memory"):
        parbic.modes(ELLIPSE, 7, near=2.7 + 0.6j, method="layered", nodes=10_000)
