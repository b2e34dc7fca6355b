"""Sweeps, derivatives and a mode along a parameter."""

import numpy as np
import pytest

import parbic
from parbic import Circle, Grating, InputError, ParbicWarning, Rectangle
from tests.reference import HEAVY
from tests.stacks import silicon_mask

RODS = Grating(
    "pitch",
    [{"shape": "circle", "radius": "r * pitch", "material": {"permittivity": "eps"}}],
    polarization="E",
    parameters={"r": 0.3, "eps": 10, "pitch": 1},
)
OMEGA, BETA = 3.878612478140, 1.386121207220


def test_a_spectrum_repeats_for_each_value():
    result = parbic.spectrum(RODS, [2, 3], 10, vary={"r": [0.2, 0.3]})
    assert (result.value.tolist(), result.omega.tolist()) == ([0.2, 0.2, 0.3, 0.3], [2, 3, 2, 3])
    single = parbic.spectrum(RODS.with_parameters(r=0.2), 3, 10)
    assert result.reflectance[1] == single.reflectance[0]
    assert result.field([0.1, 0.5], 1) == single.field([0.1, 0.5])
    with pytest.raises(InputError, match=r"at r = 0\.6"):
        parbic.spectrum(RODS, 2, vary={"r": [0.3, 0.6]})


def test_the_derivative_by_the_scale_follows_from_the_group_velocity():
    result = parbic.sensitivity(RODS, 1.2, 2.02, vary=["pitch", "eps"])
    assert result.converged and result.error.max() < 1e-7
    assert result.by_parameter["pitch"] == pytest.approx(1.2 / result.mode.group_velocity, abs=10 * result.error[0])
    below, above = (parbic.modes(RODS.with_parameters(eps=10 + h), 1.2, near=2.02)[0].beta for h in (-1e-4, 1e-4))
    assert result.by_parameter["eps"] == pytest.approx((above - below) / 2e-4, abs=1e-8)


@pytest.mark.parametrize("question", [{"beta": BETA, "near": 3.95}, {"omega": OMEGA, "near": 1.55}])
def test_a_bic_is_found_between_the_samples(question):
    values = np.linspace(0.297, 0.304, 3)
    result = parbic.track(RODS, {"r": values}, **question)
    [bic] = result.bics
    assert result.values == tuple(values) and [mode.kind for mode in result] == ["leaky"] * 3
    assert abs(bic.value - 0.3) <= 1e-11 + 10 * bic.value_error < 1e-6
    assert (bic.omega, abs(bic.beta)) == pytest.approx((OMEGA, BETA), abs=1e-7)


def test_two_samples_far_apart_stay_on_one_mode():
    few, many = (
        parbic.track(RODS, {"eps": np.linspace(16, 8, n)}, beta=1.0, near=3.05, tolerance=1e-7) for n in (2, 9)
    )
    assert few[-1].omega == pytest.approx(many[-1].omega, abs=1e-6)
    assert np.all(np.diff([mode.omega.real for mode in many]) > 0)


def test_a_mode_that_is_lost_says_so():
    with pytest.warns(ParbicWarning, match="lost at eps"):
        result = parbic.track(RODS, {"eps": [10, 5, 0.5]}, omega=1.2, near=2.02, tolerance=1e-7)
    assert result.values == (10, 5)


def test_a_guided_mode_of_a_shorter_period_is_no_bic():
    def pair(radius):
        return Grating(1, [Circle(0.15, HEAVY, center=(-0.25, 0)), Circle(radius, HEAVY, center=(0.25, 0))])

    exact, nearly = (parbic.verify(pair(radius), 4.0, 2.2, fem=False) for radius in (0.15, 0.15 + 1e-8))
    assert (exact.kind, exact.shorter_period, nearly.shorter_period) == ("guided", 2, 2)
    assert "no true BIC" in exact.verdict and "shorter period" in nearly.verdict


def test_the_shift_test():
    from parbic.structure.row.workshop.areas import shorter_period

    def thirds(extra):
        return Grating(1, [Rectangle((0.2 + extra * (i == 0), 0.3), HEAVY, center=(i / 3, 0)) for i in range(3)])

    assert [shorter_period(thirds(extra)) for extra in (0, 0.004, 0.006)] == [3, 3, None]
    assert shorter_period(silicon_mask(0.072, 0.239, 0.364)) is None


def test_a_derivative_converges_to_a_loose_tolerance():
    disc = {"shape": "circle", "radius": "r", "material": {"density": 4.0, "bulk_modulus": 1.0}}
    row = parbic.Grating(1.0, [disc], layers=[parbic.Layer("hard", top=-0.5)], parameters={"r": 0.3})
    found = parbic.sensitivity(row, 2.0, near=2.2, vary="r", tolerance=1e-4)
    assert found.converged
    assert abs(found.by_parameter["r"] - 2.4324586690) <= found.error[0]
