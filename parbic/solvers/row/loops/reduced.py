"""F for a search in k on a large cell, where the whole boundary matrix M = A − L C P would cost too much.

A alone is factored, in symmetry blocks or hierarchically. With loads L₀ and moments P₀ that do not depend on k,

    R = I − P₀ (M + L₀P₀)⁻¹ L₀

is small, analytic whatever basis the coupling has at each k, and singular just where M is. det M / det R is known from
the factors, so the modes can still be counted.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from parbic.arrays import Complex
from parbic.eigen.problem import Reduced
from parbic.linalg.assembly import Factorisation
from parbic.linalg.lu import Factored, null_space, probes
from parbic.solvers.row.bem.system import BoundarySystem
from parbic.solvers.row.loops.couplings.coupling import Coupling
from parbic.solvers.row.loops.field import BlochField
from parbic.solvers.row.loops.operator import closed
from parbic.waves.bloch import Bloch

# Random loads and moments beside the physical ones. They show the roots of M that send no field out.
RANDOM_PORTS = 4


def fixed_ports(system: BoundarySystem, coupling: Coupling) -> tuple[Complex, Complex]:
    """L₀ by (node, 2, port) and P₀ by (port, unknown), from the cell at one k."""
    random = probes(2 * system.boundary.size, RANDOM_PORTS)
    loads = np.concatenate([system.load(coupling.incident), random.reshape(-1, 2, RANDOM_PORTS)], axis=2)
    return loads, np.vstack([coupling.moments, random.conj().T])


class ReducedOperator:
    def __init__(
        self, system: BoundarySystem, coupling: Coupling, factorisation: Factorisation, ports: tuple[Complex, Complex]
    ) -> None:
        self.system = system
        self.coupling = coupling
        self._count = len(coupling.moments)
        self._log_determinant = factorisation.log_determinant()
        port_loads, port_moments = ports
        loads = np.concatenate([system.load(coupling.incident), port_loads], axis=2)
        moments = np.vstack([coupling.moments, port_moments])
        self._responses = factorisation.solve(loads, False)
        self._scattering = moments @ self._responses.reshape(2 * system.boundary.size, -1)

    def _solved(self, bloch: Bloch) -> tuple[Reduced, Complex]:
        """R, and for each port the strengths of the responses that make up (M + L₀P₀)⁻¹ L₀."""
        own = self.coupling.transfer(bloch)
        size = len(self._scattering)
        ports = size - self._count
        transfer = replace(
            own,
            regular=block_diag(own.regular[0], -np.eye(ports))[None],
            left=np.pad(own.left, ((0, 0), (0, ports), (0, 0))),
            right=np.pad(own.right, ((0, 0), (0, 0), (0, ports))),
        )
        factored = Factored(closed(self._scattering, transfer)[0])
        poles = own.gamma.shape[1]
        from_ports = np.pad(self._scattering[:, self._count :], ((0, poles), (0, 0)))
        unknowns = factored.solve(from_ports)
        strengths = np.hstack([transfer.regular[0], transfer.left[0]]) @ unknowns + np.eye(size, ports, -self._count)
        return Reduced(strengths[self._count :], self._log_determinant + factored.log_determinant()), strengths

    def matrices(self, bloch: Bloch) -> Iterator[Reduced]:
        yield self._solved(bloch)[0]

    def modes(self, bloch: Bloch) -> list[BlochField]:
        reduced, strengths = self._solved(bloch)
        vectors = (strengths @ null_space(reduced.matrix)).T
        return [BlochField(self.system, self.coupling, bloch, (self._responses @ each)[..., None]) for each in vectors]

    def mode(self, bloch: Bloch, index: int = 0) -> BlochField:
        fields = self.modes(bloch)
        return fields[index % len(fields)]
