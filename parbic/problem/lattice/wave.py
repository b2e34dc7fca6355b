"""A plane wave on a slab: sound, or light with both polarisations."""

from __future__ import annotations

import cmath
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from parbic.arrays import Complex, Points
from parbic.geometry.lattice import Lattice
from parbic.problem.lattice.outflow import headings
from parbic.problem.wave import Light, Wave, direction, impedance
from parbic.structure.row.painted.graph import indices_of
from parbic.waves.bloch import TINY_ROOT
from parbic.waves.lattice_bloch import LatticeBloch, Shell


@dataclass(frozen=True)
class LatticeWave(Wave):
    """exp(i(Bx + Cy ∓ γ(z − face))), which is 1 at x = y = 0 on the face that it meets.

    The `outgoing` amplitudes of a field under it are by (above or below, order), for its `orders`. Each is that of the
    total field's outgoing wave at x = y = 0, on the highest face above and the lowest below. So the far side's include
    what passes straight through. Those of orders that do not travel on a side count for nothing, but must be finite.
    """

    lattice: Lattice = field(kw_only=True)

    @property
    def arriving(self) -> Complex:
        """Its amplitude in each polarisation."""
        return np.ones(1, dtype=complex)

    @property
    def face(self) -> float:
        """The height of the face that it meets."""
        return self.faces[0 if self.from_above else 1]

    @cached_property
    def bloch(self) -> LatticeBloch:
        wavevector = complex(self.wavevector.along.real, self.wavevector.lateral)
        indices = indices_of(self.half_spaces)
        point = LatticeBloch.physical(self.k, wavevector, self.lattice, indices)
        own = Shell(indices.index(self.source.index), abs(wavevector))
        root = self._grazing_root(abs(self.angle)) or TINY_ROOT
        return replace(point, shells=(own,), roots=np.array([[root]], dtype=complex))

    @property
    def headings(self) -> Complex:
        """The unit vector l of each of its orders."""
        return headings(self.bloch.wavevectors(self.orders), self.azimuth)

    @property
    def _vector(self) -> Complex:
        return np.array([*self.wavevector, self._across], dtype=complex)

    def _scalar_at(self, points: Points) -> Complex:
        return np.exp(1j * (points - [0, 0, self.face]) @ self._vector)

    def at(self, points: Points) -> Complex:
        """The wave and its gradient, by (4, points)."""
        return np.outer(np.append(1, 1j * self._vector), self._scalar_at(points))

    def phase_at(self, point: complex) -> complex:
        """The user's wave has the phase 0 at the origin. A slab's solvers share that origin."""
        return cmath.exp(1j * self._across.real * self.face)

    def reported(self, outgoing: Complex, centre: complex) -> Complex:
        return self.referred(outgoing, self.faces) * self.phase_at(centre)


@dataclass(frozen=True)
class LatticeLight(Light, LatticeWave):
    """Light. Its `outgoing` amplitudes have a last axis for s and p, along its `headings`."""

    @property
    def arriving(self) -> Complex:
        return np.array(self.incident, dtype=complex)

    def at(self, points: Points) -> Complex:
        """E and then H, by (6, points). H is times the host's impedance."""
        cosine, sine = direction(self.azimuth)
        normal = np.array([-sine, cosine, 0])
        turned = np.cross(self._vector / self.wavenumber, normal)
        s, p = self.incident
        electric = s * normal - p * turned
        magnetic = (p * normal + s * turned) / impedance(self.source)
        return np.outer(np.append(electric, magnetic), self._scalar_at(points))
