"""The method of vertical modes behind the seam."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Literal, Self

import numpy as np

from parbic import limits
from parbic.geometry.edges import Edge
from parbic.geometry.lattice import Lattice
from parbic.parallel.team import Team
from parbic.problem.derivatives import Derivatives
from parbic.problem.discretisation import Operator
from parbic.problem.fields import DrivenField
from parbic.problem.lattice.discretisation import LatticeDiscretisation
from parbic.problem.lattice.wave import LatticeWave
from parbic.problem.spacing import FlatLayers
from parbic.settings import Settings
from parbic.solvers.slab.vertical.basis import Basis
from parbic.solvers.slab.vertical.operator import VerticalOperator
from parbic.solvers.slab.vertical.profiles import Demand, rounded
from parbic.solvers.slab.vertical.stack.design import is_patterned
from parbic.solvers.slab.vertical.stack.modes import holds_field_at_zero
from parbic.solvers.slab.vertical.store import Store
from parbic.structure.row.painted.cell import Medium
from parbic.structure.row.painted.graph import HalfSpaces
from parbic.structure.slab.layout import SlabLayout
from parbic.structure.slab.plan import Border, Plan, Step
from parbic.structure.slab.symmetry import Isometry, plane_symmetries
from parbic.waves.lattice_bloch import LatticeBloch

# The first discretisation leaves out this much energy over the tolerance. A rim between two media is milder than the
# family that the basis is made for, and one of a wall or a metal is not.
BETWEEN_MEDIA = 20.0
BESIDE_WALL = 2.0
# No looser demand gives fewer functions. It is also that of a scout, whose eigenvalues are then good to 1e-3.
LOOSEST = 1e-3
# The radius of the circle on which flat layers are matched, for want of a wall, over the lattice's shortest vector.
MATCHING_RADIUS = 0.2


def why_not(slab: SlabLayout) -> str | None:
    if slab.why_not_upright:
        return slab.why_not_upright
    plan = slab.plan
    if len(plan.borders) > limits.SLAB_BORDERS.most:
        return f"Its outlines have {len(plan.borders)} sides, and vertical modes take {limits.SLAB_BORDERS.most}."
    if all(not isinstance(each, Medium) for each in slab.half_spaces) and _has_sealed_region(slab):
        return "The field is held at 0 on all the walls of one of its regions, so no wall can tell of its modes."
    return None


def _has_sealed_region(slab: SlabLayout) -> bool:
    light = _is_light(slab)
    return any(all(holds_field_at_zero(each, light) for each in region.fillings[1:-1]) for region in slab.plan.regions)


def _is_light(slab: SlabLayout) -> bool:
    return bool(slab.contents.units.polarization)


def discretise(slab: SlabLayout, k: complex, lateral: float, settings: Settings) -> VerticalModes:
    plan = slab.plan
    patterned = [storey for storey in range(len(plan.heights) + 1) if is_patterned(plan, storey)]
    beside = [region.fillings[storey + step] for region in plan.regions for storey in patterned for step in (-1, 0, 1)]
    mild = all(isinstance(each, Medium) and not each.fixed(k).opaque for each in beside)
    demand = Demand(min(LOOSEST, settings.tolerance * (BETWEEN_MEDIA if mild else BESIDE_WALL)))
    return VerticalModes(
        k, lateral, settings, demand, _store(slab, k if slab.contents.dispersive else rounded(abs(k)), demand)
    )


@lru_cache(maxsize=2)
def _store(slab: SlabLayout, k: complex, demand: Demand) -> Store:
    """The samples of a sweep share it."""
    plan = slab.plan if slab.plan.borders else _with_circle(slab.plan)
    return Store(Basis.of(plan, _is_light(slab), k, demand, _mirrors(slab)))


@lru_cache(maxsize=2)
def _mirrors(slab: SlabLayout) -> tuple[Isometry, ...]:
    return tuple(each for each in plane_symmetries(slab) if each.mirrored)


def _with_circle(flat: Plan) -> Plan:
    """The equations stand on walls. Flat layers get one with the same stack on both sides, which changes nothing."""
    radius = MATCHING_RADIUS * float(np.abs(flat.lattice.reduced).min())
    circle = Border(Edge(complex(radius), 0j, np.array([2 * np.pi]), np.array([radius], dtype=complex)), closed=True)
    [stack] = flat.regions
    inside = replace(stack, outlines=((Step(0, True),),), area=np.pi * radius**2)
    outside = replace(stack, outlines=((Step(0, False),),), area=stack.area - inside.area)
    return replace(flat, borders=(circle,), regions=(outside, inside))


@dataclass(frozen=True, eq=False)
class VerticalModes(LatticeDiscretisation):
    k: complex
    lateral: float
    settings: Settings
    demand: Demand
    store: Store = field(repr=False)

    @property
    def method(self) -> str:
        return "vertical"

    @property
    def _basis(self) -> Basis:
        return self.store.basis

    @property
    def lattice(self) -> Lattice:
        return self._basis.plan.lattice

    @property
    def half_spaces(self) -> HalfSpaces:
        return self._basis.half_spaces

    @property
    def media(self) -> list[Medium]:
        fillings = dict.fromkeys(each for region in self._basis.plan.regions for each in region.fillings)
        return [each if isinstance(each, Medium) else each.equivalent for each in fillings if not isinstance(each, str)]

    @property
    def faces(self) -> tuple[float, float]:
        return self._basis.faces

    @property
    def flat_layers(self) -> FlatLayers:
        return FlatLayers.of(layer for outer in self._basis.outers for layer in outer.layers)

    @property
    def optical_radius(self) -> float:
        """That of the band. The layers beyond it count as `flat_layers`."""
        top, bottom = self.faces
        above, below = self._basis.outers
        size = np.sqrt(self.lattice.area)
        return super().optical_radius * float(np.hypot(size, above.face - below.face) / np.hypot(size, top - bottom))

    @property
    def has_false_roots(self) -> bool:
        return False

    def for_fields(self) -> Self:
        """A field errs by the root of what an eigenvalue does, so it cannot meet the tolerance. It gets one level."""
        return self.refined()

    def boundary_operator(self, k: complex) -> VerticalOperator:
        return VerticalOperator(self.store)

    def quick_operator(self) -> Callable[[complex], Operator]:
        return lambda _: VerticalOperator(self.store, counting=False)

    def branches(self, operator: Operator, bloch: LatticeBloch) -> list[Derivatives]:
        return VerticalOperator(self.store).branches(bloch)

    def illuminated(self, waves: Sequence[LatticeWave], team: Team) -> Callable[[int], DrivenField]:
        team.gather(self.store.require_memory)
        return lambda index: VerticalOperator(self.store).lit_by(waves[index])

    @property
    def order(self) -> int:
        """The number of functions along z."""
        return len(self._basis.whole.derivative)

    @property
    def counts(self) -> tuple[int, ...]:
        return self._basis.unknowns

    @property
    def affordable(self) -> bool:
        return max(self.counts) <= limits.USUAL_SLAB_UNKNOWNS

    def refined(self, *, nodes: bool = True, order: bool = True) -> Self:
        return self._for(self.demand._replace(level=self.demand.level + 1))

    def _for(self, demand: Demand) -> Self:
        return replace(self, demand=demand, store=self.store.related(demand))

    def at_lateral(self, lateral: float) -> Self:
        return replace(self, lateral=lateral)

    def scout(self, variable: Literal["beta", "k"], k: complex, depth: float) -> Self | None:
        return self._for(Demand(LOOSEST)) if self.demand.energy < LOOSEST else None

    @property
    def blocks(self) -> int:
        return len(self._basis.columns)

    def require_memory(self, team: Team) -> None:
        team.gather(self.store.require_memory)
