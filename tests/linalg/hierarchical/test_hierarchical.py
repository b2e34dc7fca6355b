"""The hierarchical solver, against the dense one and against reference values."""

import json

import numpy as np
import pytest

import parbic
from parbic import Circle, Ellipse, Fluid, Grating, InputError, Rectangle, Settings
from parbic.parallel.team import Team
from parbic.solvers.row.loops.discretisation import LoopDiscretisation
from tests import ranks

DENSE = Fluid(4, 1)
CELLS = {
    "ellipse": [Ellipse((0.35, 0.2), DENSE, angle_deg=30)],
    "wall": [Ellipse((0.35, 0.2), "hard", angle_deg=30)],
    "corners": [Rectangle((0.5, 0.3), "soft", angle_deg=10)],
    "nested": [Circle(0.35, DENSE), Circle(0.33, Fluid(2, "0.3-0.1i")), Circle(0.01, "hard", center=(0.1, 0.05))],
    "many": [Circle(0.03, DENSE, center=(0.1 * i + 0.01 * j, 0.1 * j)) for i in range(4) for j in range(4)],
}
TILTED = Grating(1, CELLS["ellipse"])
HIERARCHICAL = {"linear_solver": "hierarchical"}


@pytest.mark.parametrize("bem", ["nystrom", "constant"])
@pytest.mark.parametrize("name", CELLS)
def test_solves_and_the_determinant_are_the_dense_ones(name, bem):
    loops = LoopDiscretisation.first(Grating(1, CELLS[name]).cell, 7, Settings(bem=bem, nodes=400))
    system = loops.system(7 - 0.1j)
    dense, compressed = (system.factor(Team(), solver, split=False) for solver in ("lapack", "hierarchical"))
    loads = system.load(loops.coupling(7, 4).incident)
    for transposed in (False, True):
        exact = dense.solve(loads, transposed)
        assert np.abs(compressed.solve(loads, transposed) - exact).max() < 1e-8 * np.abs(exact).max()
    assert abs(np.exp(compressed.log_determinant() - dense.log_determinant()) - 1) < 1e-8


def test_the_entries_that_it_asks_for_grow_like_the_nodes():
    from dataclasses import replace

    from parbic.linalg.hierarchical import solver

    def asked(nodes):
        matrix, counts = LoopDiscretisation.first(TILTED.cell, 7, Settings(nodes=nodes)).system(7).by_nodes(), []

        def entries(targets, sources):
            counts.append(len(targets) * len(sources))
            return matrix.entries(targets, sources)

        solver.factor(replace(matrix, entries=entries), 1e-10, Team())
        return sum(counts)

    assert asked(4000) < 5.5 * asked(1000) and asked(4000) < 4000**2 / 6


@pytest.mark.parametrize("method", ["scattering", "periodic"])
def test_a_mode_by_either_coupling(method):
    found = parbic.modes(TILTED, 7, near=2.7 + 0.6j, nodes=400, method=method, **HIERARCHICAL)
    assert found.linear_solver == "hierarchical" and found[0].error < 1e-10
    assert abs(found[0].beta - (2.714967867704 + 0.606100297913j)) < 1e-11


def test_a_loose_compression_shows_in_the_error():
    [mode] = parbic.modes(TILTED, 7, near=2.7 + 0.6j, nodes=600, truncation=20, tolerance=1e-4, **HIERARCHICAL)
    assert 1e-11 < abs(mode.beta - (2.714967867704 + 0.606100297913j)) < mode.error < 1e-4


@pytest.mark.parametrize(
    ("method", "solver"), [("scattering", "hierarchical"), ("scattering", "auto"), ("periodic", "auto")]
)
def test_a_search_in_omega_counts_by_the_factors_of_the_cell_alone(method, solver):
    question = {"beta": 0.7, "max_imag": 0.5, "tolerance": 1e-8, "method": method}
    expected = parbic.modes(TILTED, (4.4, 5.2), **question)
    found = parbic.modes(TILTED, (4.4, 5.2), nodes=200, linear_solver=solver, **question)
    assert found.complete and len(found) == len(expected) > 0
    assert [mode.omega for mode in found] == pytest.approx([mode.omega for mode in expected], abs=1e-8)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_any_number_of_ranks_gives_the_dense_beta(count, tmp_path):
    (tmp_path / "disc.toml").write_text(
        'period = 1.0\n[[scatterer]]\nshape = "circle"\n'
        "radius = 0.3\nmaterial = { density = 2.0, bulk_modulus = 1.0 }\n"
    )
    question = ["disc.toml", "--omega", "6.2831", "--near", "0.59+0.035i", "--linear-solver", "hierarchical", "--json"]
    dense = parbic.converge(
        parbic.load(tmp_path / "disc.toml"), 6.2831, 0.59 + 0.035j, elements=[1200], linear_solver="lapack"
    )
    study = json.loads(ranks.run_parbic(count, "converge", *question, "--elements", "1200", cwd=tmp_path).stdout)
    assert study["linear_solver"] == ["hierarchical"]
    assert abs(complex(*study["beta"][0]) - dense.beta[0]) < min(1e-9, study["compression_error"][0])
    found = json.loads(
        ranks.run_parbic(count, "modes", *question, "--bem", "constant", "--nodes", "1200", cwd=tmp_path).stdout
    )
    assert abs(complex(*found["modes"][0]["beta"]) - dense.beta[0]) < 1e-9


def test_what_cannot_fit_is_refused_before_it_is_allocated(monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "4000")
    with pytest.raises(InputError, match="GB of memory"):
        parbic.modes(TILTED, 7, near=2.7 + 0.6j, bem="constant", nodes=2_000_000)
    with pytest.raises(InputError, match="GB of memory"):
        parbic.converge(TILTED, 7, 2.7 + 0.6j, elements=[100, 90_000_000])
