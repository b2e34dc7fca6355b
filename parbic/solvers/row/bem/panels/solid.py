"""The map from displacement to traction of one elastic region, in the same symmetric Galerkin form as a fluid's.

Stresses are in units of μ, and the wavenumbers are p and s. The unknown q is the pseudo-traction
(s/p)² div u n + curl u t, for which no kernel is worse than a fluid's. With J the quarter turn, G the Helmholtz kernel
and R = G_s − G_p:

    V = G_s + ∇∇R / s²        K u = K_s u − S_s J ∂ₜu − ∮ ∇R (n·u)        W = −s² (n S_p n + t S_s t)

The true traction is q + 2 J ∂ₜu, which adds a local term to W. J ∂ₜu lies in the space of q, so this is the usual
symmetric Galerkin method for elasticity, in other unknowns. Vectors hold all first components, then all second ones.

Source of that method: M. Bonnet, G. Maier and C. Polizzotto, Appl. Mech. Rev. 51, 669 (1998).
"""

from __future__ import annotations

import numpy as np

from parbic.arrays import Complex
from parbic.solvers.row.bem.panels.kernel import split_kernels
from parbic.solvers.row.bem.panels.legendre import slopes
from parbic.solvers.row.bem.panels.pairs import Blocks, PanelPairs, Way, project


def elastic_blocks(p: complex, s: complex, outgoing: bool, pairs: PanelPairs) -> Blocks:
    """The form for the wavenumbers p and s, with the outgoing kernel or the incoming one."""
    # By (smooth or logarithmic, G or φ, pair), where (kr)² φ = r ∂G/∂r + 1/2π.
    fast = np.array(split_kernels(p, pairs.squares, pairs.close, outgoing, divided=True))
    slow = np.array(split_kernels(s, pairs.squares, pairs.close, outgoing, divided=True))
    flat_g_p, f_p = _weighted(fast, pairs)
    flat_g_s, f_s = _weighted(slow, pairs)
    g_p = pairs.spread(flat_g_p)
    g_s = pairs.spread(flat_g_s)

    ratio = (p / s) ** 2
    single_s = _between_fluxes(g_s, pairs)
    mean = (single_s + ratio * _between_fluxes(g_p, pairs)) / 2
    cos, sin = _directed_parts(ratio, fast, slow, pairs)
    v = np.block([[mean + cos, sin], [sin, mean - cos]])

    bend = pairs.spread(s * s * f_s - p * p * f_p)
    slope = pairs.spread(s * s * f_s * pairs.squares)
    mixed = [_double_layer(way, single_s, slope, bend, pairs) for way in pairs.ways]
    return Blocks(_inertia(-s * s * g_p, -s * s * g_s, pairs), mixed, -v)


def _weighted(parts: Complex, pairs: PanelPairs) -> Complex:
    """G and φ times the weights of each pair of nodes."""
    smooth, logarithmic = parts
    weighted: Complex = smooth * pairs.weights + logarithmic * pairs.logs
    return weighted


def _between_fluxes(table: Complex, pairs: PanelPairs) -> Complex:
    projected: Complex = project(table, pairs.rule.fluxes, pairs.rule.fluxes)
    return projected


def _directed_parts(ratio: complex, fast: Complex, slow: Complex, pairs: PanelPairs) -> tuple[Complex, Complex]:
    """The parts of V that go as cos 2θ and as sin 2θ, where θ is the direction between the two nodes."""
    smooth, logarithmic = (ratio * (fast[:, 0] + 2 * fast[:, 1]) - slow[:, 0] - 2 * slow[:, 1]) / 2
    turns, log_turns = pairs.turns
    cos = pairs.spread(smooth * turns.real + logarithmic * log_turns.real)
    sin = pairs.spread(smooth * turns.imag + logarithmic * log_turns.imag)
    return _between_fluxes(cos, pairs), _between_fluxes(sin, pairs)


def _double_layer(way: Way, single_s: Complex, slope: Complex, bend: Complex, pairs: PanelPairs) -> Complex:
    """½ + K, from S_s, the dynamic part of r ∂G_s/∂r, and (1/r) ∂R/∂r."""
    rule = pairs.rule
    double = way.static + project(way.turned(slope) * way.angles, rule.fluxes, rule.fields)
    sliding = project(way.turned(single_s), np.eye(rule.degree), slopes(rule.degree))
    inward = (-way.velocity.imag, way.velocity.real)
    sign = -1 if way.back else 1
    bending = []
    for apart in (pairs.apart.real, pairs.apart.imag):
        pull = way.turned(bend * apart) * sign
        bending.append([project(pull * normal, rule.fluxes, rule.fields) for normal in inward])
    return np.block(bending) + np.block([[double, sliding], [-sliding, double]])


def _inertia(along_normals: Complex, along_tangents: Complex, pairs: PanelPairs) -> Complex:
    """W, with its local term."""
    rule = pairs.rule
    target = pairs.target_velocity
    source = pairs.source_velocity
    target_tangent = (target.real, target.imag)
    source_tangent = (source.real, source.imag)
    target_normal = (target.imag, -target.real)
    source_normal = (source.imag, -source.real)
    twist = 2 * rule.fields.T @ (rule.weights[:, None] * rule.fluxes @ slopes(rule.degree))

    def part(i: int, j: int) -> Complex:
        kernel = along_normals * np.outer(target_normal[i], source_normal[j])
        kernel += along_tangents * np.outer(target_tangent[i], source_tangent[j])
        return np.ascontiguousarray(project(kernel, rule.fields, rule.fields))

    across = pairs.on_each_panel(part(0, 1), -twist)
    back = across.T if pairs.symmetric else pairs.on_each_panel(part(1, 0), -twist.T)
    return np.block([[part(0, 0), across], [back, part(1, 1)]])
