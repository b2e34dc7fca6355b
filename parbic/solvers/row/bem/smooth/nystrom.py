"""Müller's equations by the trapezoidal rule, with Kress's weights for the logarithm on each loop itself.

Sources: R. Kress, Math. Comput. Modelling 15, 229 (1991), for the logarithm;
R. Kress, J. Comput. Appl. Math. 61, 345 (1995), for the finite part on a wall.
"""

from functools import cached_property, lru_cache
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np
from scipy import special

from parbic.arrays import Complex, Index, Real
from parbic.solvers.row.bem.boundary import Boundary
from parbic.solvers.row.bem.kernels import Pairs, blocks, green, radial_parts, smooth_blocks
from parbic.solvers.row.bem.smooth.muller import MullerSystem
from parbic.solvers.row.bem.system import BATCH_PAIRS

# In a metal J_n(kr) grows like exp(r Im k) while the kernel decays, so the logarithm's factor would cancel away
# every digit. It is faded out around this value of r Im k, over this width.
FADE_AT = 9.0
FADE_WIDTH = 1.5

# The static diagonals of a boundary's loops. They visit every pair of nodes, and are the same at every k.
_STATIC: WeakKeyDictionary[Boundary, dict[int, Real]] = WeakKeyDictionary()


@lru_cache(maxsize=64)
def _log_weights(count: int) -> Real:
    """Kress's weights for log(4 sin²(δ/2)) less those of the punctured trapezoidal rule, by node offset."""
    frequencies = np.abs(np.fft.fftfreq(count, 1 / count))
    frequencies[0] = np.inf
    weights = np.fft.ifft(-2 * np.pi / frequencies).real
    weights[1:] -= 2 * np.pi / count * np.log(4 * np.sin(np.pi * np.arange(1, count) / count) ** 2)
    return weights


def _finite_part_weights(count: int) -> Real:
    """The same difference for Hadamard's finite part of 1/(8π sin²(δ/2)), off the diagonal."""
    offsets = np.arange(1, count)
    return np.append(0.0, (-1.0) ** (offsets + 1) / (4 * count * np.sin(np.pi * offsets / count) ** 2))


class Nystrom(MullerSystem):
    """The fade in a metal is set for the wavenumber `about`. Holding that fixed keeps the matrix analytic in k."""

    def __init__(self, boundary: Boundary, k: complex, about: complex | None = None) -> None:
        super().__init__(boundary, k)
        self._about = self.k if about is None else about

    def entries(self, targets: Index, sources: Index) -> Complex:
        boundary = self.boundary
        out = np.zeros((len(targets), 2, len(sources), 2), dtype=complex)
        owners = boundary.owner[sources]
        parents = boundary.parents[sources]
        loops, starts = np.unique(boundary.owner[targets], return_index=True)
        for loop, nodes, rows in zip(loops, np.split(targets, starts[1:]), np.split(out, starts[1:]), strict=True):
            for region, k, density in self.sides(loop):
                others = np.flatnonzero(((owners == region) | (parents == region)) & (owners != loop))
                if others.size:
                    chosen = sources[others]
                    weights = np.where(owners[others] == region, 1, -1) * boundary.steps[chosen]
                    pairs = Pairs.of(boundary.separations(nodes, chosen), *self._normals(nodes, chosen))
                    _put(rows, others, smooth_blocks(k, density, pairs, weights))
            own = np.flatnonzero(owners == loop)
            if own.size:
                _put(rows, own, self._own_blocks(loop, nodes, sources[own]))
            self.combine(loop, nodes, rows)
            if self.fluid(loop) is None:
                row, column = np.nonzero(nodes[:, None] == sources)
                rows[row, :, column] += self.condition(loop)
        return out

    def _normals(self, targets: Index, sources: Index) -> tuple[Complex, Complex]:
        return self.boundary.normals[targets], self.boundary.normals[sources]

    def _own_pairs(self, targets: Index, sources: Index) -> Pairs:
        separations = self.boundary.separations(targets, sources)
        separations[targets[:, None] == sources] = 0.1  # any distance: the diagonal is replaced by its limit
        return Pairs.of(separations, *self._normals(targets, sources))

    def _own_blocks(self, loop: int, targets: Index, sources: Index) -> Complex:
        count = self.boundary.counts[loop]
        offsets = np.abs(targets[:, None] - sources)
        pairs = self._own_pairs(targets, sources)
        log_weights = (_log_weights(count) * (1j / np.pi))[offsets]
        sides = []
        for _, k, density in self.sides(loop):
            weights = log_weights
            decay = abs((k / self.k * self._about).imag)
            if decay * 2 * self.boundary.cell.radius > FADE_AT:
                weights = weights * special.erfc((decay * pairs.distance - FADE_AT) / FADE_WIDTH) / 2
            sides.append(radial_parts(k, density, *green(k, pairs.distance, 2 * np.pi / count, weights)))
        if len(sides) == 2:
            out = blocks(pairs, [inner - outer for inner, outer in zip(*sides, strict=True)])
        else:
            out = blocks(pairs, [-part for part in sides[0]])
            out[:, 1, :, 0] -= _finite_part_weights(count)[offsets]
        row, column = np.nonzero(offsets == 0)
        out[row, :, column] = self._diagonal[targets[row]]
        return out

    @cached_property
    def _diagonal(self) -> Complex:
        """Each node's block with itself."""
        return np.concatenate([self._loop_diagonal(loop) for loop in range(len(self.boundary.counts))])

    def _loop_diagonal(self, loop: int) -> Complex:
        """The jump, and the limits of the four kernels from each side, by (node, 2, 2)."""
        count = self.boundary.counts[loop]
        step = 2 * np.pi / count
        speeds = self.boundary.speeds[self.boundary.nodes(loop)]
        double, static = self._static_limits(loop)
        out = np.tile(self.jump(loop), (count, 1, 1))
        for region, k, density in self.sides(loop):
            single = step * (0.25j - (np.euler_gamma + np.log(k * speeds / 2)) / (2 * np.pi))
            single -= _log_weights(count)[0] / (4 * np.pi)
            hyper = (k * speeds) ** 2 / 2 * (single + step / (4 * np.pi))
            if self.fluid(loop) is None:
                hyper += static
            limit = np.stack([double, -density * single, hyper, -density * double], axis=1).reshape(-1, 2, 2)
            out += limit if region == loop else -limit
        return out

    def _static_limits(self, loop: int) -> Real:
        """The diagonals of the static double layer and of its normal derivative. Only a wall uses the second."""
        boundary = self.boundary
        if self.fluid(loop) is None or not boundary.cell.loops[loop].curve.smooth:
            known = _STATIC.setdefault(boundary, {})
            if loop not in known:
                known[loop] = self._static_diagonals(loop)
            return known[loop]
        nodes = boundary.nodes(loop)
        count = boundary.counts[loop]
        outward_acceleration = (boundary.trace.acceleration[nodes] * boundary.normals[nodes].conj()).real
        bending = outward_acceleration / boundary.speeds[nodes] ** 2
        limits = np.zeros((2, count))
        limits[0] = 2 * np.pi / count * bending / (4 * np.pi)
        return limits

    def _static_diagonals(self, loop: int) -> Real:
        """The diagonal terms that make the static double layer, and its normal derivative, exact for u = 1.

        The first also makes the adjoint double layer conserve flux. Beside a corner the trapezoidal rule is far
        from that, and these terms double the order of convergence.
        """
        count = self.boundary.counts[loop]
        nodes = np.arange(self.boundary.size)[self.boundary.nodes(loop)]
        sums = []
        for batch in np.array_split(nodes, min(count, 1 + count**2 // BATCH_PAIRS)):
            pairs = self._own_pairs(batch, nodes)
            inverse = (batch[:, None] != nodes) / pairs.distance
            double = pairs.source_slant * inverse
            hyper = (pairs.alignment - 2 * pairs.target_slant * pairs.source_slant) * inverse**2
            sums.append(np.stack([double.sum(axis=1), hyper.sum(axis=1)]) / count)
        exact = np.array([[-0.5], [-_finite_part_weights(count).sum()]])
        return exact - np.concatenate(sums, axis=1)


def _put(rows: Complex, columns: Index, values: Complex) -> None:
    """rows[:, :, columns] = values, by runs, which is several times faster than an index array."""
    ends = [0, *(np.flatnonzero(np.diff(columns) != 1) + 1), len(columns)]
    for start, stop in pairwise(ends):
        rows[:, :, columns[start] : columns[stop - 1] + 1] = values[:, :, start:stop]
