"""The choice of the basis along z: which storeys make up the band, and how many functions each of them needs."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from parbic import limits
from parbic.solvers.slab.vertical.profiles import (
    Demand,
    End,
    Interval,
    Profiles,
    energy_at,
    profiles,
    rounded,
)
from parbic.solvers.slab.vertical.stack.cap import Cap, cap_for
from parbic.solvers.slab.vertical.stack.column import Column
from parbic.structure.row.painted.cell import ImpedanceWall, Medium
from parbic.structure.slab.plan import Plan

# Orders that decay more slowly than this in a flat layer are ports. A higher value saves few functions of a cap.
SLOWEST_DECAY = 14.0
# A cap that is shut at its face rings at about three quarters of its slowest decay, which must stay clear of nk.
CAP_MARGIN = 2.2
# Heights that differ by less than this are mirror images.
SAME_HEIGHT = 1e-12


def media_in(plan: Plan, storey: int) -> list[Medium]:
    fillings = dict.fromkeys(region.fillings[storey] for region in plan.regions)
    return [each for each in fillings if isinstance(each, Medium)]


def wavenumbers_in(plan: Plan, storey: int, k: complex) -> list[complex]:
    """Those of its media, and of the surface waves that an impedance wall may guide in them."""
    media = media_in(plan, storey)
    walls = {each for region in plan.regions for each in region.fillings if isinstance(each, ImpedanceWall)}
    guided = [complex(wall.surface_wavenumber(k, medium.fixed(k))) for wall in walls for medium in media]
    return [medium.fixed(k).index * abs(k) for medium in media] + guided


def is_patterned(plan: Plan, storey: int) -> bool:
    first, *others = (region.fillings[storey] for region in plan.regions)
    return any(each != first for each in others)


def smooth_scale(plan: Plan, k: complex) -> float:
    """The decay up to which a field counts as smooth: that of the first orders, or the largest wavenumber."""
    inner = [each.real for storey in range(len(plan.heights) + 1) for each in wavenumbers_in(plan, storey, k)]
    return rounded(max([float(np.abs(plan.lattice.reciprocal).min()), *inner]))


def slowest_decay(plan: Plan, k: complex) -> float:
    """That of the orders which are no ports."""
    flat = [storey for storey in range(len(plan.heights) + 1) if not is_patterned(plan, storey)]
    inner = [each.real for storey in flat for each in wavenumbers_in(plan, storey, k)]
    return rounded(max([SLOWEST_DECAY / math.sqrt(plan.lattice.area), *(CAP_MARGIN * each for each in inner)]))


def is_mirrored(plan: Plan) -> bool:
    """Whether the whole stack is its own mirror image in z."""
    heights = np.array(plan.heights)
    level = np.ptp(heights + heights[::-1]) <= SAME_HEIGHT * (1 + np.abs(heights).max())
    return bool(level) and all(region.fillings == region.fillings[::-1] for region in plan.regions)


def column_for(plan: Plan, k: complex, demand: Demand) -> Column:
    designer = _Designer(plan, k, demand)
    lowest, highest = designer.band()
    bases: dict[int, Profiles | Cap | None] = {lowest: designer.cap(lowest, lowest)}
    mirrored = is_mirrored(plan)
    for storey in range(lowest + 1, highest + 1):
        image = bases.get(len(plan.heights) - storey) if mirrored else None
        bases[storey] = image.reflected() if isinstance(image, Profiles) else designer.profiles(storey)
    bases[highest + 1] = bases[lowest] if mirrored else designer.cap(highest + 1, highest)
    return Column.of(bases, plan.heights)


@dataclass(frozen=True)
class _Designer:
    """Chooses the band and its functions. Face i lies between the storeys i and i + 1."""

    plan: Plan
    k: complex
    demand: Demand

    @property
    def _rims(self) -> list[int]:
        patterned = [is_patterned(self.plan, storey) for storey in range(len(self.plan.heights) + 1)]
        return [face for face in range(len(self.plan.heights)) if patterned[face] or patterned[face + 1]]

    def _end(self, face: int) -> End:
        heights = self.plan.heights
        return End(rounded(min((abs(heights[face] - heights[rim]) for rim in self._rims), default=math.inf)))

    def band(self) -> tuple[int, int]:
        """Its lowest and highest face. Ports reach out through media only, so it takes in every wall but the last."""
        plan = self.plan
        slowest = np.array([slowest_decay(plan, self.k)])
        scale = smooth_scale(plan, self.k)
        faces = range(len(plan.heights))
        chosen = [face for face in faces if energy_at(slowest, scale, self._end(face))[0] > self.demand.energy]
        for storey in faces[1:]:
            if not media_in(plan, storey):
                chosen += [storey - 1, storey]
        middle = (len(faces) - 1) / 2
        chosen = chosen or [math.floor(middle), math.ceil(middle) if is_mirrored(plan) else math.floor(middle)]
        return min(chosen), max(chosen)

    def _scale(self, storey: int) -> float:
        """In a metal the field decays by its skin depth."""
        return rounded(max([smooth_scale(self.plan, self.k), *map(abs, wavenumbers_in(self.plan, storey, self.k))]))

    def profiles(self, storey: int) -> Profiles:
        thickness = self.plan.heights[storey] - self.plan.heights[storey - 1]
        shortest = max((each.real for each in wavenumbers_in(self.plan, storey, self.k)), default=0.0)
        limits.SLAB_HEIGHT.check(round(thickness * shortest / math.tau))
        ends = (self._end(storey - 1), self._end(storey))
        return profiles(Interval(rounded(thickness), rounded(shortest), self._scale(storey), ends), self.demand)[0]

    def cap(self, storey: int, face: int) -> Cap | None:
        if not media_in(self.plan, storey):
            return None
        return cap_for(slowest_decay(self.plan, self.k), self._scale(storey), self._end(face), self.demand)
