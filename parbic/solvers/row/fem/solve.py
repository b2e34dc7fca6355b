"""What the rest of parbic asks of the finite elements. Lengths are in periods, and k is the host's kL.

The work is done in a child process. A mesher can crash, hang or print, and NGSolve has its own idea of MPI.
"""

from __future__ import annotations

import cmath
import io
import math
import os
import pickle
import signal
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

from parbic.errors import ConvergenceError, InputError
from parbic.parallel.memory import memory_share
from parbic.solvers.row.fem.drawing import Drawing
from parbic.solvers.row.fem.equations import Equations
from parbic.structure.row.grating import Grating
from parbic.structure.row.painted.cell import Medium

# The time limit. Most cells take a few seconds, and a designed one with many loops a few minutes.
SECONDS = 300
# The orders of the elements, which are tried in turn.
ORDERS = (4, 6, 8, 10, 12, 14)
# Maxwell's equations for H₃ and E₃ divide by 1 − (C/kn)². Below this, Newton's method loses the mode on any mesh.
SINGULAR = 1e-4
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NGS_NUM_THREADS"), "1")


@dataclass(frozen=True)
class FemMode:
    """A mode. `converged` says that `error`, the estimate for β, is within the tolerance.

    above, below: |amplitude| of each open order, over the largest |u| on the boundaries. With H₃ and E₃ together,
        an order counts by √(|s|² + |p|²), and |u| is the larger of |H₃| and |E₃|.
    amplitude_error: the estimate for each of them.
    sizes: the unknowns and the highest Rayleigh order of the last two meshes.
    order: that of the elements on the last mesh.
    """

    beta: complex
    error: float
    converged: bool
    above: dict[int, float]
    below: dict[int, float]
    amplitude_error: float
    sizes: list[tuple[int, int]]
    order: int

    @property
    def radiation(self) -> float:
        return max([0.0, *self.above.values(), *self.below.values()])


@dataclass(frozen=True)
class FemPowers:
    """The share of the incoming power in each open order. `error` is the estimate for each and for their sums."""

    reflectance: dict[int, float]
    transmittance: dict[int, float]
    error: float
    converged: bool
    unknowns: int


def available() -> bool:
    """Whether NGSolve is installed."""
    return find_spec("ngsolve") is not None


def mode(
    grating: Grating,
    k: complex,
    beta_guess: complex,
    tolerance: float,
    seconds: int = SECONDS,
    after: FemMode | None = None,
    *,
    lateral: float = 0.0,
    maxwell: bool = False,
) -> FemMode:
    """The mode that Newton's method reaches from the guess. k may be complex.

    `after` is an earlier answer to the same question. The elements then go on from its order, if any is left.
    `lateral` is the wavenumber along the bars. With `maxwell`, the grating is painted as "H", and H₃ and E₃ are solved
    together.
    """
    if not (cmath.isfinite(k) and k.real > 0 and cmath.isfinite(beta_guess)):
        raise InputError(f"k must have a positive real part, and k and β must be finite, not {k:g} and {beta_guess:g}.")
    heights = (grating.layout.origin.imag,) * 2 if grating.floating else grating.layout.graph.faces
    if after is not None and after.order == ORDERS[-1]:
        return after
    drawing = Drawing.of(grating, k, lateral, maxwell)
    _check_lateral(drawing, k)
    return _in_child("modes", (drawing, complex(k), complex(beta_guess), heights, tolerance, after), seconds)


def _check_lateral(drawing: Drawing, k: complex) -> None:
    if not math.isfinite(drawing.lateral):
        raise InputError(f"The lateral wavenumber must be finite, not {drawing.lateral:g}.")
    if drawing.lateral and any(medium.solid for medium in drawing.media):
        raise ConvergenceError(
            "The finite elements cannot solve a solid at a lateral wavenumber: they lack its motion along the bars."
        )
    if gap_to_singularity(drawing, k) < SINGULAR:
        raise ConvergenceError(
            "The finite elements' equations are singular here, because the lateral wavenumber is within "
            f"{SINGULAR / 2:.3%} of a medium's own wavenumber."
        )


def gap_to_singularity(drawing: Drawing, k: complex) -> float:
    """The least |1 − (C/kn)²| of the media. One component alone has no singularity."""
    if not drawing.maxwell:
        return math.inf
    equations = Equations(k, drawing.lateral, drawing.maxwell)
    return min(abs(equations.in_plane(medium)) for medium in drawing.media)


def powers(
    grating: Grating, k: complex, angle_degrees: float, from_above: bool, tolerance: float, seconds: int = SECONDS
) -> FemPowers:
    """The answer to a plane wave. The angle is measured from the normal in the medium that the wave comes through."""
    drawing = Drawing.of(grating, k)
    source = drawing.fillings[-1 if from_above else 0]
    if not (isinstance(source, Medium) and transparent(source, k)):
        raise InputError("A plane wave needs a real frequency, and cannot come through a wall or a lossy half-space.")
    if not abs(angle_degrees) < 90:
        raise InputError(f"The finite elements need an angle between -90 and 90 degrees, not {angle_degrees:g}.")
    beta = (k * source.index).real * math.sin(math.radians(angle_degrees))
    return _in_child("powers", (drawing, complex(k), beta, bool(from_above), tolerance), seconds)


def transparent(medium: Medium, k: complex) -> bool:
    """Whether the medium's wavenumber is real, to rounding."""
    wavenumber = k * medium.index
    return abs(wavenumber.imag) < 1e-14 * wavenumber.real


def _in_child(task: str, arguments: tuple[Any, ...], seconds: int) -> Any:
    """The last result that the child gave before it converged, failed or ran out of time."""
    if not available():
        raise InputError('The finite elements need NGSolve. Install it with: pip install "parbic[fem]"')
    child = subprocess.run(
        [sys.executable, "-P", "-m", "parbic.solvers.row.fem.child", str(max(1, seconds))],
        input=pickle.dumps((task, (*arguments, memory_share()))),
        env=os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)},
        capture_output=True,
    )
    stream = io.BytesIO(child.stdout)
    answers = []
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            answers.append(pickle.load(stream))
    if results := [answer for answer in answers if not isinstance(answer, ConvergenceError)]:
        return results[-1]
    if answers:
        raise answers[0]
    if child.returncode == -signal.SIGALRM:
        raise ConvergenceError(f"The finite elements did not finish this cell in {seconds} s.")
    last_words = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
    raise ConvergenceError(f"The finite elements failed on this cell, with exit code {child.returncode}. {last_words}")
