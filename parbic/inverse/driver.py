"""Attempts in turn, each saved as it goes and verified as it ends, until one meets the request."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Generic, Protocol, TypeVar

from parbic.errors import ConvergenceError
from parbic.inverse.outcome import Design
from parbic.inverse.state import DesignState, DesignStep
from parbic.inverse.troubles import Note, Trouble
from parbic.inverse.tuning.state import TuningState
from parbic.parallel.team import Team
from parbic.results.result import Progress

# One attempt keeps two ranks busy. Further pairs of ranks try other starts at the same time.
RANKS_PER_ATTEMPT = 2

Start = TypeVar("Start")
State = TypeVar("State", DesignState, TuningState)


class Method(Protocol[Start, State]):
    """A way to change a cell. Calls that take a team are collective, and give the same on all of its ranks."""

    @property
    def cure(self) -> str:
        """What the user may change where the method stalls."""

    def starts(self, team: Team, note: Note, progress: Progress) -> Iterator[Start]:
        """The most promising first, in the same order on any number of ranks."""

    def start_of(self, saved: State, start: Start, team: Team) -> Start:
        """The start that a checkpoint goes on from, where the search gives this one for its attempt."""

    def first_state(self, attempt: int, start: Start) -> State: ...

    def steps(self, start: Start, state: State, team: Team, note: Note) -> Iterator[State]:
        """The state after each further step. Any of them can be passed in again."""

    def residual(self, state: State) -> float:
        """How far the best cell of a state with a history is from the request."""

    def is_promising(self, state: State) -> bool:
        """Whether an attempt that ended so is worth a verification."""

    def judged(self, start: Start, state: State, team: Team, note: Note) -> Design:
        """The state's cell, solved afresh as it will be written."""

    def reopened(self, state: State, design: Design) -> State | None:
        """The state to go on from, if the verification shows that finer steps would gain something."""

    def is_exhausted(self, residuals: Sequence[float]) -> bool:
        """Whether attempts that ended with these residuals leave no hope for more."""


@dataclass(eq=False)
class Attempt(Generic[Start, State]):
    """`design` is the verified cell of `state`, once that has been asked for."""

    start: Start
    state: State
    troubles: list[Trouble] = field(default_factory=list)
    design: Design | None = None


class Driver(Generic[Start, State]):
    """Runs one method. `saved` has the checkpoint of each attempt that was begun before, by its number."""

    def __init__(
        self,
        method: Method[Start, State],
        saved: Mapping[int, State],
        checkpoint: Callable[[State], object] | None,
        progress: Progress,
        team: Team,
    ) -> None:
        self._method: Method[Start, State] = method
        self._saved: Mapping[int, State] = saved
        self._checkpoint: Callable[[State], object] | None = checkpoint
        self._progress = progress
        self._team = team
        self._tried: list[Attempt[Start, State]] = []
        self._unsolved_starts: list[Trouble] = []
        self._most = 0

    def design(self, most: int) -> Design:
        """The design of the best attempt, with the history of all. A shortfall comes with its cause or its cure."""
        best = self.best(most)
        design = best.design or self._method.judged(best.start, best.state, self._team, best.troubles.append)
        history = tuple(step for attempt in self._tried for step in attempt.state.history)
        if design.succeeded:
            return replace(design, history=history)
        remarks: list[str] = [remark for remark in self._remarks(best) if remark != design.shortfall]
        return replace(design, history=history, shortfall=" ".join([str(design.shortfall), *remarks]))

    def best(self, most: int) -> Attempt[Start, State]:
        """The first attempt in order that succeeds, however many ran at once, or else the one that came nearest."""
        self._most = most
        starts = self._method.starts(self._team, self._unsolved_starts.append, self._report)
        queue = enumerate(islice(starts, most), 1)
        at_once = max(1, self._team.size // RANKS_PER_ATTEMPT)
        while batch := list(islice(queue, at_once)):
            attempts = [self._begun(number, start) for number, start in batch]
            self._advance(attempts)
            for attempt in attempts:
                self._tried.append(attempt)
                self._verify(attempt)
                if attempt.design and attempt.design.succeeded:
                    return attempt
            if self._method.is_exhausted([self._residual(attempt) for attempt in self._solved()]):
                break
        if not self._solved():
            raise ConvergenceError(self._why_none_started())
        return min(self._solved(), key=self._residual)

    def _begun(self, number: int, start: Start) -> Attempt[Start, State]:
        if saved := self._saved.get(number):
            return Attempt(self._method.start_of(saved, start, self._team), saved)
        return Attempt(start, self._method.first_state(number, start))

    def _report(self, message: str, done: int, total: int | None) -> None:
        """Progress, with the best that an attempt has reached once one has ended."""
        if solved := self._solved():
            best = min(solved, key=self._residual)
            message = f"Best so far {self._residual(best):.1e}, in attempt {best.state.attempt}. {message}"
        self._progress(message, done, total)

    def _solved(self) -> list[Attempt[Start, State]]:
        return [attempt for attempt in self._tried if attempt.state.history]

    def _residual(self, attempt: Attempt[Start, State]) -> float:
        return self._method.residual(attempt.state)

    def _advance(self, attempts: list[Attempt[Start, State]]) -> None:
        """Take all the steps of these attempts, side by side on the ranks."""
        ends = self._team.deal(self._stepped, attempts, "attempts")
        for attempt, (state, troubles) in zip(attempts, ends, strict=True):
            attempt.state = state
            attempt.troubles += troubles
            attempt.design = None

    def _stepped(self, attempt: Attempt[Start, State], team: Team) -> tuple[State, list[Trouble]]:
        state = attempt.state
        troubles: list[Trouble] = []

        def note(trouble: Trouble) -> None:
            troubles.append(trouble)
            self._report(f"Attempt {state.attempt} of at most {self._most}: {trouble.reason}", 0, None)

        for following in self._method.steps(attempt.start, state, team, note):
            self._save(following, team)
            if len(following.history) > len(state.history):
                self._report(_line_for(following.history[-1], self._most), len(following.history) - 1, None)
            state = following
        return state, troubles

    def _save(self, state: State, team: Team) -> None:
        if (checkpoint := self._checkpoint) is not None:
            # What the user's function returns need not survive the journey to the other ranks.
            team.on_root(lambda: bool(checkpoint(state)))

    def _verify(self, attempt: Attempt[Start, State]) -> None:
        while self._method.is_promising(attempt.state):
            design = self._method.judged(attempt.start, attempt.state, self._team, attempt.troubles.append)
            attempt.design = design
            reopened = self._reopened(attempt.state, design)
            if reopened is None:
                return
            attempt.state = reopened
            self._advance([attempt])

    def _reopened(self, state: State, design: Design) -> State | None:
        """The root decides, so that rounding cannot part the ranks."""
        return self._team.on_root(lambda: self._method.reopened(state, design))

    def _troubles(self) -> list[Trouble]:
        return self._unsolved_starts + [trouble for attempt in self._tried for trouble in attempt.troubles]

    def _remarks(self, best: Attempt[Start, State]) -> list[str]:
        """A cure is offered only where nothing broke down, since a breakdown may be the whole cause."""
        if faults := [trouble for trouble in self._troubles() if trouble.is_fault]:
            return [faults[0].reason]
        return [*(trouble.reason for trouble in best.troubles[-1:]), *self._verdicts(), self._method.cure]

    def _verdicts(self) -> list[str]:
        return [trouble.reason for trouble in self._unsolved_starts if trouble.is_verdict]

    def _why_none_started(self) -> str:
        troubles = self._troubles()
        if not troubles:
            return "No start has a mode that radiates near this frequency. A higher contrast may give one."
        gravest = max(troubles, key=lambda trouble: trouble.is_fault)
        if not gravest.is_fault and self._verdicts():
            return " ".join([*self._verdicts(), self._method.cure])
        return f"No attempt could begin, and {len(troubles)} of the starts failed. {gravest.reason}"


def _line_for(step: DesignStep, most: int) -> str:
    if step.stage == "topology":
        place = f"β = {step.beta.real:.5f}{step.beta.imag:+.5f}i, distance to target {step.residual:.1e}"
    else:
        place = f"β = {step.beta.real:.5f}, residual {step.residual:.1e}"
    loops = "1 loop" if step.loops == 1 else f"{step.loops} loops"
    return f"Attempt {step.attempt} of at most {most}, {step.stage}: {place}, {loops}; step"
