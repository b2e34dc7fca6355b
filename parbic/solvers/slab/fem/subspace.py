"""A small nonlinear problem that stands in for a sector's equations near one k, from one factorisation.

It is their Galerkin projection on a space that grows by the preconditioned residuals of its own solutions. Sources:
H. Voss, BIT Numer. Math. 44, 387 (2004), for that; A. Neumaier, SIAM J. Numer. Anal. 22, 914 (1985), for the residuals.

A mode inside a circle is a contour integral of the responses to any source that meets it. So once the space holds the
responses to some random sources all round a circle, it holds each mode within, up to as many at one k as there are
sources.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from parbic.arrays import Complex, Mask, Real
from parbic.solvers.slab.fem.system import System
from parbic.waves.lattice_bloch import LatticeBloch

# A new direction below this share of the largest new one, or of what it was taken from, is rounding.
LEAST_DIRECTION = 1e-5
LEAST_REMAINDER = 1e-10
# A space of this size that still lacks something is given up.
LARGEST = 400


class Subspace:
    """`respond` solves the equations at a nearby k. The basis is orthonormal in the energy at that k."""

    def __init__(self, system: System, k: complex, respond: Callable[[Complex], Complex]) -> None:
        self.system = system
        self._respond = respond
        self._factors = system.sector.factors(k)
        self._weights = np.abs(self._factors)
        self._random = np.random.default_rng(0)
        self._loads = np.zeros((system.sector.size, 0), dtype=complex)
        self.basis = np.zeros((system.sector.size, 0), dtype=complex)
        # Each medium's stiffness and mass, and the channels' V, in the basis.
        self.terms = np.zeros((*self._weights.shape, 0, 0), dtype=complex)
        self.voltages = system.voltages(self.basis)

    @property
    def size(self) -> int:
        return self.basis.shape[1]

    def projected(self, vectors: Complex) -> Complex:
        return (vectors.conj().T @ self.basis).conj().T

    def extend(self, vectors: Complex, least: float = 0.0) -> Real:
        """The size of what each vector has beyond the space. Directions smaller than `least` are not taken in."""
        images = self.system.times(self._weights, vectors)
        whole = float(np.sqrt(np.abs(np.sum(vectors.conj() * images, axis=0)).max()))
        # The basis's own products are known, so that its rounding does not grow from one block to the next.
        products = np.tensordot(self._weights, self.terms, axes=2)
        vectors = vectors - self.basis @ np.linalg.solve(products, self.projected(images))
        images = self.system.times(self._weights, vectors)
        overlaps = self.projected(images)
        again = np.linalg.solve(products, overlaps)
        gram = vectors.conj().T @ images - overlaps.conj().T @ again

        def directions() -> tuple[Real, Complex]:
            squares, mixtures = np.linalg.eigh(gram)
            kept = squares > max(LEAST_DIRECTION**2 * squares[-1], (LEAST_REMAINDER * whole) ** 2, least**2)
            return np.sqrt(np.abs(gram.diagonal())), mixtures[:, kept] / np.sqrt(squares[kept])

        # One rank decides, so that rounding cannot lead the ranks apart.
        sizes, mixtures = self.system.team.on_root(directions)
        if mixtures.size:
            self._append((vectors - self.basis @ again) @ mixtures)
        return sizes

    def _append(self, vectors: Complex) -> None:
        old = self.size
        self.basis = np.hstack([self.basis, vectors])
        self.voltages = np.hstack([self.voltages, self.system.voltages(vectors)])
        self.terms = np.pad(self.terms, [(0, 0), (0, 0), (0, self.size - old), (0, self.size - old)])
        for medium, form in np.ndindex(self._weights.shape):
            columns = self.projected(self.system.term(medium, form, vectors))
            self.terms[medium, form, :, old:] = columns
            self.terms[medium, form, old:, :old] = columns[:old].conj().T

    def _sources(self, count: int) -> Complex:
        """Random loads that meet every mode nearby. They are smooth, and drive none of the static fields."""
        noise = self._random.normal(size=(len(self.basis), 2 * count)).view(complex)
        stiffness, mass = self._factors * [1, 0], self._factors * [0, 1]
        free_of_charge = self._respond(self.system.times(stiffness, noise))
        smooth = self._respond(self.system.times(mass, free_of_charge))
        return self.system.times(mass, smooth)

    def cover(self, model: Model, circle: Sequence[LatticeBloch], count: int, tolerance: float) -> bool:
        """Grow until it holds the responses to so many sources at these points. False if it cannot."""
        if count > self._loads.shape[1]:
            more = self._sources(count - self._loads.shape[1])
            self._loads = np.hstack([self._loads, more])
            first = self._respond(more)
            self.extend(first / np.linalg.norm(first, axis=0))
        loads = self._loads[:, :count]
        before = -1
        while before < self.size < LARGEST:
            before = self.size
            responses = self.system.team.on_root(lambda: [model.driven(point, loads) for point in circle])
            # The residuals at all points lie in nearly one space, so a random mixture of them finds it.
            turns = np.exp(2j * np.pi * self._random.random((len(circle), count)))
            shares = turns / np.array([np.linalg.norm(each[: self.size], axis=0) for each in responses])
            mixed = [each * share for each, share in zip(responses, shares, strict=True)]
            if self.correct(model, circle, mixed, tolerance, loads * shares.sum(axis=0)).max() < tolerance:
                return True
        return False

    def correct(
        self,
        model: Model,
        points: Sequence[LatticeBloch],
        solutions: Sequence[Complex],
        tolerance: float,
        loads: Complex | float = 0.0,
    ) -> Real:
        """Take in what the sum of these solutions of the model lacks, column by column, and give its size."""
        factors = np.array([self.system.sector.factors(point.k) for point in points])
        inside = np.array([each[: self.size] for each in solutions])
        currents = sum(model.currents(point, each) for point, each in zip(points, solutions, strict=True))
        residuals = self.system.loads(np.asarray(currents)) - loads
        for medium, form in np.ndindex(self._weights.shape):
            mixed = np.tensordot(factors[:, medium, form], inside, axes=1)
            residuals += self.system.term(medium, form, self.basis @ mixed)
        return self.extend(self._respond(residuals), tolerance / 2)


@dataclass(frozen=True, eq=False)
class Model:
    """The projected equations on a disc. Its unknowns are the basis's, and a weight for each `near` channel.

    The others are eliminated, since that makes no pole there. `logs` scale the near ones at the disc's centre.
    """

    subspace: Subspace
    near: Mask
    logs: Real

    @classmethod
    def around(cls, subspace: Subspace, centre: LatticeBloch, radius: float) -> Model:
        return cls(subspace, subspace.system.near(centre, radius), subspace.system.outgoing(centre).logs)

    def _states(self, point: LatticeBloch) -> tuple[Complex, Real]:
        """V and I with size 1, and for the near channels the factors that make them analytic."""
        values, logs = self.subspace.system.outgoing(point)
        return values, np.exp((logs - self.logs)[self.near])

    def matrix(self, point: LatticeBloch) -> Complex:
        system = self.subspace.system
        (voltages, currents), scales = self._states(point)
        near, far = self.subspace.voltages[self.near], self.subspace.voltages[~self.near]
        inside = np.tensordot(system.sector.factors(point.k), self.subspace.terms, axes=2)
        inside += system.area * far.conj().T * (currents[~self.near] / voltages[~self.near]) @ far
        loads = system.area * near.conj().T * (currents[self.near] * scales)
        return np.block([[inside, loads], [near, np.diag(-voltages[self.near] * scales)]])

    def driven(self, point: LatticeBloch, loads: Complex) -> Complex:
        projected = np.pad(self.subspace.projected(loads), [(0, int(self.near.sum())), (0, 0)])
        return np.linalg.solve(self.matrix(point), projected)

    def weights(self, point: LatticeBloch, solutions: Complex) -> Complex:
        """Those of every channel's outgoing wave of size 1, by (channel, solution)."""
        (voltages, _), scales = self._states(point)
        inside, of_near = np.split(solutions, [self.subspace.size])
        weights = self.subspace.voltages @ inside / np.where(self.near, 1, voltages)[:, None]
        weights[self.near] = scales[:, None] * of_near
        return weights

    def currents(self, point: LatticeBloch, solutions: Complex) -> Complex:
        return self._states(point)[0][1, :, None] * self.weights(point, solutions)

    def whole(self, point: LatticeBloch, solutions: Complex) -> Complex:
        """The vectors of the full equations, which hold u and then a."""
        return np.concatenate([self.subspace.basis @ solutions[: self.subspace.size], self.weights(point, solutions)])
