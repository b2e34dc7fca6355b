"""Coarse meshes, from a child process: a mesher can crash, hang or print."""

from __future__ import annotations

import os
import pickle
import signal
import subprocess
import sys
from dataclasses import dataclass, replace
from functools import lru_cache
from importlib.util import find_spec

from parbic.errors import ConvergenceError
from parbic.geometry.lattice import Lattice
from parbic.solvers.slab.fem.box import Box
from parbic.structure.slab.bodies import Body

# The time limit. A mesh takes about a second.
SECONDS = 300
OUT_OF_TIME = f"the mesher did not finish in {SECONDS} s"
# So many ways to cut out the cell are tried, each with smaller elements than the last.
ATTEMPTS = 4
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NGS_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Task:
    """Shapes without their materials. The rising `heights` are the box's ends and faces, or none for a plan."""

    lattice: Lattice
    bodies: tuple[Body, ...]
    heights: tuple[float, ...]
    size: float
    attempt: int = 0

    @classmethod
    def of(cls, box: Box, size: float, attempt: int) -> Task:
        bodies = tuple(replace(body, filling="hard") for body in box.layout.bodies)
        heights = () if box.upright else (box.bottom, *box.layer_faces, box.top)
        return cls(Lattice(box.layout.lattice.second), bodies, heights, size, attempt)


@dataclass(frozen=True)
class Coarse:
    """A pickled Netgen mesh of the parallelogram that two `sides` span from a `corner`."""

    pickled: bytes
    corner: complex
    sides: tuple[complex, complex]


def available() -> bool:
    """Whether NGSolve is installed."""
    return find_spec("ngsolve") is not None


def coarse_mesh(box: Box, size: float) -> Coarse:
    cause = ""
    for attempt in range(ATTEMPTS):
        answer = _in_child(pickle.dumps(Task.of(box, size, attempt)))
        if isinstance(answer, Coarse):
            return answer
        cause = answer
        if cause == OUT_OF_TIME:
            break
    raise ConvergenceError(
        f"The finite elements could not mesh this cell: {cause}. Parts that touch in a point or along a line are the "
        "usual cause. Let them overlap a little, or leave a gap."
    )


@lru_cache(maxsize=8)
def _in_child(task: bytes) -> Coarse | str:
    """The mesh, or why there is none."""
    child = subprocess.run(
        [sys.executable, "-P", "-m", "parbic.solvers.slab.fem.cutting", str(SECONDS)],
        input=task,
        env=os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)},
        capture_output=True,
    )
    if child.returncode == 0:
        return pickle.loads(child.stdout)
    if child.returncode == -signal.SIGALRM:
        return OUT_OF_TIME
    last_words = child.stderr.decode(errors="replace").strip().rpartition("\n")[2].rstrip(".")
    return f"the mesher ended with code {child.returncode} ({last_words})"
