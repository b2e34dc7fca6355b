"""Writes that either happen whole or leave what was there."""

from __future__ import annotations

import errno
import os
import secrets
import stat
import tempfile
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from parbic.errors import InputError


def check_target(path: Path, force: bool = False, suffixes: Collection[str] = ()) -> None:
    """Refuse a path that `write_whole` could not or should not write, before any time is spent on its contents."""
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}.")
    target = Path(os.path.realpath(path))
    try:
        if target.exists():
            if not target.is_file():
                raise InputError(f"{path} is a folder or a device. Give the name of a file.")
            if not force:
                raise _exists(path)
            if not os.access(target, os.W_OK):
                raise InputError(f"{path} is read-only. Choose another name.")
        if not target.parent.is_dir():
            raise InputError(f"{path}: the folder {path.parent} does not exist. Make it first.")
        tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another place.") from error


def write_whole(path: Path, data: bytes, force: bool = False) -> None:
    """Write beside the target, flush to the disk, then rename. Call it on one rank only."""
    check_target(path, force)
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".parbic-{secrets.token_hex(6)}.tmp")
    try:
        with temporary.open("xb") as file:
            if target.exists():
                temporary.chmod(stat.S_IMODE(target.stat().st_mode))
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if force:
            temporary.replace(target)
        else:
            _rename_if_free(temporary, target)
    except FileExistsError:
        raise _exists(path) from None
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        temporary.unlink(missing_ok=True)
    _flush_folder(target.parent)


def _rename_if_free(source: Path, target: Path) -> None:
    """A hard link fails if the name is taken, even by another job a moment ago. A rename would replace it."""
    try:
        os.link(source, target)
    except OSError:
        if target.exists():
            raise FileExistsError(errno.EEXIST, "File exists") from None
        source.replace(target)  # This file system has no hard links.


def _flush_folder(folder: Path) -> None:
    # Some file systems refuse this. The file is whole by now, so that is no reason to fail.
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _exists(path: Path) -> InputError:
    return InputError(f"{path} exists. Choose another name, or replace it with --force (force=True in Python).")
