"""An open problem on a lattice that is no slab: a sheet of resonators, with BICs at known wavevectors.

Each resonator j obeys F a = 0 with F = k − h_j(K) + i Σ_G γ_G |f_j(K + G)|², and sends f_j a into each order on both
sides. For light f is a vector of the plan, and for sound the complex number with the same two parts.

Resonator 0, near k = 3, has f ∝ (Kx (1 − Kx²/b²), Ky). So it has a BIC of charge +1 at Γ and one of charge −1 at
(±b, 0), where b is the parameter `place`. Resonators 1 and 2, near k = 4, have f along x and y. On a square or a
hexagonal lattice they are a degenerate pair at Γ. They are odd in z, and so do not couple to resonator 0. Sound has no
resonator 2.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import newton

import parbic
from parbic.geometry.lattice import Lattice
from parbic.problem.lattice.derivatives import LatticeDerivatives, lattice_branches
from parbic.problem.lattice.discretisation import LatticeDiscretisation
from parbic.problem.lattice.field import LatticeField
from parbic.problem.lattice.outflow import headings
from parbic.problem.open_problem import OpenProblem
from parbic.problem.posing import pose
from parbic.structure.row.painted.cell import HOST
from parbic.waves.lattice_bloch import LatticeBloch

SQUARE = Lattice(1j)
HEXAGONAL = Lattice(np.exp(1j * np.pi / 3))
MIDDLES = np.array([3.0, 4.0, 4.0])
WIDTHS = np.array([0.1, 0.05, -0.08])
PARITIES = np.array([1, -1, -1])
STRENGTH = 0.06
SPREAD = 1.8
STEP = 1e-5


def sheet(place=1.2, lattice=SQUARE, light=True):
    # Results keep a grating for its units and parameters. This one has the sheet's symmetry, and no other part in it.
    ruler = {"shape": "ellipse", "semi_axes": [0.3, "place / 10"], "bottom": -0.01, "top": 0.01, "material": "hard"}
    keywords = {"polarization": "both" if light else None, "lattice": (lattice.second.real, lattice.second.imag)}
    return Sheet(parbic.Grating(1.0, [ruler], parameters={"place": place}, **keywords), lattice)


def exact(posed, wavevector, resonator=0):
    """The eigenvalue k, by iteration on the scalar equation with many orders."""
    equations = Sum(4.0, 0.0, parbic.Settings(), posed, 8)

    def entry(k):
        return equations.diagonal(LatticeBloch.physical(k, wavevector, posed.lattice))[resonator]

    return newton(entry, complex(MIDDLES[resonator]), tol=1e-13)


@dataclass(frozen=True)
class Sheet(OpenProblem):
    grating: parbic.Grating
    own_lattice: Lattice
    lateral: float = 0.0

    media = (HOST,)
    half_spaces = (HOST, HOST)
    faces = (0.0, 0.0)

    @property
    def lattice(self):
        return self.own_lattice

    def wavenumber(self, omega):
        return complex(omega)

    def omega(self, k):
        return complex(k)

    def with_parameters(self, values, *, bounded=True):
        return replace(self, grating=self.grating.with_parameters(values))

    def at_lateral(self, lateral):
        return replace(self, lateral=lateral)

    def protection(self, mode):
        return pose(self.grating).protection(mode)

    def plane_symmetries(self):
        # The amplitude of sound has a handedness.
        return pose(self.grating).plane_symmetries() if self.grating.polarization else ()

    def discretise(self, k, settings):
        return Sum(k, self.lateral, settings, self, 1)

    def finite(self, arrangement, settings):
        raise parbic.InputError("The sheet has no ends.")


@dataclass(frozen=True)
class Sum(LatticeDiscretisation):
    """The sum over G keeps the orders up to a length that grows with `level`. It is its own operator."""

    k: complex
    lateral: float
    settings: parbic.Settings
    posed: Sheet
    level: int

    method = "sum"
    counts = (3,)
    media = (HOST,)
    half_spaces = (HOST, HOST)
    faces = (0.0, 0.0)
    affordable = True

    @property
    def lattice(self):
        return self.posed.lattice

    @property
    def order(self):
        return self.level

    @property
    def light(self):
        return bool(self.posed.grating.polarization)

    @property
    def count(self):
        return 3 if self.light else 2

    def refined(self, *, nodes=True, order=True):
        return replace(self, level=self.level + 1)

    def at_lateral(self, lateral):
        return replace(self, lateral=lateral)

    def boundary_operator(self, k):
        return self

    def orders(self, bloch):
        return self.lattice.orders_within(8 + 3 * self.level, bloch.wavevector)

    def form_factors(self, bloch, orders):
        """By (resonator, order), as complex numbers."""
        along = bloch.wavevectors(orders)
        vortex = along.real * (1 - (along.real / self.posed.grating.parameters["place"]) ** 2) + 1j * along.imag
        ones = np.ones(len(along))
        return (
            STRENGTH
            * np.array([vortex / 2, ones, 1j * ones])[: self.count]
            * np.exp(-(np.abs(along) ** 2) / (2 * SPREAD**2))
        )

    def diagonal(self, bloch):
        orders = self.orders(bloch)
        phases = (bloch.wavevector.conjugate() * self.lattice.shifts_within(1.01)).real
        bands = (MIDDLES + WIDTHS * (1 - np.cos(phases)).sum() / 2)[: self.count]
        return bloch.k - bands + 1j * np.abs(self.form_factors(bloch, orders)) ** 2 @ bloch.gammas(orders)[0]

    def matrices(self, bloch):
        yield np.diag(self.diagonal(bloch))

    def modes(self, bloch):
        sizes = np.abs(self.diagonal(bloch))
        return [Ringing(self, bloch, row) for row in np.eye(self.count, dtype=complex)[sizes <= sizes.min() + 1e-7]]

    def mode(self, bloch, index=0):
        return self.modes(bloch)[index]

    def branches(self, operator, bloch):
        def slope(k_step, wavevector_step):
            ahead, behind = (
                replace(bloch, k=bloch.k + sign * k_step, wavevector=bloch.wavevector + sign * wavevector_step, **PLAIN)
                for sign in (1, -1)
            )
            return (self.diagonal(ahead) - self.diagonal(behind)) / (2 * STEP)

        def paired(mode, adjoint):
            # The factor 2 counts the two sides that power leaves by.
            products = 2 * mode.data * adjoint.data
            return LatticeDerivatives(
                mode, adjoint, -products @ slope(0, STEP * bloch.heading), products @ slope(STEP, 0)
            )

        return lattice_branches(operator.modes(bloch), operator.modes(bloch.mirrored()), paired)

    def sent(self, bloch, orders, azimuth=0.0):
        """What each resonator sends out, by (resonator, above or below, order), and for light by s or p."""
        factors = self.form_factors(bloch, orders)
        both_sides = np.stack([factors, factors * PARITIES[: self.count, None]], axis=1)
        if not self.light:
            return both_sides
        turned = both_sides / headings(bloch.wavevectors(orders), azimuth)
        return np.stack([turned.imag, turned.real * [[1], [-1]]], axis=-1)

    def illuminated(self, waves, team):
        def field(index):
            wave = waves[index]
            # The wave is like one that leaves by the far side.
            passing = self.sent(wave.bloch, wave.orders[wave.specular], wave.azimuth)[:, int(wave.from_above)]
            source = -1j * wave.gamma * passing.conj().reshape(self.count, -1) @ wave.arriving
            return Ringing(self, wave.bloch, source / self.diagonal(wave.bloch), wave)

        return field


PLAIN = {"shells": (), "roots": np.zeros((0, 1))}


@dataclass(frozen=True, eq=False)
class Ringing(LatticeField):
    equations: Sum
    bloch: LatticeBloch
    data: np.ndarray
    wave: object = None

    half_spaces = (HOST, HOST)
    faces = (0.0, 0.0)

    def with_data(self, data):
        return replace(self, data=data)

    def amplitudes(self, orders, azimuth=0.0):
        return np.tensordot(self.data, self.equations.sent(self.bloch, orders, azimuth), axes=1)

    def outgoing(self):
        wave = self.wave
        amplitudes = self.amplitudes(wave.orders, wave.azimuth)
        amplitudes[int(wave.from_above), wave.specular] += wave.arriving
        return amplitudes

    def at(self, points):
        orders = self.equations.orders(self.bloch)
        along = self.bloch.wavevectors(orders)
        total = self.wave.at(points) if self.wave else 0
        for amplitudes, sign in zip(self.amplitudes(orders), (1, -1), strict=True):
            vectors = np.array([along.real, along.imag, sign * self.bloch.gammas(orders)[0]])
            on_side = (points[:, 2] >= 0) == (sign > 0)
            waves = np.exp(1j * (points * on_side[:, None]) @ vectors) * on_side[:, None]
            if self.equations.light:
                normal = 1j * headings(along)
                normal = np.array([normal.real, normal.imag, 0 * normal.real])
                turned = np.cross(vectors / self.bloch.k, normal, axis=0)
                s, p = amplitudes.T
                components = np.concatenate([s * normal - p * turned, p * normal + s * turned])
            else:
                components = np.vstack([amplitudes, 1j * vectors * amplitudes])
            total = total + components @ waves.T
        return total

    def peak(self):
        return self.data[np.argmax(np.abs(self.data))] or 1.0

    def genuine(self, error):
        return True
