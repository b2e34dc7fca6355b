"""One job's claim on a file, which keeps a second job from writing it too.

A cluster's file system may have no file locks, but it does create a file exclusively. So the claim on NAME is the file
`.NAME.lock`, which says who holds it, and which is touched every second for as long as the holder lives. A claim
that a killed job left behind falls silent, and the next job takes it over.
"""

from __future__ import annotations

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from parbic.errors import InputError

BEAT_SECONDS = 1.0
# A claim that has not been touched for this long is dead. A busy file server may stall for some seconds.
SILENCE_SECONDS = 30.0
# Even a claim that looks old is watched for this long, in case the two hosts' clocks differ.
LEAST_WATCH_SECONDS = 3 * BEAT_SECONDS
# The heartbeat is a process, because PETSc stops every Python thread while it solves. Its input ends with its parent.
HEARTBEAT = f"""
import os, select
while not select.select([0], [], [], {BEAT_SECONDS})[0]:
    try:
        os.utime(1)
    except OSError:
        pass
"""


class Look(NamedTuple):
    """A claim at one moment: who holds it, as JSON, and when it was last touched."""

    holder: bytes
    touched: float


def lock_of(path: Path) -> Path:
    """The file that stands for a claim on `path`, under whichever link it is named."""
    target = Path(os.path.realpath(path))
    return target.with_name(f".{target.name}.lock")


@contextmanager
def claim(path: Path) -> Iterator[None]:
    """Hold `path` for this process, or raise InputError if a living job holds it. Call it on one rank only."""
    lock = lock_of(path)
    holder = _this_process()
    try:
        descriptor = _create(lock, path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another place.") from error
    try:
        os.write(descriptor, json.dumps(holder).encode())
        # Other hosts see the claim sooner for this. A disk that is full says so when the result is written.
        with suppress(OSError):
            os.fsync(descriptor)
        with _heartbeat(descriptor):
            yield
    finally:
        with suppress(OSError):
            if os.path.samestat(os.fstat(descriptor), lock.stat()):
                lock.unlink()
        os.close(descriptor)


@contextmanager
def _heartbeat(descriptor: int) -> Iterator[None]:
    """Keep touching the open lock."""
    command = [sys.executable, "-I", "-S", "-c", HEARTBEAT]
    # In a session of its own, it does not get the Ctrl-C that is meant for this process.
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=descriptor, start_new_session=True) as heart:
        try:
            yield
        finally:
            heart.kill()


def _create(lock: Path, path: Path) -> int:
    while True:
        with suppress(FileExistsError):
            return os.open(lock, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        # The holder may give its claim up at any moment.
        with suppress(FileNotFoundError):
            if lock.is_symlink():
                raise InputError(f"{lock} is a link, where {path} needs its lock. Remove it.")
            dead = _await_death(lock, path)
            # Two jobs may find the same dead claim. Without a claim on it, the slower would remove the faster's.
            with claim(lock):
                if _look(lock) == dead:
                    lock.unlink()


def _await_death(lock: Path, path: Path) -> Look:
    """Watch a claim until it is known to be dead, and return how it looks. Raise if it shows life."""
    start = time.monotonic()
    first = _look(lock)
    age = max(0.0, _file_system_time(lock.parent) - first.touched)
    patience = max(SILENCE_SECONDS - age, LEAST_WATCH_SECONDS)
    holder = _holder(first)
    while not _has_ended(holder) and time.monotonic() - start < patience:
        time.sleep(BEAT_SECONDS / 10)
        if _look(lock) != first:
            who = ", ".join(f"{key} {holder[key]}" for key in ("job", "host", "pid") if holder.get(key))
            run = f"another run ({who})" if who else "another run"
            raise InputError(f"{path} is in use by {run}. Wait for it, or choose another name.")
    return first


def _look(lock: Path) -> Look:
    """Opening the file makes NFS ask its server and not its cache."""
    with lock.open("rb") as file:
        return Look(holder=file.read(), touched=os.fstat(file.fileno()).st_mtime)


def _file_system_time(folder: Path) -> float:
    """The time by the clock that stamps the folder's files, which may differ from this host's."""
    with tempfile.TemporaryFile(dir=folder) as probe:
        return os.fstat(probe.fileno()).st_mtime


def _holder(look: Look) -> dict[str, object]:
    try:
        return dict(json.loads(look.holder))
    except (ValueError, TypeError):
        return {}  # Its holder has only just made it, or was killed before it could write.


def _this_process() -> dict[str, object]:
    job = os.environ.get("SLURM_JOB_ID") or os.environ.get("PBS_JOBID")
    return _this_host() | {"pid": os.getpid(), "job": job, "since": time.time()}


def _this_host() -> dict[str, object]:
    """Containers can share a host's name and yet not see each other's processes, which the namespace tells."""
    namespace = Path("/proc/self/ns/pid")
    return {"host": socket.gethostname(), "namespace": os.readlink(namespace) if namespace.is_symlink() else None}


def _has_ended(holder: dict[str, object]) -> bool:
    """Whether the holder was a process of this host that is gone, so that there is no need to wait."""
    pid = holder.get("pid")
    on_this_host = _this_host().items() <= holder.items()
    if on_this_host and isinstance(pid, int):
        try:
            os.kill(pid, 0)
        except OSError as error:
            return isinstance(error, ProcessLookupError)
    return False
