"""The checkpoint that lies beside a command's --out."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from parbic.cli.job import Job, Shortfall
from parbic.errors import InputError
from parbic.files.checkpoint import Checkpoint


@contextmanager
def resumable(job: Job, resume: bool) -> Iterator[Checkpoint | None]:
    """The checkpoint is removed once the result has been delivered, even one that fell short."""
    path = job.team.on_root(lambda: checkpoint_path(job, resume))
    spent = path if job.team.is_root else None
    try:
        yield Checkpoint(path) if path else None
    except Shortfall:
        remove(spent)
        raise
    remove(spent)


def checkpoint_path(job: Job, resume: bool) -> Path | None:
    if (out := job.options["out"]) is None:
        if resume:
            raise InputError("--resume needs the --out FILE.h5 of the interrupted sweep.")
        return None
    path = out.with_name(f"{out.name}.part")
    job.refuse_input(path)
    if path.exists() and not resume:
        if not job.force:
            raise InputError(f"{path} holds an interrupted sweep. Go on with --resume, or start again with --force.")
        path.unlink()
    return path


def remove(path: Path | None) -> None:
    if path is not None:
        path.unlink(missing_ok=True)
