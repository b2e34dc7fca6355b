"""The pieces of work in a scan, and how ranks and a checkpoint share them.

A plan runs on the root alone. It is a generator, which yields a round of tasks and is sent their answers. A task holds
all that its answer depends on, so the result is the same for any number of ranks. To resume, the plan runs again from
its start, and the answers that were kept stand in for their tasks.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Generic, Protocol, TypeAlias, TypeVar

from parbic.errors import ConvergenceError
from parbic.parallel.team import Team
from parbic.results.mode import Mode
from parbic.tracking.plane.grid import Grid, Place
from parbic.tracking.plane.sheet import Sheet
from parbic.tracking.plane.sighting import Sighting
from parbic.tracking.plane.steps import Forecast, walk
from parbic.tracking.station import GAP_SHARE, RESOLUTION

# A walk halves its steps down to this share of the spacing of the samples.
SHORTEST_STEP = 1 / 64

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Zero:
    """A place where the far field vanishes. On a curve of such places it has a unit `tangent`, in steps of the grid."""

    sighting: Sighting
    place_error: tuple[float, float]
    tangent: tuple[float, float] | None = None
    charge: int | None = None


@dataclass(frozen=True, eq=False)
class Answer:
    """Each kind of task fills its own fields. `unsure` is where a zero could be neither found nor ruled out."""

    sighting: Sighting | None = None
    met: bool = False
    mode: Mode | None = None
    zeros: tuple[Zero, ...] = ()
    unsure: Place | None = None


class Task(Protocol):
    @property
    def key(self) -> str:
        """What names it in a checkpoint."""

    def run(self, sheet: Sheet, grid: Grid) -> Answer: ...


@dataclass(frozen=True)
class Round:
    """Tasks that do not depend on each other. `done` of `total` things were finished before them."""

    message: str
    tasks: Sequence[Task]
    done: int = 0
    total: int | None = None


Plan: TypeAlias = Generator[Round, list[Answer], T]


@dataclass(frozen=True, eq=False)
class Walk:
    """Follow the band to a place."""

    start: Sighting
    end: Place
    forecast: Forecast | None = None

    @property
    def key(self) -> str:
        return f"walk {self.start.place} {self.start.k:.6f} {self.end}"

    def run(self, sheet: Sheet, grid: Grid) -> Answer:
        shortest = SHORTEST_STEP / max(grid.distance(self.start.place, self.end), SHORTEST_STEP)
        arrival = walk(sheet, self.start, self.end, shortest, self.forecast)
        return Answer(arrival.sighting, arrival.met) if arrival else Answer()


@dataclass(frozen=True, eq=False)
class Solve:
    """Refine a mode that has been seen, and estimate its error. `tolerance` replaces the user's where it is tighter."""

    seen: Sighting
    tolerance: float = 1.0

    @property
    def key(self) -> str:
        return f"solve {self.seen.place} {self.seen.k:.6f} {self.tolerance}"

    def run(self, sheet: Sheet, grid: Grid) -> Answer:
        # On a slab, modes within the tolerance are twins, and the rest are apart already.
        apart = math.inf if sheet.posed.lattice else GAP_SHARE * max(self.seen.gap, RESOLUTION)
        settings = replace(sheet.settings, tolerance=min(sheet.settings.tolerance, self.tolerance, apart))
        try:
            mode = replace(sheet, settings=settings).solve(self.seen.place, self.seen.k, Team.alone())
        except ConvergenceError:
            return Answer()
        converged = mode.converged or mode.error <= sheet.settings.tolerance * abs(mode.grating.omega(1))
        return Answer(mode=replace(mode, settings=sheet.settings, converged=converged))


@dataclass
class Foreman(Generic[T]):
    """Carries out a plan. `kept` holds earlier answers by key, and `keep` is given each new one, both on the root."""

    sheet: Sheet
    grid: Grid
    team: Team
    kept: Mapping[str, Answer]
    keep: Callable[[str, Answer], None]
    progress: Callable[[str, int, int | None], None]

    def carry_out(self, plan: Plan[T]) -> T:
        """The call is collective, and every rank gets the plan's result."""
        self._plan = plan
        self._answers: list[Answer | None] | None = None
        while (tasks := self.team.on_root(self._next_tasks)) is not None:
            self.team.deal(self._run, tasks, "samples", self._received)
        return self.team.on_root(lambda: self._result)

    def _run(self, task: Task, team: Team) -> Answer:
        return team.on_root(lambda: task.run(self.sheet, self.grid))

    def _next_tasks(self) -> list[Task] | None:
        """Those of the next round that have no answer yet, or None at the plan's end."""
        try:
            if self._answers is None:
                self._round = next(self._plan)
            else:
                self._round = self._plan.send([answer for answer in self._answers if answer])
        except StopIteration as end:
            self._result: T = end.value
            return None
        self._answers = [self.kept.get(task.key) for task in self._round.tasks]
        self._open = [i for i, answer in enumerate(self._answers) if answer is None]
        self._done = self._round.done + len(self._answers) - len(self._open)
        return [self._round.tasks[i] for i in self._open]

    def _received(self, index: int, answer: Answer) -> None:
        assert self._answers is not None
        position = self._open[index]
        self._answers[position] = answer
        self.keep(self._round.tasks[position].key, answer)
        self._done += 1
        self.progress(self._round.message, self._done, self._round.total)
