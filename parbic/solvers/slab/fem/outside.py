"""The exact Rayleigh conditions: each order and polarisation runs along a transmission line through the flat layers.

On it V is the pressure, or the part of E along s or l. With ζ the distance outwards, V′ = −Z I and I′ = (γ²/Z) V, where
Z is ρ for sound, μ for s, and γ²/(k²ε) for p. The weak form gains the integral of I times the test function on the lid.
A p wave's amplitude here has the opposite sign below, so that both sides follow the same formulas. Source: L. B. Felsen
and N. Marcuvitz, Radiation and Scattering of Waves, chapter 2.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from parbic.arrays import Complex, Index, Mask, Real
from parbic.problem.lattice.outflow import headings
from parbic.solvers.slab.fem.box import Box
from parbic.structure.row.painted.cell import Medium, Wall
from parbic.waves.lattice_bloch import LatticeBloch

# An order whose wavevector is longer than this many times that of every wave outside is far from all their resonances.
FAR = 1.5


class State(NamedTuple):
    """V and I by channel, as `values` times exp(`logs`). So a thick layer overflows nothing."""

    values: Complex
    logs: Real

    def unit(self) -> State:
        sizes = np.linalg.norm(self.values, axis=0)
        sizes = np.where(sizes > 0, sizes, 1)
        return State(self.values / sizes, self.logs + np.log(sizes))


@dataclass(frozen=True, eq=False)
class Outside:
    """What lies beyond one lid: `layers` with their thicknesses from the lid outwards, and then a half-space.

    `face` is the distance from the lid to the outermost face, which is negative if that lies in the box. A channel is
    one of the `orders`, and for light its s wave or, in the second half, its p wave.
    """

    light: bool
    orders: Index
    outwards: int
    lid: float
    face: float
    layers: tuple[tuple[float, Medium], ...]
    half_space: Medium | Wall

    @classmethod
    def of(cls, box: Box, orders: Index, outwards: int) -> Outside | None:
        """None if the lid lies in a wall."""
        lid = box.top if outwards > 0 else box.bottom
        face = outwards * (box.layout.faces[outwards < 0] - lid)
        layers = []
        for flat in box.layout.flats[::outwards]:
            start, end = sorted(outwards * (height - lid) for height in (flat.bottom, flat.top))
            if not isinstance(flat.filling, Medium) and start < 0 < end:
                return None
            if isinstance(flat.filling, Medium) and (thickness := min(end, face) - max(start, 0)) > 0:
                layers.append((thickness, flat.filling))
        half_space = box.layout.flats[-1 if outwards > 0 else 0].filling
        return cls(box.light, orders, outwards, lid, face, tuple(layers), half_space)

    @property
    def is_p(self) -> Mask:
        return np.repeat([False, True][: 1 + self.light], len(self.orders))

    def wavevectors(self, point: LatticeBloch) -> Complex:
        return np.tile(point.wavevectors(self.orders), 1 + self.light)

    def gammas(self, point: LatticeBloch, medium: Medium) -> Complex:
        """In the half-space, on the point's sheet."""
        return np.tile(point.gammas(self.orders, medium.fixed(point.k).index)[0], 1 + self.light)

    def near(self, point: LatticeBloch, reach: float) -> Mask:
        """The channels whose I/V on the lid may have a pole within this distance of k."""
        fillings = [*(medium for _, medium in self.layers), self.half_space]
        media = [each.fixed(point.k) for each in fillings if isinstance(each, Medium)]
        index = max(abs(medium.index.real) + abs(medium.index.imag) * (not medium.opaque) for medium in media)
        # A plasmon's wavevector has no bound.
        plasmons = bool(self.layers) and any(medium.opaque for medium in media)
        is_short = np.abs(self.wavevectors(point)) < FAR * max(index, 1.0) * (abs(point.k) + reach)
        return is_short | (plasmons & (self.is_p | (not self.light)))

    def wave(self, point: LatticeBloch, sense: int = 1) -> Complex:
        """V and I of the wave of amplitude 1 that leaves through the half-space, or for `sense` −1 that arrives."""
        if not isinstance(self.half_space, Medium):
            vanishes = self.half_space == ("hard" if self.light else "soft")
            return np.outer([0j, 1] if vanishes else [1, 0j], np.ones(len(self.is_p)))
        medium = self.half_space.fixed(point.k)
        gammas = sense * self.gammas(point, self.half_space)
        voltages = np.where(self.is_p, gammas / (medium.index * point.k), 1)
        currents = -1j * np.where(self.is_p, point.k * medium.density / medium.index, gammas / self._series(medium))
        return np.array([voltages, currents])

    def _series(self, medium: Medium) -> complex:
        return 1 / medium.bulk_modulus if self.light else medium.density

    def _carried(self, state: State, point: LatticeBloch, medium: Medium, depths: Real | float) -> State:
        """The state so much further inwards in a medium. Several depths are by (depth, 1)."""
        own = medium.fixed(point.k)
        squares = (own.index * point.k) ** 2 - np.abs(self.wavevectors(point)) ** 2
        phases = np.sqrt(squares + 0j) * depths
        growth = np.abs(phases.imag)
        forward, backward = (np.exp(sense * 1j * phases - growth) for sense in (1, -1))
        is_small = np.abs(phases) < 1
        small_sinc = np.sinc(phases * is_small / np.pi) * np.exp(-growth)
        sinc = depths * np.where(is_small, small_sinc, (forward - backward) / np.where(is_small, 1, 2j * phases))
        cosine = (forward + backward) / 2
        series = np.where(self.is_p, squares / (point.k**2 * own.density), self._series(own))
        shunt = np.where(self.is_p, point.k**2 * own.density, squares / self._series(own))
        voltages, currents = state.values
        values = [cosine * voltages + series * sinc * currents, cosine * currents - shunt * sinc * voltages]
        return State(np.array(values), state.logs + growth).unit()

    def outgoing(self, point: LatticeBloch) -> list[State]:
        """The outgoing wave on the lid, and then on the outer face of each layer. It is analytic in k."""
        states = [State(self.wave(point), np.zeros(len(self.is_p))).unit()]
        for thickness, medium in reversed(self.layers):
            states.append(self._carried(states[-1], point, medium, thickness))
        return states[::-1]

    def arriving(self, point: LatticeBloch, amplitudes: Complex) -> list[State]:
        """The same for a solution that holds arriving waves with these amplitudes on the outermost face.

        On the lid it is at right angles to the outgoing wave. So it is small behind a barrier, and nothing cancels.
        """
        leaving = self.wave(point)
        coming = self._coming(point, amplitudes)
        wronskian = leaving[0] * coming[1] - leaving[1] * coming[0]
        (voltages, currents), logs = self.outgoing(point)[0]
        states = [State(wronskian * np.array([-currents, voltages]).conj(), -logs)]
        for thickness, medium in self.layers:
            states.append(self._carried(states[-1], point, medium, -thickness))
        return states

    def _coming(self, point: LatticeBloch, amplitudes: Complex) -> Complex:
        """Their V and I where the half-space begins, or on the lid if that lies in it."""
        if not isinstance(self.half_space, Medium):
            return np.zeros((2, len(amplitudes)), dtype=complex)
        phases = self.gammas(point, self.half_space) * min(self.face, 0) * (amplitudes != 0)
        return amplitudes * np.exp(1j * phases) * self.wave(point, -1)

    def _leaving(self, point: LatticeBloch, weights: Complex, arriving: Complex) -> Complex:
        """The outgoing amplitudes there. `weights` multiply the outgoing state of size 1 on the lid."""
        leaving = self.wave(point)
        values, logs = self.arriving(point, arriving)[-1]
        rest = values * np.exp(logs * (arriving != 0)) - self._coming(point, arriving)
        reflected = (leaving.conj() * rest).sum(axis=0) / (np.abs(leaving) ** 2).sum(axis=0)
        return weights * np.exp(-self.outgoing(point)[0].logs) + reflected

    def amplitudes(self, point: LatticeBloch, weights: Complex, arriving: Complex) -> Complex:
        """The outgoing amplitudes on the outermost face."""
        if not isinstance(self.half_space, Medium):
            return np.zeros_like(weights)
        to_face = np.exp(1j * self.gammas(point, self.half_space) * min(self.face, 0))
        return self._leaving(point, weights, arriving) * to_face

    def at(self, point: LatticeBloch, weights: Complex, arriving: Complex, points: Real) -> Complex:
        """The field at points beyond the lid, by (component, point). It is 0 in a wall."""
        distances = self.outwards * (points[:, 2] - self.lid)
        ends = np.cumsum([thickness for thickness, _ in self.layers])
        numbers = np.searchsorted(ends, distances)
        outgoing = self.outgoing(point)
        driven = self.arriving(point, arriving)
        field = np.zeros((6 if self.light else 4, len(points)), dtype=complex)
        for number, (thickness, medium) in enumerate(self.layers):
            chosen = numbers == number
            depths = (ends[number] - distances[chosen])[:, None]
            values, logs = self._carried(outgoing[number + 1], point, medium, depths)
            total = weights * values * np.exp(logs - outgoing[0].logs)
            values, logs = self._carried(driven[number], point, medium, depths - thickness)
            total += values * np.exp(logs * (arriving != 0))
            field[:, chosen] = self._components(point, medium, total, points[chosen])
        if isinstance(self.half_space, Medium):
            chosen = numbers == len(self.layers)
            phases = np.outer(distances[chosen] - max(self.face, 0), self.gammas(point, self.half_space))
            total = (self._leaving(point, weights, arriving) * self.wave(point))[:, None] * np.exp(1j * phases)
            total += self._coming(point, arriving)[:, None] * np.exp(-1j * phases * (arriving != 0))
            field[:, chosen] = self._components(point, self.half_space, total, points[chosen])
        return field

    def _components(self, point: LatticeBloch, medium: Medium, states: Complex, points: Real) -> Complex:
        """From V and I, by (point, channel), to the sum of the channels' fields."""
        own = medium.fixed(point.k)
        vectors = self.wavevectors(point)
        voltages, currents = states * np.exp(1j * points[:, :2] @ np.array([vectors.real, vectors.imag]))
        none = np.zeros(len(vectors))
        if not self.light:
            by_voltage = [none + 1, 1j * vectors.real, 1j * vectors.imag, none]
            by_current = [none, none, none, none - self.outwards * own.density]
            return np.array(by_voltage) @ voltages.T + np.array(by_current) @ currents.T
        along = headings(vectors)
        lengths = (vectors / along).real
        electric = np.where(self.is_p, along, 1j * along)
        # H along the plan is I times this factor times e_z × the direction of E.
        factor = 1j * self.outwards / point.k
        upright_e = -lengths * factor / (point.k * own.density) * self.is_p
        upright_h = lengths * own.bulk_modulus / point.k * ~self.is_p
        by_voltage = [electric.real, electric.imag, none, none, none, upright_h]
        by_current = [none, none, upright_e, -factor * electric.imag, factor * electric.real, none]
        return np.array(by_voltage) @ voltages.T + np.array(by_current) @ currents.T
