"""The pieces of work in a spectrum, and how ranks and a checkpoint share them."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from parbic.arrays import Real
from parbic.errors import InputError
from parbic.parallel.team import Team
from parbic.problem.open_problem import OpenProblem
from parbic.results.result import Progress, counter
from parbic.settings import Settings
from parbic.structure.row.grating import Grating
from parbic.studies.parts.incidence import Incidence
from parbic.studies.parts.lit_samples import Sample

# Angles that share one factorisation. More would only add to the memory, and leave ranks idle.
ANGLES_AT_ONCE = 512

# A sample, its errors, and whether it converged.
Solved: TypeAlias = tuple[Sample, Real, bool]
# The same by name, without the wave.
Kept: TypeAlias = dict[str, Any]


@dataclass(frozen=True, eq=False)
class SpectrumRequest:
    """The sweep as it was asked for, before any samples were added across lines."""

    grating: Grating
    settings: Settings
    omegas: Real
    angles: Real
    incidence: Incidence
    parameter: str | None
    values: Real | None
    points: Real


class SpectrumStore(Protocol):
    """Only the root rank calls it."""

    def open_spectrum(self, request: SpectrumRequest) -> dict[str, list[Kept]]: ...

    def add_samples(self, key: str, samples: list[Kept]) -> None: ...

    def close(self) -> None: ...


class Task(NamedTuple):
    """The samples that share one factorisation. `number` is that of its row among the varied ones."""

    row: OpenProblem
    number: int
    omega: float
    angles: Real

    @property
    def key(self) -> str:
        return (
            f"{self.number} {self.omega.hex()} {hashlib.sha256(self.angles.astype('<f8').tobytes()).hexdigest()[:16]}"
        )


def tasks_of(rows: Sequence[OpenProblem], omegas: Real, angles: Real, incidence: Incidence) -> list[Task]:
    # At an azimuth or on a slab, each angle has a factorisation of its own.
    at_once = 1 if incidence.azimuth % 180 or rows[0].lattice else ANGLES_AT_ONCE
    chunks = np.array_split(angles, 1 + (len(angles) - 1) // at_once)
    return [Task(row, i, float(omega), chunk) for i, row in enumerate(rows) for omega in omegas for chunk in chunks]


def check_store(checkpoint: Any) -> None:
    if checkpoint is not None and not hasattr(checkpoint, "add_samples"):
        raise InputError(f"checkpoint must be a parbic.Checkpoint, like parbic.Checkpoint({str(checkpoint)!r}).")


def solve_all(
    solve: Callable[[Task, Team], list[Solved]],
    tasks: Sequence[Task],
    request: SpectrumRequest,
    checkpoint: SpectrumStore | None,
    team: Team,
    progress: Progress | None,
) -> list[Solved]:
    """Those that the checkpoint does not hold are solved, and added to it. The call is collective."""
    try:
        stored = team.on_root(lambda: checkpoint.open_spectrum(request) if checkpoint else {})
        left = [task for task in tasks if task.key not in stored]
        label = "Samples" if request.grating.lattice else "Frequencies"
        count = counter(progress, label, len(tasks), len(tasks) - len(left))

        def done(index: int, solved: list[Solved]) -> None:
            if checkpoint:
                checkpoint.add_samples(left[index].key, [_kept(*each) for each in solved])
            count()

        fresh = iter(team.deal(solve, left, "frequencies", done))
    finally:
        if checkpoint is not None and team.is_root:
            checkpoint.close()
    parts = [_restored(task, stored[task.key], request) if task.key in stored else next(fresh) for task in tasks]
    return [solved for part in parts for solved in part]


def _kept(sample: Sample, errors: Real, converged: bool) -> Kept:
    own = {name: value for name, value in vars(sample).items() if name != "wave"}
    return own | {"errors": errors, "converged": converged}


def _restored(task: Task, samples: list[Kept], request: SpectrumRequest) -> list[Solved]:
    incidence = request.incidence
    lateral = incidence.wave(task.row, task.omega, task.angles[0]).wavevector.lateral
    row = task.row.at_lateral(lateral).at_frequency(task.omega)

    def solved(angle: float, errors: Real, converged: bool, **own: Any) -> Solved:
        return Sample(incidence.wave(row, task.omega, angle), **own), errors, converged

    return [solved(angle, **kept) for angle, kept in zip(task.angles, samples, strict=True)]
