"""The field inside a region from its boundary data, by Green's representation.

Source of the gradient's integration by parts: A.-W. Maue, Z. Phys. 126, 601 (1949).
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.solvers.row.bem.kernels import green
from parbic.solvers.row.bem.panels.kernel import divided_slope
from parbic.solvers.row.bem.panels.legendre import ellipse, gauss, polynomials
from parbic.solvers.row.bem.panels.region import RegionOperator

# A point nearer to the boundary than this would feel rounding. Its field is extrapolated from this depth.
DEPTH = 2e-7
# A part of a panel is halved until the point lies outside this Bernstein ellipse of it, or this many times.
CLEAR = 2.5
HALVINGS = 50
# Pairs of a point and a panel taken at once.
BATCH = 20_000

# The integrands, from target minus source, the normal times the speed, and the weighted data at each node.
Terms = Callable[[Complex, Complex, Complex], Complex]


def region_jet(region: RegionOperator, k: complex, unknowns: Complex, points: Complex, digits: float) -> Complex:
    """u, ∂₁u and ∂₂u by (3, points), at points in the region or on its boundary."""
    return evaluated(region, boundary_series(region, unknowns), partial(_fluid_terms, k), 3, points, digits)


def solid_jet(
    region: RegionOperator, p: complex, s: complex, unknowns: Complex, points: Complex, digits: float
) -> Complex:
    """div u, its ∂₁ and ∂₂, u₁ and u₂, by (5, points), for the wavenumbers p and s."""
    return evaluated(region, _solid_series(region, unknowns), partial(_solid_terms, p, s), 5, points, digits)


def solid_strains(
    region: RegionOperator, p: complex, s: complex, unknowns: Complex, points: Complex, digits: float
) -> Complex:
    """u₁, u₂, div u, ε₁₁ − ε₂₂ and 2ε₁₂, by (5, points)."""

    def terms(apart: Complex, normals: Complex, data: Complex) -> Complex:
        jet = _solid_terms(p, s, apart, normals, data)
        return np.concatenate([jet[3:], jet[:1], _shear_terms(p, s, apart, normals, data)])

    return evaluated(region, _solid_series(region, unknowns), terms, 5, points, digits)


def _solid_series(region: RegionOperator, unknowns: Complex) -> Complex:
    """The Legendre coefficients of u₁, q₁, u₂ and q₂."""
    components = unknowns.reshape(2, 2, -1).swapaxes(0, 1)
    return np.concatenate([boundary_series(region, each)[:2] for each in components])


def boundary_series(region: RegionOperator, unknowns: Complex) -> Complex:
    """The Legendre coefficients of the field, its flux and its slope."""
    field, flux = region.series(unknowns)
    slope = 2 * np.polynomial.legendre.legder(field, axis=1) * np.where(region.along, 1, -1)[:, None]
    # All three get as many coefficients as the field has.
    one_more = ((0, 0), (0, 1))
    return np.stack([field, np.pad(flux, one_more), np.pad(slope, one_more)])


def evaluated(
    region: RegionOperator, series: Complex, terms: Terms, rows: int, points: Complex, digits: float
) -> Complex:
    """The integrals of the terms over the boundary, by (row, point)."""
    count = max(region.degree // 2 + 4, round(digits / (2 * np.log10(CLEAR))) + 4)
    jet = np.zeros((rows, len(points)), dtype=complex)
    for batch in np.array_split(np.arange(len(points)), 1 + len(points) * len(region.panels) // BATCH):
        inside = _inside(region, points[batch])
        jet[:, batch] = _integrated(region, series, terms, rows, inside, count)
        if (moved := inside != points[batch]).any():
            deeper = _integrated(region, series, terms, rows, (2 * inside - points[batch])[moved], count)
            jet[:, batch[moved]] = 2 * jet[:, batch[moved]] - deeper
    return jet


def _inside(region: RegionOperator, points: Complex) -> Complex:
    """The points, with those on the boundary moved into the region."""
    panels = region.panels
    offsets = points - panels.anchors[:, None]
    feet, slopes = panels.curve(panels.feet(offsets))
    touching = np.abs(offsets - feet) < DEPTH / 2
    normals = 1j * slopes / np.abs(slopes) * np.where(region.along, 1, -1)[:, None]
    # At a corner the two panels' normals add up to the bisector.
    inward = (normals * touching).sum(axis=0)
    return points + DEPTH * np.exp(1j * np.angle(inward)) * touching.any(axis=0)


def _integrated(
    region: RegionOperator, series: Complex, terms: Terms, rows: int, points: Complex, count: int
) -> Complex:
    """Each point takes each panel in parts, from t = low to low + width, which are halved until they are clear."""
    panels = region.panels
    sources, targets = (each.ravel() for each in np.indices((len(panels), len(points))))
    places = panels.parameters(points - panels.anchors[:, None]).ravel()
    lows = np.zeros(len(places))
    width = 1.0
    jet = np.zeros((rows, len(points)), dtype=complex)
    for level in range(HALVINGS + 1):
        done = (ellipse((places - lows) / width) > CLEAR) | (level == HALVINGS)
        # Many points share a part, whose nodes are made once.
        parts, part_of = np.unique(sources[done] + 1j * lows[done], return_inverse=True)
        chosen = parts.real.astype(int)
        offsets, normals, data = _on_parts(region, series, chosen, parts.imag, width, count)
        apart = (points[targets[done]] - panels.anchors[chosen[part_of]])[:, None] - offsets[part_of]
        integrals = terms(apart, normals[part_of], data[:, part_of]).sum(axis=2)
        np.add.at(jet.T, targets[done], integrals.T)
        if done.all():
            break
        sources = np.tile(sources[~done], 2)
        targets = np.tile(targets[~done], 2)
        places = np.tile(places[~done], 2)
        width /= 2
        lows = np.append(lows[~done], lows[~done] + width)
    return jet


def _on_parts(
    region: RegionOperator, series: Complex, chosen: Index, lows: Real, width: float, count: int
) -> tuple[Complex, Complex, Complex]:
    """At the Gauss nodes of a part of each chosen panel: z − anchor, the normal times the speed, the weighted data."""
    nodes, weights = gauss(count)
    t = lows[:, None] + width * nodes
    values = np.einsum("spc,ptc->spt", series[:, chosen], polynomials(t, series.shape[2]))
    offsets, velocity = region.panels[chosen].at(t)
    normals = -1j * velocity * np.where(region.along[chosen], 1, -1)[:, None]
    return offsets, normals, values * (width * weights)


def _fluid_terms(k: complex, apart: Complex, normals: Complex, data: Complex) -> Complex:
    """The gradient of the double layer is integrated by parts, which leaves it no more singular than the value."""
    field, flux, slope = data
    r = np.abs(apart)
    kernel, falling = green(k, r)
    radial = -falling / r
    value = kernel * flux + radial * (apart * normals.conj()).real * field
    lifted = k * k * kernel * field
    along = radial * (apart.real * flux - apart.imag * slope) - lifted * normals.real
    across = radial * (apart.imag * flux + apart.real * slope) - lifted * normals.imag
    return np.stack([value, along, across])


def _solid_terms(p: complex, s: complex, apart: Complex, normals: Complex, data: Complex) -> Complex:
    """u = V q + ∇S_p(u·n) + J ∇S_s(u·t), in the terms of `solid`."""
    r = np.abs(apart)
    u = data[::2]
    q = data[1::2]
    ratio = (p / s) ** 2
    unit = np.array([apart.real, apart.imag]) / r
    outward = u[0] * normals.real + u[1] * normals.imag
    sliding = u[1] * normals.real - u[0] * normals.imag
    g_p, falling_p = green(p, r)
    g_s, falling_s = green(s, r)
    f_p = divided_slope(p, r)
    f_s = divided_slope(s, r)
    radial = (unit * q).sum(axis=0)
    isotropic = g_s + f_s - ratio * f_p
    directed = ratio * (g_p + 2 * f_p) - g_s - 2 * f_s
    displacement = isotropic * q + directed * radial * unit
    displacement += falling_s * sliding * np.array([unit[1], -unit[0]]) - falling_p * outward * unit
    dilatation = -ratio * falling_p * radial - p * p * g_p * outward
    gradient = ratio * ((2 * falling_p / r - p * p * g_p) * radial * unit - falling_p / r * q)
    gradient += p * p * falling_p * outward * unit
    return np.stack([dilatation, *gradient, *displacement])


def _shear_terms(p: complex, s: complex, apart: Complex, normals: Complex, data: Complex) -> Complex:
    """ε₁₁ − ε₂₂ and 2ε₁₂ of that displacement. With f the divided slope, it uses r f′ = −(G + 2f)."""
    r = np.abs(apart)
    u = data[::2]
    q = data[1::2]
    ratio = (p / s) ** 2
    unit = np.array([apart.real, apart.imag]) / r
    outward = u[0] * normals.real + u[1] * normals.imag
    sliding = u[1] * normals.real - u[0] * normals.imag
    g_p, falling_p = green(p, r)
    g_s, falling_s = green(s, r)
    directed = ratio * (g_p + 2 * divided_slope(p, r)) - g_s - 2 * divided_slope(s, r)
    along = (falling_s - ratio * falling_p - 4 * directed / r) * (unit * q).sum(axis=0)
    along -= (p * p * g_p - 2 * falling_p / r) * outward
    across = (s * s * g_s - 2 * falling_s / r) * sliding
    # But for its isotropic and its skew part, the gradient is this vector times the unit one.
    vector = (2 * directed / r - falling_s) * q + along * unit + across * np.array([unit[1], -unit[0]])
    return np.stack([vector[0] * unit[0] - vector[1] * unit[1], vector[0] * unit[1] + vector[1] * unit[0]])
