"""How one region's form changes when its panels move, with the unknowns held.

The change is linear in the velocity V, so it is found once, as forces, and serves any number of variables. With
W = V(y) − V(x), the single layer changes by W·∇G. The double layer changes by −κ² G W·ν + d/dt (∇G × W), which is
integrated by parts. Every kernel is then bounded, also at a corner, so the result converges as the eigenvalue does.
Hadamard's integral of the fields on the boundary would converge only as fast as their singularity allows.

Source of the derivatives of boundary operators: R. Potthast, Inverse Problems 10, 431 (1994).
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from parbic.arrays import Complex, Real
from parbic.solvers.row.bem.panels.lateral import Kernel
from parbic.solvers.row.bem.panels.legendre import slopes
from parbic.solvers.row.bem.panels.maxwell import Light
from parbic.solvers.row.bem.panels.region import RegionOperator
from parbic.solvers.row.gradient.near import NearRule, near_rule


@cache
def velocity_nodes(count: int) -> Real:
    """The τ at which a panel's velocity is given. They include both ends, so that it is continuous."""
    return (1 - np.cos(np.linspace(0, np.pi, count))) / 2


@cache
def velocity_series(count: int) -> Real:
    """The matrix that takes values at those nodes to a Chebyshev series."""
    return np.linalg.inv(chebyshev.chebvander(2 * velocity_nodes(count) - 1, count - 1))


class _Density(NamedTuple):
    """By (part, node, vector). Its single layer is on whole panels alone, and its `gradient` has two components."""

    values: Complex
    single: Complex
    gradient: Complex


class _Cauchy(NamedTuple):
    """One component of some vectors of unknowns. `along` holds the field times dx₁/dt and times dx₂/dt."""

    field: Complex
    slope: _Density
    flux: _Density
    along: tuple[_Density, _Density]


def forces_on(
    operator: RegionOperator, kernel: Kernel, wave: complex | Light, vectors: Complex, count: int
) -> Complex | None:
    """The form between the first of the vectors and each other one changes by these times the velocities.

    `wave` is a fluid's wavenumber nk, or else the light. The result is by (vector, component, panel, node), for
    `count` of the `velocity_nodes`. It is None where a gap is too narrow.
    """
    pairs = operator.whole
    nodes = pairs.rule.count
    near = near_rule(
        operator.panels, operator.along, pairs.spread(pairs.close)[::nodes, ::nodes], operator.degree, nodes
    )
    if near is None:
        return None
    forces = _Forces(operator, kernel, wave.inner if isinstance(wave, Light) else wave, near, len(vectors) - 1)
    by_component = vectors.reshape(len(vectors), 2, operator.components, len(operator.panels), -1)
    data = [forces.cauchy(by_component[:, :, component]) for component in range(operator.components)]
    if isinstance(wave, Light):
        _add_maxwell(forces, wave, *data)
    else:
        _add_scalar(forces, data[0], stiffness=1, inner=forces.wavenumber, double=1, fluxes=-1)
    return forces.on_velocity_nodes(count)


def _add_scalar(
    forces: _Forces, data: _Cauchy, stiffness: complex, inner: complex, double: complex, fluxes: complex
) -> None:
    """The terms of `fluid_blocks`, each with its factor."""
    forces.add_single(stiffness, data.slope, data.slope)
    for axis in range(2):
        forces.add_tangents(-stiffness * inner**2, data, axis, data, axis)
    forces.add_doubles(double, data)
    forces.add_single(fluxes, data.flux, data.flux)


def _add_maxwell(forces: _Forces, light: Light, electric: _Cauchy, magnetic: _Cauchy) -> None:
    """The terms of `maxwell_blocks`. Ampère's term is the square of something that vanishes, and so does not change."""
    permittivity = light.permittivity
    ratio = permittivity / light.permeability
    fluxes = -((forces.wavenumber / light.k) ** 2)
    _add_scalar(forces, electric, ratio, light.inner, permittivity, fluxes)
    _add_scalar(forces, magnetic, 1, light.inner, permittivity, ratio * fluxes)
    if not light.lateral:
        return
    twist = light.k * light.lateral * permittivity
    for sign, left, right in ((-1, electric, magnetic), (1, magnetic, electric)):
        forces.add_tangents(sign * twist, left, 0, right, 1)
        forces.add_tangents(-sign * twist, left, 1, right, 0)
    sliding = light.lateral / light.k
    for factor, flux, slope in (
        (sliding, electric.flux, magnetic.slope),
        (-ratio * sliding, magnetic.flux, electric.slope),
    ):
        forces.add_single(factor, flux, slope)
        forces.add_single(factor, slope, flux)


class _Forces:
    """The factors of V and of dV/dt, by (component, part, node, vector), to which the terms are added.

    In every term the `left` density is that of the later vectors, and the `right` one that of the first.
    """

    def __init__(self, operator: RegionOperator, kernel: Kernel, inner: complex, near: NearRule, count: int) -> None:
        self._operator = operator
        self._near = near
        self.wavenumber = kernel.wavenumber(inner)
        pairs = operator.whole
        single, double = kernel.weighted(self.wavenumber, pairs)
        self._single = pairs.spread(single)
        # Between near panels the static part is left to their own rule.
        radial = double - pairs.weights * ~pairs.close / math.tau
        radial = pairs.spread(radial / np.where(pairs.squares, pairs.squares, 1))
        self._gradient = (radial * pairs.apart.real, radial * pairs.apart.imag)
        self._whole = slice(len(operator.panels))
        self._by_velocity = np.zeros((2, *near.t.shape, count), dtype=complex)
        self._by_slope = np.zeros_like(self._by_velocity[:, self._whole])

    def cauchy(self, unknowns: Complex) -> _Cauchy:
        """From unknowns by (vector, u or q, panel, shape)."""
        rule = self._operator.whole.rule
        u, q = unknowns.transpose(1, 2, 3, 0)
        shapes = np.concatenate([u, np.roll(u[:, :1], -1, axis=0)], axis=1)
        field = rule.fields @ shapes
        tangents = rule.velocity[..., None]
        nodal = [
            rule.fluxes @ slopes(rule.degree) @ shapes,
            rule.fluxes @ q,
            tangents.real * field,
            tangents.imag * field,
        ]
        slope, flux, first, second = self._densities(nodal)
        return _Cauchy(field, slope, flux, (first, second))

    def _densities(self, nodal: list[Complex]) -> list[_Density]:
        together = np.concatenate(nodal, axis=-1)
        flat = together.reshape(-1, together.shape[-1])
        values = self._near.spread(together)
        single = (self._single @ flat).reshape(together.shape)
        gradient = self._near.applied(values) / -math.tau
        for axis, table in enumerate(self._gradient):
            gradient[axis, self._whole] += (table @ flat).reshape(together.shape)
        return list(map(_Density, *(np.split(each, len(nodal), axis=-1) for each in (values, single, gradient))))

    def add_single(self, factor: complex, left: _Density, right: _Density) -> None:
        """∬ G a b."""
        self._by_velocity += _pull(factor, _later(left), _first(right))

    def add_tangents(self, factor: complex, left: _Cauchy, left_axis: int, right: _Cauchy, right_axis: int) -> None:
        """∬ G u v times one component of each tangent."""
        own = left.along[left_axis]
        other = right.along[right_axis]
        self.add_single(factor, own, other)
        self._by_slope[left_axis] += factor * left.field[..., 1:] * other.single[..., :1]
        self._by_slope[right_axis] += factor * right.field[..., :1] * own.single[..., 1:]

    def add_doubles(self, factor: complex, data: _Cauchy) -> None:
        """∬ q(x) v(y) ∂G/∂ν(y), both ways round."""
        for of_flux, of_field in ((_later, _first), (_first, _later)):
            flux = of_flux(data.flux)
            pull = _pull(factor, flux, of_field(data.slope))
            self._by_velocity[0] += pull[1]
            self._by_velocity[1] -= pull[0]
            # ν is (dx₂/dt, −dx₁/dt).
            for axis, sign in enumerate((1, -1)):
                normal = of_field(data.along[1 - axis])
                swept = normal.values[self._whole] * flux.single - flux.values[self._whole] * normal.single
                self._by_velocity[axis, self._whole] -= sign * factor * self.wavenumber**2 * swept

    def on_velocity_nodes(self, count: int) -> Complex:
        near = self._near
        powers = self._operator.panels.powers[near.panel, None]
        places = 2 * near.t**powers - 1
        basis = chebyshev.chebvander(places, count - 1) @ velocity_series(count)
        on_parts = basis.swapaxes(1, 2) @ self._by_velocity
        forces = np.zeros_like(on_parts[:, self._whole])
        np.add.at(forces.swapaxes(0, 1), near.panel, on_parts.swapaxes(0, 1))

        rates = (2 * powers * near.t ** (powers - 1))[self._whole] * np.where(self._operator.along, 1, -1)[:, None]
        steepness = chebyshev.chebvander(places[self._whole], count - 2) @ chebyshev.chebder(velocity_series(count))
        forces += (steepness * rates[..., None]).swapaxes(1, 2) @ self._by_slope
        return np.moveaxis(forces, -1, 0)


def _first(density: _Density) -> _Density:
    return _Density(*(each[..., :1] for each in density))


def _later(density: _Density) -> _Density:
    return _Density(*(each[..., 1:] for each in density))


def _pull(factor: complex, one: _Density, other: _Density) -> Complex:
    """The factors of V in ∬ a(x) b(y) W·∇G, whose kernel is odd."""
    return (-factor * one.values) * other.gradient - (factor * other.values) * one.gradient
