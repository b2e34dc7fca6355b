"""The s and p waves of a lattice's orders.

For an order that travels along the unit vector l of the plan, s = e_z × l. The amplitude of its s wave is E·s, and that
of its p wave is √(μ/ε) H·s. Of the two senses of l, the one nearer to the azimuth counts, which is 0 for a mode.
"""

from __future__ import annotations

import numpy as np

from parbic.arrays import Complex, Index
from parbic.geometry.lattice import dot
from parbic.problem.channels import SIDES, Channel, Outflow, among, listed
from parbic.problem.oblique import POLARIZATIONS
from parbic.problem.wave import admittances, direction
from parbic.structure.row.painted.graph import HalfSpaces
from parbic.waves.lattice_bloch import SAME_LENGTH, LatticeBloch


def headings(wavevectors: Complex, azimuth: float = 0.0) -> Complex:
    """The unit vector l of each order, so that s is i times it. At right angles to the azimuth it is along K."""
    reference = complex(*direction(azimuth))
    vectors = np.where(np.abs(wavevectors) > SAME_LENGTH, wavevectors, reference)
    units = vectors / np.abs(vectors)
    return np.where(dot(units, reference) < -SAME_LENGTH, -units, units)


def light_outflow(bloch: LatticeBloch, half_spaces: HalfSpaces, orders: Index, amplitudes: Complex) -> Outflow:
    """That of light whose amplitudes are by (above or below, order, s or p)."""
    channels = tuple(Channel(side, order, name) for side in SIDES for order in listed(orders) for name in POLARIZATIONS)
    along = headings(bloch.wavevectors(orders))
    powers = np.zeros(amplitudes.shape)
    tangential = np.zeros(amplitudes.shape, dtype=complex)
    for side, (medium, outwards) in enumerate(zip(half_spaces, (1, -1), strict=True)):
        if medium is None:
            continue
        own = medium.fixed(bloch.k)
        gammas = bloch.gammas(orders, own.index)[0]
        is_open = among(orders, bloch.open_orders(own.index))
        powers[side] = np.outer(gammas * is_open, admittances(own.density, 1 / own.bulk_modulus)).real
        s_part = amplitudes[side, :, 0]
        l_part = amplitudes[side, :, 1] * outwards * gammas / (own.index * bloch.k)
        tangential[side, :, 0] = l_part * along.real - s_part * along.imag
        tangential[side, :, 1] = l_part * along.imag + s_part * along.real
    return Outflow(channels, amplitudes.ravel(), powers.ravel(), tangential.ravel())
