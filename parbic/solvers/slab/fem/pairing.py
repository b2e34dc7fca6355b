"""A mode with its adjoint: the slopes in k and in the wavevector of the equations, taken between the two."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from parbic.arrays import Complex
from parbic.parallel.team import Team
from parbic.problem.lattice.derivatives import LatticeDerivatives
from parbic.problem.lattice.outflow import headings
from parbic.solvers.slab.fem.field import ElementField
from parbic.solvers.slab.fem.system import System
from parbic.waves.lattice_bloch import LatticeBloch

# The step of the central differences, in k and in β. Their truncation and rounding lie far below the elements' error.
STEP = 1e-4
# It takes at most this share of the way to a branch point.
BRANCH_SHARE = 0.01


def paired(mode: ElementField, adjoint: ElementField) -> LatticeDerivatives:
    point = mode.bloch
    step = _step(point, mode)
    by_k = by_beta = 0j
    opposite = {share.sector.parity: share.vector for share in adjoint.shares()}
    for share in (each for each in mode.shares() if each.sector.parity in opposite):
        system = System(share.sector, point.wavevector, mode.orders, Team.alone())
        left = _left_vector(system, point, opposite[share.sector.parity])
        right = share.vector[:, None]
        # The mirror image adds as much again.
        weight = (2 if share.sector.parity else 1) / (2 * step * system.area)
        for sense in (1, -1):
            later = LatticeBloch.physical(point.k + sense * step * 1j, point.wavevector, point.lattice)
            by_k += sense * weight / 1j * complex(left @ system.residuals(later, right)[:, 0])
            aside = replace(later, k=point.k, wavevector=point.wavevector + sense * step * point.heading)
            by_beta += sense * weight * complex(left @ system.moved(aside.wavevector).residuals(aside, right)[:, 0])
    return LatticeDerivatives(mode, adjoint, pairing=-by_beta, energy=by_k)


def _step(point: LatticeBloch, mode: ElementField) -> float:
    lengths = np.abs(point.wavevectors(mode.orders))
    wavenumbers = [each.fixed(point.k).index * point.k for each in mode.half_spaces if each]
    # The cuts run straight down, so only the real part says how far one is.
    gap = min((np.abs(lengths - each.real).min() for each in wavenumbers), default=np.inf)
    return float(max(min(STEP * min(1.0, abs(point.k)), BRANCH_SHARE * gap), STEP**2))


def _left_vector(system: System, point: LatticeBloch, adjoint: Complex) -> Complex:
    """From the mode at the opposite wavevector. The border's equations take the currents of its outgoing waves."""
    inside, weights = np.split(adjoint, [system.sector.size])
    senses = np.ones(len(system.orders))
    if system.sector.box.light:
        senses = np.tile((headings(-point.wavevectors(system.orders)) / system.directions).real, 2)
    currents = system.outgoing(point).values[1] * weights * np.tile(senses, len(system.outsides))
    return np.concatenate([inside, system.area * currents])
