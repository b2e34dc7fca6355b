"""A cladding too thick for a mode to feel its far side leaves the mode as it is between two half-spaces."""

import math

import numpy as np
import pytest

import parbic

pytestmark = pytest.mark.filterwarnings("error::parbic.ParbicWarning")

OMEGA = 2 * math.pi / 1.55
OXIDE = {"index": 1.444}
SILICON = {"index": 3.476}


def bare_and_clad(core, thickness, cladding, polarization):
    film = parbic.Layer(core, bottom=0.0, top=thickness)
    under = parbic.Layer(OXIDE, bottom=-cladding, top=0.0)
    over = parbic.Layer(OXIDE, bottom=thickness, top=thickness + cladding)
    bare = parbic.Grating(0.2, host=OXIDE, layers=film, polarization=polarization)
    clad = parbic.Grating(0.2, host={"index": 1.0}, layers=[under, film, over], polarization=polarization)
    return bare, clad


@pytest.mark.parametrize(("polarization", "guess"), [("E", 2.0), ("H", 1.9)])
def test_silicon_under_thick_oxide(polarization, guess):
    bare, clad = bare_and_clad(SILICON, 0.22, 3.0, polarization)
    [expected] = parbic.modes(bare, OMEGA, near=guess)
    [mode] = parbic.modes(clad, OMEGA, near=guess)
    assert mode.beta == pytest.approx(expected.beta, abs=1e-12)
    assert mode.group_velocity == pytest.approx(expected.group_velocity, rel=1e-7)
    points = [[0.05, height] for height in (-0.2, 0.0, 0.1, 0.22, 0.5)]
    field, expected_field = (np.abs(each.field(points)) for each in (mode, expected))
    assert field == pytest.approx(expected_field, abs=1e-8)
    [again] = parbic.modes(clad, beta=mode.beta.real, near=1.02 * OMEGA)
    assert again.omega == pytest.approx(OMEGA, abs=1e-11)


def test_the_plasmons_of_a_buried_metal():
    def plasmons(grating):
        found = parbic.modes(grating, OMEGA, max_imag=0.02, tolerance=1e-6)
        assert found.complete
        return [mode.beta for mode in found if mode.beta.real > 1.444 * OMEGA * 0.2]

    bare, clad = bare_and_clad({"permittivity": -8 + 0.1j}, 0.1, 5.0, "H")
    expected = plasmons(bare)
    assert len(expected) == 2
    assert plasmons(clad) == pytest.approx(expected, abs=1e-7)
