"""Plane waves on a lattice, against Fresnel's formulas and Maxwell's equations."""

import numpy as np
import pytest

from parbic.geometry.lattice import Lattice
from parbic.problem.lattice.outflow import light_outflow
from parbic.problem.lattice.wave import LatticeLight, LatticeWave
from parbic.structure.row.painted.cell import HOST, Medium

HEXAGONAL = Lattice(np.exp(1j * np.pi / 3))
GLASS = Medium(2.25, 1.0)


@pytest.mark.parametrize("angle", [0.0, 35.0, 89.9999999])
def test_fresnels_amplitudes_carry_all_the_power(angle):
    wave = LatticeLight(9.0, angle, True, (HOST, GLASS), azimuth=25.0, incident=(0.6, 0.8j), lattice=HEXAGONAL)
    first = np.sin(np.radians(90 - angle))
    second = np.sqrt(1 - np.sin(np.radians(angle)) ** 2 / 2.25)
    r_s = (first - 1.5 * second) / (first + 1.5 * second)
    r_p = (1.5 * first - second) / (1.5 * first + second)
    outgoing = np.zeros((2, len(wave.orders), 2), dtype=complex)
    outgoing[:, wave.specular] = np.array([[[r_s, r_p]], [[1 + r_s, (1 + r_p) / 1.5]]]) * wave.incident
    assert len(wave.orders) > 5
    assert wave.powers(wave.reported(outgoing, 0j)).sum() == pytest.approx(1, abs=1e-12)


def test_six_orders_open_together_on_a_hexagonal_lattice():
    anomaly = 4 * np.pi / np.sqrt(3)
    below, above = (LatticeWave(anomaly + step, 0.0, lattice=HEXAGONAL) for step in (-1e-9, 1e-9))
    assert below.orders.tolist() == [[0, 0]]
    assert len(above.orders) == 7


def test_the_outflow_of_a_wave_that_passes_has_its_tangential_field():
    wave = LatticeLight(2.0, 40.0, True, (GLASS, GLASS), azimuth=-70.0, incident=(0.6, 0.8j), lattice=HEXAGONAL)
    amplitudes = np.array([[[0, 0]], [wave.incident]])
    outflow = light_outflow(wave.bloch, wave.half_spaces, wave.orders, amplitudes)
    field = wave.at(np.zeros((1, 3)))[:, 0]
    assert outflow.tangential[2:] == pytest.approx(field[:2])
    assert outflow.powers.sum() == pytest.approx(-2.0 * np.cross(field[:3], field[3:].conj())[2].real)
