"""The cell's scattering matrix S: the Mie series, and the identities that hold for any shape."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from parbic.geometry.curves import parameters
from parbic.parallel.team import Team
from parbic.settings import Settings
from parbic.solvers.row.bem.boundary import interpolate
from parbic.solvers.row.bem.symmetry import Symmetry
from parbic.solvers.row.loops.discretisation import LoopDiscretisation
from parbic.structure.materials.given import Fluid
from parbic.structure.row.grating import Grating
from parbic.structure.row.shapes import Circle, Ellipse, Rectangle
from parbic.waves.cylinder import both_ways
from tests import reference

ORDER = 8
N = np.arange(-ORDER, ORDER + 1)


def scattering_matrix(grating, k, split=True, **options):
    settings = Settings(**{"tolerance": 1e-13, "truncation": ORDER} | options)
    loops = replace(LoopDiscretisation.first(grating.cell, k, settings), use_symmetry=split)
    operator = loops.refined(order=False).operator(k, Team())
    unscale = np.exp(-both_ways(operator.coupling.scale))
    return unscale[:, None] * operator.scattering * unscale


def mie(k, layers):
    """Carry (u, ∂u/∂r / ρ) outwards through layers of (radius, material)."""

    def state(bessel, slope, radius, fluid):
        inner = k * np.sqrt(fluid.density / fluid.bulk_modulus + 0j)
        return np.array([bessel(N, inner * radius), inner / fluid.density * slope(N, inner * radius)])

    radius, core = layers[0]
    walls = {"hard": np.array([[1], [0]]), "soft": np.array([[0], [1]])}
    data = walls[core] if isinstance(core, str) else state(special.jv, special.jvp, radius, core)
    for outer, fluid in [*layers[1:], (1, Fluid(1, 1))]:
        pairs = (special.jv, special.jvp), (special.hankel1, special.h1vp)
        j, h = (state(*pair, radius, fluid) for pair in pairs)
        ratio = -(j[0] * data[1] - j[1] * data[0]) / (h[0] * data[1] - h[1] * data[0])
        data, radius = state(*pairs[0], outer, fluid) + ratio * state(*pairs[1], outer, fluid), outer
    return ratio


LAYERS = {
    "heavy": [(0.3, Fluid(4, 1))],
    "lossy": [(0.3, Fluid(2, 0.5 - 0.2j))],
    "air in water": [(0.1, Fluid(1.2e-3, 6.4e-5))],
    "steel in air": [(0.3, Fluid(6500, 1.1e6))],
    "hard": [(0.25, "hard")],
    "soft": [(0.25, "soft")],
    "coated": [(0.1, "soft"), (0.2, Fluid(0.5, 0.2)), (0.35, Fluid(2, 1))],
}


@pytest.mark.parametrize("bem", ["auto", "nystrom"])
@pytest.mark.parametrize("k", [0.01, 2.404825557695773 / 0.25, 5 - 0.4j])
@pytest.mark.parametrize("name", LAYERS)
def test_circles_give_the_mie_series(name, k, bem):
    grating = Grating(1, [Circle(*layer) for layer in LAYERS[name]])
    assert np.abs(scattering_matrix(grating, k, bem=bem) - np.diag(mie(k, LAYERS[name]))).max() < 1e-11


@pytest.mark.parametrize("wall", [None, "hard", "soft"])
@pytest.mark.parametrize("seed", range(3))
def test_energy_and_reciprocity(seed, wall):
    matrix = scattering_matrix(reference.random_grating(seed, wall=wall), 3)
    outgoing = np.eye(len(N)) + 2 * matrix
    assert np.abs(matrix - np.diag(matrix.diagonal())).max() > 1e-3
    assert np.abs(outgoing.conj().T @ outgoing - np.eye(len(N))).max() < 1e-11
    assert np.abs(matrix - (-1.0) ** np.add.outer(N, N) * matrix[::-1, ::-1].T).max() < 1e-11


@pytest.mark.parametrize("seed", range(3, 6))
def test_loss_absorbs_and_keeps_reciprocity(seed):
    matrix = scattering_matrix(reference.random_grating(seed, lossy=True), 4)
    gains = np.linalg.svd(np.eye(len(N)) + 2 * matrix, compute_uv=False)
    assert gains.max() < 1 + 1e-11
    assert gains.min() < 0.99
    assert np.abs(matrix - (-1.0) ** np.add.outer(N, N) * matrix[::-1, ::-1].T).max() < 1e-11


def test_zero_contrast_scatters_nothing():
    grating = Grating(1, [reference.random_shape(np.random.default_rng(0), 0.3, Fluid(1, 1))])
    assert np.abs(scattering_matrix(grating, 7)).max() < 1e-13


SYMMETRIC = [
    [Ellipse((0.35, 0.2), reference.HEAVY)],
    [Ellipse((0.35, 0.2), "hard", angle_deg=30)],
    [Rectangle((0.5, 0.4), reference.HEAVY)],
    [Circle(0.1, reference.SLOW, center=(x, 0)) for x in (-0.2, 0.2)],
    [Circle(0.1, "soft", center=(-0.2, 0)), Circle(0.1, reference.SLOW, center=(0.2, 0))],
]


@pytest.mark.parametrize("shapes", SYMMETRIC)
def test_symmetry_blocks_equal_the_full_solve(shapes):
    blocks, full = (scattering_matrix(Grating(1, shapes), 6, split, nodes=96) for split in (True, False))
    assert np.abs(blocks - full).max() < 1e-11


@pytest.mark.parametrize("shapes", SYMMETRIC)
@pytest.mark.parametrize("bem", ["nystrom", "constant"])
def test_a_matrix_filled_by_symmetry_equals_its_entries(shapes, bem):
    system = LoopDiscretisation.first(Grating(1, shapes).cell, 6, Settings(bem=bem, nodes=96)).system(6 - 0.2j)
    nodes = np.arange(system.boundary.size)
    assert len(Symmetry.of(system.boundary).images) > 1
    entries = system.entries(nodes, nodes).reshape(2 * len(nodes), -1)
    assert np.all(np.abs(system.matrix() - entries) <= 1e-11 * np.abs(entries).max(axis=1, keepdims=True))


def test_derivative_and_interpolant_along_a_loop():
    boundary = LoopDiscretisation.first(reference.ELLIPSE.cell, 1, Settings(nodes=32)).boundary
    t, between = parameters(32), np.array([0.0, 1.234])
    assert boundary.along(np.exp(np.sin(t))) == pytest.approx(np.cos(t) * np.exp(np.sin(t)), abs=1e-13)
    assert interpolate(np.exp(np.sin(t))[:, None], between)[:, 0] == pytest.approx(np.exp(np.sin(between)))
