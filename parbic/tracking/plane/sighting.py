"""What is kept of a mode at one place of the plane: enough to know it again, and its far field."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from parbic.arrays import Complex
from parbic.problem.channels import SIDES, Channel, Order, Outflow
from parbic.problem.fields import Field
from parbic.problem.lattice.outflow import headings
from parbic.problem.open_problem import OpenProblem
from parbic.tracking.plane.grid import Place
from parbic.tracking.station import RESOLUTION

POLARISED: tuple[Literal["s", "p"], ...] = ("s", "p")


@dataclass(frozen=True)
class Ray:
    """An open order. `side` is 0 above and 1 below."""

    side: int
    order: Order


@dataclass(frozen=True, eq=False)
class Sighting:
    """The phase of the mode is arbitrary, but the same in all of these arrays.

    Attributes:
        shape: the fingerprint, as a unit vector.
        far_field: the amplitudes over the largest field on the boundaries, by (ray, component). A scalar has one
            component. Light of both polarisations has two, along the row and lateral, or along x and y.
        admittances: the power that an amplitude of 1 carries, by (ray, s or p).
        trace: the field on the boundaries, on the same scale. Unlike `shape`, it is smooth as they move.
        neighbours: the other eigenvalues minus this one, in kL, the nearest first.
    """

    place: Place
    k: complex
    shape: Complex
    rays: tuple[Ray, ...]
    far_field: Complex
    admittances: Complex
    trace: Complex
    neighbours: Complex

    @property
    def radiation(self) -> float:
        return float(np.linalg.norm(self.far_field, axis=1).max(initial=0))

    @property
    def gap(self) -> float:
        return float(np.abs(self.neighbours).min(initial=math.inf))

    @property
    def has_twin(self) -> bool:
        return self.gap <= RESOLUTION

    @property
    def seen_ray(self) -> int:
        """Which ray is shown: above if any leaves there, and of those the steepest, which is the middle one."""
        on_side = [i for i, ray in enumerate(self.rays) if ray.side == self.rays[0].side]
        specular = [i for i in on_side if self.rays[i].order in (0, (0, 0))]
        return specular[0] if specular else on_side[len(on_side) // 2]

    def overlap(self, other: Sighting) -> float:
        return abs(complex(np.vdot(self.shape, other.shape)))

    def in_phase_with(self, other: Sighting) -> Complex:
        """The far field, for the phase at which this mode is most like the other."""
        return self.far_field * np.exp(-1j * np.angle(np.vdot(other.shape, self.shape)))


class FarField(NamedTuple):
    rays: tuple[Ray, ...]
    amplitudes: Complex
    admittances: Complex


def far_field_of(posed: OpenProblem, field: Field, origin: complex) -> FarField:
    beta = float(field.bloch.beta[0].real)
    outflow = field.outflow(field.bloch.open_orders())
    numbers: dict[Ray, list[int]] = {}
    for number, channel in sorted(enumerate(outflow.channels), key=lambda each: each[1].polarization != "s"):
        if outflow.admittances[number]:
            numbers.setdefault(Ray(SIDES.index(channel.side), channel.order), []).append(number)
    rays = tuple(sorted(numbers, key=lambda ray: (ray.side, ray.order)))
    if not rays:
        return FarField((), np.zeros((0, 1), dtype=complex), np.zeros((0, 1), dtype=complex))
    table = np.array([numbers[ray] for ray in rays])
    turned = [
        _to_fixed_axes(posed, ray, beta, origin, len(row)) @ row
        for ray, row in zip(rays, outflow.amplitudes[table], strict=True)
    ]
    return FarField(rays, np.array(turned), outflow.admittances[table].astype(complex))


def outflow_of(posed: OpenProblem, seen: Sighting, beta: float) -> Outflow:
    """The way back from a far field to its channels."""
    count = seen.far_field.shape[1]
    names = POLARISED if count == len(POLARISED) else (None,)
    channels = tuple(Channel(SIDES[ray.side], ray.order, name) for ray in seen.rays for name in names)
    rows = [
        _to_fixed_axes(posed, ray, beta, posed.origin, count).conj().T @ row
        for ray, row in zip(seen.rays, seen.far_field, strict=True)
    ]
    return Outflow(channels, np.ravel(rows), seen.admittances.real.ravel())


def _to_fixed_axes(posed: OpenProblem, ray: Ray, beta: float, origin: complex, count: int) -> Complex:
    """The unitary matrix from a ray's amplitudes to its components.

    s and p turn with the azimuth, and so have no limit at normal incidence. Fixed axes have one. The ellipse of E is
    laid flat, by turning its ray about s onto the normal.
    """
    lateral = posed.lateral
    if isinstance(ray.order, tuple):
        assert posed.lattice is not None
        [trace] = headings(posed.lattice.wavevectors(np.array([ray.order]), complex(beta, lateral)))
        s_and_p = np.array([1j * trace, -trace if ray.side else trace])
        return np.array([s_and_p.real, s_and_p.imag] if count > 1 else [[1.0]], dtype=complex)
    along = beta + 2 * math.pi * ray.order
    # The origin of floating scatterers may jump by a period, and must not show in the phases.
    phase = np.exp(-1j * along * origin.real)
    if count == 1:
        return np.array([[phase]])
    # Of the two senses of the ray's trace, s and p count from the one that points along the row.
    azimuth = math.atan2(-lateral if along < 0 else lateral, abs(along))
    cosine = math.cos(azimuth)
    sine = math.sin(azimuth)
    sense = 1 if ray.side else -1
    return phase * np.array([[-sine, sense * cosine], [cosine, sense * sine]])
