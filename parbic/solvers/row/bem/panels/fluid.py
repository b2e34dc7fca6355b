"""The symmetric Galerkin form of a fluid's two boundary equations.

    ⎡   W      ½ + K′ ⎤ ⎡ u ⎤   ⎡ flux ⎤
    ⎣ ½ + K     −V    ⎦ ⎣ q ⎦ = ⎣  0   ⎦

q is ∂u/∂n · |dz/dt|, which stays bounded at a graded corner. W follows from V by Maue's identity. Galerkin's method
makes the error of a result the square of the field's, and being of the first kind, it is sound at any junction.

The spurious poles are those of the region's outside. They lie below the real axis for the outgoing kernel, and above
it for the incoming one.

Sources: M. Costabel and E. Stephan, J. Math. Anal. Appl. 106, 367 (1985); A.-W. Maue, Z. Phys. 126, 601 (1949).
"""

from __future__ import annotations

import math

from parbic.arrays import Complex
from parbic.solvers.row.bem.panels.kernel import split_kernels
from parbic.solvers.row.bem.panels.legendre import slopes
from parbic.solvers.row.bem.panels.pairs import Blocks, PanelPairs, project


def fluid_blocks(k: complex, outgoing: bool, pairs: PanelPairs) -> Blocks:
    """The form at the wavenumber k, with the outgoing kernel or the incoming one."""
    single, double = _kernels(k, outgoing, pairs)
    curl, tangential, v = _single_layers(single, pairs)
    mixed = [way.static + each for way, each in zip(pairs.ways, _double_layers(double, pairs), strict=True)]
    return Blocks(curl - k * k * tangential, mixed, -v)


def fluid_blocks_by_k(k: complex, outgoing: bool, pairs: PanelPairs) -> Blocks:
    """d/dk of the same."""
    single, double = _kernels(k, outgoing, pairs)
    curl, tangential, v = _single_layers(double - pairs.weights / (2 * math.pi), pairs)
    upper = curl / k - k * (tangential + 2 * _tangential(pairs.spread(single), pairs))
    mixed = _double_layers(-k * single * pairs.squares, pairs)
    return Blocks(upper, mixed, -v / k)


def _kernels(k: complex, outgoing: bool, pairs: PanelPairs) -> Complex:
    """G, and r ∂G/∂r less its static part, times the weights of each pair of nodes."""
    smooth, logarithmic = split_kernels(k, pairs.squares, pairs.close, outgoing)
    return smooth * pairs.weights + logarithmic * pairs.logs


def _single_layers(kernel: Complex, pairs: PanelPairs) -> tuple[Complex, Complex, Complex]:
    """Between the slopes of the fields' shapes, between those shapes, and between the fluxes' shapes."""
    rule = pairs.rule
    table = pairs.spread(kernel)
    v = project(table, rule.fluxes, rule.fluxes)
    to_slopes = slopes(rule.degree)
    curl = project(v, to_slopes, to_slopes)
    return curl, _tangential(table, pairs), v


def _tangential(table: Complex, pairs: PanelPairs) -> Complex:
    return project(table * pairs.alignment, pairs.rule.fields, pairs.rule.fields)


def _double_layers(kernel: Complex, pairs: PanelPairs) -> list[Complex]:
    table = pairs.spread(kernel)
    return [project(way.turned(table) * way.angles, pairs.rule.fluxes, pairs.rule.fields) for way in pairs.ways]
