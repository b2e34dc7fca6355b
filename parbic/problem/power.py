"""Where a mode's energy lies, and by which ways it is lost."""

from __future__ import annotations

from dataclasses import dataclass

from parbic.arrays import Real

NO_BUDGET = "A slab's confinement and split Q need upright walls that are nowhere tangent. Leave confinement out."


@dataclass(frozen=True, eq=False)
class Budget:
    """Of one cell, for a field of any size. Each power is times 1/ω, so that over the whole energy it is a 1/Q.

    energies: by part.
    absorbed: the power that all materials take together. Gain makes it negative.
    radiated: the power that the open orders carry past the outermost boundaries.
    energy_doubts: by part, how far its energy may err for reasons that no refinement shows.
    absorbed_doubt: the same for the absorbed power.
    """

    energies: Real
    absorbed: float
    radiated: float
    energy_doubts: Real
    absorbed_doubt: float
