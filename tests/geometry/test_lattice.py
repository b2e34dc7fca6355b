import numpy as np
import pytest

from parbic.geometry.lattice import Lattice, dot

LATTICES = [Lattice(1j), Lattice(0.5 + 0.75**0.5 * 1j), Lattice(2.3 - 0.4j)]


@pytest.mark.parametrize("lattice", LATTICES)
def test_the_reciprocal_vectors_are_dual(lattice):
    assert dot(lattice.vectors[:, None], lattice.reciprocal) == pytest.approx(2 * np.pi * np.eye(2))


@pytest.mark.parametrize("lattice", LATTICES)
def test_no_order_in_a_disc_is_missed(lattice):
    every = np.mgrid[-40:41, -40:41].reshape(2, -1).T
    lengths = np.sort(np.abs(lattice.wavevectors(every, 7 - 2j)))
    found = lattice.wavevectors(lattice.orders_within(25.0, 7 - 2j), 7 - 2j)
    assert np.abs(found) == pytest.approx(lengths[lengths <= 25])
