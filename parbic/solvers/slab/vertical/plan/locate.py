"""In which region of a plan each point lies, from the side of the nearest border."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from parbic.arrays import Complex, Index
from parbic.geometry.lattice import dot
from parbic.structure.slab.plan import Plan, Step

SAMPLES = 128
STEPS = 5
# A point nearer to a border than this is moved this far off it, so that the field there is that of one side.
CLEARANCE = 1e-7


def located(plan: Plan, points: Complex) -> tuple[Index, Complex]:
    """The region of each point, and the point clear of the borders."""
    sides = {step: number for number, region in enumerate(plan.regions) for ring in region.outlines for step in ring}
    lattice = plan.lattice
    best = np.full(len(points), np.inf)
    regions = np.zeros(len(points), dtype=int)
    moves = np.zeros(len(points), dtype=complex)
    places = np.linspace(0, 1, SAMPLES + 1)
    for number, border in enumerate(plan.borders):
        samples = border.edge.at(places)
        centre = samples.mean()
        home = points - lattice.nearest_shift(points - centre)
        shifts = lattice.shifts_within(
            np.abs(home - centre).max() + np.abs(samples - centre).max() + np.abs(lattice.reduced).sum()
        )
        copies = (samples + shifts[:, None]).ravel()
        nearest = KDTree(np.c_[copies.real, copies.imag]).query(np.c_[home.real, home.imag])[1]
        home = home - shifts[nearest // len(places)]
        feet = starts = places[nearest % len(places)]
        for _ in range(STEPS):
            velocities = border.edge.velocity(feet)
            feet = feet + dot(velocities, home - border.edge.at(feet)) / np.abs(velocities) ** 2
            feet = np.clip(feet, starts - places[1], starts + places[1])
            feet = feet if border.closed else np.clip(feet, 0, 1)
        offsets = home - border.edge.at(feet)
        leftwards = 1j * border.edge.velocity(feet) / np.abs(border.edge.velocity(feet))
        heights = dot(leftwards, offsets)
        # Of the borders that meet at the nearest vertex, the one that the point lies most squarely beside decides.
        distances = np.abs(offsets) - 1e-6 * np.abs(heights)
        nearer = distances < best
        best[nearer] = distances[nearer]
        regions[nearer] = np.where(heights[nearer] >= 0, sides[Step(number, True)], sides[Step(number, False)])
        moves[nearer] = (np.where(heights >= 0, CLEARANCE, -CLEARANCE) * leftwards * (np.abs(offsets) < CLEARANCE))[
            nearer
        ]
    return regions, points + moves
