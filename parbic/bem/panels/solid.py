"""The map from displacement to traction of one elastic region, in the same symmetric Galerkin form as a fluid's.

Stresses are in units of μ, and the wavenumbers are p and s. The unknown q is the pseudo-traction
(s/p)² div u n + curl u t, for which no kernel is worse than a fluid's. With J the quarter turn, G the Helmholtz kernel
and R = G_s − G_p:

    V = G_s + ∇∇R / s²        K u = K_s u − S_s J ∂ₜu − ∮ ∇R (n·u)        W = −s² (n S_p n + t S_s t)

The true traction is q + 2 J ∂ₜu, which adds a local term to W. J ∂ₜu lies in the space of q, so this is the usual
symmetric Galerkin method for elasticity, in other unknowns. Vectors hold all first components, then all second ones.
"""

from __future__ import annotations

import numpy as np

from parbic.arrays import Complex
from parbic.bem.panels.kernel import split_kernels
from parbic.bem.panels.legendre import slopes
from parbic.bem.panels.pairs import Blocks, PanelPairs, Way, project


def elastic_blocks(p: complex, s: complex, outgoing: bool, pairs: PanelPairs) -> Blocks:
    rule = pairs.rule
    # By (smooth or logarithmic, G or φ, pair), where (kr)² φ = r ∂G/∂r + 1/2π.
    fast, slow = (np.array(split_kernels(k, pairs.squares, pairs.close, outgoing, divided=True)) for k in (p, s))
    (g_p, f_p), (g_s, f_s) = (smooth * pairs.weights + log * pairs.logs for smooth, log in (fast, slow))
    ratio = (p / s) ** 2
    skew = (ratio * (fast[:, 0] + 2 * fast[:, 1]) - slow[:, 0] - 2 * slow[:, 1]) / 2
    skews = (skew[0] * part(pairs.turns[0]) + skew[1] * part(pairs.turns[1]) for part in (np.real, np.imag))
    g_p, g_s, *others = map(pairs.spread, (g_p, g_s, *skews))
    single_p, single_s, cos, sin = (project(each, rule.fluxes, rule.fluxes) for each in (g_p, g_s, *others))
    mean = (single_s + ratio * single_p) / 2
    v = np.block([[mean + cos, sin], [sin, mean - cos]])

    bend = pairs.spread(s * s * f_s - p * p * f_p)
    slope = pairs.spread(s * s * f_s * pairs.squares)

    def mixed(way: Way) -> Complex:
        double = way.static + project(way.turned(slope) * way.angles, rule.fluxes, rule.fields)
        sliding = project(way.turned(single_s), np.eye(rule.degree), slopes(rule.degree))
        inward = (-way.velocity.imag, way.velocity.real)
        pulls = [way.turned(bend * part(pairs.apart)) * (1 - 2 * way.back) for part in (np.real, np.imag)]
        bending = np.block([[project(pull * n, rule.fluxes, rule.fields) for n in inward] for pull in pulls])
        return bending + np.block([[double, sliding], [-sliding, double]])

    return Blocks(_inertia(-s * s * g_p, -s * s * g_s, pairs), [mixed(way) for way in pairs.ways], -v)


def _inertia(along_normals: Complex, along_tangents: Complex, pairs: PanelPairs) -> Complex:
    """W, with its local term."""
    rule = pairs.rule
    tangents = [(each.real, each.imag) for each in pairs.velocities]
    normals = [(second, -first) for first, second in tangents]
    twist = 2 * rule.fields.T @ (rule.weights[:, None] * rule.fluxes @ slopes(rule.degree))

    def part(i: int, j: int) -> Complex:
        kernel = along_normals * np.outer(normals[0][i], normals[1][j])
        kernel += along_tangents * np.outer(tangents[0][i], tangents[1][j])
        return np.ascontiguousarray(project(kernel, rule.fields, rule.fields))

    across = pairs.on_each_panel(part(0, 1), -twist)
    back = across.T if pairs.symmetric else pairs.on_each_panel(part(1, 0), -twist.T)
    return np.block([[part(0, 0), across], [back, part(1, 1)]])
