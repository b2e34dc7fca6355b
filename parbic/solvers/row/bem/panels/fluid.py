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
from collections.abc import Sequence
from typing import NamedTuple

from parbic.arrays import Complex
from parbic.solvers.row.bem.panels.lateral import Kernel
from parbic.solvers.row.bem.panels.legendre import slopes
from parbic.solvers.row.bem.panels.pairs import Blocks, PanelPairs, project


class Layers(NamedTuple):
    """V between the slopes of the fields' shapes, between those shapes times t·t′, and between the fluxes' shapes.

    `doubles` holds ½ + K for each of the pairs' ways.
    """

    curl: Complex
    tangential: Complex
    single: Complex
    doubles: Sequence[Complex]


def layers_of(single: Complex, double: Complex, pairs: PanelPairs) -> Layers:
    """From the two weighted kernels."""
    doubles = [way.static + each for way, each in zip(pairs.ways, _double_layers(double, pairs), strict=True)]
    return Layers(*_single_layers(single, pairs), doubles)


def fluid_blocks(k: complex, kernel: Kernel, pairs: PanelPairs) -> Blocks:
    """The form at the wavenumber k in the plane."""
    single, double = kernel.weighted(k, pairs)
    layers = layers_of(single, double, pairs)
    return Blocks(layers.curl - k * k * layers.tangential, layers.doubles, -layers.single)


def fluid_blocks_by_k(k: complex, kernel: Kernel, pairs: PanelPairs) -> Blocks:
    """d/dk of the same, for a kernel that is not the entire one."""
    single, double = kernel.weighted(k, pairs)
    curl, tangential, v = _single_layers(double - pairs.weights / (2 * math.pi), pairs)
    upper = curl / k - k * (tangential + 2 * _tangential(pairs.spread(single), pairs))
    mixed = _double_layers(-k * single * pairs.squares, pairs)
    return Blocks(upper, mixed, -v / k)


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
