"""First-order changes of β against finite differences, on cells with no symmetry."""

from dataclasses import replace

import numpy as np
import pytest

from parbic.errors import InputError
from parbic.geometry.curves import parameters
from parbic.parallel.team import Team
from parbic.problem.posing import pose
from parbic.results.arguments import problem_in_beta
from parbic.roots.eigenvalues import one_near
from parbic.settings import Settings
from parbic.structure.materials.given import Fluid
from parbic.structure.row.shapes import Circle
from parbic.studies.modes import modes
from parbic.studies.sensitivity import sensitivity
from tests import reference

STEP = 1e-5


def solved(grating, omega, near):
    [eigenvalue] = one_near(problem_in_beta(pose(grating), omega, Settings(), Team()), near).items
    return eigenvalue


@pytest.mark.parametrize(
    ("seed", "options", "omega"),
    [(0, {}, 4), (1, {"lossy": True}, 4), (1, {"wall": "soft"}, 8), (2, {"wall": "hard"}, 4), (0, {"wall": "hard"}, 2)],
)
def test_shape_and_frequency_derivatives(seed, options, omega):
    grating = reference.random_grating(seed, **options)
    beta = modes(grating, omega, max_imag=2, tolerance=1e-4)[0].beta
    derivatives = solved(grating, omega, beta).best.derivatives()
    by_k = (solved(grating, omega + STEP, beta).beta - solved(grating, omega - STEP, beta).beta) / (2 * STEP)
    assert derivatives.by_k == pytest.approx(by_k, rel=1e-6)

    def bent(step):
        """The last shape with step · (1 + 0.5i) exp(4it) added."""
        *others, shape = grating.scatterers
        rows = [*np.array(shape.coefficients).tolist(), [4, step, step / 2]]
        return replace(grating, scatterers=(*others, replace(shape, coefficients=rows)))

    boundary = derivatives.mode.boundary
    nodes, motion = boundary.nodes(len(boundary.counts) - 1), (1 + 0.5j) * np.exp(4j * parameters(boundary.counts[-1]))
    normal_motion = (motion * boundary.normals[nodes].conj()).real / boundary.speeds[nodes]
    by_shape = (solved(bent(STEP), omega, beta).beta - solved(bent(-STEP), omega, beta).beta) / (2 * STEP)
    assert derivatives.by_displacement[nodes] @ normal_motion == pytest.approx(by_shape, rel=1e-5)


@pytest.mark.parametrize("point", [(0.05, 0.1), (-0.2, 0.33)], ids=["inside", "outside"])
def test_topological_derivative_is_the_limit_of_a_small_disc(point):
    grating, insert, radius = reference.random_grating(0), Fluid(0.6, 1.7 - 0.1j), 2e-4
    beta = modes(grating, 4)[0].beta
    holed = replace(grating, scatterers=(*grating.scatterers, Circle(radius, insert, center=point)))
    [derivative] = sensitivity(grating, 4, beta, at=[point], insert=insert).derivative
    assert derivative == pytest.approx((solved(holed, 4, beta).beta - beta) / (np.pi * radius**2), rel=1e-4)


@pytest.mark.parametrize("bem", ["auto", "nystrom"])
def test_reference_topological_derivatives(bem):
    case = reference.PAPER_DISC
    result = sensitivity(case.grating, case.omega, 0.6, at=list(reference.TOPOLOGICAL), bem=bem)
    assert result.converged
    assert result.derivative == pytest.approx(list(reference.TOPOLOGICAL.values()), abs=1e-6)


def test_a_map_agrees_with_points_and_is_periodic():
    whole = sensitivity(reference.ELLIPSE, 7, 2.7 + 0.6j, samples=6)
    points = sensitivity(reference.ELLIPSE, 7, 2.7 + 0.6j, at=whole.points[2] + [40, 0])
    assert points.derivative == pytest.approx(whole.derivative[2], abs=1e-8)


@pytest.mark.parametrize(
    ("grating", "options", "message"),
    [
        (reference.DISCS, {"at": [(0.3, 0)]}, "on a boundary"),
        (reference.HARD_DISCS, {"at": [(0, 0.4)]}, "which to insert"),
        (reference.DISCS, {"at": [(0, np.nan)]}, "finite real pairs"),
        (reference.DISCS, {"insert": "soft"}, "constants"),
    ],
)
def test_refusals(grating, options, message):
    with pytest.raises(InputError, match=message):
        sensitivity(grating, 2, 2.1, **options)
