"""Exact gradients against extrapolated differences of whole solves, on cells with no symmetry."""

import numpy as np
import pytest

import parbic
from parbic import Grating
from parbic.parallel.team import Team
from parbic.problem.gradient import Perturbation, Situation
from parbic.problem.posing import pose
from parbic.roots.eigenvalues import one_near
from parbic.settings import Settings
from parbic.studies.parts.parameter_slopes import at_fixed_frequency
from parbic.tracking.gradients import exact_slopes, gradient_of
from parbic.tracking.imprint import problem_for, root_near


def wedge_on_a_film(polarization):
    """A quadrilateral with singular corners, on a film over glass. One variable moves several things at once."""
    corners = [[-0.3, 0], ["0.25 + s", 0], ["0.1 - s / 2", "0.4 + 2 * s"], [-0.2, 0.3]]
    return Grating(
        "1 + p",
        [{"shape": "polygon", "vertices": corners, "material": {"index": "2.5 + n"}}],
        layers=[
            {"top": "-0.1 - t", "material": {"index": "1.45 + n / 3"}},
            {"bottom": "-0.1 - t", "top": 0, "material": {"index": "1.9 - n"}},
        ],
        polarization=polarization,
        parameters=dict.fromkeys("sptn", 0.0),
    )


def ellipse_by_a_wall():
    """Sound, with a curved boundary that crosses the side of the box, and a flat face far from the pattern."""
    ellipse = {
        "shape": "ellipse",
        "semi_axes": ["0.3 + s", 0.2],
        "angle_deg": "25 + 100 * s",
        "center": ["s", 0],
        "material": {"density": "3 + n", "bulk_modulus": "0.7 + n"},
    }
    layers = [
        {"top": {"mean": -0.4, "cos": ["0.03 + t"], "sin": [0, 0.01]}, "material": "hard"},
        {"bottom": "1 + 2 * t", "material": {"density": "1.2 + n", "bulk_modulus": 1}},
    ]
    return Grating("1 + p", [ellipse], layers=layers, parameters=dict.fromkeys("sptn", 0.0))


def perturbations(grating, unknown, fixed, lateral):
    def of_parameter(name):
        return lambda offset: Situation(pose(grating.with_parameters({name: offset}), lateral), fixed)

    found = [Perturbation(name, of_parameter(name)) for name in grating.parameters]
    found.append(Perturbation("fixed", lambda offset: Situation(pose(grating, lateral), fixed + offset)))
    if lateral:
        found.append(Perturbation("C", lambda offset: Situation(pose(grating, lateral + offset), fixed)))
    return found


def problem_of(situation, unknown, guess, tolerance):
    k, beta = (guess.real, situation.fixed) if unknown == "k" else (situation.fixed, guess)
    return problem_for(situation.posed, unknown, k, beta, Settings(tolerance, method="layered"))


def solved(situation, unknown, guess, planes, tolerance):
    """The eigenvalue, and the amplitudes on these two planes over the first of them."""
    problem = problem_of(situation, unknown, guess, tolerance)
    root = root_near(problem, guess)
    mode = problem.operator(root.bloch.k).mode(root.bloch)
    orders = root.bloch.open_orders()
    amplitudes = mode.amplitudes(orders)
    for side, medium in enumerate(mode.graph.half_spaces):
        if medium:
            further = (1 - 2 * side) * (planes[side] - mode.graph.reference_heights[side])
            turn = np.exp(1j * root.bloch.gammas(orders, medium.index)[0] * further)
            amplitudes[side] = (amplitudes[side].T * turn).T
    amplitudes = amplitudes.ravel()
    return np.append(root.value, amplitudes / amplitudes[np.flatnonzero(amplitudes)[0]])


def extrapolated(function, step):
    near, far = (function(n * step) - function(-n * step) for n in (1, 2))
    return (8 * near - far) / (12 * step)


def compared(grating, unknown, fixed, guess, lateral, tolerance):
    """For one mixture of all the variables: the gradient's miss, and its stated error, of the eigenvalue and ratios."""
    variables = perturbations(grating, unknown, fixed, lateral)
    own = variables[0].at(0.0)
    [eigenvalue] = one_near(problem_of(own, unknown, guess, tolerance), guess).items
    gradient = gradient_of(own.posed, eigenvalue, variables, Team.alone())
    assert gradient.exact.all()
    value = eigenvalue.k if unknown == "k" else eigenvalue.beta
    planes = eigenvalue.best.problem.discretisation.graph.reference_heights
    shares = np.cos(1 + np.arange(len(variables)))

    def mixed(offset):
        moves = offset * shares
        moved = grating.with_parameters(dict(zip(grating.parameters, moves.tolist(), strict=False)))
        situation = Situation(pose(moved, lateral and lateral + moves[-1]), fixed + moves[len(grating.parameters)])
        return solved(situation, unknown, value + offset * shares @ gradient.eigenvalue, planes, tolerance / 1000)

    amplitudes = gradient.outflow.amplitudes
    first = np.flatnonzero(amplitudes)[0]
    ratios = amplitudes / amplitudes[first]
    slopes = shares @ gradient.amplitudes / amplitudes[first]
    errors = np.abs(shares) @ gradient.amplitude_error / abs(amplitudes[first])
    found = np.append(shares @ gradient.eigenvalue, slopes - ratios * slopes[first])
    stated = np.append(np.abs(shares) @ gradient.eigenvalue_error, errors + np.abs(ratios) * errors[first])
    return np.abs(found - extrapolated(mixed, 5e-4)), stated


@pytest.mark.slow
@pytest.mark.parametrize(
    ("grating", "unknown", "fixed", "guess", "lateral"),
    [
        (wedge_on_a_film("H"), "k", 0.7, 4.809 - 0.043j, 0.0),
        (wedge_on_a_film("both"), "k", 0.7, 3.864 - 0.031j, 0.6),
        (ellipse_by_a_wall(), "beta", 4.0, -1.4957 + 0.0102j, 0.5),
    ],
    ids=["singular corners", "conical", "curves and a wall"],
)
def test_the_gradient_is_that_of_extrapolated_differences(grating, unknown, fixed, guess, lateral):
    miss, stated = compared(grating, unknown, fixed, guess, lateral, 1e-7)
    assert np.all(miss <= 10 * stated)
    assert stated[0] < 1e-5
    assert stated.max() < 1e-3


def two_bars(**values):
    """Both are as high as the film around them, and of one material, until a parameter says otherwise."""
    bars = [
        {"shape": "rectangle", "size": ["w", "h"], "center": [0, "h / 2"], "material": {"index": "n"}},
        {"shape": "rectangle", "size": [0.1, 0.3], "center": [0.45, 0.15], "material": {"index": 3}},
    ]
    layers = [{"top": 0, "material": {"index": "below"}}, {"bottom": 0, "top": 0.3, "material": {"index": 1.5}}]
    parameters = {"w": 0.4, "n": 3.0, "h": 0.3, "below": 1.5} | values
    return Grating(1, bars, layers=layers, polarization="E", parameters=parameters)


def test_a_change_that_makes_a_boundary_has_no_exact_derivative():
    grating = two_bars()
    problem = problem_for(pose(grating), "beta", 1.2, 0, Settings(1e-4))
    root = problem.nearest(2.0)
    mode = problem.operator(1.2).mode(root.bloch)
    slopes = exact_slopes(mode, at_fixed_frequency(pose(grating), 1.2, list(grating.parameters)), "beta")
    assert [slope is not None for slope in slopes] == [True, True, False, False]


@pytest.mark.slow
def test_differences_serve_where_the_mesh_cannot_follow():
    """One of two bars of one material changes alone, and so does the substrate under a film of its own material."""
    found = parbic.sensitivity(two_bars(), 1.2, near=2.0, vary=["n", "below"], tolerance=1e-6)
    shares = {"n": 0.6, "below": -0.8}

    def beta(offset):
        values = {name: two_bars().parameters[name] + share * offset for name, share in shares.items()}
        return parbic.modes(two_bars(**values), 1.2, near=found.beta, tolerance=1e-8)[0].beta

    mixed = sum(share * found.by_parameter[name] for name, share in shares.items())
    assert abs(mixed - extrapolated(beta, 1e-3)) <= 10 * found.error.sum() < 1e-3
