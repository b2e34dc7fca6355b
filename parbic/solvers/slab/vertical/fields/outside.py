"""The ports' waves beyond one face of the band: the true ones, less what the cap holds in their place."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from parbic.arrays import Complex, Real
from parbic.geometry.lattice import dot
from parbic.solvers.slab.vertical.fields.inside import Profile, components_of
from parbic.solvers.slab.vertical.ports import Ports
from parbic.solvers.slab.vertical.stack.cap import Cap
from parbic.solvers.slab.vertical.stack.modes import Constants
from parbic.solvers.slab.vertical.stack.outer import Outer
from parbic.structure.row.painted.cell import Medium
from parbic.waves.lattice_bloch import LatticeBloch

# A cap's field has vanished after so many decay lengths of its slowest exponential.
CAP_DEPTH = 25.0


def cap_depth(cap: Cap, outer: Outer) -> float:
    """How far from its face a cap counts. The orders that it stands for have all but died at the next face."""
    return min([CAP_DEPTH / cap.decays.min(), *(thickness for _, thickness in outer.layers[:1])])


@dataclass(frozen=True, eq=False)
class Outside:
    """`leaving` holds the unknowns c, and `arriving` the incident amplitudes, by (order, polarisation)."""

    outer: Outer
    cap: Cap
    bloch: LatticeBloch
    ports: Ports
    leaving: Complex
    arriving: Complex

    def amplitudes(self) -> Complex:
        """Of the waves that leave the last face."""
        found = (self.leaving * np.exp(-self.outer.leaving(self.bloch, self.ports.orders).growth)).astype(complex)
        lit = self.arriving.any(axis=1)
        if lit.any():
            found[lit] += self.arriving[lit] * self.outer.arriving(self.bloch, self.ports.orders[lit])[1]
        return found

    def at(self, points: Real) -> Complex:
        distances, which = np.unique(self.outer.outwards * (points[:, 2] - self.outer.face), return_inverse=True)
        faces = np.cumsum([thickness for _, thickness in self.outer.layers])
        layers = np.searchsorted(faces, distances)
        states = np.array([self._states(distance) for distance in distances], dtype=complex)
        in_cap = distances <= cap_depth(self.cap, self.outer)
        states[in_cap] -= self._cap_states(distances[in_cap])
        constants = np.array(
            [*(Constants.of(each, self.bloch.k, self.outer.light) for each in self.outer.media), (1, 1)]
        )
        waves = np.exp(1j * dot((points[:, 0] + 1j * points[:, 1])[:, None], self.ports.wavevectors))
        values, fluxes = (states[which] * waves[:, None, :, None]).transpose(1, 0, 2, 3)
        return self._components(values, self.outer.outwards * fluxes, *constants[layers[which]].T)

    def states_at(self, distance: float) -> Complex:
        """The true ones of the ports' orders, by (V or I, order, polarisation)."""
        return self._states(distance)

    def _states(self, distance: float) -> Complex:
        outer = self.outer
        orders = self.ports.orders
        lit = self.arriving.any(axis=1)
        if distance > outer.thickness:
            if not isinstance(outer.last, Medium):
                return np.zeros((2, *self.ports.shape), dtype=complex)
            phases = (
                1j * (distance - outer.thickness) * self.bloch.gammas(orders, outer.last.fixed(self.bloch.k).index).T
            )
            states = self.amplitudes() * outer.wave(self.bloch, orders) * np.exp(phases)
            states[:, lit] += self.arriving[lit] * outer.wave(self.bloch, orders[lit], -1) * np.exp(-phases[lit])
            return states
        k = self.bloch.k
        states, growth = outer.carried(outer.wave(self.bloch, orders), k, self.ports.along, outer.thickness, distance)
        states = self.leaving * states * np.exp(growth - outer.leaving(self.bloch, orders).growth)
        if lit.any():
            on_face = outer.arriving(self.bloch, orders[lit])[0]
            own, growth = outer.carried(on_face.states, k, self.ports.along[lit], 0.0, distance)
            states[:, lit] += self.arriving[lit] * own * np.exp(growth + on_face.growth)
        return states

    def _cap_states(self, distances: Real) -> Complex:
        """By (distance, V or I, order, polarisation)."""
        squares, _, b = self.outer.coefficients(self.outer.media[0], self.bloch.k, self.ports.along)
        shapes, slopes = (each.T[..., None] for each in self.cap.response(squares[:, 0], distances))
        return np.stack([shapes * np.ones(b.shape), -slopes * b], axis=1) * self._states(0.0)[0]

    def _components(self, values: Complex, fluxes: Complex, stiffness: Complex, inertia: Complex) -> Complex:
        """From V and the upward I, by (point, order, polarisation)."""
        k = self.bloch.k
        along = self.ports.along
        directions = np.array([self.ports.directions.real, self.ports.directions.imag])
        shear = -np.tensordot(directions, fluxes, ((1, 2), (1, 2))) / stiffness
        if not self.outer.light:
            gradient = np.tensordot(directions, 1j * along[:, None] * values, ((1, 2), (1, 2)))
            profile = Profile(gradient, -fluxes.sum(axis=(1, 2)) / stiffness, values.sum(axis=(1, 2)), shear)
        else:
            electric = np.tensordot(directions, values, ((1, 2), (1, 2)))
            profile = Profile(
                electric, -1j * fluxes[..., 1] @ along / (k**2 * inertia), 1j * values[..., 0] @ along, shear
            )
        return components_of(profile, k, stiffness, self.outer.light)
