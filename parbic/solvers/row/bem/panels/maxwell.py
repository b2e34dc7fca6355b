"""The symmetric Galerkin form of Maxwell's equations in one region, for fields that vary as exp(iCx₃).

The unknowns are the four tangential fields: E₃ and H₃, which are continuous, and with t the anticlockwise tangent

    f = −ik H_t |dz/dt|   and   g = ik E_t |dz/dt|,

which are fluxes. At C = 0 these are (1/μ) ∂E₃/∂n and (1/ε) ∂H₃/∂n. Both E₃ and H₃ obey Helmholtz's equation at the
wavenumber κ, so the form is made of a fluid's own operators at κ. With D = ∂/∂t, and T and X the single layers with
the factors t·t′ and t × t′, it is 1/ε times

    ε E (DVD/μ − k²εT) E + H (DVD − k²εμT) H − 2kCε E X H
    + 2ε f (K + ½) E + 2ε g (K − ½) H + 2(C/k) (f V DH − (ε/μ) g V DE) − (κ/k)² (f V f + (ε/μ) g V g).

Regions share the electric field (E₃, g), and each eliminates its own magnetic field (H₃, f). Sharing E₃ and H₃ would
divide by κ², and has spurious modes wherever κ² differs in sign across a boundary.

Sources: R. Hiptmair, SIAM J. Numer. Anal. 41, 919 (2003), for the symmetric form; J. A. Stratton and L. J. Chu,
Phys. Rev. 56, 99 (1939), for the field inside.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from parbic.arrays import Complex, Index
from parbic.solvers.row.bem.kernels import green
from parbic.solvers.row.bem.panels.fluid import layers_of
from parbic.solvers.row.bem.panels.lateral import Kernel
from parbic.solvers.row.bem.panels.legendre import slopes
from parbic.solvers.row.bem.panels.pairs import Blocks, PanelPairs, Quadrature, project
from parbic.solvers.row.bem.panels.potentials import boundary_series, evaluated
from parbic.solvers.row.bem.panels.region import RegionOperator
from parbic.waves.cutoff import transverse

# The weight of Ampère's law near the cutoff. It moves the spurious root from κ = 0 to about a region's first resonance.
AMPERE_WEIGHT = 16.0


@dataclass(frozen=True)
class Light:
    """A frequency and a lateral wavenumber in one medium. The constants are relative to the host's."""

    k: complex
    lateral: complex
    permittivity: complex
    permeability: complex
    index: complex

    @property
    def inner(self) -> complex:
        return self.k * self.index


def maxwell_blocks(light: Light, kernel: Kernel, pairs: PanelPairs) -> Blocks:
    """The fields are E₃ and then H₃, and the fluxes are f and then g."""
    k = light.k
    permittivity = light.permittivity
    ratio = permittivity / light.permeability
    wavenumber = kernel.wavenumber(light.inner)
    single, double = kernel.weighted(wavenumber, pairs)
    layers = layers_of(single, double, pairs)

    stiffness = layers.curl - light.inner**2 * layers.tangential
    twist = (k * light.lateral * permittivity) * _crossed(single, pairs)
    upper = np.block([[ratio * stiffness, -twist], [twist, stiffness]])

    rule = pairs.rule
    overlap = rule.fluxes.T @ (rule.weights[:, None] * rule.fields)
    identity = pairs.on_each_panel(np.zeros(layers.doubles[0].shape), overlap)
    mixed = []
    for way, double_layer in zip(pairs.ways, layers.doubles, strict=True):
        sliding = (light.lateral / k) * project(way.turned(layers.single), np.eye(rule.degree), slopes(rule.degree))
        own_identity = _reversed_identity(pairs, overlap) if way.back else identity
        from_inside = permittivity * double_layer
        from_outside = from_inside - permittivity * own_identity
        mixed.append(np.block([[from_inside, sliding], [-ratio * sliding, from_outside]]))

    fluxes = -((wavenumber / k) ** 2) * layers.single
    nothing = np.zeros_like(fluxes)
    blocks = Blocks(upper, mixed, np.block([[fluxes, nothing], [nothing, ratio * fluxes]]))
    return _with_ampere(blocks, light, wavenumber, pairs) if kernel.entire else blocks


def _crossed(single: Complex, pairs: PanelPairs) -> Complex:
    """X, between the fields' shapes."""
    rule = pairs.rule
    cross = np.outer(rule.velocity[pairs.targets].conj(), rule.velocity[pairs.sources]).imag
    return project(pairs.spread(single) * cross, rule.fields, rule.fields)


def _reversed_identity(pairs: PanelPairs, overlap: Complex) -> Complex:
    """∫ q u, from the fields of the targets to the fluxes of the sources."""
    shape = len(pairs.targets) * overlap.shape[1], len(pairs.sources) * overlap.shape[0]
    return pairs.on_each_panel(np.zeros(shape), overlap.T).T


def _with_ampere(blocks: Blocks, light: Light, wavenumber: complex, pairs: PanelPairs) -> Blocks:
    """Add the square of a functional that is 0 for every true field.

    At the cutoff a current along x₃ can flow on the boundary with no field inside, as on a transmission line. That
    would make the form singular. Ampère's law rules it out.
    """
    weight = 1j * AMPERE_WEIGHT * light.lateral**2 / (1 + light.lateral**2) / light.k**2
    on_targets = _ampere(light, wavenumber, pairs.rule, pairs.targets)
    on_sources = _ampere(light, wavenumber, pairs.rule, pairs.sources)
    mixed = []
    for way, block in zip(pairs.ways, blocks.mixed, strict=True):
        rows, columns = (on_sources, on_targets) if way.back else (on_targets, on_sources)
        mixed.append(block + weight * np.outer(rows[1], columns[0]))
    upper = blocks.upper + weight * np.outer(on_targets[0], on_sources[0])
    return Blocks(upper, mixed, blocks.lower + weight * np.outer(on_targets[1], on_sources[1]))


def _ampere(light: Light, wavenumber: complex, rule: Quadrature, panels: Index) -> tuple[Complex, Complex]:
    """∮ (φ f + kC H₃ ∂ψ/∂t − k²ε E₃ ∂ψ/∂n) dt on the fields' and the fluxes' shapes, for φ = J₀(κρ) = 1 + κ²ψ.

    It is Green's identity between E₃ and φ, over κ².
    """
    points = (rule.anchors[panels] - rule.anchors.mean())[:, None] + rule.offsets[panels]
    argument = -((wavenumber * np.abs(points)) ** 2) / 4
    # ∇ψ is this times the point.
    radial = -special.hyp0f1(2, argument) / 2 * rule.weights
    outward = points.conj() * rule.velocity[panels]
    electric = (-(light.k**2) * light.permittivity * radial * outward.imag) @ rule.fields
    magnetic = (light.k * light.lateral * radial * outward.real) @ rule.fields
    current = (special.hyp0f1(1, argument) * rule.weights) @ rule.fluxes
    return np.append(electric, magnetic), np.append(current, np.zeros_like(current))


def maxwell_field(region: RegionOperator, light: Light, unknowns: Complex, points: Complex, digits: float) -> Complex:
    """E₁, E₂, E₃, H₁, H₂ and H₃ by (6, points), at points in the region or on its boundary."""
    components = unknowns.reshape(2, 2, -1).swapaxes(0, 1)
    series = np.concatenate([boundary_series(region, each) for each in components])
    return evaluated(region, series, partial(_stratton_chu, light), 6, points, digits)


def _stratton_chu(light: Light, apart: Complex, normals: Complex, data: Complex) -> Complex:
    """Each surface density below is times the speed |dz/dt|."""
    electric, electric_flux, electric_slope, magnetic, magnetic_flux, magnetic_slope = data
    lateral = light.lateral
    electric_factor = 1j * light.k * light.permittivity
    magnetic_factor = 1j * light.k * light.permeability
    electric_along = magnetic_flux / (1j * light.k)
    magnetic_along = -electric_flux / (1j * light.k)

    # n × E and n × H, and n·E and n·H.
    electric_turned = np.stack([electric * normals.imag, -electric * normals.real, electric_along])
    magnetic_turned = np.stack([magnetic * normals.imag, -magnetic * normals.real, magnetic_along])
    electric_normal = (1j * lateral * magnetic_along - magnetic_slope) / electric_factor
    magnetic_normal = (electric_slope - 1j * lateral * electric_along) / magnetic_factor

    r = np.abs(apart)
    kernel, falling = green(transverse(light.inner, lateral), r)
    gradient = np.stack([-falling / r * apart.real, -falling / r * apart.imag, 1j * lateral * kernel])
    first = np.cross(electric_turned, gradient, axis=0) + electric_normal * gradient
    second = np.cross(magnetic_turned, gradient, axis=0) + magnetic_normal * gradient
    first -= magnetic_factor * kernel * magnetic_turned
    second += electric_factor * kernel * electric_turned
    return np.concatenate([first, second])
