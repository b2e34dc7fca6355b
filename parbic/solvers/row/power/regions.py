"""The integrals of squares of a field over one region of panels, from its boundary data alone.

The field u obeys Δu + zu = 0, and its conjugate does so at z̄. So by Green's identity, with B = ∮ ū ∂u/∂n,

    ∫ |∇u|² = z ∫ |u|² + B        and        ∫ |u|² = −Im B / Im z.

The second is 0/0 where little is lost. But B and its conjugate are the region's Galerkin form between ū and u, at z and
at z̄. That form is analytic in z, so the quotient is its divided difference, which a wider step gives just as well.
The same holds for E and curl E, and in a solid for the dilatation and the rotation, each at its own wavenumber.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from parbic.arrays import Complex, Mask, Real
from parbic.solvers.row.bem.panels.fluid import fluid_blocks
from parbic.solvers.row.bem.panels.lateral import Kernel
from parbic.solvers.row.bem.panels.maxwell import Light, maxwell_blocks
from parbic.solvers.row.bem.panels.pairs import Form
from parbic.solvers.row.bem.panels.potentials import boundary_series
from parbic.solvers.row.bem.panels.region import RegionOperator
from parbic.solvers.row.bem.panels.solid import elastic_blocks
from parbic.solvers.row.panels.regions import FluidRegion, RegionEquations
from parbic.solvers.row.power.decay import Weights
from parbic.solvers.row.power.densities import Densities
from parbic.structure.row.painted.cell import Wall

# The least step of the divided difference, as a share of the scale on which the form varies with z.
LEAST_STEP = 5e-5
# Truncation and rounding then leave about this share of an integral in doubt.
DIFFERENCE_NOISE = 1e-8
# From this |Im z| on, Green's identity loses no digits by itself.
STRONG_LOSS = 1.0
# Within this of the cutoff z = C², the kernel must be the one that has no logarithm of z − C².
NEAR_CUTOFF = 1.0
# A region's form is made for this many pairs of unknowns at a time, which bounds the memory.
BATCH_PAIRS = 4_000_000


def stored(region: RegionEquations, data: Complex, weights: Weights, lateral: float, densities: Densities) -> Real:
    """Its energy and the power that it absorbs."""
    if region.medium.solid:
        return weights.field * _stored_in_solid(region, data, densities)
    operator = region.operator
    square = (densities.k * region.medium.fixed(densities.k).index) ** 2
    if densities.electromagnetic:
        data = _for_curl(data, densities.k, 1 / densities.flux_per_slope(region.medium))
    pairing = _green_pairing(operator, data)
    if abs(square.imag) >= STRONG_LOSS:
        field = -pairing.imag / square.imag
    else:
        kernel = _kernel(square, lateral)
        form_at = _maxwell_form if densities.electromagnetic else _fluid_form
        field = -_divided_difference(partial(form_at, operator, data, kernel), square)
    slope = (square * field + pairing).real
    return densities.of_wave(region.medium, weights.field * field, weights.slope * slope)


def inflow(region: RegionEquations, data: Complex, densities: Densities) -> float:
    """The power that enters it through all of its boundary."""
    operator = region.operator
    if region.medium.solid:
        work = _solid_pairing(operator, data) + _twist(operator, data)
        shear_modulus = region.medium.fixed(densities.k).shear_modulus
        return -densities.power(-(shear_modulus / densities.k**2 * work).conjugate())
    factor = densities.flux_per_slope(region.medium)
    if densities.electromagnetic:
        data = _for_curl(data, densities.k, 1 / factor)
    return -densities.power(factor * _green_pairing(operator, data))


def on_wall(region: FluidRegion, data: Complex, wall: Wall, panels: Mask, lateral: float, densities: Densities) -> Real:
    """The energy that a wall holds behind these of its panels, and the power that it absorbs."""
    values = data[: region.operator.size]
    slope, field = (float((values.conj() @ (form @ values)).real) for form in region.wall_forms(panels))
    return densities.of_wall(wall, region.medium, field, slope + lateral**2 * field)


def _components(data: Complex) -> Complex:
    """The (field, flux) of each of two components."""
    return data.reshape(2, 2, -1).swapaxes(0, 1)


def _integral(first: Complex, second: Complex) -> complex:
    """∮ of the first's conjugate times the second, from their Legendre coefficients by (panel, coefficient)."""
    return complex((first.conj() * second / (2 * np.arange(first.shape[1]) + 1)).sum())


def _field_times_flux(operator: RegionOperator, component: Complex) -> complex:
    field, flux = operator.series(component)
    return _integral(field[:, :-1], flux)


def _green_pairing(operator: RegionOperator, data: Complex) -> complex:
    """B. For Maxwell's equations it is ∮ Ē × curl E · n."""
    if operator.components == 1:
        return _field_times_flux(operator, data)
    electric, magnetic = (_field_times_flux(operator, each) for each in _components(data))
    return electric - magnetic.conjugate()


def _for_curl(data: Complex, k: complex, permeability: complex) -> Complex:
    """The data of the same E where k and μ are 1, and ε is z."""
    return (data.reshape(4, -1) * np.array([[1], [k * permeability], [permeability], [1 / k]])).ravel()


def _root(square: complex, around: complex) -> complex:
    """The square root that is continuous between a number and its conjugate, and does not grow outwards in a metal."""
    return cmath.sqrt(square) if around.real > 0 else 1j * cmath.sqrt(-square)


def _kernel(square: complex, lateral: float) -> Kernel:
    transverse = square - lateral**2
    entire = bool(lateral) and abs(transverse) < NEAR_CUTOFF
    return Kernel(not entire, lateral, _root(transverse, transverse), entire)


def _fluid_form(operator: RegionOperator, data: Complex, kernel: Kernel, square: complex) -> complex:
    transverse = square - kernel.lateral**2
    return _between(operator, partial(fluid_blocks, _root(transverse, transverse), kernel), data.conj(), data)


def _maxwell_form(operator: RegionOperator, data: Complex, kernel: Kernel, square: complex) -> complex:
    light = Light(1.0, kernel.lateral, square, 1.0, _root(square, square))
    return _between(operator, partial(maxwell_blocks, light, kernel), data.conj(), data) / square


def _between(operator: RegionOperator, form: Form, first: Complex, second: Complex) -> complex:
    if len(first) ** 2 <= BATCH_PAIRS:
        return operator.bilinear(form, first, second)
    every = np.arange(len(first))
    # All unknowns of one panel go into one batch, since its entries are made together.
    panel_of = every // operator.degree % len(operator.panels)
    batches = np.array_split(np.argsort(panel_of, kind="stable"), math.ceil(len(first) ** 2 / BATCH_PAIRS))
    return complex(sum(first[rows] @ operator.entries(form, rows, every) @ second for rows in map(np.sort, batches)))


def _divided_difference(form: Callable[[complex], complex], square: complex) -> float:
    """Between z and its conjugate, or between two points further apart where those are too near."""
    scale = min(abs(square), math.sqrt(abs(square)))
    step = 1j * max(abs(square.imag), LEAST_STEP * scale)
    return ((form(square.real + step) - form(square.real - step)) / (2 * step)).real


def _solid_pairing(operator: RegionOperator, data: Complex) -> complex:
    """∮ Ū · q, with the pseudo-traction q."""
    return sum(_field_times_flux(operator, each) for each in _components(data))


def _twist(operator: RegionOperator, data: Complex) -> float:
    """−4 Re ∮ Ū₁ dU₂, which is what the true traction adds to that."""
    (first, _, _), (_, _, slope_of_second) = (boundary_series(operator, each) for each in _components(data))
    return -4 * _integral(first, slope_of_second).real


def _stored_in_solid(region: RegionEquations, data: Complex, densities: Densities) -> Real:
    """Times s², with U scaled as 1/s² and without its twist, the form is a function of p² plus one of s²."""
    operator = region.operator
    own = region.medium.fixed(densities.k)
    fast = (densities.k * own.index) ** 2
    slow = (densities.k * own.slowest_index) ** 2
    displacement, traction = data.reshape(2, -1)
    twist = _twist(operator, data)

    def form(p_square: complex, s_square: complex) -> complex:
        blocks = partial(elastic_blocks, _root(p_square, p_square), _root(s_square, s_square), True)
        first = np.append((displacement * slow).conj() / s_square, traction.conj())
        second = np.append(displacement * slow / s_square, traction)
        return s_square * _between(operator, blocks, first, second) - twist * abs(slow) ** 2 / s_square

    dilatation = -(abs(fast / slow) ** 2) * _divided_difference(lambda z: form(z, slow), fast)
    rotation = -_divided_difference(lambda z: form(fast, z), slow)
    motion = (dilatation * slow / fast + rotation - _solid_pairing(operator, data)) / slow
    return densities.of_solid(region.medium, motion.real, dilatation, dilatation + rotation + twist)
