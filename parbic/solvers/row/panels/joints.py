"""Joints, which cut a run of flat layers at a buried guide so that F shows the guide's modes.

F holds only the waves that enter a run at its two ends. A mode behind a thick cladding reaches them as exp(−decay),
and its pole in F⁻¹ is lost in rounding. A joint makes the field on one face of the guide an unknown too. It acts as a
slab of no thickness: the runs on both sides take its amplitude, and their fluxes into it cancel.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from parbic.arrays import Complex, Real
from parbic.linalg.blocks import Block
from parbic.solvers.row.panels.exterior import INTO_RUN, Exterior
from parbic.solvers.row.panels.runs import Run
from parbic.structure.row.painted.cell import Medium
from parbic.waves.bloch import Bloch
from parbic.waves.cutoff import in_plane

# A face is buried if a mode that is held there may decay by this many nepers on its way to either end of the run.
# Its pole is then 400 times weaker than in the open.
BURIED_NEPERS = 3.0
# Each joint adds three unknowns for each order. If a run hides more guides than this, the count of modes fails.
MOST_JOINTS = 8


def cut_at_buried_guides(runs: Sequence[Run], k: complex) -> list[Run]:
    """The same layers, from the bottom up, in runs that hide no guide at this wavenumber."""
    return [part for run in runs for part in _parts(run, k)]


@lru_cache(maxsize=16)
def _parts(run: Run, k: complex) -> tuple[Run, ...]:
    parts = [run]
    for _ in range(MOST_JOINTS):
        depths = {(place, face): depth for place, part in enumerate(parts) for face, depth in _depths(part, k).items()}
        if max(depths.values(), default=0) < BURIED_NEPERS:
            break
        place, face = max(depths, key=depths.__getitem__)
        whole = parts[place]
        lower = Run(whole.heights[: face + 1], whole.media[:face], (whole.ends[0], "joint"))
        upper = Run(whole.heights[face:], whole.media[face:], ("joint", whole.ends[1]))
        parts[place : place + 1] = [lower, upper]
    return tuple(parts)


def _depths(run: Run, k: complex) -> dict[int, float]:
    """For each inner face, by its place in `heights`, how many nepers hide it from the end that sees it best."""
    media = [medium.fixed(k) for medium in run.media]
    squares = np.array([(medium.index**2).real for medium in media])
    phases = abs(k) * np.diff(run.heights)
    depths = {}
    for face, (below, above) in enumerate(pairwise(media), start=1):
        nepers = phases * np.sqrt(np.maximum(_slowest_square(below, above) - squares, 0))
        depths[face] = min(_thickest_barrier(nepers[:face]), _thickest_barrier(nepers[face:]))
    return depths


def _slowest_square(below: Medium, above: Medium) -> float:
    """The square of the largest effective index at a face: that of either medium, or of their surface plasmon."""
    squares = [below.index**2, above.index**2]
    contrast = above.density**2 - below.density**2
    if below.density.real * above.density.real < 0 and contrast:
        squares.append((squares[0] * above.density**2 - squares[1] * below.density**2) / contrast)
    return max(square.real for square in squares)


def _thickest_barrier(nepers: Real) -> float:
    """The largest decay over adjacent layers. A layer that carries the wave ends a barrier, as in a Bragg mirror."""
    so_far = np.cumsum(nepers)
    before_barrier = np.maximum.accumulate(np.where(nepers == 0, so_far, 0))
    return float((so_far - before_barrier).max())


class JoinedExterior(Exterior):
    """An exterior whose runs may end on joints. Each joint's unknowns follow those of all the runs."""

    def _number_rows(self, centre: tuple[complex, complex]) -> None:
        super()._number_rows(centre)
        # The rows of each joint, by the number of the run under it.
        self._joints = {}
        for number, run in enumerate(self.runs):
            if run.ends[1] == "joint":
                self._joints[number] = self.size + np.arange(len(self.orders))
                self.size += len(self.orders)

    def blocks(
        self, k: complex, beta: complex, lateral: complex, gammas: dict[Medium, Complex]
    ) -> tuple[list[Block], complex]:
        blocks, log_factor = super().blocks(k, beta, lateral, gammas)
        along = in_plane(beta + 2 * np.pi * self.orders, lateral)
        for lower, joint_rows in self._joints.items():
            # The unknown is û times this.
            scale = np.sqrt(self.admittances[lower])
            for number, side in ((lower, 1), (lower + 1, 0)):
                run = self.runs[number]
                admittance = self.admittances[number]
                _, [fluxes], _ = run.waves(k, along, admittance, run.heights[[-side]])
                entering = fluxes * INTO_RUN[side] / scale
                blocks.append((self.rows[number, side], joint_rows, np.diag(-np.sqrt(admittance) / scale + 0j)))
                blocks.append((joint_rows, self.rows[number].ravel(), -np.hstack([np.diag(each) for each in entering])))
        return blocks, log_factor

    def left_vector(self, bloch: Bloch, vector: Complex) -> Complex:
        left = super().left_vector(bloch, vector)
        for rows in self._joints.values():
            left[rows] = vector[rows][::-1]
        return left
