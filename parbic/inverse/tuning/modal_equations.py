"""The real equations that a BIC of a mask must meet, by the Fourier modal method.

With a mirror and no loss, a mode's Fourier coefficients are real. The unknowns are the even and the odd waves in the
etched layer. On each face a closed order must match the flat layers beyond, and an open one must have neither
amplitude nor flux. Lengths are in the wafer's own period, and arrays have the mask as their first axis.

The method is that of Moharam, Grann, Pommet and Gaylord, J. Opt. Soc. Am. A 12, 1068 (1995), with the rule for products
of Li, J. Opt. Soc. Am. A 13, 1870 (1996). At a lateral wavenumber, the waves of light between upright walls still fall
into two families, without E₁ and without H₁ (Li, J. Mod. Opt. 40, 553, 1993).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from parbic.arrays import Real
from parbic.inverse.variables.mask import Mask
from parbic.inverse.wafer import fill_material
from parbic.structure.row.painted.cell import HOST, Medium, Wall

# Faces of layers that are closer than this, in periods, are the same.
SAME_FACE = 1e-10


@dataclass(frozen=True, eq=False)
class Orders:
    """Their wavenumbers `along` the row by (mask, order), and the `lateral` one by (mask, 1)."""

    along: Real
    lateral: Real

    @property
    def lengths(self) -> Real:
        return np.hypot(self.along, self.lateral)


@dataclass(frozen=True)
class _Layer:
    filling: Medium | Wall
    thickness: float


@dataclass(frozen=True, eq=False)
class _OnFace:
    """The value and the outward flux of waves on a face of the etched layer."""

    value: Real
    flux: Real


@dataclass(frozen=True, eq=False)
class _Family:
    """The waves of one scalar equation in the etched layer, by (mask, order, wave).

    Attributes:
        squares: each wave's λ. Across the layer it varies as exp(±√(λ + C²) x₂).
        over_density: the waves over ρ.
        slopes: their derivatives along the row over iρ.
        back: turns weights of the waves into a basis that, unlike the waves, varies smoothly with the mask.
    """

    squares: Real
    values: Real
    over_density: Real
    slopes: Real
    back: Real

    def weighted(self, waves: Real, weights: Real) -> Real:
        return waves * weights[:, None] @ self.back


class ScalarEquations:
    """For sound, and for light of one polarisation. `k` is the host's kL for the wafer's own period.

    With `outgoing`, an open order is a wave that leaves, so that the equations are square and complex.
    """

    def __init__(self, mask: Mask, k: float, *, outgoing: bool = False) -> None:
        self._outgoing = outgoing
        self._mask = mask
        self._k = k
        bottom, top = (height / mask.wafer.period for height in mask.heights)
        self._thickness = top - bottom
        self._above = self._layers_beyond(top, 1)
        self._below = self._layers_beyond(bottom, -1)
        film = mask.wafer.layout.layering.filling_at(1j * (bottom + top) / 2)
        assert isinstance(film, Medium)
        self._film = film
        fill = mask.wafer.contents.medium(fill_material(mask.wafer, mask.fill_layer))
        assert isinstance(fill, Medium)
        self._fill = fill

    @property
    def index(self) -> float:
        """The highest in the etched layer."""
        return max(self._film.index.real, self._fill.index.real)

    @property
    def density_jumps(self) -> bool:
        """Whether ρ differs from the host's anywhere in the etched layer."""
        return self._film.density != HOST.density or self._fill.density != HOST.density

    def matrices(self, vectors: Real, orders: Orders) -> Real:
        """By (mask, equation, unknown)."""
        family = self.family(vectors, orders)
        even, odd = (
            _OnFace(family.weighted(family.values, each.value), family.weighted(family.over_density, each.flux))
            for each in self.profiles(family, orders)
        )
        scale = self.flux_scale(orders)[..., None]
        return self.matched(_OnFace(even.value, even.flux / scale), _OnFace(odd.value, odd.flux / scale), orders)

    def flux_scale(self, orders: Orders) -> Real:
        """Over this, an order's flux is about as large as its value."""
        return np.hypot(orders.lengths, self._k)

    def matched(self, even: _OnFace, odd: _OnFace, orders: Orders) -> Real:
        """The equations on both faces, from the value and the scaled flux that the waves have on the top one."""
        rows = []
        for layers, odd_sign in ((self._above, 1), (self._below, -1)):
            value = np.concatenate([even.value, odd_sign * odd.value], axis=2)
            flux = np.concatenate([even.flux, odd_sign * odd.flux], axis=2)
            outside, is_open = self._outside(layers, orders)
            mismatch = outside.value[..., None] * flux - outside.flux[..., None] * value
            rows += [mismatch[:, ~is_open], value[:, is_open], flux[:, is_open]]
        return np.concatenate(rows, axis=1)

    def family(self, vectors: Real, orders: Orders) -> _Family:
        film = self._film
        fill = self._fill
        along = orders.along
        shares = self._ridge_shares(vectors, along.shape[1])
        unit = np.eye(along.shape[1])

        def product_with(in_film: complex, in_fill: complex) -> Real:
            """The matrix that multiplies a field by one constant on the ridges, and by another in the grooves."""
            return in_fill.real * unit + (in_film.real - in_fill.real) * shares

        # The Cholesky factor of the product with 1/ρ makes the eigenproblem symmetric.
        factor: Real = unit
        inverse: Real = unit
        slope = along[:, None] * unit
        if self.density_jumps:
            slope = np.linalg.inv(product_with(film.density, fill.density)) * along[:, None]
            factor = np.linalg.cholesky(product_with(1 / film.density, 1 / fill.density))
            inverse = np.linalg.inv(factor)
        stiffness = along[..., None] * slope
        compliance = product_with(1 / film.bulk_modulus, 1 / fill.bulk_modulus)
        operator = inverse @ (stiffness - self._k**2 * compliance) @ transposed(inverse)
        squares, modes = np.linalg.eigh(operator)
        values = transposed(inverse) @ modes
        return _Family(squares, values, factor @ modes, slope @ values, transposed(modes))

    def profiles(self, family: _Family, orders: Orders) -> tuple[_OnFace, _OnFace]:
        """Each wave's factor and its ∂₂ on the top face: if it is even about the layer's middle, and if it is odd."""
        squares = family.squares + orders.lateral**2
        scale = np.hypot(np.abs(squares) ** 0.5, self._k)

        def normalised(value: Real, flux: Real) -> _OnFace:
            norm = np.hypot(value, flux / scale)
            return _OnFace(value / norm, flux / norm)

        cosh, sinh = _hyperbolic(squares, self._thickness / 2)
        return normalised(cosh, squares * sinh), normalised(sinh, cosh)

    def _layers_beyond(self, face: float, outwards: int) -> list[_Layer]:
        """From the half-space inwards, to the face at this height."""
        layering = self._mask.wafer.layout.layering
        distances = (outwards * (other.start.imag - face) for other in layering.faces)
        depths = [0.0, *sorted(distance for distance in distances if distance > SAME_FACE)]
        # Any slice of the half-space tells its filling.
        depths.append(depths[-1] + 1)
        layers = [
            _Layer(layering.filling_at(1j * (face + outwards * (near + far) / 2)), far - near)
            for near, far in pairwise(depths)
        ]
        return layers[::-1]

    def _ridge_shares(self, vectors: Real, count: int) -> Real:
        """The Toeplitz matrix of the Fourier series of a function that is 1 on the ridges and 0 in the grooves."""
        edges = self._mask.edges(vectors)[:, None]
        orders = np.arange(count)[:, None]
        series = np.diff(2 * edges * np.sinc(2 * orders * edges)) @ self._mask.is_ridge
        return series[:, np.abs(orders - orders.T)]

    def _outside(self, layers: list[_Layer], orders: Orders) -> tuple[_OnFace, NDArray[np.bool_]]:
        """The value and the scaled flux that each closed order must be in proportion to, and which orders are open."""
        lengths = orders.lengths
        scale = self.flux_scale(orders)
        value = np.ones_like(lengths)
        flux = np.zeros_like(lengths)
        is_open = np.zeros(lengths.shape[1], dtype=bool)
        for layer in layers:
            filling = layer.filling
            if not isinstance(filling, Medium):
                value = np.full_like(lengths, filling == "hard")
                flux = np.full_like(lengths, filling == "soft")
                is_open[:] = False
                continue
            squares = lengths**2 - (filling.index.real * self._k) ** 2
            density = filling.density.real
            if layer is layers[0]:
                flux = -(np.abs(squares) ** 0.5) / density
                if self._outgoing:
                    flux = flux * np.where(squares < 0, -1j, 1)
                else:
                    is_open = squares[0] < 0
            else:
                cosh, sinh = _hyperbolic(squares, layer.thickness)
                outer_value = value
                value = cosh * outer_value - sinh * density * flux
                flux = cosh * flux - squares * sinh / density * outer_value
            norm = np.hypot(np.abs(value), np.abs(flux) / scale)
            value = value / norm
            flux = flux / norm
        return _OnFace(value, flux / scale), is_open


@dataclass(frozen=True, eq=False)
class _Tangential:
    """Components of E, or of H/i, on the top face: along the row and lateral, by (mask, order, wave)."""

    along: Real
    lateral: Real

    def beside(self, other: _Tangential) -> _Tangential:
        return _Tangential(np.dstack([self.along, other.along]), np.dstack([self.lateral, other.lateral]))

    def turned(self, orders: Orders) -> tuple[Real, Real]:
        """The components along each order's wavevector, and at right angles to it."""
        cos = (orders.along / orders.lengths)[..., None]
        sin = (orders.lateral / orders.lengths)[..., None]
        return cos * self.along + sin * self.lateral, cos * self.lateral - sin * self.along


class ConicalEquations:
    """For light at a lateral wavenumber that is not 0.

    One family has E = curl(u e₁), where u obeys the equation of polarisation E. The other has the same H/i, with that
    of polarisation H. In the flat layers, s and p waves obey those two equations again.
    """

    def __init__(self, mask: Mask, k: float, *, outgoing: bool = False) -> None:
        self._k = k
        self._electric = ScalarEquations(polarised(mask, "E"), k, outgoing=outgoing)
        self._magnetic = ScalarEquations(polarised(mask, "H"), k, outgoing=outgoing)
        self.index = self._electric.index
        self.density_jumps = True

    def matrices(self, vectors: Real, orders: Orders) -> Real:
        """By (mask, equation, unknown)."""
        electric_even, electric_odd = self._fields(self._electric, vectors, orders)
        magnetic_even, magnetic_odd = self._fields(self._magnetic, vectors, orders)
        # The tangential E is even about the layer's middle where u is odd, and where the other family is even.
        even_s, even_p = self._as_s_and_p(electric_odd, magnetic_even, orders)
        odd_s, odd_p = self._as_s_and_p(electric_even, magnetic_odd, orders)
        rows = [self._electric.matched(even_s, odd_s, orders), self._magnetic.matched(even_p, odd_p, orders)]
        return np.concatenate(rows, axis=1)

    def _fields(self, scalar: ScalarEquations, vectors: Real, orders: Orders) -> list[tuple[_Tangential, _Tangential]]:
        """For a family's even waves and its odd ones: the field that is curl(u e₁), and the other field."""
        family = scalar.family(vectors, orders)
        found = []
        for profile in scalar.profiles(family, orders):
            curl = family.weighted(family.values, profile.flux)
            along = family.weighted(family.over_density, family.squares * profile.value) / self._k
            lateral = family.weighted(family.slopes, orders.lateral * profile.value) / self._k
            found.append((_Tangential(np.zeros_like(curl), curl), _Tangential(along, lateral)))
        return found

    def _as_s_and_p(
        self, electric: tuple[_Tangential, _Tangential], magnetic: tuple[_Tangential, _Tangential], orders: Orders
    ) -> tuple[_OnFace, _OnFace]:
        """The values and the scaled fluxes of the two families together, as s waves and as p waves."""
        electric_in_plane, electric_normal = electric[0].beside(magnetic[1]).turned(orders)
        magnetic_in_plane, magnetic_normal = electric[1].beside(magnetic[0]).turned(orders)
        to_flux = self._k / self._electric.flux_scale(orders)[..., None]
        stacked = np.hstack(
            [electric_normal, to_flux * magnetic_in_plane, magnetic_normal, to_flux * electric_in_plane]
        )
        # Where λ = 0 the families share a wave, and its difference from itself would pass for a BIC.
        basis, triangle = np.linalg.qr(stacked)
        signs = np.copysign(1, np.diagonal(triangle, axis1=1, axis2=2))
        s_value, s_flux, p_value, p_flux = np.split(basis * signs[:, None], 4, axis=1)
        return _OnFace(s_value, s_flux), _OnFace(p_value, p_flux)


def polarised(mask: Mask, polarization: Literal["E", "H"]) -> Mask:
    return replace(mask, wafer=replace(mask.wafer, polarization=polarization))


def transposed(matrices: Real) -> Real:
    return matrices.swapaxes(-1, -2)


def _hyperbolic(squares: Real, thickness: float) -> tuple[Real, Real]:
    """cosh κt and sinh κt / κ for κ² = squares. Where κ is real, both are divided by cosh κt."""
    # The tiny term gives the right limit at κ = 0.
    phase = np.abs(squares) ** 0.5 * thickness + 1e-100
    decays = squares > 0
    cosh = np.where(decays, 1.0, np.cos(phase))
    sinh = np.where(decays, np.tanh(phase), np.sin(phase))
    return cosh, sinh * thickness / phase
