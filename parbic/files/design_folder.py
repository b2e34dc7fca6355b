"""The folder that a design writes: its results, and a checkpoint for each attempt. Each function is for one rank."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from parbic.errors import InputError
from parbic.files.atomic import check_target, write_whole
from parbic.files.case import dumps
from parbic.files.claim import claim, lock_of
from parbic.files.exports import export
from parbic.files.save import write
from parbic.files.store import load_result
from parbic.inverse.outcome import Design
from parbic.inverse.state import DesignState
from parbic.inverse.tuning.state import TuningState

# The claim on this file stands for the whole folder.
HISTORY = "design.h5"
# A slab's mask is an array of so many rows of so many cells.
SLAB_CELLS = 100


def results_in(folder: Path) -> list[Path]:
    return [folder / name for name in ("case.toml", "lossless.toml", HISTORY, "design.png", "mask.gds")]


def files_in(folder: Path) -> list[Path]:
    """The results and the checkpoints that are there."""
    return [path for path in (*results_in(folder), *_checkpoints_in(folder)) if path.exists()]


def _checkpoints_in(folder: Path) -> list[Path]:
    return sorted(folder.glob("checkpoint-*.h5"))


@contextmanager
def opened(folder: Path, *, resume: bool, force: bool) -> Iterator[list[DesignState | TuningState]]:
    """Make and claim the folder, refuse to replace what is in it unasked, and give the checkpoints to resume from."""
    try:
        made = not folder.exists()
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be made into a folder: {error.strerror}. Choose another.") from error
    try:
        with claim(folder / HISTORY):
            saved = _checkpoints_in(folder)
            taken = files_in(folder)
            if taken and not force and not (resume and saved):
                cure = "Carry on with --resume, replace" if saved else "Replace"
                raise InputError(f"{taken[0]} exists. {cure} it with --force, or choose another folder.")
            for path in taken:
                check_target(path, force=True)
            yield [
                state
                for state in map(load_result, saved if resume else [])
                if isinstance(state, DesignState | TuningState)
            ]
    finally:
        # A request that was refused leaves no folder behind. One that holds a file cannot be removed.
        if made:
            with suppress(OSError):
                folder.rmdir()


def holder(folder: Path) -> bytes | None:
    """The claim on the folder as this host sees it. Hosts that share the folder see the same one."""
    with suppress(OSError):
        return lock_of(folder / HISTORY).read_bytes()
    return None


def write_checkpoint(folder: Path, state: DesignState | TuningState) -> None:
    stage = "tuning-" if isinstance(state, TuningState) else ""
    write(state, folder / f"checkpoint-{stage}{state.attempt}.h5", force=True)


def write_design(folder: Path, result: Design) -> list[Path]:
    """Write the results and return their paths. The shape goes first, so that a full disk costs the least."""
    case, lossless, history, figure, mask = results_in(folder)
    write_whole(case, dumps(result.grating).encode(), force=True)
    if result.verification and not result.grating.contents.lossless_at(result.omega):
        write_whole(lossless, dumps(result.verification.grating).encode(), force=True)
    else:
        lossless.unlink(missing_ok=True)
    if result.brief.pattern is not None and result.grating.lattice:
        export(result.grating, mask, SLAB_CELLS, force=True, grid=result.brief.grid)
    elif result.brief.pattern is not None:
        export(result.grating, mask, force=True, view="top", grid=result.brief.grid, half_height=True)
    else:
        mask.unlink(missing_ok=True)
    write(result, history, force=True)
    write(result, figure, force=True)
    return [path for path in results_in(folder) if path.exists()]
