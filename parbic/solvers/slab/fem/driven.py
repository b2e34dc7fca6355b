"""The total field under plane waves of one frequency. Those with one wavevector share a factorisation."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing

import numpy as np

from parbic.arrays import Complex
from parbic.errors import ConvergenceError
from parbic.parallel.team import Team
from parbic.problem.lattice.outflow import headings
from parbic.problem.lattice.wave import LatticeWave
from parbic.solvers.slab.fem.field import ElementField, turned
from parbic.solvers.slab.fem.level import Level
from parbic.solvers.slab.fem.system import Factored, System, joined

# A step of iterative refinement that changes the solution by more than this share shows factors that are of no use.
LARGEST_CORRECTION = 1e-3


def responses(level: Level, waves: Sequence[LatticeWave], team: Team, *, mumps: bool) -> list[Complex]:
    """The data of each wave's field."""
    data: dict[int, Complex] = {}
    for wavevector in dict.fromkeys(wave.bloch.wavevector for wave in waves):
        own = {number: wave for number, wave in enumerate(waves) if wave.bloch.wavevector == wavevector}
        orders = level.orders(wavevector)
        solved = {
            parity: _solved(System(sector, wavevector, orders, team), list(own.values()), mumps=mumps)
            for parity, sector in level.sectors.items()
        }
        for column, number in enumerate(own):
            data[number] = ElementField.packed(level, orders, {key: each[:, column] for key, each in solved.items()})
    return [data[number] for number in range(len(waves))]


def _solved(system: System, waves: Sequence[LatticeWave], *, mumps: bool) -> Complex:
    """u, a and the arriving amplitudes, by (unknown, wave)."""
    point = waves[0].bloch
    arriving = np.column_stack([_arriving(system, wave) for wave in waves])
    right_sides = []
    for amplitudes in arriving.T:
        sides = zip(system.outsides, system.by_side(amplitudes), strict=True)
        values, logs = joined([side.arriving(point, own)[0] for side, own in sides])
        voltages, currents = values * np.exp(logs * (amplitudes != 0))
        right_sides.append(np.concatenate([-system.loads(currents[:, None])[:, 0], voltages]))
    loads = np.column_stack(right_sides)
    with closing(Factored(system, point, mumps=mumps)) as factored:
        solutions = factored.solve(loads)
        correction = factored.solve(loads - system.residuals(point, solutions))
    if not np.linalg.norm(correction) <= LARGEST_CORRECTION * np.linalg.norm(solutions):
        raise ConvergenceError(
            f"The finite elements' equations are too nearly singular at kL = {point.k.real:.6g}. The wave may be very "
            "long beside the smallest element, or lie exactly on a mode."
        )
    return np.concatenate([solutions + correction, arriving])


def _arriving(system: System, wave: LatticeWave) -> Complex:
    """By channel. With a mirror, each sector takes half of the wave."""
    outwards = 1 if wave.from_above else -1
    amplitudes = wave.arriving
    if system.sector.box.light:
        turns = headings(np.array([system.wavevector])) / wave.headings[wave.specular]
        amplitudes = turned(amplitudes[None], turns, -outwards)[0] * [1, outwards]
    by_channel = np.outer(amplitudes, ~system.orders.any(axis=1)).ravel()
    if parity := system.sector.parity:
        return by_channel * (0.5 if wave.from_above else 0.5 * parity)
    return np.concatenate([by_channel * (side.outwards == outwards) for side in system.outsides])
