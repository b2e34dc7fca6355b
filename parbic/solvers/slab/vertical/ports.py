"""The orders for which the caps are put right, so that they leave through the true layers by Rayleigh's condition.

A port is one order in one polarisation on one face of the band. A cap gives it the admittance Ỹ, and the truth is I/V.
So a sheet of current j = (I − ỸV) c flows on that face, where c is the amplitude of the wave that leaves.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.geometry.lattice import dot
from parbic.problem.lattice.outflow import headings
from parbic.problem.lattice.wave import LatticeWave
from parbic.solvers.slab.vertical.plan.maps import Rim
from parbic.solvers.slab.vertical.stack.cap import Cap
from parbic.solvers.slab.vertical.stack.modes import Constants, Stack
from parbic.solvers.slab.vertical.stack.outer import Outer


@dataclass(frozen=True, eq=False)
class Ports:
    """The orders, with their wavevectors and their unit vectors l."""

    orders: Index
    wavevectors: Complex
    headings: Complex
    light: bool

    @classmethod
    def of(cls, orders: Index, wavevectors: Complex, light: bool) -> Ports:
        return cls(orders, wavevectors, headings(wavevectors), light)

    def turned_to(self, wavevectors: Complex) -> Ports:
        """At wavevectors close by, with each l in the sense that it has here."""
        turned = headings(wavevectors)
        return Ports(self.orders, wavevectors, np.where(dot(turned, self.headings) < 0, -turned, turned), self.light)

    def mirrored(self) -> Ports:
        """Those whose waves are the complex conjugates of these."""
        return Ports(-self.orders, -self.wavevectors, self.headings, self.light)

    @property
    def along(self) -> Real:
        """Each wavevector along its l."""
        return dot(self.wavevectors, self.headings)

    @property
    def directions(self) -> Complex:
        """The unit vector of each polarisation, by (order, polarisation): s and l, or l alone for sound."""
        return self.headings[:, None] * ([1j, 1] if self.light else [1])

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.orders), 1 + self.light

    @property
    def count(self) -> int:
        """On one face."""
        return len(self.orders) * (1 + self.light)

    def signs(self, outwards: int) -> Real:
        """For each polarisation, the true amplitude over the one that the outer layers count in."""
        return np.array([1.0, outwards][: self.shape[1]])

    def turned(self, amplitudes: Complex, given_for: Complex, wanted_for: Complex) -> Complex:
        """Those of leaving waves by (order, polarisation), for other unit vectors l, which at K = 0 may be any."""
        if not self.light:
            return amplitudes
        turn = given_for / wanted_for
        s, p = amplitudes.T
        return np.c_[turn.real * s + turn.imag * p, turn.real * p - turn.imag * s]

    def incident(self, wave: LatticeWave) -> Complex:
        """Its amplitudes, by (side, order, polarisation)."""
        side = int(not wave.from_above)
        own = ~self.orders.any(axis=1)
        # A p wave that arrives has its E against l.
        reverse = self.signs(-1)
        given = wave.arriving[None] * self.signs(1 - 2 * side) * reverse
        found = np.zeros((2, *self.shape), dtype=complex)
        found[side, own] = self.turned(given, wave.headings[~wave.orders.any(axis=1)], self.headings[own]) * reverse
        return found


@dataclass(frozen=True)
class Spread:
    """Lays out arrays over the ports, which run over (order, polarisation, face)."""

    ports: Ports
    faces: int

    def plan(self, values: Complex) -> Complex:
        """From (function, order, polarisation)."""
        return np.repeat(values.reshape(len(values), -1), self.faces, axis=1)

    def vertical(self, *polarisations: Complex) -> Complex:
        """From (order, function, face) for each polarisation."""
        stacked = np.stack(polarisations).transpose(2, 1, 0, 3)
        return stacked.reshape(len(stacked), np.prod(stacked.shape[1:]))

    def each(self, values: Complex) -> Complex:
        """From anything that spreads over (order, polarisation)."""
        return np.repeat(np.broadcast_to(values, self.ports.shape).ravel(), self.faces)

    def pairs(self, values: Complex) -> Complex:
        """From (test order, order)."""
        copies = self.ports.shape[1] * self.faces
        return values.repeat(copies, axis=0).repeat(copies, axis=1)

    def on_faces(self, stack: Stack, shapes: Complex) -> Complex:
        """The value of each port's wave on the face of each test port."""
        return np.tile(stack.at_faces.T @ shapes, (self.ports.count, 1))


@dataclass(frozen=True, eq=False)
class WavesOnRim:
    """Each port's plane wave e = exp(iK·x) on the walls of one region. d is the port's direction.

    The first four are by (function, order, polarisation), and the last three by (test order, order).
    values: e in shapes.
    tangential: e d·t in slopes.
    loads: ∫ slope e dt.
    fluxes: ∫ shape* e d·n ds.
    volumes, normals_x, normals_y: the integral of e e′* over the region, and those of e e′* n over its walls.
    """

    values: Complex
    tangential: Complex
    loads: Complex
    fluxes: Complex
    volumes: Complex
    normals_x: Complex
    normals_y: Complex

    @classmethod
    def of(cls, rim: Rim, ports: Ports) -> WavesOnRim:
        waves = np.exp(1j * dot(rim.points[:, None], ports.wavevectors))
        each = waves[..., None] * np.ones(ports.shape)
        normals_x, normals_y = (
            (waves.conj().T * (rim.weights * part)) @ waves for part in (rim.normals.real, rim.normals.imag)
        )
        steps = ports.wavevectors - ports.wavevectors[:, None]
        same = np.eye(len(steps))
        volumes = (steps.real * normals_x + steps.imag * normals_y) / (1j * np.abs(steps) ** 2 + same)
        return cls(
            rim.nearest_shapes(waves)[..., None] * np.ones(ports.shape),
            np.tensordot(rim.slopes.T, each * dot(rim.velocities[:, None, None], ports.directions), 1),
            np.tensordot(rim.slopes.T, each, 1),
            np.tensordot(rim.shapes.conj().T, each * dot(rim.normals[:, None, None], ports.directions), 1),
            volumes + rim.area * same,
            normals_x,
            normals_y,
        )


def cap_admittances(cap: Cap, outer: Outer, k: complex, ports: Ports) -> Complex:
    """Ỹ, by (order, polarisation)."""
    squares, _, b = outer.coefficients(outer.media[0], k, ports.along)
    return b * cap.admittance_ratio(squares[:, 0])[:, None]


def typical_admittances(outer: Outer, k: complex, ports: Ports) -> Real:
    """The size of each port's admittance, were it far from every anomaly."""
    stiffness, inertia = map(abs, Constants.of(outer.media[0], k, ports.light))
    decays = np.sqrt(ports.along**2 + abs(k) ** 2 * inertia / stiffness)
    return np.c_[stiffness * decays, abs(k) ** 2 * inertia / decays][:, : ports.shape[1]]
