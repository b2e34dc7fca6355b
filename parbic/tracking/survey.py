"""The modes at one sample of a sweep, each with what it takes to recognise it at the next."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from parbic.arrays import Complex
from parbic.parallel.team import Team
from parbic.problem.fields import Field
from parbic.problem.open_problem import OpenProblem
from parbic.results.arguments import problem_in_beta
from parbic.results.describing import describe
from parbic.results.failures import FAILURES, computing, explain
from parbic.results.mode import Mode
from parbic.roots.eigenvalues import Eigenvalue, every_beta
from parbic.settings import Settings
from parbic.tracking.line import ALONG_ROW, Line
from parbic.waves.bloch import HOST_ONLY, Indices, travelling_indices
from parbic.waves.lattice_bloch import LatticeBloch

# Fields are compared at these parameters of each boundary, whatever its nodes. A prime count shares no symmetry.
PARAMETERS = (np.arange(37) + 0.3) / 37


@dataclass(frozen=True, eq=False)
class Signature:
    """A mode's field on the boundaries as a unit vector, and its open amplitudes over that field's r.m.s. value.

    `lowest` is Re β_m of the first open order, which does not depend on the zone in which β is given.
    `indices` are those of the half-spaces. `line` is the one along which its band is followed.
    On a lattice, `orders` stands in for `lowest`: the numbers of the open orders of each half-space, in one list.
    """

    k: complex
    beta: complex
    shape: Complex
    amplitudes: Complex
    lowest: float
    indices: Indices = HOST_ONLY
    lateral: float = 0.0
    line: Line = ALONG_ROW
    orders: tuple[int, ...] | None = None

    @classmethod
    def of(cls, field: Field, line: Line) -> Signature:
        (values, lengths) = field.samples(PARAMETERS)
        bloch = field.bloch
        if isinstance(bloch, LatticeBloch):
            return cls._on_lattice(field, bloch, values, line)
        shape = (values * np.sqrt(lengths)[:, None]).ravel()
        orders = bloch.open_orders()
        beta = complex(bloch.beta[0])
        norm = np.linalg.norm(shape)
        amplitudes = field.outflow(orders).smooth
        lowest = beta.real + 2 * math.pi * int(orders[0]) if orders.size else 0.0
        mean_field = norm / math.sqrt(lengths.sum() * len(PARAMETERS))
        lateral = float(bloch.lateral.real)
        return cls(complex(bloch.k), beta, shape / norm, amplitudes / mean_field, lowest, bloch.indices, lateral, line)

    @classmethod
    def _on_lattice(cls, field: Field, bloch: LatticeBloch, values: Complex, line: Line) -> Signature:
        norm = np.linalg.norm(values)
        amplitudes = field.outflow(bloch.open_orders()).smooth * (math.sqrt(len(PARAMETERS)) / norm)
        orders = tuple(number for index in bloch.indices for number in bloch.open_orders(index).ravel().tolist())
        beta = complex(bloch.beta[0])
        return cls(complex(bloch.k), beta, values / norm, amplitudes, 0.0, bloch.indices, bloch.lateral, line, orders)

    @property
    def on_lattice(self) -> bool:
        return self.orders is not None

    @property
    def position(self) -> float:
        return self.line.position(self.beta.real, self.lateral)

    @property
    def light_lines(self) -> list[complex]:
        """The indices of the half-spaces in which waves travel."""
        return travelling_indices(self.indices)

    @property
    def leak(self) -> float:
        """Like a mode's radiation, but smooth along a band."""
        return float(np.linalg.norm(self.amplitudes))

    def overlap(self, other: Signature) -> float:
        """It is 0 between two methods that divide the boundaries differently."""
        return abs(complex(np.vdot(self.shape, other.shape))) if self.shape.size == other.shape.size else 0.0

    def same_orders(self, other: Signature) -> bool:
        """False where a cut lies between the two."""
        if self.on_lattice:
            return self.orders == other.orders
        alike = self.amplitudes.size == other.amplitudes.size and abs(self.lowest - other.lowest) < math.pi
        return alike and (len(self.indices) < 2 or self._open_orders == other._open_orders)

    @property
    def _open_orders(self) -> list[range]:
        """Those of each half-space, counted from the lowest one of all."""
        if not self.amplitudes.size:
            return []
        found = []
        for index in self.light_lines:
            reach = math.sqrt(max((index * self.k).real ** 2 - self.lateral**2, 0))
            first = math.ceil((-reach - self.lowest) / math.tau)
            stop = math.ceil((reach - self.lowest) / math.tau)
            found.append(range(first, stop))
        return found

    def in_phase_with(self, other: Signature) -> Complex:
        """The amplitudes, for the phase at which this field is most like the other."""
        return self.amplitudes * np.exp(-1j * np.angle(np.vdot(other.shape, self.shape)))


@dataclass(frozen=True, eq=False)
class SampledMode:
    """One mode: the fields of its `Mode`, its signatures at the reported β and at −β, and dk/dβ at the former.

    On an oblique line there is only the first signature, and the slope is that along the line.
    """

    facts: dict[str, Any]
    signatures: tuple[Signature, ...]
    velocity: complex


@dataclass(frozen=True, eq=False)
class Sample:
    """The modes at one `place`: a frequency, or a position on an oblique line.

    It holds no grating, so that it is cheap to send and to store.
    """

    place: float
    modes: tuple[SampledMode, ...]
    complete: bool
    failure: str = ""


def facts_of(mode: Mode) -> dict[str, Any]:
    """The fields of a `Mode`, without its grating and settings."""
    names = (field.name for field in dataclasses.fields(Mode) if field.name not in ("grating", "settings"))
    return {name: getattr(mode, name) for name in names}


def sample_at(posed: OpenProblem, settings: Settings, max_imag: float, omega: float, team: Team) -> Sample:
    """Every mode at one frequency, or the reason why they could not be found."""
    try:
        with computing():
            found = every_beta(problem_in_beta(posed, omega, settings, team), max_imag)
            modes = tuple(_sampled(posed, settings, omega, item) for item in found.items)
    except FAILURES as error:  # What stops one frequency must not cost the others.
        return Sample(omega, (), False, explain(error))
    return Sample(omega, modes, bool(found.complete))


def _sampled(posed: OpenProblem, settings: Settings, omega: float, eigenvalue: Eigenvalue) -> SampledMode:
    derivatives = eigenvalue.best.derivatives()
    mode = describe(posed, settings, eigenvalue, derivatives)
    with np.errstate(all="ignore"):
        velocity = complex(np.nan_to_num(np.divide(1, derivatives.by_k), posinf=0, neginf=0))
    line = Line(lateral=posed.lateral)
    signatures = tuple(Signature.of(field, line) for field in (derivatives.mode, derivatives.adjoint))
    return SampledMode(facts_of(mode) | {"omega": complex(omega)}, signatures, velocity)
