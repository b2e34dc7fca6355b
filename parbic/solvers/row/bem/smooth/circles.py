"""The closed form for a lone circle, layered or not.

By Graf's theorem the single layer maps e^{inθ} on radius b to (iπ/2) J_n(k r<) H_n(k r>) e^{inθ} on radius a, and the
other three operators are its derivatives in a and b. So each order is a system of two unknowns per circle, with
exact coefficients, and its solution is the Mie series.

Source: Graf's theorem, in the NIST Digital Library of Mathematical Functions, §10.23(ii).
"""

from functools import cached_property

import numpy as np

from parbic.arrays import Complex, Index
from parbic.geometry.curves import FourierCurve
from parbic.linalg.assembly import Factorisation
from parbic.parallel.team import Team
from parbic.settings import LinearSolver
from parbic.solvers.row.bem.smooth.muller import MullerSystem
from parbic.structure.row.painted.cell import Cell
from parbic.waves.cylinder import log_scale, scaled_bessel, scaled_hankel


def is_concentric(cell: Cell) -> bool:
    """Whether every loop is a circle about the origin, to rounding."""
    return all(
        isinstance(loop.curve, FourierCurve)
        and loop.curve.circle_radius is not None
        and abs(loop.curve.center) <= 1e-15 * cell.radius
        for loop in cell.loops
    )


class ConcentricCircles(MullerSystem):
    """Every circle must have the same number of nodes, which is also the number of orders."""

    @cached_property
    def _orders(self) -> Index:
        count = self.boundary.counts[0]
        return np.arange(count) - count // 2

    @cached_property
    def _waves(self) -> Complex:
        """e^{inθ} by (circle, node, order), scaled to be unitary."""
        angles = np.angle(self.boundary.points).reshape(len(self.boundary.counts), -1, 1)
        return np.exp(1j * angles * self._orders) / np.sqrt(len(self._orders))

    @cached_property
    def _symbols(self) -> Complex:
        """The matrix of each order, by (order, circle, 2, circle, 2)."""
        boundary = self.boundary
        cell = self.boundary.cell
        circles = len(cell.loops)
        highest = int(np.abs(self._orders).max())
        out = np.zeros((highest + 1, circles, 2, circles, 2), dtype=complex)
        for target in range(circles):
            first = boundary.nodes(target).start
            for region, k, density in self.sides(target):
                for source in range(circles):
                    if region in (source, cell.loops[source].parent):
                        product = self._products(k, target, source, highest)
                        sign = 1 if source == region else -1
                        out[:, target, :, source] += sign * 0.5j * np.pi * product[..., ::-1] * [1, -density]
            out[:, target, :, target] += self.jump(target)
            self.combine(target, np.array([first]), out[:, target])
            out[:, target, :, target] += self.condition(target)
        return out[np.abs(self._orders)]

    def _products(self, k: complex, target: int, source: int, highest: int) -> Complex:
        """J_n(k r<) H_n(k r>) and its derivatives, by (order, on the target's radius, on the source's)."""
        boundary = self.boundary
        target_radius = boundary.speeds[boundary.nodes(target).start]
        source_radius = boundary.speeds[boundary.nodes(source).start]
        inner, outer = sorted((target_radius, source_radius))
        bessel, hankel = _jets(k, inner, outer, highest)
        inward = np.einsum("in,jn->nij", bessel, hankel)
        outward = np.einsum("in,jn->nij", hankel, bessel)
        if source == target:
            return (inward + outward) / 2
        return inward if target_radius < source_radius else outward

    def entries(self, targets: Index, sources: Index) -> Complex:
        waves = self._waves.reshape(self.boundary.size, -1)
        owner = self.boundary.owner
        columns = self._symbols[:, :, :, owner[sources]] * waves[sources].conj().T[:, None, None, :, None]
        out = np.empty((len(targets), 2, len(sources), 2), dtype=complex)
        for circle in range(len(self._waves)):
            rows = owner[targets] == circle
            out[rows] = np.tensordot(waves[targets[rows]], columns[:, circle], axes=1)
        return out

    def route(self, solver: LinearSolver, split: bool = True) -> str:
        return "closed form"

    def factor(
        self, team: Team, solver: LinearSolver, *, split: bool = True, accuracy: float = 0.0, once: bool = False
    ) -> Factorisation:
        circles, count, _ = self._waves.shape
        symbols = self._symbols.reshape(count, 2 * circles, -1)

        def solve(loads: Complex, transposed: bool) -> Complex:
            waves = self._waves.conj() if transposed else self._waves
            matrices = symbols.swapaxes(1, 2) if transposed else symbols
            spectra = waves.conj().swapaxes(1, 2) @ loads.reshape(circles, count, -1)
            solved = np.linalg.solve(matrices, spectra.swapaxes(0, 1).reshape(count, 2 * circles, -1))
            return (waves @ solved.reshape(count, circles, -1).swapaxes(0, 1)).reshape(loads.shape)

        return Factorisation(self.route(solver), solve, lambda: complex(np.log(np.linalg.det(symbols)).sum()))


def _jets(k: complex, inner: float, outer: float, highest: int) -> tuple[Complex, Complex]:
    """(J_n, z J_n′) at z = k · inner and (H_n, z H_n′) at z = k · outer, scaled so that their products are not."""
    scale = log_scale(abs(k) * outer, highest + 1)
    rise = np.exp(np.diff(scale))
    orders = np.arange(highest + 1)
    # In a metal J would overflow and H underflow.
    damping = max(k.imag, 0.0) * inner
    bessel = scaled_bessel(np.array([k * inner]), scale, damping)[:, 0]
    hankel = scaled_hankel(np.array([k * outer]), scale, damping)[:, 0]
    bessel_slope = orders * bessel[:-1] - k * inner * bessel[1:] / rise
    hankel_slope = orders * hankel[:-1] - k * outer * hankel[1:] * rise
    return np.stack([bessel[:-1], bessel_slope]), np.stack([hankel[:-1], hankel_slope])
