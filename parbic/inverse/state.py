"""Everything that is needed to carry on with one attempt at a design."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

from parbic.arrays import Complex, Real
from parbic.inverse.request import DesignRequest
from parbic.inverse.variables.loops import SymmetricLoops
from parbic.results.result import Result


@dataclass(frozen=True)
class DesignStep:
    """One line of a design's history.

    residual: in the topology stage |β − target|, whose square is the objective J. In the polish, the singular value
        that vanishes at a BIC, and β is then held fixed.
    """

    attempt: int
    stage: Literal["topology", "polish"]
    beta: complex
    residual: float
    loops: int
    nodes: int


@dataclass(frozen=True, eq=False)
class Candidate:
    """A shape, its β, and its mode's fingerprint, which is the outgoing `amplitudes`."""

    layout: SymmetricLoops
    beta: complex
    amplitudes: Complex
    residual: float = math.inf


@dataclass(frozen=True, eq=False)
class DesignState(Result):
    """Save it and hand it back to `design` as it is. Its fields are internal. `grating` is the start.

    stride: the next step length in the topology stage, or how far the polish may move a boundary.
    level: how finely the polish discretises.
    best: the polish's best shape before the topology stage was entered again.
    """

    brief: DesignRequest
    attempt: int
    stage: Literal["topology", "polish", "polished", "stalled"]
    current: Candidate
    level_set: Real
    stride: float
    history: tuple[DesignStep, ...] = ()
    level: int = 0
    reseeds: int = 0
    best: Candidate | None = None

    @property
    def kept(self) -> Candidate:
        """The best shape so far."""
        return self.best if self.best and self.best.residual < self.current.residual else self.current
