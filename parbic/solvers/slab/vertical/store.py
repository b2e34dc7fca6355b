"""What one discretisation has computed lately. Each thing is filed under all that it was made from."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, TypeVar

from parbic.arrays import Real
from parbic.parallel.memory import require_bytes
from parbic.solvers.slab.vertical.basis import Basis
from parbic.solvers.slab.vertical.equations import Equations, Weighted
from parbic.solvers.slab.vertical.plan.maps import PlanIntegrals
from parbic.solvers.slab.vertical.plan.poles import resonances_of
from parbic.solvers.slab.vertical.profiles import Demand
from parbic.solvers.slab.vertical.scaling import wall_scales

T = TypeVar("T")

# A mode and its adjoint need two of each kind.
MOST_KEPT = 2


class Store:
    def __init__(self, basis: Basis) -> None:
        self.basis = basis
        self._kept: dict[Hashable, dict[Hashable, Any]] = {}

    def __reduce__(self) -> tuple[type[Store], tuple[Basis]]:
        """Another rank is quicker to compute these things than to receive them."""
        return Store, (self.basis,)

    def _recent(self, kind: Hashable, key: Hashable, make: Callable[[], T]) -> T:
        kept = self._kept.setdefault(kind, {})
        found = kept.pop(key) if key in kept else make()
        while len(kept) >= MOST_KEPT:
            del kept[next(iter(kept))]
        kept[key] = found
        return found

    def related(self, demand: Demand) -> Store:
        """That of the same cell for another demand."""
        own = self.basis
        return self._recent(
            "related", demand, lambda: Store(Basis.of(own.plan, own.light, own.k, demand, own.cell_mirrors))
        )

    def require_memory(self) -> None:
        cure = "Loosen the tolerance, or give the outlines fewer corners."
        require_bytes(self.basis.bytes_needed, f"A slab with {sum(self.basis.unknowns):,} unknowns", cure)

    @cached_property
    def integrals(self) -> PlanIntegrals:
        self.require_memory()
        return PlanIntegrals.of(self.basis.plan, self.basis.walls, self.basis.rule)

    def equations(self, wavevector: complex, *, conjugate: bool = False) -> Equations:
        """Those of this wavevector, or their conjugate at the opposite one."""
        if conjugate:
            return self._recent("conjugate", wavevector, lambda: self.equations(wavevector).conjugate(self.integrals))
        return self._recent("equations", wavevector, lambda: Equations.of(self.basis, self.integrals, wavevector))

    def forms(self, equations: Equations, column: int, k: complex) -> tuple[tuple[Weighted, ...], ...]:
        return self._recent(("forms", column), (equations, k), lambda: equations.forms(column, k))

    def wall_scales(self, equations: Equations) -> list[Real]:
        return self._recent("scales", equations, lambda: wall_scales(equations))

    def resonances(self, equations: Equations) -> list[tuple[Real, Real]]:
        """For each region."""
        light = self.basis.light
        return self._recent("resonances", equations, lambda: [resonances_of(maps, light) for maps in equations.maps])
