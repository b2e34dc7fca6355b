"""F as the eigen-solvers see it, its modes with their adjoints, and the field under a plane wave."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from parbic.arrays import Complex, Real
from parbic.eigen.problem import Reduced
from parbic.linalg.block_diagonal import BlockDiagonal
from parbic.linalg.lu import Factored, probes
from parbic.problem.derivatives import Derivatives
from parbic.problem.lattice.derivatives import LatticeDerivatives, lattice_branches
from parbic.problem.lattice.wave import LatticeWave
from parbic.solvers.slab.vertical.counting import log_factor
from parbic.solvers.slab.vertical.equations import Equations, PortStates, port_states
from parbic.solvers.slab.vertical.fields.field import LitField, VerticalField
from parbic.solvers.slab.vertical.scaling import port_scales
from parbic.solvers.slab.vertical.sectors import Sector
from parbic.solvers.slab.vertical.slopes.residuals import Place, point_of, step_at
from parbic.solvers.slab.vertical.store import Store
from parbic.waves.lattice_bloch import LatticeBloch

# Inverse iteration takes this many vectors, which bounds how many modes of one sector may share an eigenvalue.
MOST_REPEATS = 8
SWEEPS = 2
# Eigenvalues this close to the nearest are the same one, repeated.
TOGETHER = 2e-7


class _Candidates(NamedTuple):
    """A sector's eigenvalues near a point, by their distances from it, with their right and left vectors as columns."""

    steps: Complex
    right: Complex
    left: Complex


@dataclass(frozen=True, eq=False)
class VerticalOperator:
    """Unless it is for `counting`, its determinant has poles where a region rings by itself."""

    store: Store
    counting: bool = True

    def matrices(self, bloch: LatticeBloch) -> Iterator[Reduced]:
        equations = self.store.equations(bloch.wavevector)
        eliminated = log_factor(equations, bloch.k, self.store.resonances(equations)) if self.counting else 0j
        columns = tuple(sector.column for sector in equations.sectors)
        yield Reduced(BlockDiagonal(tuple(self._blocks(equations, bloch)), columns), eliminated)

    def _blocks(self, equations: Equations, bloch: LatticeBloch) -> Iterator[Complex]:
        states = port_states(equations.basis, equations.ports, bloch)
        for sector, (rows, columns) in zip(equations.sectors, self._scales(equations, bloch), strict=True):
            matrix = equations.with_ports(sector, self._body(equations, sector, bloch.k), states)
            matrix *= columns
            matrix *= rows[:, None]
            yield matrix

    def _body(self, equations: Equations, sector: Sector, k: complex) -> Complex:
        return equations.body(sector, k, self.store.forms(equations, sector.column, k))

    def _scales(self, equations: Equations, bloch: LatticeBloch) -> list[tuple[Real, Real]]:
        """The factors of each sector's rows and columns, which bring its diagonal near 1."""
        rows, columns = port_scales(equations, bloch)
        return [
            (
                np.append(1 / walls, equations.of_sector(sector, rows)),
                np.append(1 / walls, equations.of_sector(sector, columns)),
            )
            for sector, walls in zip(equations.sectors, self.store.wall_scales(equations), strict=True)
        ]

    def modes(self, bloch: LatticeBloch) -> list[VerticalField]:
        return self._with_adjoints(bloch)[0]

    def mode(self, bloch: LatticeBloch, index: int = 0) -> VerticalField:
        modes = self.modes(bloch)
        return modes[index % len(modes)]

    def branches(self, bloch: LatticeBloch) -> list[Derivatives]:
        modes, adjoints = self._with_adjoints(bloch)
        here = Place.of(modes)
        by_k = here.slope_in_k()
        by_wavevector = here.slope_along(bloch.heading)
        area = bloch.lattice.area

        def paired(mode: VerticalField, adjoint: VerticalField) -> LatticeDerivatives:
            pairing, energy = (here.tested(slope, adjoint, mode) / area for slope in (by_wavevector, by_k))
            return LatticeDerivatives(mode, adjoint, -pairing, energy)

        return lattice_branches(modes, adjoints, paired)

    def _with_adjoints(self, bloch: LatticeBloch) -> tuple[list[VerticalField], list[VerticalField]]:
        """The vectors of F x = −μ F′ x with the least μ. They are right to second order in the eigenvalue's error."""
        equations = self.store.equations(bloch.wavevector)
        ahead = point_of(equations.basis, bloch, bloch.k + step_at(bloch), bloch.wavevector)
        others = list(self._blocks(equations, ahead))
        matrices = list(self._blocks(equations, bloch))
        found = [
            _candidates(own, (other - own) / (ahead.k - bloch.k)) for own, other in zip(matrices, others, strict=True)
        ]
        steps = np.concatenate([each.steps for each in found])
        nearest = steps[np.abs(steps).argmin()]
        states = port_states(equations.basis, equations.ports, bloch)
        modes = []
        adjoints = []
        for sector, own, (rows, columns) in zip(equations.sectors, found, self._scales(equations, bloch), strict=True):
            for chosen in np.flatnonzero(np.abs(own.steps - nearest) <= TOGETHER):
                modes.append(
                    VerticalField(self.store, bloch, equations.data_of(sector, columns * own.right[:, chosen]))
                )
                left = self._with_amplitudes(equations, sector, bloch.k, states, rows * own.left[:, chosen])
                adjoints.append(
                    VerticalField(
                        self.store, bloch.mirrored(), equations.data_of(sector, left.conj()).conj(), adjoint=True
                    )
                )
        return modes, adjoints

    def _with_amplitudes(
        self, equations: Equations, sector: Sector, k: complex, states: PortStates, left: Complex
    ) -> Complex:
        """A left vector holds currents. The amplitudes follow from those, or from the values on the faces."""
        ports = slice(sector.wall_count, None)
        on_faces = left @ self._body(equations, sector, k)[:, ports] / equations.basis.plan.lattice.area
        values, currents = (equations.of_sector(sector, each) for each in states[:2])
        amplitudes = (values.conj() * on_faces + currents.conj() * left[ports]) / (
            np.abs(values) ** 2 + np.abs(currents) ** 2
        )
        return np.append(left[: sector.wall_count], amplitudes)

    def lit_by(self, wave: LatticeWave) -> LitField:
        bloch = wave.bloch
        equations = self.store.equations(bloch.wavevector)
        arriving = equations.ports.incident(wave)
        leaving = port_states(equations.basis, equations.ports, bloch)
        given = port_states(equations.basis, equations.ports, bloch, arriving)
        data = np.zeros(1, dtype=complex)
        for sector, (rows, columns) in zip(equations.sectors, self._scales(equations, bloch), strict=True):
            values, currents = (equations.on_ports(sector, each) for each in given[:2])
            unknowns = np.zeros(sector.size, dtype=complex)
            if np.abs(np.append(values, currents)).max(initial=0) > 1e-14 * np.abs(given[:2]).max():
                body = self._body(equations, sector, bloch.k)
                loads = -body[:, sector.wall_count :] @ currents
                loads[sector.wall_count :] += bloch.lattice.area * values
                matrix = equations.with_ports(sector, body, leaving) * columns * rows[:, None]
                unknowns = columns * Factored(matrix, overwrite=True).solve(rows * loads)
            data = data + equations.data_of(sector, unknowns)
        data[-arriving.size :] = arriving.ravel()
        return LitField(self.store, bloch, data, wave=wave)


def _candidates(matrix: Complex, slope: Complex) -> _Candidates:
    factored = Factored(matrix)
    right = left = probes(len(matrix), min(len(matrix), MOST_REPEATS))
    for _ in range(SWEEPS):
        right = np.linalg.qr(factored.solve(slope @ right))[0]
        left = np.linalg.qr(factored.solve(slope.T @ left, transposed=True))[0]
    small_slope = left.T @ slope @ right
    steps, mixtures = np.linalg.eig(np.linalg.solve(small_slope, -left.T @ matrix @ right))
    return _Candidates(steps, right @ mixtures, left @ np.linalg.inv(small_slope @ mixtures).T)
