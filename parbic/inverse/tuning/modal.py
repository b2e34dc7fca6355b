"""A quick, rough search for masks that hold a BIC, by the Fourier modal method.

With a mirror and no loss, a mode's Fourier coefficients are real. The unknowns are the even and the odd waves in the
etched layer. On each face a closed order must match the flat layers beyond, and an open one must have neither
amplitude nor flux. So there are more equations than unknowns, and the least singular value vanishes at a BIC.
`descent` drives it to zero for many masks at once. The model errs by about 1e-3, and only gives starts.

The method is that of Moharam, Grann, Pommet and Gaylord, J. Opt. Soc. Am. A 12, 1068 (1995), with the rule for products
of Li, J. Opt. Soc. Am. A 13, 1870 (1996). The wave is eliminated as by Kaufman, BIT 15, 49 (1975). Unwanted solutions
are deflated as by Farrell, Birkisson and Funke, SIAM J. Sci. Comput. 37, A2026 (2015).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from parbic.arrays import Real
from parbic.inverse.descent import Descent, Patience, Rules, Trial, descend
from parbic.inverse.variables.mask import LEAST_CHANGE, Mask
from parbic.structure.row.painted.cell import HOST, Medium, Wall

# Orders on either side, beyond those that travel in the layer. A jump in ρ, as in H polarisation, needs more.
SPARE_ORDERS = 9
SPARE_ORDERS_WITH_JUMP = 15
DIFFERENCE = 1e-6
LONGEST_STEP = 0.15
FIRST_TRUST = 1.0
# The damping is the residual over the trust. The singular value comes from its square, and so is good to 1e-8.
RULES = Rules(
    most_trust=1 / 0.3,
    after_gain=((-np.inf, 2.0),),
    after_refusal=1 / 5,
    retries=None,
    floor=0.0,
    enough=2e-6,
    patience=Patience(steps=5, share=0.7, most=40),
)
# The residual is multiplied by 1 + this / (the shift's change), which keeps the search off masks of a shorter period.
DEFLATION = 0.1
# Faces of layers that are closer than this, in periods, are the same.
SAME_FACE = 1e-10


@dataclass(frozen=True, eq=False)
class _Point:
    """A mask, with its residuals by equation, and their derivatives by (equation, free variable)."""

    vector: Real
    residual: float
    residuals: Real
    jacobian: Real


@dataclass(frozen=True)
class _Layer:
    filling: Medium | Wall
    thickness: float


@dataclass(frozen=True, eq=False)
class _OnFace:
    """The value and the outward flux of waves on a face of the etched layer."""

    value: Real
    flux: Real


class ModalModel:
    """`k` is the host's kL for the wafer's own period. β = `beta` + `slope` · period, in the case's units.

    Lengths are in the wafer's own period. Arrays have the mask as their first axis.
    """

    rules = RULES

    def __init__(self, mask: Mask, k: float, beta: float, slope: float) -> None:
        self._mask = mask
        self._k = k
        self._beta = beta
        self._slope = slope
        self._low, self._high = mask.bounds
        self._free = np.flatnonzero(self._high > self._low)
        bottom, top = (height / mask.wafer.period for height in mask.heights)
        self._thickness = top - bottom
        self._above = self._layers_beyond(top, 1)
        self._below = self._layers_beyond(bottom, -1)
        film = mask.wafer.layout.layering.filling_at(1j * (bottom + top) / 2)
        assert isinstance(film, Medium)
        self._film = film
        self._orders = self._kept_orders()

    def _kept_orders(self) -> Real:
        longest = self._mask.periods[1]
        spare = SPARE_ORDERS if self._film.density == HOST.density else SPARE_ORDERS_WITH_JUMP
        largest_k = max(1.0, self._film.index.real) * self._k * (longest / self._mask.wafer.period)
        highest = spare + math.ceil(largest_k / math.tau)
        middle = -round((self._beta + self._slope * longest) / math.tau)
        return middle + np.arange(-highest, highest + 1.0)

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

    def solutions(self, vectors: Real) -> Real:
        """The masks with a BIC that these starts lead to."""
        descents = [Descent(point, FIRST_TRUST) for point in self._linearised(vectors)]
        found = [each.point.vector for each in descend(self, descents) if each.point.residual < RULES.enough]
        solved = np.reshape(found, (-1, vectors.shape[1]))
        return solved[self._mask.shift_change(solved) > LEAST_CHANGE]

    def trials(self, descents: Sequence[Descent[_Point]]) -> list[Trial[_Point]]:
        points = [descent.point for descent in descents]
        dampings = np.array([descent.point.residual / descent.trust for descent in descents])
        moved = self._linearised(self._stepped(points, dampings))
        return [Trial(new, before=old.residual) for old, new in zip(points, moved, strict=True)]

    def _stepped(self, points: list[_Point], dampings: Real) -> Real:
        """The masks after one damped step. A variable stays at a bound that the gradient presses it against."""
        free = self._free
        vectors = np.array([point.vector for point in points])
        residuals = np.array([point.residuals for point in points])
        jacobians = np.array([point.jacobian for point in points])
        gradient = np.einsum("mev,me->mv", jacobians, residuals)
        pressed_down = (vectors[:, free] <= self._low[free]) & (gradient > 0)
        pressed_up = (vectors[:, free] >= self._high[free]) & (gradient < 0)
        moving = ~(pressed_down | pressed_up)
        active = jacobians * moving[:, None]
        normal = _transposed(active) @ active + dampings[:, None, None] ** 2 * np.eye(len(free))
        step = -np.linalg.solve(normal, (gradient * moving)[..., None])[..., 0]
        excess = np.abs(step).max(axis=1, keepdims=True) / LONGEST_STEP
        vectors[:, free] += step / np.maximum(1, excess)
        return vectors.clip(self._low, self._high)

    def _linearised(self, vectors: Real) -> list[_Point]:
        matrices = self._deflated(vectors)
        squares, right = np.linalg.eigh(_transposed(matrices) @ matrices)
        images = matrices @ right
        residuals = images[..., 0]
        wave = right[..., :1]
        moves = DIFFERENCE * np.eye(vectors.shape[1])[self._free]
        moved = np.concatenate([self._deflated(vectors + move) @ wave for move in moves], axis=2)
        slopes = (moved - residuals[..., None]) / DIFFERENCE
        # A change of the wave itself cancels whatever lies along the other singular vectors.
        others = images[..., 1:] / np.sqrt(np.maximum(squares[:, None, 1:], 1e-30))
        jacobians = slopes - others @ (_transposed(others) @ slopes)
        norms = np.linalg.norm(residuals, axis=1).tolist()
        return list(map(_Point, vectors, norms, residuals, jacobians))

    def _deflated(self, vectors: Real) -> Real:
        change = np.maximum(self._mask.shift_change(vectors), 1e-6)
        return self._matrices(vectors) * (1 + DEFLATION / change)[:, None, None]

    def _matrices(self, vectors: Real) -> Real:
        """By (mask, equation, unknown)."""
        periods = self._mask.period(vectors)[:, None]
        phases = self._beta + self._slope * periods + 2 * np.pi * self._orders
        along = phases * (self._mask.wafer.period / periods)
        even, odd = self._waves(vectors, along)
        # Over this, an order's flux is about as large as its value.
        scale = np.hypot(along, self._k)
        rows = []
        for layers, odd_sign in ((self._above, 1), (self._below, -1)):
            value = np.concatenate([even.value, odd_sign * odd.value], axis=2)
            flux = np.concatenate([even.flux, odd_sign * odd.flux], axis=2) / scale[..., None]
            outside, is_open = self._outside(layers, along, scale)
            mismatch = outside.value[..., None] * flux - outside.flux[..., None] * value
            rows += [mismatch[:, ~is_open], value[:, is_open], flux[:, is_open]]
        return np.concatenate(rows, axis=1)

    def _ridge_shares(self, vectors: Real) -> Real:
        """The Toeplitz matrix of the Fourier series of a function that is 1 on the ridges and 0 in the grooves."""
        edges = self._mask.edges(vectors)[:, None]
        orders = np.arange(len(self._orders))[:, None]
        series = np.diff(2 * edges * np.sinc(2 * orders * edges)) @ self._mask.is_ridge
        return series[:, np.abs(orders - orders.T)]

    def _waves(self, vectors: Real, along: Real) -> tuple[_OnFace, _OnFace]:
        """The waves that are even about the layer's middle, and the odd ones, on its top face."""
        film = self._film
        shares = self._ridge_shares(vectors)
        unit = np.eye(len(self._orders))

        def product_with(in_film: complex) -> Real:
            """The matrix that multiplies a field by a constant of the film on the ridges, and by 1 in the grooves."""
            return unit + (in_film.real - 1) * shares

        # The Cholesky factor of the product with 1/ρ makes the eigenproblem symmetric.
        factor: Real = unit
        inverse: Real = unit
        stiffness = along[..., None] * along[:, None]
        if film.density == HOST.density:
            stiffness = stiffness * unit
        else:
            stiffness = stiffness * np.linalg.inv(product_with(film.density))
            factor = np.linalg.cholesky(product_with(1 / film.density))
            inverse = np.linalg.inv(factor)
        operator = inverse @ (stiffness - self._k**2 * product_with(1 / film.bulk_modulus)) @ _transposed(inverse)
        squares, modes = np.linalg.eigh(operator)
        values_of_modes = _transposed(inverse) @ modes
        fluxes_of_modes = factor @ modes
        scale = np.hypot(np.abs(squares) ** 0.5, self._k)

        def on_face(value: Real, flux: Real) -> _OnFace:
            """The last factor makes these functions of the operator. Unlike its eigenvectors, they vary smoothly."""
            norm = np.hypot(value, flux / scale)
            return _OnFace(
                values_of_modes * (value / norm)[:, None] @ _transposed(modes),
                fluxes_of_modes * (flux / norm)[:, None] @ _transposed(modes),
            )

        cosh, sinh = _hyperbolic(squares, self._thickness / 2)
        return on_face(cosh, squares * sinh), on_face(sinh, cosh)

    def _outside(self, layers: list[_Layer], along: Real, scale: Real) -> tuple[_OnFace, NDArray[np.bool_]]:
        """The value and the scaled flux that each closed order must be in proportion to, and which orders are open."""
        value = np.ones_like(along)
        flux = np.zeros_like(along)
        is_open = np.zeros(along.shape[1], dtype=bool)
        for layer in layers:
            filling = layer.filling
            if isinstance(filling, str):
                value = np.full_like(along, filling == "hard")
                flux = np.full_like(along, filling == "soft")
                is_open[:] = False
                continue
            squares = along**2 - (filling.index.real * self._k) ** 2
            density = filling.density.real
            if layer is layers[0]:
                flux = -(np.abs(squares) ** 0.5) / density
                is_open = squares[0] < 0
            else:
                cosh, sinh = _hyperbolic(squares, layer.thickness)
                outer_value = value
                value = cosh * outer_value - sinh * density * flux
                flux = cosh * flux - squares * sinh / density * outer_value
            norm = np.hypot(value, flux / scale)
            value = value / norm
            flux = flux / norm
        return _OnFace(value, flux / scale), is_open


def _transposed(matrices: Real) -> Real:
    return matrices.swapaxes(-1, -2)


def _hyperbolic(squares: Real, thickness: float) -> tuple[Real, Real]:
    """cosh κt and sinh κt / κ for κ² = squares. Where κ is real, both are divided by cosh κt."""
    # The tiny term gives the right limit at κ = 0.
    phase = np.abs(squares) ** 0.5 * thickness + 1e-100
    decays = squares > 0
    cosh = np.where(decays, 1.0, np.cos(phase))
    sinh = np.where(decays, np.tanh(phase), np.sin(phase))
    return cosh, sinh * thickness / phase
