"""How a small change of the cell couples a field u to a field v. It changes ⟨incident v, u⟩ by these amounts.

Sources: S. G. Johnson and others, Phys. Rev. E 65, 066611 (2002), for a moving boundary;
F. Rellich, Math. Z. 46, 635 (1940), for the identity; J. D. Eshelby, Proc. R. Soc. Lond. A 241, 376 (1957), for the
strain in an inclusion.
"""

from functools import partial

import numpy as np

from parbic.arrays import Complex
from parbic.problem.derivatives import Insert
from parbic.solvers.row.bem.boundary import Boundary
from parbic.structure.row.painted.cell import Medium, slope_in_k


def shape_coupling(boundary: Boundary, k: complex, u: Complex, v: Complex) -> Complex:
    """Per node, for a unit displacement along the outward normal. u and v are boundary data that broadcast.

    With [·] the inside value less the outside one, it is (k² [1/κ] u v − [1/ρ] ∂ₛu ∂ₛv + [ρ] q_u q_v) ds.
    """
    cell = boundary.cell
    inside = [_constants(cell.fluid(index, k)) for index in range(len(cell.loops))]
    outside = [_constants(cell.fluid(loop.parent, k)) for loop in cell.loops]
    contrasts = np.array(inside) - np.array(outside)
    compliance, lightness, density = contrasts[boundary.owner].T[..., None]
    speed = boundary.speeds[:, None]
    gradients = density * u[:, 1] * v[:, 1] - lightness * boundary.along(u[:, 0]) * boundary.along(v[:, 0])
    return (compliance * u[:, 0] * v[:, 0] * speed + gradients / speed) * boundary.steps[:, None]


def dispersion_coupling(boundary: Boundary, k: complex, u: Complex, v: Complex) -> complex:
    """Per unit of k, for the change that dispersion makes in the media alone. u and v are by (node, 2).

    It is ∫ (k² δ(1/κ) u v − δ(1/ρ) ∇u·∇v) over each region. Rellich's identity moves that to the boundary: for the
    wavenumber q, 2q² ∫ u v = ∮ (x·n)(q² u v − ∇u·∇v) + (x·∇u) ∂ₙv + (x·∇v) ∂ₙu.
    """
    total = 0j
    place = boundary.points * boundary.normals.conj() / boundary.speeds**2
    for region, loop in enumerate(boundary.cell.loops):
        medium = loop.filling
        if not (isinstance(medium, Medium) and medium.dispersive):
            continue
        inner, density = medium.at(k)
        weights = boundary.steps * ((boundary.owner == region) * 1.0 - (boundary.parents == region))
        u_normal = density * u[:, 1]
        v_normal = density * v[:, 1]
        u_along = boundary.along(u[:, 0])
        v_along = boundary.along(v[:, 0])
        normal = (inner * boundary.speeds) ** 2 * u[:, 0] * v[:, 0] + u_normal * v_normal - u_along * v_along
        tangential = u_along * v_normal + v_along * u_normal
        mass = weights @ (place.real * normal + place.imag * tangential) / (2 * inner**2)
        stiffness = inner**2 * mass + weights @ (u[:, 0] * v_normal)
        compliance, lightness = slope_in_k(partial(_inverses, medium), k)
        total += k * k * compliance * mass - lightness * stiffness
    return complex(total)


def _inverses(medium: Medium, k: complex) -> Complex:
    fixed = medium.fixed(k)
    return 1 / np.array([fixed.bulk_modulus, fixed.density], dtype=complex)


def disc_coupling(k: complex, around: Medium, inserted: Insert, u: Complex, v: Complex) -> Complex:
    """Per unit area of a small disc, from the fields' (value, ∂₁, ∂₂) at its centre.

    It is 2(ρ₁ − ρ₀)/(ρ₀(ρ₀ + ρ₁)) ∇u·∇v + k²(1/κ₁ − 1/κ₀) u v, for medium 1 in fluid 0. A hard disc is the limit of
    infinite ρ₁ and κ₁. A solid one is squeezed evenly and moves as a whole, as a fluid of modulus λ + μ would.
    """
    k0, density0 = around.at(k)
    dipole = 2 / density0
    monopole = -k0 * k0 / density0
    if isinstance(inserted, Medium):
        density1, bulk1, _ = _plane_constants(inserted, k)
        dipole *= (density1 - density0) / (density0 + density1)
        monopole += k * k / bulk1
    else:
        assert inserted == "hard"
    return dipole * (u[1] * v[1] + u[2] * v[2]) + monopole * u[0] * v[0]


def solid_disc_coupling(k: complex, around: Medium, inserted: Insert, u: Complex, v: Complex) -> Complex:
    """The same in a solid, from (U₁, U₂, div U, ε₁₁ − ε₂₂, 2ε₁₂) of the fields U, which are k² times displacements.

    The strain in a small disc is uniform. With K = λ + μ, its dilatation is (K₀ + μ₀)/(K₁ + μ₀) times that outside,
    and its shear (μ₀ + m)/(μ₁ + m) times, where m = μ₀K₀/(K₀ + 2μ₀). A fluid has μ₁ = 0, and a soft disc is a void.
    """
    assert inserted != "hard"
    density0, bulk0, shear0 = _plane_constants(around, k)
    density1, bulk1, shear1 = _plane_constants(inserted, k) if isinstance(inserted, Medium) else (0j, 0j, 0j)
    constraint = shear0 * bulk0 / (bulk0 + 2 * shear0)
    by_dilatation = (bulk1 - bulk0) * (bulk0 + shear0) / (bulk1 + shear0)
    by_shear = (shear1 - shear0) * (shear0 + constraint) / (shear1 + constraint)
    stiffness = by_dilatation * u[2] * v[2] + by_shear * (u[3] * v[3] + u[4] * v[4])
    return (density1 - density0) * (u[0] * v[0] + u[1] * v[1]) - stiffness / k**2


def _plane_constants(medium: Medium, k: complex) -> tuple[complex, complex, complex]:
    """ρ, λ + μ and μ."""
    own = medium.fixed(k)
    return own.density, own.bulk_modulus - own.shear_modulus, own.shear_modulus


def _constants(fluid: tuple[complex, complex] | None) -> Complex:
    """k²/κ, 1/ρ and ρ. On a wall, whichever is infinite multiplies a field that vanishes."""
    if not fluid:
        return np.zeros(3, dtype=complex)
    wavenumber, density = fluid
    return np.array([wavenumber**2 / density, 1 / density, density], dtype=complex)
