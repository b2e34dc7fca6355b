"""F(k, β), whose null vectors are the modes, in a form for fixed k and a form for varying k.

Where an order is near grazing, C has a pole 1/γ. F then gains a row and a column for that order's amplitude:

    ⎡ I − S C_regular   −S left ⎤
    ⎣     −right           γ    ⎦

This is analytic in γ and has the determinant γ det F, so a mode at the light line is an ordinary eigenvalue.
"""

from __future__ import annotations

import numpy as np

from parbic.arrays import Complex
from parbic.linalg.assembly import Factorisation
from parbic.linalg.lu import null_space
from parbic.parallel.memory import require_bytes
from parbic.solvers.row.bem.system import BoundarySystem
from parbic.solvers.row.loops.couplings.coupling import Coupling, Transfer
from parbic.solvers.row.loops.couplings.functionals import Functionals
from parbic.solvers.row.loops.couplings.lattice import LatticeCoupling
from parbic.solvers.row.loops.couplings.summed import SummedProduct, near_fields
from parbic.solvers.row.loops.field import BlochField
from parbic.waves.bloch import Bloch

# The boundary matrix and the copies that one step of Newton's method takes, for each pair of nodes.
MATRIX_BYTES = 6 * 64
# Matrices are made in batches of this many entries, so that they stay in cache.
BATCH_ENTRIES = 60_000


class ScatteringOperator:
    """F = I − S C(β) at one k, from S alone. It gives eigenvalues, but no fields."""

    # The norm of what compression changed in the boundary matrix, where that was measured.
    compression_error = 0.0

    def __init__(self, coupling: Coupling, scattering: Complex, linear_solver: str) -> None:
        self.coupling = coupling
        self.scattering = scattering
        self.linear_solver = linear_solver

    @property
    def batch(self) -> int:
        return _batch(self.scattering)

    def matrices(self, bloch: Bloch) -> Complex:
        return closed(self.scattering, self.coupling.transfer(bloch))

    def truncated(self, coupling: Coupling) -> ScatteringOperator:
        """The same cell with the fewer orders of cylinder wave that `coupling` has. Its S is the middle of this one."""
        _, moments = coupling.on_nodes(np.zeros(1, dtype=int))
        spare = (len(self.scattering) - len(moments)) // 2
        kept = slice(spare, len(self.scattering) - spare)
        return ScatteringOperator(coupling, self.scattering[kept, kept], self.linear_solver)


class SummedOperator:
    """The same for locating modes, with the near cells and lattice sums in place of a periodised coupling."""

    def __init__(self, fuller: ScatteringOperator, skeleton: Functionals, distant: LatticeCoupling) -> None:
        self.scattering = fuller.scattering
        self.linear_solver = fuller.linear_solver
        self.batch = _batch(fuller.scattering)
        self._product = SummedProduct(fuller.scattering, skeleton, distant)

    def matrices(self, bloch: Bloch) -> Complex:
        product = self._product.at(bloch)
        size = len(self.scattering)
        out = _bordered(size, product.left, product.right, product.gamma)
        np.subtract(np.eye(size), product.regular, out=out[:, :size, :size])
        return out


class PeriodicOperator(ScatteringOperator):
    """The boundary system is solved once, for S and the fields that make it, and each β then costs little.

    `driving` holds the boundary data of further incident fields, for `driven`.
    """

    def __init__(
        self, system: BoundarySystem, coupling: Coupling, factorisation: Factorisation, driving: Complex | None = None
    ) -> None:
        self.system = system
        count = coupling.incident.shape[2]
        incident = coupling.incident if driving is None else np.concatenate([coupling.incident, driving], axis=2)
        responses = factorisation.solve(system.load(incident), False)
        self.responses = responses[..., :count]
        self._direct = responses[..., count:]
        super().__init__(coupling, coupling.moments @ self.responses.reshape(-1, count), factorisation.route)

    def modes(self, bloch: Bloch) -> list[BlochField]:
        """Independent fields of the eigenvalue `bloch`: one, unless it is repeated."""
        transfer = self.coupling.transfer(bloch)
        vectors = null_space(closed(self.scattering, transfer)[0])
        return [self._field(bloch, transfer, vector, 0) for vector in vectors.T]

    def mode(self, bloch: Bloch, index: int = 0) -> BlochField:
        fields = self.modes(bloch)
        return fields[index % len(fields)]

    def driven(self, bloch: Bloch, column: int) -> BlochField:
        """The row's answer to one of the driving fields, which must have the Bloch phase of `bloch`."""
        transfer = self.coupling.transfer(bloch)
        direct = self._direct[..., column]
        load = np.append(self.coupling.moments @ direct.ravel(), np.zeros(transfer.gamma.shape[1]))
        # At a BIC F is singular, but the problem stays solvable and its far field unique.
        unknowns = np.linalg.lstsq(closed(self.scattering, transfer)[0], load, rcond=1e-14)[0]
        return self._field(bloch, transfer, unknowns, direct)

    def _field(self, bloch: Bloch, transfer: Transfer, unknowns: Complex, direct: Complex | int) -> BlochField:
        incoming = np.concatenate([transfer.regular[0], transfer.left[0]], axis=1) @ unknowns
        return BlochField(self.system, self.coupling, bloch, (self.responses @ incoming + direct)[..., None])


class FieldlessOperator(PeriodicOperator):
    """What a discretisation gives that was told that no field is wanted: S, without the responses that made it."""

    def __init__(self, coupling: Coupling, scattering: Complex, linear_solver: str, compression_error: float) -> None:
        ScatteringOperator.__init__(self, coupling, scattering, linear_solver)
        self.compression_error = compression_error

    def modes(self, bloch: Bloch) -> list[BlochField]:
        raise RuntimeError("This operator was made for eigenvalues alone.")


class BoundaryOperator:
    """The same equations with the boundary data as unknowns. It is the form for solving in k.

    S has poles in k, which would cancel zeros in the count of det F. This determinant is det F times that of the
    boundary system, and has none. `direct` cells on each side are missing from the coupling, and are added here.
    """

    def __init__(self, system: BoundarySystem, coupling: Coupling, direct: int = 0) -> None:
        self.system = system
        self.coupling = coupling
        self._direct = direct
        require_bytes(
            MATRIX_BYTES * system.boundary.size**2,
            "A search in ω by a dense solver",
            "Leave the linear solver to 'auto'.",
        )
        self._matrix = system.matrix()
        self._loads = system.load(coupling.incident).reshape(len(self._matrix), -1)

    def matrices(self, bloch: Bloch) -> Complex:
        transfer = self.coupling.transfer(bloch)
        moments = self.coupling.moments
        size = len(self._matrix)
        out = _bordered(size, self._loads @ transfer.left, transfer.right @ moments, transfer.gamma)
        np.subtract(self._matrix, self._loads @ transfer.regular @ moments, out=out[:, :size, :size])
        for matrix, beta in zip(out, bloch.beta if self._direct else (), strict=False):
            fields = near_fields(self.system.boundary, self.system.k, self._direct, beta)
            matrix[:size, :size] -= self.system.load(fields).reshape(size, size)
        return out

    def modes(self, bloch: Bloch) -> list[BlochField]:
        vectors = null_space(self.matrices(bloch)[0])[: len(self._matrix)]
        return [BlochField(self.system, self.coupling, bloch, data.reshape(-1, 2, 1)) for data in vectors.T]

    def mode(self, bloch: Bloch, index: int = 0) -> BlochField:
        fields = self.modes(bloch)
        return fields[index % len(fields)]


def _batch(scattering: Complex) -> int:
    return max(1, BATCH_ENTRIES // scattering.size)


def closed(scattering: Complex, transfer: Transfer) -> Complex:
    """I − S C with its border, at each point."""
    size = len(scattering)
    out = _bordered(size, scattering @ transfer.left, transfer.right, transfer.gamma)
    np.matmul(-scattering, transfer.regular, out=out[:, :size, :size])
    np.einsum("nii->ni", out)[:, :size] += 1
    return out


def _bordered(size: int, column: Complex, row: Complex, gamma: Complex) -> Complex:
    """Matrices with their border filled in, and their leading `size` rows and columns left to fill."""
    count, poles = gamma.shape
    out = np.empty((count, size + poles, size + poles), dtype=complex)
    if poles:
        out[:, :size, size:] = -column
        out[:, size:, :size] = -row
        out[:, size:, size:] = gamma[..., None] * np.eye(poles)
    return out
