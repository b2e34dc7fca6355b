"""The Helmholtz kernel G = (i/4) H₀(kr), and its four layer operators as 2 × 2 blocks that act on (u, φ).

A field in a region of density ρ is Σ ± (ρ S φ − D u) over the region's loops, with + for its outer one. Row 0 of a
block is D u − ρ S φ at the target, and row 1 is the derivative of that along the target's ν.

Source: D. Colton and R. Kress, Integral Equation Methods in Scattering Theory, Wiley (1983).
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
        x = separations.real
        y = separations.imag
        distance = np.sqrt(x * x + y * y)
        x = x / distance
        y = y / distance
        target = target_normals[:, None]
        source = source_normals
        return cls(
            distance=distance,
            target_slant=target.real * x + target.imag * y,
            source_slant=source.real * x + source.imag * y,
            alignment=target.real * source.real + target.imag * source.imag,
        )


def green(k: complex, distance: Real, weights: Real | float = 1.0, log_weights: Complex | None = None) -> list[Complex]:
    """G and −∂G/∂r at these distances, times quadrature weights.

    G is a smooth function less J₀(kr) log(r) / 2π. A rule that treats the logarithm apart gives `log_weights`, and
    the kernel with J in place of H is then added with those.
    """
    h0, h1, *regular = cylinder_functions(k, distance, regular=log_weights is not None)
    h0 = h0 * (0.25j * weights)
    h1 = h1 * (0.25j * k * weights)
    if log_weights is not None:
        h0 += (0.25j * log_weights) * regular[0]
        h1 += (0.25j * k * log_weights) * regular[1]
    return [h0, h1]


def radial_parts(k: complex, density: complex, kernel: Complex, slope: Complex) -> list[Complex]:
    """ρG, k²G, −G′ and −ρG′, from `green`. Regions that share their pairs may add these up before `blocks`."""
    return [density * kernel, k * k * kernel, slope, density * slope]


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


def smooth_blocks(k: complex, density: complex, pairs: Pairs, weights: Real | float = 1.0) -> Complex:
    """The kernels times the sources' quadrature weights, for targets that are clear of the sources."""
    return blocks(pairs, radial_parts(k, density, *green(k, pairs.distance, weights)))


def source_fields(k: complex, points: Complex, sources: Complex, dipoles: Complex) -> Complex:
    """The fields of point sources and their ∂₁ and ∂₂, by (3, point, source).

    A source is a monopole where `dipoles` is 0, and else a dipole along that vector.
    """
    separations = points[:, None] - sources
    distance = np.abs(separations)
    x = separations.real / distance
    y = separations.imag / distance
    kernel, slope = green(k, distance)
    slant = dipoles.real * x + dipoles.imag * y
    monopole = dipoles == 0
    turning = slope / distance
    radial = (k * k * kernel - 2 * turning) * slant - slope * monopole
    value = kernel * monopole + slope * slant
    return np.stack([value, radial * x + turning * dipoles.real, radial * y + turning * dipoles.imag])
