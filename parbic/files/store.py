"""The HDF5 file of a result: its header, structure and settings. docs/file-format.md gives the layout."""

from __future__ import annotations

import io
import os
from pathlib import Path

import h5py
import numpy as np

from parbic import __version__
from parbic.errors import InputError
from parbic.files.store_reader import Reader
from parbic.files.store_writer import write_value
from parbic.results.kinds import KINDS, class_of, kind_of
from parbic.results.result import Result
from parbic.settings import Settings
from parbic.structure.row.grating import Grating

FORMAT = "parbic"
FORMAT_VERSION = 1
# HDF5 1.10 reads these files, and its layout puts a checksum on all metadata.
LIBRARY_VERSIONS = ("v110", "v110")


def to_hdf5(result: Result) -> bytes:
    """The file is built in memory, because HDF5 does not recover from a write that fails."""
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", libver=LIBRARY_VERSIONS) as file:
        file.attrs["format"] = np.bytes_(FORMAT)
        file.attrs["format_version"] = FORMAT_VERSION
        file.attrs["kind"] = np.bytes_(kind_of(result))
        file.attrs["parbic_version"] = np.bytes_(__version__)
        write_value(file, "case", Grating, result.grating, {})
        write_value(file, "settings", Settings, result.settings, {})
        write_value(file, "result", type(result), result, {Grating: result.grating, Settings: result.settings})
    return buffer.getvalue()


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a result that `Result.save` or `--out` wrote.

    Args:
        path: the file, ending in .h5.

    Returns:
        The result, of the class that was stored.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> parbic.modes(discs, 4.0).save("stored.h5")
        >>> len(parbic.load_result("stored.h5"))
        1
    """
    source = Path(path).expanduser()
    if not source.is_file():
        raise InputError(f"{source}: there is no such file.")
    try:
        stream = source.open("rb")
    except OSError as error:
        raise InputError(f"{source} cannot be read: {error.strerror}.") from error
    try:
        with stream, h5py.File(stream, "r") as file:
            return _read(file)
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
    except (OSError, KeyError, ValueError, TypeError, IndexError, RuntimeError, OverflowError) as error:
        # h5py reports damage with any of these, depending on where it lies.
        cause = "is cut short or damaged" if h5py.is_hdf5(source) else "is not an HDF5 file"
        raise InputError(f"{source} {cause}. Give a whole file that parbic wrote with --out or save().") from error


def _read(file: h5py.File) -> Result:
    if _header(file, "format") != FORMAT:
        raise InputError("this HDF5 file is not a parbic result. Give a file written with --out or save().")
    version = int(file.attrs["format_version"])
    kind = _header(file, "kind")
    if version > FORMAT_VERSION or kind not in KINDS:
        raise InputError(
            f"parbic {__version__} cannot read a result of kind {kind!r} in format {version}, "
            f"written by parbic {_header(file, 'parbic_version')}. Upgrade parbic."
        )
    reader = Reader()
    shared = {
        Grating: reader.value(file, "case", Grating, {}),
        Settings: reader.value(file, "settings", Settings, {}),
    }
    result: Result = reader.value(file, "result", class_of(kind), shared)
    return result


def _header(file: h5py.File, name: str) -> str:
    value = file.attrs.get(name, "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
