"""One kind of cell as a scatterer with a few channels, and the waves that light it.

The first channels are the cylinder waves. Where another cell is close, more follow: a basis for the fields that such
cells make on the boundary. An incoming field is Σ a_j w_j, and the cell answers with the moments b = S a.

Source of the random sketch: N. Halko, P. G. Martinsson and J. A. Tropp, SIAM Rev. 53, 217 (2011).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.linalg.lu import probes
from parbic.parallel.team import Team
from parbic.settings import LinearSolver
from parbic.solvers.row.bem.boundary import Boundary
from parbic.solvers.row.bem.cylinder_waves import CylinderWaves
from parbic.solvers.row.bem.kernels import Pairs, smooth_blocks, source_fields
from parbic.solvers.row.bem.system import BoundarySystem
from parbic.solvers.row.finite.placement import CLOSE_SOURCE
from parbic.waves.cylinder import both_ways
from parbic.waves.rayleigh import plane_waves
from parbic.waves.translation import Translation

# The close cells' fields are kept down to this share of the strongest, which is their rounding.
WEAKEST_CHANNEL = 1e-14
# The first sketch has this many columns. One is wide enough if the rank stays below this share of them.
FIRST_SKETCH = 96
FULL_SKETCH = 0.85


@dataclass(frozen=True)
class PointSource:
    """H₀(k|x − position|)."""

    k: complex
    position: complex

    @property
    def power(self) -> float:
        """∮ Im(ū ∂u/∂n) ds around it, in a host without loss."""
        return 4.0

    def jet(self, points: Complex) -> Complex:
        """The field and its ∂₁ and ∂₂, by (3, points). It is NaN at the source."""
        offsets = points - self.position
        origin = np.zeros(1, dtype=complex)
        jet = -4j * source_fields(self.k, np.where(offsets == 0, 1, offsets), origin, origin)[..., 0]
        return np.where(offsets == 0, np.nan, jet)

    def close_to(self, centres: Complex, radius: float) -> Index:
        """The cells that are too near the source for a series."""
        return np.flatnonzero(np.abs(centres - self.position) < CLOSE_SOURCE * radius)

    def coefficients(self, centres: Complex, scale: Real) -> Complex:
        """Of the field as regular waves about each centre, by (centre, order)."""
        return Translation(self.k, centres - self.position, scale, np.zeros(1)).matrices()[..., 0]


@dataclass(frozen=True)
class PlaneSource:
    """A plane wave that is 1 at the origin. It travels along (sin θ, −cos θ), with θ in degrees."""

    k: complex
    angle: float

    @property
    def power(self) -> float:
        """The flux through one period across the wave."""
        return self.k.real

    def jet(self, points: Complex) -> Complex:
        theta = np.radians([self.angle])
        return plane_waves(self.k * np.sin(theta), -self.k * np.cos(theta), points)[:, 0]

    def close_to(self, centres: Complex, radius: float) -> Index:
        return np.empty(0, dtype=int)

    def coefficients(self, centres: Complex, scale: Real) -> Complex:
        """Jacobi and Anger's iⁿ e^{−inφ}, for the direction φ = θ − 90°."""
        orders = np.arange(1 - len(scale), len(scale))
        turn = math.radians(180 - self.angle)
        about_origin = np.exp(1j * orders * turn - both_ways(scale))
        return np.outer(self.jet(centres)[0], about_origin)


Incident = PointSource | PlaneSource


class CellResponse:
    """How one kind of cell answers each channel, and the incident wave at each of its copies. Making one is collective.

    close: the kernel from each distinct close cell.
    centres: where the copies stand.
    """

    def __init__(
        self,
        system: BoundarySystem,
        order: int,
        close: Sequence[Complex],
        incident: Incident,
        centres: Complex,
        team: Team,
        solver: LinearSolver,
    ) -> None:
        self.system = system
        boundary = system.boundary
        waves = CylinderWaves(boundary, system.k, order)
        self.scale = waves.scale
        self.wave_count = 2 * order + 1
        basis = team.on_root(lambda: _range_of(close, 2 * int(boundary.outermost.sum())))
        self.projector, near = _close_channels(boundary, basis)
        self.size = self.wave_count + basis.shape[1]

        driven = incident.close_to(centres, boundary.cell.radius)
        fields = np.concatenate([waves.incident, near, _on_copies(incident, boundary, centres[driven])], axis=2)
        self._responses = system.factor(team, solver).solve(system.load(fields), False)
        moments = np.concatenate([waves.moments, boundary.pairing(near)])
        answers = moments @ self._responses.reshape(2 * boundary.size, -1)
        self.scattering = answers[:, : self.size]
        self._lit = self._lighting(incident, centres, driven)
        self.alone = self._lit @ answers.T

    def _lighting(self, incident: Incident, centres: Complex, driven: Index) -> Complex:
        """The incident wave at each copy, as a combination of the channels and then of the driven copies' fields."""
        lit = np.zeros((len(centres), self.size + len(driven)), dtype=complex)
        lit[driven, self.size + np.arange(len(driven))] = 1
        rest = np.setdiff1d(np.arange(len(centres)), driven)
        if rest.size:
            lit[rest, : self.wave_count] = incident.coefficients(centres[rest], self.scale)
        return lit

    def data(self, copy: int, incoming: Complex) -> Complex:
        """The boundary data (nodes, 2, 1) of a copy, which the other cells reach with these coefficients."""
        from_source = self._responses @ self._lit[copy]
        from_others = self._responses[..., : self.size] @ incoming
        return (from_source + from_others)[..., None]


def _close_channels(boundary: Boundary, basis: Complex) -> tuple[Complex, Complex]:
    """The rows that read the close channels from a field on the outermost nodes, and their own boundary data."""
    # This length makes each channel's field about 1 on the boundary, like a scaled cylinder wave.
    length = math.sqrt(len(basis))
    data = np.zeros((boundary.size, 2, basis.shape[1]), dtype=complex)
    data[boundary.outermost] = basis.reshape(len(basis) // 2, 2, -1) * length
    return basis.conj().T / length, data


def _on_copies(incident: Incident, boundary: Boundary, centres: Complex) -> Complex:
    """The incident wave's boundary data on the copies at these centres, by (node, 2, copy)."""
    points = boundary.points[boundary.outermost]
    jet = incident.jet((centres[:, None] + points).ravel())
    return boundary.incident(jet.reshape(3, len(centres), len(points)))


def close_kernel(k: complex, target: Boundary, source: Boundary, displacement: complex) -> Complex:
    """G = (i/4) H₀ with its derivatives along ν at either end, by (target node and 2, source node and 2).

    It takes the source's (−φ, u) dt to the data (u, ∂u/∂ν) of its field on the target, `displacement` away.
    """
    offset = (target.points[target.outermost] + displacement)[:, None] - source.points[source.outermost]
    pairs = Pairs.of(offset, target.normals[target.outermost], source.normals[source.outermost])
    layers = smooth_blocks(k, 1, pairs)
    return (layers[..., ::-1] * [-1, 1]).reshape(2 * len(offset), -1)


def _range_of(kernels: Sequence[Complex], size: int) -> Complex:
    """An orthonormal basis for the kernels' columns, from ever wider random sketches."""
    if not kernels:
        return np.empty((size, 0), dtype=complex)
    width = FIRST_SKETCH
    while True:
        sketch = sum(kernel @ probes(kernel.shape[1], width, seed) for seed, kernel in enumerate(kernels))
        vectors, strengths, _ = np.linalg.svd(sketch, full_matrices=False)
        rank = np.count_nonzero(strengths > WEAKEST_CHANNEL * strengths[0])
        if rank < FULL_SKETCH * width:
            return vectors[:, :rank]
        width *= 2
