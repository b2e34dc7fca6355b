"""The factors that bring the diagonal of F near 1, so that its small singular values are those of its modes."""

from __future__ import annotations

from itertools import product

import numpy as np

from parbic.arrays import Real
from parbic.solvers.slab.vertical.equations import Equations
from parbic.solvers.slab.vertical.ports import typical_admittances
from parbic.solvers.slab.vertical.region import Family, families_of
from parbic.solvers.slab.vertical.sectors import Share
from parbic.waves.lattice_bloch import LatticeBloch


def wall_scales(equations: Equations) -> list[Real]:
    """For each sector, the root of the diagonal of A at an imaginary frequency, where it has no pole."""
    basis = equations.basis
    diagonals = [np.zeros(sector.wall_count + 1) for sector in equations.sectors]
    for column, region in product(range(len(basis.columns)), range(len(equations.maps))):
        stack = equations.stack(column, region, basis.k, damped=True)
        if not len(stack.stiffness):
            continue
        for family in families_of(stack, stack.modes(basis.light), equations.maps[region]):
            for sector, diagonal in zip(equations.sectors, diagonals, strict=True):
                if sector.column == column:
                    _add_diagonal(diagonal, family, sector.shares[region])
    return [np.sqrt(diagonal[:-1]) for diagonal in diagonals]


def _add_diagonal(diagonal: Real, family: Family, shares: tuple[Share, ...]) -> None:
    for taken in family.inputs:
        share = shares[taken.component]
        along = taken.along_walls @ share.functions
        sizes = np.abs((along.conj() * (family.forms @ along)).sum(axis=1))
        diagonal[share.unknowns] += np.abs(taken.test * taken.trial.T) @ sizes


def port_scales(equations: Equations, bloch: LatticeBloch) -> tuple[Real, Real]:
    """Those of the ports' rows and columns, by (side, order, polarisation). They are the same all over a chart."""
    ports = equations.ports
    rows = np.ones((2, *ports.shape))
    columns = np.ones((2, *ports.shape))
    centre = LatticeBloch.physical(bloch.centre, bloch.wavevector, bloch.lattice, bloch.indices)
    for side, (outer, cap) in enumerate(zip(equations.basis.outers, equations.basis.caps, strict=True)):
        if cap is not None:
            admittances = typical_admittances(outer, bloch.centre, ports)
            values, fluxes = np.abs(outer.leaving(centre, ports.orders).states)
            rows[side] = np.sqrt(admittances / bloch.lattice.area)
            columns[side] = rows[side] / np.hypot(admittances * values, fluxes)
    return rows, columns
