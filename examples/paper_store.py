"""For paper.py: a folder of results, each computed once."""

import hashlib
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

import parbic

try:
    from mpi4py.MPI import COMM_WORLD as WORLD
except (ImportError, RuntimeError):  # No MPI library is installed.
    WORLD = None

R = TypeVar("R", bound=parbic.Result)


class Store:
    """Every rank makes the same calls. A file's name holds a digest of its question, so none is ever replaced."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.expanduser()
        self.is_root = WORLD is None or WORLD.rank == 0
        try:
            (self.folder / "results").mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise parbic.InputError(f"{self.folder} cannot hold the results: {error.strerror}.") from None

    def get(self, name: str, function: Callable[..., R], *arguments: Any, **options: Any) -> R:
        """function(*arguments, **options), from the folder if it is there."""
        plain = [each.tolist() if isinstance(each, np.ndarray) else each for each in (*arguments, *options.values())]
        question = repr((parbic.__version__, function.__name__, list(options), plain))
        path = self.folder / "results" / f"{name}-{hashlib.sha256(question.encode()).hexdigest()[:8]}.h5"
        # The ranks must agree, or some would wait in a computation that the others skip.
        if not (path.exists() if WORLD is None else WORLD.bcast(path.exists())):
            start = time.perf_counter()
            function(*arguments, **options).save(path, comm=WORLD)
            if self.is_root:
                print(f"computed {path} in {time.perf_counter() - start:.1f} s", flush=True)
        return parbic.load_result(path)
