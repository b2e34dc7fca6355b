"""A loose tolerance hides no BIC, and gives no leaky mode an infinite Q."""

import math

import pytest

import parbic
from parbic import Grating

BARS = Grating(
    1, [{"shape": "rectangle", "size": [0.2724474, "height"], "material": "hard"}], parameters={"height": 2.05}
)
RODS = Grating(
    1, [{"shape": "circle", "radius": "r", "material": {"permittivity": 10}}], polarization="E", parameters={"r": 0.3}
)
# The rods' BIC.
OMEGA = 3.878612478140
BETA = 1.386121207220


def test_a_decay_within_the_error_still_gives_its_q():
    [mode] = parbic.modes(BARS, beta=0.6, near=5, tolerance=1e-4)
    assert mode.kind == "leaky" and abs(mode.omega.imag) < mode.error
    assert mode.quality_factor == pytest.approx(1.06e6, rel=5e-3) and not mode.quality_is_bound


@pytest.mark.parametrize("question", [{"beta": BETA + 5e-4, "near": OMEGA}, {"omega": OMEGA + 8e-5, "near": BETA}])
def test_q_from_the_radiated_power_is_that_from_the_eigenvalue(question):
    [loose] = parbic.modes(RODS, **question, tolerance=1e-2)
    [tight] = parbic.modes(RODS, **question, tolerance=1e-11)
    assert abs(loose.omega.imag + loose.beta.imag) < loose.error
    assert loose.quality_factor == pytest.approx(tight.quality_factor, rel=1e-3)


def test_with_absorption_it_is_a_lower_bound():
    rod = {"shape": "circle", "radius": 0.3, "material": {"permittivity": 10 + 1e-8j}}
    row = Grating(1, [rod], polarization="E")
    [loose], [tight] = (parbic.modes(row, beta=BETA + 1e-3, near=OMEGA, tolerance=each) for each in (1e-2, 1e-12))
    assert loose.quality_is_bound and not tight.quality_is_bound
    assert 0 < loose.quality_factor < tight.quality_factor < math.inf


@pytest.mark.parametrize("values", [[0.297, 0.304], [0.29999, 0.30002]])
def test_track_finds_the_bic(values):
    [bic] = parbic.track(RODS, {"r": values}, beta=BETA, near=OMEGA, tolerance=1e-2).bics
    assert abs(bic.value - 0.3) <= bic.value_error < 1e-7


def test_track_finds_the_bic_of_a_cavity_in_a_duct():
    def opening(size, height):
        return {"shape": "rectangle", "size": size, "center": [0, height], "material": "host"}

    cavity = Grating(
        2.5,
        [opening([2, "l"], 0), opening([1, 3], "l/2 + 1.5"), opening([1, 3], "-l/2 - 1.5")],
        layers=[{"bottom": "-l/2 - 3", "top": "l/2 + 3", "material": "hard"}],
        parameters={"l": 1.95},
    )
    [bic] = parbic.track(cavity, {"l": [1.95, 1.99]}, beta=0, near=3.2, tolerance=1e-5).bics
    assert bic.value == pytest.approx(1.9687402, abs=2e-7)


def test_bics_and_bands_find_it():
    for result in (parbic.bics(RODS, (3.86, 3.9), tolerance=1e-1), parbic.bands(RODS, [3.86, 3.9], tolerance=1e-1)):
        [bic] = result.bics
        assert (bic.omega, bic.beta) == pytest.approx((OMEGA, BETA), abs=1e-7)
