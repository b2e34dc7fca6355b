"""Round beams and finite patches, on flat films and on a sheet of resonators whose answers are known."""

import numpy as np
import pytest

import parbic
from parbic import Dielectric, Grating, InputError, Layer
from parbic.waves.lattice_bloch import LatticeBloch
from tests.problem.lattice.sheet import PARITIES, exact, sheet


def cone(k, waist, angle, count):
    """The beam's directions and their shares of its power, by Gauss's rule in the sine of the angle from its axis."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    sines = (nodes[:, None] + 1) * 3 / (k * waist)
    turns = np.arange(count) * 2 * np.pi / count
    x, y, z = sines * np.cos(turns), sines * np.sin(turns), np.sqrt(1 - sines**2) + 0 * turns
    shares = weights[:, None] * sines * np.exp(-((k * waist * sines) ** 2) / 2) * z
    tilt = np.radians(angle)
    return np.array(
        [x * np.cos(tilt) + z * np.sin(tilt), y, x * np.sin(tilt) - z * np.cos(tilt)]
    ), shares / shares.sum()


@pytest.mark.slow
def test_a_round_beam_at_brewster_s_angle_is_reflected_in_both_polarisations():
    glass = Grating(0.2, polarization="both", lattice="square", layers=Layer(Dielectric(index=1.5), top=0))
    brewster = np.arctan(1.5)
    ways, shares = cone(3.0, 5.0, np.degrees(brewster), 30)
    axis = np.array([np.sin(brewster), 0, -np.cos(brewster)])
    on_axis = np.cross([0, 1, 0], axis)
    electric = on_axis[:, None, None] - (on_axis @ ways.swapaxes(0, 1)) / (1 + axis @ ways.swapaxes(0, 1)) * (
        ways + axis[:, None, None]
    )
    s = (electric[1] * ways[0] - electric[0] * ways[1]) ** 2 / (ways[0] ** 2 + ways[1] ** 2)
    outside, inside = -ways[2], np.sqrt(1.25 + ways[2] ** 2)
    r_s, r_p = (outside - inside) / (outside + inside), (2.25 * outside - inside) / (2.25 * outside + inside)
    expected = (shares * (s * r_s**2 + (1 - s) * r_p**2)).sum()
    lit = parbic.spectrum(glass, 3.0, np.degrees(brewster), azimuth=25, incident="p", waist=5)
    assert abs(lit.reflectance[0] - expected) < min(lit.error[0], 5e-5)
    assert lit.plane_reflectance[0] < 1e-12 and expected > 1e-3


@pytest.mark.slow
def test_a_ring_of_resonance_forty_times_narrower_than_the_beam_is_not_missed():
    posed = sheet(light=False)
    omega = exact(posed, 0.3).real
    equations = posed.discretise(omega, parbic.Settings()).refined()
    radii, weights = np.polynomial.legendre.leggauss(450)
    radii = (radii + 1) * 0.45
    shares = weights * radii * np.exp(-((6 * radii) ** 2) / 2) * np.sqrt(omega**2 - radii**2)

    def reflectance(wavevector):
        point = LatticeBloch.physical(omega, wavevector, posed.lattice)
        order = np.zeros((1, 2), dtype=int)
        strengths = abs(equations.form_factors(point, order)[:, 0]) ** 2 * PARITIES[:2]
        return abs(point.gammas(order)[0, 0] * (strengths / equations.diagonal(point)).sum()) ** 2

    ways = np.exp(1j * np.pi * np.array([1, 3]) / 8)
    expected = shares @ [np.mean([reflectance(radius * way) for way in ways]) for radius in radii] / shares.sum()
    lit = parbic.spectrum(posed, omega, 0, waist=6)
    assert abs(lit.reflectance[0] - expected) < lit.error[0] < 1e-3
    assert expected > 100 * lit.plane_reflectance[0]


@pytest.mark.slow
def test_a_patch_has_the_decay_of_its_envelope_s_waves_and_says_that_it_is_an_estimate():
    posed = sheet()
    found = parbic.modes(posed, cells=[20, 200], near=3.0)
    for mode in found:
        waves = [exact(posed, np.pi / mode.cells * way) for way in (1, 1j)]
        assert mode.estimate and mode.omega.real == pytest.approx(sum(waves).real - exact(posed, 0).real, abs=1e-7)
        assert mode.omega.imag + mode.imaginary_error == pytest.approx(sum(waves).imag, rel=2e-3)
    assert "estimates" in found.notes[0] and found.endless.kind == "bic"


def test_a_slab_takes_no_cells_under_a_beam():
    with pytest.raises(InputError, match="only for a row"):
        parbic.spectrum(sheet(), 3.0, waist=10, cells=20)
