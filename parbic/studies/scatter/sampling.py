"""The modes of many random cells: from a model where its checked error allows, and from full solves elsewhere."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

import numpy as np

from parbic.arrays import Real
from parbic.errors import ConvergenceError
from parbic.parallel.team import Team
from parbic.results.result import Progress, counter
from parbic.structure.row.workshop.flaws import Flaw
from parbic.studies.scatter.model import Model
from parbic.studies.scatter.probing import Failure, Probe, Prober

# The model serves for a cell whose Q it gives within this share, and whose frequency within this share of the spread.
# A usual cell errs by a tenth of its estimate, and a percentile by less, since the errors have either sign.
ALLOWED = 0.2
# So many of the first cells check the model, beside those with the extreme frequencies and the largest errors.
FIRST_CHECKS = 8
FARTHEST_CHECKS = 2
# A full solve has two discretisations, and costs about as much as this many of the model's points.
FULL_SOLVE_COST = 3

Outcome = Probe | Failure


def random_scores(flaws: Sequence[Flaw], samples: int, seed: int) -> Real:
    """By (cell, flaw). Each flaw has its own stream, so more samples or more flaws leave the earlier ones alone."""
    streams = (np.random.default_rng([seed, zlib.crc32(flaw.label.encode())]) for flaw in flaws)
    return np.column_stack([stream.standard_normal(samples) for stream in streams])


class Singles(NamedTuple):
    """The mode of the cell as drawn, and with each flaw alone at +σ and at −σ."""

    drawn: Probe
    ahead: list[Outcome]
    behind: list[Outcome]


class Sample(NamedTuple):
    outcome: Outcome
    solved: bool


class _Task(NamedTuple):
    scores: Real
    guess: complex


@dataclass(eq=False)
class Sampler:
    """Its calls are collective. `known` holds the solves by name, and `keep` hears of each new one on the root."""

    prober: Prober
    team: Team
    progress: Progress | None = None
    known: dict[str, Outcome] = field(default_factory=dict)
    keep: Callable[[str, Outcome], object] | None = None

    def singles(self) -> Singles:
        count = len(self.prober.flaws)
        omega = self.prober.omega
        [drawn] = self._solved("The cell as drawn", {"drawn": _Task(np.zeros(count), omega)}, checked=True)
        if isinstance(drawn, Failure):
            raise ConvergenceError(f"The mode of the cell as drawn could not be found again. {drawn.reason}")
        tasks = {
            f"flaw {index} {sign:+}": _Task(sign * unit, omega)
            for sign in (1, -1)
            for index, unit in enumerate(np.eye(count))
        }
        found = self._solved("Single errors", tasks, checked=False)
        return Singles(drawn, found[:count], found[count:])

    def samples(self, singles: Singles, scores: Real, *, solve_all: bool) -> list[Sample]:
        failures = self.failures(scores)
        valid = [index for index, failure in enumerate(failures) if failure is None]
        model = Model.through(*singles)
        solved: dict[int, Outcome] = {}
        modelled: dict[int, Probe] = {}
        if model and valid and not solve_all:
            solved = self.cells("Checking the model", scores, self._checks(model, scores, valid), model)
            rest = [index for index in valid if index not in solved]
            model, modelled = self._improved(model, scores, solved, rest)
        remaining = [index for index in valid if index not in solved and index not in modelled]
        solved |= self.cells("Cells", scores, remaining, model)
        outcomes: dict[int, Outcome] = {**modelled, **solved}
        return [Sample(failure or outcomes[index], index in solved) for index, failure in enumerate(failures)]

    def failures(self, scores: Real) -> list[Failure | None]:
        """Why each cell cannot be made, if it cannot."""

        def failure(row: Real) -> Failure | None:
            cell = self.prober.cell(row)
            return cell if isinstance(cell, Failure) else None

        if self.progress:
            self.progress("Drawing the cells", 0, None)
        return self.team.map(failure, scores, "cells drawn")

    def cells(self, message: str, scores: Real, chosen: Sequence[int], model: Model | None) -> dict[int, Outcome]:
        """Full solves, by the cells' numbers."""
        guesses = [model.at(scores[index]).omega if model else self.prober.omega for index in chosen]
        tasks = {f"cell {index}": _Task(scores[index], guess) for index, guess in zip(chosen, guesses, strict=True)}
        return dict(zip(chosen, self._solved(message, tasks, checked=True), strict=True))

    def _checks(self, model: Model, scores: Real, valid: Sequence[int]) -> list[int]:
        def chosen() -> list[int]:
            by_frequency = sorted(valid, key=lambda index: model.at(scores[index]).frequency)
            by_distance = sorted(valid, key=lambda index: model.distance(scores[index]))
            return sorted({*valid[:FIRST_CHECKS], by_frequency[0], by_frequency[-1], *by_distance[-FARTHEST_CHECKS:]})

        return self.team.on_root(chosen)

    def _improved(
        self, model: Model, scores: Real, checks: Mapping[int, Outcome], rest: Sequence[int]
    ) -> tuple[Model, dict[int, Probe]]:
        """The model, with its mixed terms if they cost less than the solves that it leaves, and the cells it serves."""

        def served_by(trial: Model) -> dict[int, Probe]:
            checked = trial.checked(scores[list(checks)], list(checks.values()))
            spread = float(np.linalg.norm(trial.slopes[:, 0]))
            probes = {index: checked.at(scores[index]) for index in rest}
            return {index: probe for index, probe in probes.items() if self._serves(probe, spread)}

        # The root decides, so that rounding cannot part the ranks.
        served = self.team.on_root(lambda: served_by(model))
        units = np.eye(scores.shape[1])
        pairs = list(combinations(range(len(units)), 2))
        if FULL_SOLVE_COST * (len(rest) - len(served)) <= len(pairs):
            return model, served
        places = [units[first] + units[second] for first, second in pairs]
        tasks = {f"pair {pair}": _Task(place, model.at(place).omega) for pair, place in zip(pairs, places, strict=True)}
        fuller = model.with_pairs(dict(zip(pairs, self._solved("Pairs of errors", tasks, checked=False), strict=True)))
        return fuller, self.team.on_root(lambda: served_by(fuller))

    def _serves(self, probe: Probe, spread: float) -> bool:
        """A full solve does no better than the tolerance, as for a BIC that no flaw opens."""
        tolerance = self.prober.settings.tolerance
        unit = abs(self.prober.grating.omega(1))
        if probe.frequency_error > max(ALLOWED * spread, tolerance * unit):
            return False
        is_at_floor = probe.amplitude_error**2 <= tolerance**2 * unit and probe.absorption_error <= tolerance * unit
        return is_at_floor or probe.decay_error <= ALLOWED * abs(probe.decay)

    def _solved(self, message: str, tasks: Mapping[str, _Task], *, checked: bool) -> list[Outcome]:
        waiting = [name for name in tasks if name not in self.known]
        count = counter(self.progress, message, len(tasks), start=len(tasks) - len(waiting))

        def done(index: int, outcome: Outcome) -> None:
            if self.keep:
                self.keep(waiting[index], outcome)
            count()

        found = self.team.deal(
            lambda name, _: self.prober.solved(*tasks[name], checked=checked), waiting, "cells", done
        )
        self.known.update(zip(waiting, found, strict=True))
        return [self.known[name] for name in tasks]
