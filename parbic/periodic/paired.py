"""Both periodic methods on the same nodes, so that one factorisation of the boundary system serves the two."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace

import numpy as np

from parbic import limits
from parbic.arrays import Complex, Index
from parbic.bem.system import BoundarySystem
from parbic.parallel.team import Team
from parbic.periodic.discretisation import Discretisation
from parbic.periodic.operator import PeriodicOperator
from parbic.settings import LinearSolver


@dataclass(frozen=True)
class Paired(Discretisation):
    """A discretisation that keeps its operators in `solved`, and makes those of its `partner` along the way."""

    partner: Discretisation | None = None
    solved: dict[tuple[object, ...], PeriodicOperator] = field(default_factory=dict, compare=False, repr=False)

    @classmethod
    def of(cls, discretisation: Discretisation) -> Paired:
        return cls(**{item.name: getattr(discretisation, item.name) for item in fields(Discretisation)})

    @classmethod
    def pair(cls, leader: Discretisation, follower: Discretisation) -> tuple[Paired, Paired]:
        """The follower finds its operators ready on all nodes that the leader has used before it."""
        first, second = cls.of(leader), cls.of(follower)
        if leader.closed_form or follower.closed_form:
            return first, second
        return replace(first, partner=follower), replace(second, solved=first.solved)

    def refined(self, *, nodes: bool = True, order: bool = True) -> Discretisation:
        finer = super().refined(nodes=nodes, order=order)
        partner = self.partner and self.partner.refined(nodes=False, order=order)
        return replace(self, counts=finer.counts, order=finer.order, partner=partner)

    def operator(
        self, k: complex, team: Team, driving: Complex | None = None, *, split: bool = True
    ) -> PeriodicOperator:
        if driving is not None:
            return super().operator(k, team, driving, split=split)
        if _key(self, k) not in self.solved:
            members = self._members()
            system, solver = self.system(k), self.settings.linear_solver
            couplings = [member.team_coupling(k, team) for member in members]
            incident = np.concatenate([coupling.incident for coupling in couplings], axis=2)
            responses, name = system.respond(incident, team, solver, split=split)
            parts = np.split(responses, np.cumsum([coupling.incident.shape[2] for coupling in couplings])[:-1], axis=2)
            for member, coupling, part in zip(members, couplings, parts, strict=True):
                answered = _Answered(system, np.ascontiguousarray(part), name)
                self.solved[_key(member, k)] = PeriodicOperator(answered, coupling, team, solver)
        return self.solved[_key(self, k)]

    def _members(self) -> list[Discretisation]:
        """Those that will ask for these nodes. Where the nodes are fixed, the next step refines the order alone."""
        members: list[Discretisation] = [self, replace(self.partner, counts=self.counts)] if self.partner else [self]
        if self.nodes_fixed and self.settings.truncation is None and not self.solved:
            members += [member.refined(nodes=False) for member in members]
        return [self, *(member for member in members[1:] if member.order <= limits.TRUNCATION.most)]


def _key(discretisation: Discretisation, k: complex) -> tuple[object, ...]:
    return discretisation.method, discretisation.counts, discretisation.order, k


class _Answered(BoundarySystem):
    """A system that has been solved already, for the incident fields of the one operator that it is given to."""

    def __init__(self, system: BoundarySystem, responses: Complex, solver: str) -> None:
        super().__init__(system.boundary, system.k)
        self._system, self._answer = system, (responses, solver)

    def entries(self, targets: Index, sources: Index) -> Complex:
        return self._system.entries(targets, sources)

    def load(self, incident: Complex) -> Complex:
        return self._system.load(incident)

    def respond(
        self, incident: Complex, team: Team, solver: LinearSolver, *, split: bool = True
    ) -> tuple[Complex, str]:
        return self._answer
