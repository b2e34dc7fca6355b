"""Constant Burton–Miller elements: their mesh, their integrals, and what they converge to."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, special

import parbic
from parbic.parallel.team import Team
from parbic.settings import Settings
from parbic.solvers.row.bem.constant.elements import ConstantElements
from parbic.solvers.row.bem.constant.integrals import RULES, layer_integrals
from parbic.solvers.row.bem.constant.mesh import element_boundary, element_counts
from parbic.solvers.row.bem.symmetry import Symmetry
from parbic.solvers.row.loops.discretisation import LoopDiscretisation
from tests import reference

pytestmark = pytest.mark.filterwarnings("ignore:The mode at:parbic.ParbicWarning")

TRIANGLE = parbic.Polygon([(-0.3, -0.2), (0.3, -0.1), (0, 0.3)], reference.HEAVY)
ISLAND = parbic.Grating(
    1,
    [
        parbic.Ellipse((0.38, 0.3), parbic.Fluid(3, 1 - 0.1j), angle_deg=20),
        parbic.Circle(0.19, "host", center=(0.06, 0.03)),
        parbic.Ellipse((0.1, 0.07), parbic.Fluid(0.5, 0.3), center=(0.08, 0), angle_deg=-40),
    ],
)


def scattering(grating, k, split=True, **options):
    settings = Settings(truncation=4, method="scattering", **options)
    loops = replace(LoopDiscretisation.first(grating.cell, k, settings), use_symmetry=split)
    return loops.operator(k, Team.alone()).scattering


@pytest.mark.parametrize("total", [12, 50, 101, 400])
def test_the_count_is_exact(total):
    cell = parbic.Grating(1, [TRIANGLE, parbic.Circle(0.02, "hard")]).cell
    assert element_boundary(cell, element_counts(cell, total)).size == total


def test_too_few_elements_are_refused():
    with pytest.raises(parbic.InputError, match="at least 12 elements"):
        element_counts(ISLAND.cell, 11)


@pytest.mark.parametrize("count", [3, 10, 97])
def test_elements_end_on_the_corners(count):
    cell = parbic.Grating(1, [TRIANGLE]).cell
    boundary, corners = element_boundary(cell, [count]), cell.loops[0].curve.joints
    assert boundary.speeds @ boundary.steps == pytest.approx(np.abs(corners - np.roll(corners, 1)).sum(), rel=1e-13)
    assert (boundary.points * boundary.normals.conj()).real @ boundary.steps / 2 == pytest.approx(0.135, rel=1e-13)


@pytest.mark.parametrize("grating", [reference.DISCS, reference.RECTANGLE])
def test_symmetry_blocks_give_the_same_matrix(grating):
    assert len(Symmetry.of(element_boundary(grating.cell, [96])).orbits) == 4
    split, whole = (scattering(grating, 7, split, bem="constant", nodes=96) for split in (True, False))
    assert np.abs(split - whole).max() < 1e-11


@pytest.mark.parametrize("k", [6 + 0j, 9 - 2j, 15j])
def test_integrals_against_adaptive_quadrature(k):
    h, normal = 0.01, np.exp(0.7j)
    edges = [1.001 * least * np.exp(0.4j) for least, _ in reversed(RULES)]
    targets = h * np.array([0.2 + 0.01j, 0.51 - 0.02j, 1, -0.3 + 0.8j, *edges])
    # The last target takes one node, whose error of (kh)²/24 only a shorter element makes small.
    lengths = np.append(np.full(len(targets) - 1, h), h / 10)
    targets[-1] /= 10

    def kernels(fraction):
        d = targets - fraction * lengths
        r = np.abs(d)
        green, slope = 0.25j * special.hankel1(0, k * r), 0.25j * k * special.h1vp(0, k * r)
        bend = 0.25j * k * k * special.h1vp(0, k * r, 2)
        by_target, by_source = (normal * d.conj()).real / r, d.imag / r
        mixed = bend * by_target * by_source + slope * (normal.imag - by_target * by_source) / r
        return lengths * np.array([green, slope * by_source, slope * by_target, mixed])

    exact = integrate.quad_vec(kernels, -0.5, 0.5, epsrel=1e-10)[0]
    found = layer_integrals(k, targets, np.full(len(targets), normal), lengths, np.inf, derivatives=True)
    assert np.all(np.abs(found - exact) <= 3e-5 * np.abs(exact) + 3e-5 * np.abs(exact[1:3]).max(axis=0))


def test_integrals_over_the_element_itself():
    k, h = 9 - 2j, 0.02
    single = 2 * integrate.quad(lambda s: 0.25j * special.hankel1(0, k * s), 0, h / 2, complex_func=True)[0]
    # Along the element's line, G″ + G′/r + k²G = 0.
    hyper = k * k * single + 0.5j * k * special.h1vp(0, k * h / 2)
    found = layer_integrals(k, np.array([0j]), np.array([-1j]), np.array([h]), np.inf, derivatives=True)
    assert np.ravel(found) == pytest.approx([single, 0, 0, hyper], rel=1e-7, abs=1e-14)


def test_any_part_of_the_matrix_is_that_of_the_whole():
    system = ConstantElements(element_boundary(ISLAND.cell, [40, 21, 9]), 5 - 0.3j)
    rng = np.random.default_rng(0)
    targets, sources = np.sort(rng.choice(70, 25, replace=False)), rng.choice(70, 31, replace=False)
    whole = system.matrix().reshape(70, 2, 70, 2)
    np.testing.assert_allclose(system.entries(targets, sources), whole[targets][:, :, sources], rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(
    ("grating", "k"),
    [
        (ISLAND, 5),
        (ISLAND, 4 - 0.5j),
        (reference.random_grating(1, wall="hard"), 5),
        (reference.random_grating(2, wall="soft"), 5),
        (parbic.Grating(1, [TRIANGLE]), 5),
        (parbic.Grating(1, [parbic.Rectangle((0.5, 0.4), "hard", corner_radius=0.05)]), 5),
        (parbic.Grating(1, [parbic.Circle(0.3, parbic.Dielectric(-8 + 1j))], polarization="E"), 3),
    ],
    ids=["island", "complex k", "hard inclusion", "soft neighbour", "triangle", "rounded wall", "metal"],
)
def test_first_order_convergence_to_nystrom(grating, k):
    exact = scattering(grating, k, bem="nystrom", tolerance=1e-6)
    coarse, fine = (np.abs(scattering(grating, k, bem="constant", nodes=n) - exact).max() for n in (120, 360))
    assert fine < 0.01 * np.abs(exact).max()
    assert coarse / fine > 3**0.85


@pytest.mark.parametrize("material", [reference.HEAVY, "hard", "soft"])
@pytest.mark.parametrize("zero", [special.jn_zeros(0, 1)[0], special.jnp_zeros(1, 1)[0]], ids=["Dirichlet", "Neumann"])
def test_no_fictitious_frequency(material, zero):
    """At an eigenvalue of the disc's inside, either of Burton and Miller's two equations would be singular alone."""
    grating, count = parbic.Grating(1, [parbic.Circle(0.3, material)]), 64
    # That of the inscribed polygon, which has nearly the eigenvalues of a disc of its area.
    k = zero / (0.3 * np.sqrt(np.sinc(2 / count)))
    boundary = element_boundary(grating.cell, [count])
    at, beside = (np.linalg.svd(ConstantElements(boundary, x).matrix(), compute_uv=False)[-1] for x in (k, 1.05 * k))
    assert at > beside / 2
    assert np.abs(scattering(grating, k, bem="constant", nodes=count) - scattering(grating, k)).max() < 0.02


@pytest.mark.parametrize(
    "case", [*reference.COMPLETE[1:3], reference.CORNERS, reference.OVERLAPPING[0]], ids=reference.name
)
def test_modes_have_honest_errors(case):
    found = parbic.modes(case.grating, case.omega, bem="constant", nodes=400)
    assert len(found) == len(case.betas) or not case.complete
    for beta in case.betas:
        [mode] = [mode for mode in found if abs(mode.beta - beta) < 0.02]
        assert mode.error / 10 < abs(mode.beta - beta) < mode.error


@pytest.mark.parametrize("omega", [2, 2.9], ids=["guided", "stop band"])
def test_a_pair_that_reciprocity_does_not_match_is_listed_once(omega):
    grating = parbic.Grating(1, [TRIANGLE, parbic.Circle(0.06, "hard", center=(0.25, 0.2))])
    [exact] = parbic.modes(grating, omega, tolerance=1e-4)
    [mode] = parbic.modes(grating, omega, bem="constant", nodes=160)
    assert abs(mode.beta - exact.beta) < 2 * mode.error < 0.05


def test_sensitivity_has_honest_errors():
    case, values = reference.PAPER_DISC, reference.TOPOLOGICAL
    result = parbic.sensitivity(case.grating, case.omega, case.betas[0], at=list(values), bem="constant", nodes=200)
    assert np.all(np.abs(result.derivative - list(values.values())) < 3 * result.error)
    assert result.error.max() < 0.02
