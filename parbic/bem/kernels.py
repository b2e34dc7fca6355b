"""The four layer operators of G = (i/4) H₀(kr), as 2 × 2 blocks that act on (u, φ).

A field in a region of density ρ is Σ ± (ρ S φ − D u) over the region's loops, with + for its outer one. Row 0 of a
block is D u − ρ S φ at the target, and row 1 is the derivative of that along the target's ν.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from parbic.arrays import Complex, Real
from parbic.waves.bessel import cylinder_functions


@dataclass(frozen=True)
class Pairs:
    """The geometry of every target with every source. d is target minus source."""

    distance: Real
    target_slant: Real  # ν_target · d / r
    source_slant: Real  # ν_source · d / r
    alignment: Real  # ν_target · ν_source

    @classmethod
    def of(cls, separations: Complex, target_normals: Complex, source_normals: Complex) -> Pairs:
        x, y = separations.real, separations.imag
        distance = np.sqrt(x * x + y * y)
        x, y = x / distance, y / distance
        target, source = target_normals[:, None], source_normals
        return cls(
            distance,
            target.real * x + target.imag * y,
            source.real * x + source.imag * y,
            target.real * source.real + target.imag * source.imag,
        )


def radial_parts(k: complex, density: complex, h0: Complex, h1: Complex) -> list[Complex]:
    """ρG, k²G, −G′ and −ρG′. Regions that share their pairs may add these up before `blocks`."""
    return [(0.25j * density) * h0, (0.25j * k * k) * h0, (0.25j * k) * h1, (0.25j * k * density) * h1]


def blocks(pairs: Pairs, parts: list[Complex]) -> Complex:
    """The kernels by (target, 2, source, 2)."""
    single, curved, slope, weighted_slope = parts
    slants = pairs.target_slant * pairs.source_slant
    out = np.empty((len(single), 2, single.shape[1], 2), dtype=complex)
    np.multiply(slope, pairs.source_slant, out=out[:, 0, :, 0])
    np.negative(single, out=out[:, 0, :, 1])
    np.add(slope * ((pairs.alignment - 2 * slants) / pairs.distance), curved * slants, out=out[:, 1, :, 0])
    np.multiply(weighted_slope, pairs.target_slant, out=out[:, 1, :, 1])
    return out


def smooth_blocks(k: complex, density: complex, pairs: Pairs, weights: Real) -> Complex:
    """The kernels times the sources' quadrature weights, for targets that are clear of the sources."""
    h0, h1 = cylinder_functions(k, pairs.distance)
    h0 *= weights
    h1 *= weights
    return blocks(pairs, radial_parts(k, density, h0, h1))
