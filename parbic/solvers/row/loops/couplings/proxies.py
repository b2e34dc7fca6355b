"""A box around one cell, and proxy sources outside it that can stand in for all the distant cells."""

import math
from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial import legendre

from parbic.arrays import Complex, Real
from parbic.solvers.row.loops.couplings.functionals import Functionals, interactions, kernel_rounding
from parbic.waves.rayleigh import CLEARANCE

# The distant cells begin at least this far from the box. Further needs fewer proxies, but at complex β the near
# cells' terms then grow larger before they cancel.
LEAST_GAP = 1.3
# The lids lie this far beyond the scatterers. Further needs fewer Rayleigh orders and more proxies.
LID_CLEARANCE = 2 * CLEARANCE


class ProxyBox:
    """The box holds one period and all of the cell, also where that leans into its neighbours.

    `left` and `right` read Cauchy data on walls one period apart, and `lids` on the top and on the bottom. The basis
    is those combinations of proxies whose data there are orthonormal, which makes the matching well conditioned.
    """

    def __init__(self, outline: Complex, k: complex, digits: float) -> None:
        width = float(np.abs(outline.real).max())
        top = outline.imag.max() + LID_CLEARANCE
        bottom = outline.imag.min() - LID_CLEARANCE
        half_width = max(0.5, width)
        half_height = (top - bottom) / 2
        middle = 0.5j * (top + bottom)
        self.k = k
        self.decay = digits * math.log(10)
        self.near_cells = math.ceil(LEAST_GAP + half_width + width - 1)
        gap = self.near_cells + 1 - half_width - width
        bandwidth = math.hypot(abs(k), self.decay / gap)
        length = 1 / (abs(k) + 4)

        heights = middle + 1j * _gauss_points(half_height, bandwidth)
        # A box wider than a period has a pair of walls at each end, so that nothing in it is extrapolated.
        walls = np.concatenate([heights + x for x in sorted({-half_width, half_width - 1})])
        self.left = Functionals.cauchy(walls, length)
        self.right = self.left.shifted(1)
        across = _gauss_points(half_width, bandwidth)
        self.lids = (
            Functionals.cauchy(across + 1j * top, 1j * length),
            Functionals.cauchy(across + 1j * bottom, 1j * length),
        )

        spacing = np.pi / bandwidth
        self._proxies = Functionals.values(middle + _rounded_rectangle(half_width, half_height, 0.75 * gap, spacing))
        self.rounding = kernel_rounding(k, 2 * math.hypot(half_width, half_height))

    @cached_property
    def _orthonormal(self) -> tuple[Complex, Complex]:
        """The basis: its data on the walls and lids, and its strengths of the proxies."""
        fields = self.proxy_fields(Functionals.joined(self.left, self.right, *self.lids))
        data, sizes, combinations = np.linalg.svd(fields, full_matrices=False)
        # Directions below the rounding are no fields. They would let the matching fit anything.
        kept = sizes > self.rounding * sizes[0]
        return data[:, kept], combinations[kept].conj().T / sizes[kept]

    def basis_data(self) -> list[Complex]:
        """On the left wall, the right wall and the lids, each by (reader, basis field)."""
        return np.split(self._orthonormal[0], [len(self.left), 2 * len(self.left)])

    def proxy_fields(self, readers: Functionals) -> Complex:
        """By (reader, proxy). Below the real k axis the proxies are incoming waves, which have no resonance there."""
        if self.k.imag < 0:
            return interactions(self.k.conjugate(), readers, self._proxies).conj()
        return interactions(self.k, readers, self._proxies)

    def basis(self, readers: Functionals) -> Complex:
        """By (reader, basis field)."""
        return self.proxy_fields(readers) @ self._orthonormal[1]

    def field(self, points: Complex, coefficients: Complex) -> Complex:
        """Combinations (basis field, column) and their ∂₁ and ∂₂, by (3, points, columns)."""
        strengths = self._orthonormal[1] @ coefficients
        if self.k.imag < 0:
            return self._proxies.fields(self.k.conjugate(), points).conj() @ strengths
        return self._proxies.fields(self.k, points) @ strengths


def _gauss_points(half_length: float, bandwidth: float) -> Real:
    """Enough points on (−half_length, half_length) to resolve wavenumbers up to `bandwidth`."""
    return half_length * _legendre_roots(math.ceil(bandwidth * half_length) + 8)


@lru_cache(maxsize=64)
def _legendre_roots(count: int) -> Real:
    return legendre.leggauss(count)[0]


def _rounded_rectangle(half_width: float, half_height: float, distance: float, spacing: float) -> Complex:
    """Equally spaced points on the curve that keeps `distance` from a rectangle centred on 0."""
    corners = np.array([1, -1, -1, 1, 1]) * half_width + 1j * np.array([1, 1, -1, -1, 1]) * half_height
    angles = (np.arange(5)[:, None] + np.linspace(0, 1, 65)) * (np.pi / 2)
    curve = (corners[:, None] + distance * np.exp(1j * angles)).ravel()[:-64]
    arcs = np.append(0, np.cumsum(np.abs(np.diff(curve))))
    return np.interp(np.linspace(0, arcs[-1], math.ceil(arcs[-1] / spacing), endpoint=False), arcs, curve)
