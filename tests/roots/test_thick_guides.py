"""Every guided mode of a thick planar guide, and no other, against the planar dispersion relation."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

import parbic

pytestmark = pytest.mark.filterwarnings("error::parbic.ParbicWarning")


def planar(period, thickness, indices, polarization):
    substrate, core, cover = ({"index": index} for index in indices)
    layers = [parbic.Layer(substrate, top=0.0), parbic.Layer(core, bottom=0.0, top=thickness)]
    return parbic.Grating(period, host=cover, layers=layers, polarization=polarization)


def half_waves(omega, along, thickness, indices, polarization):
    """The phase across the core, less that of its two reflections, over π. It is m for the guided mode m."""
    substrate, core, cover = indices
    across = math.sqrt(max((core * omega) ** 2 - along**2, 0))
    phase = across * thickness
    for index in (substrate, cover):
        decay = math.sqrt(max(along**2 - (index * omega) ** 2, 0))
        weight = (core / index) ** 2 if polarization == "H" else 1
        phase -= math.atan2(weight * decay, across)
    return phase / math.pi


def whole_values(function, low, high):
    """Where a monotonic function is a whole number, in rising order."""
    least, most = sorted([function(low), function(high)])
    numbers = range(max(math.ceil(least), 0), math.floor(most) + 1)
    return sorted(brentq(lambda x, m=m: function(x) - m, low, high, xtol=1e-15) for m in numbers)


def guided_betas(period, omega, thickness, indices, polarization):
    """Folded into the zone, in rising order."""
    substrate, core, cover = indices
    wavenumbers = whole_values(
        lambda along: half_waves(omega, along, thickness, indices, polarization),
        max(substrate, cover) * omega,
        core * omega,
    )
    return sorted(abs(math.remainder(along * period, 2 * math.pi)) for along in wavenumbers)


def assert_guided(found, expected):
    guided = sorted((mode for mode in found if mode.kind == "guided"), key=lambda mode: mode.beta.real)
    assert found.complete
    assert all(mode.converged for mode in found)
    assert [mode.beta for mode in guided] == pytest.approx(expected, abs=1e-11)


def seeded_guide(seed, thickest):
    rng = np.random.default_rng(seed)
    substrate = rng.uniform(1.3, 1.6)
    core = substrate + 10 ** rng.uniform(-2.3, 0)
    cover = rng.choice([1.0, substrate])
    return {
        "period": rng.uniform(0.05, 0.9),
        "thickness": rng.uniform(3, thickest),
        "indices": (substrate, core, cover),
    }


def test_a_weak_guide_eighty_periods_thick_has_ten_modes():
    omega = 2 * math.pi / 0.633
    found = parbic.modes(planar(0.1, 8.0, (1.45, 1.5, 1.45), "E"), omega, max_imag=0.02)
    expected = guided_betas(0.1, omega, 8.0, (1.45, 1.5, 1.45), "E")
    assert len(expected) == 10
    assert [expected[0], expected[-1]] == pytest.approx([1.4443536027, 1.4884503987], abs=1e-10)
    assert_guided(found, expected)


@pytest.mark.parametrize("polarization", ["E", "H"])
@pytest.mark.parametrize("seed", range(3))
def test_seeded_guides_at_one_frequency(seed, polarization):
    guide = seeded_guide(seed, thickest=20) | {"polarization": polarization}
    omega = 2 * math.pi / 1.55
    assert_guided(parbic.modes(planar(**guide), omega, max_imag=1e-3), guided_betas(omega=omega, **guide))


@pytest.mark.parametrize("polarization", ["E", "H"])
def test_a_thick_guide_at_one_bloch_phase(polarization):
    indices = (1.45, 1.5, 1.0)
    found = parbic.modes(planar(0.1, 12.0, indices, polarization), (9.9, 10.2), beta=1.5, max_imag=1e-3)
    expected = whole_values(lambda omega: half_waves(omega, 15.0, 12.0, indices, polarization), 10.0, 10.2)
    assert found.complete
    assert [mode.omega for mode in found] == pytest.approx(expected, abs=1e-10)


def test_a_guide_written_as_several_layers():
    omega = 2 * math.pi / 0.633
    layers = [parbic.Layer({"index": 1.5 + 1e-14 * i}, bottom=i, top=i + 1) for i in range(8)]
    found = parbic.modes(
        parbic.Grating(0.1, host={"index": 1.45}, layers=layers, polarization="E"), omega, max_imag=1e-3
    )
    assert_guided(found, guided_betas(0.1, omega, 8.0, (1.45, 1.5, 1.45), "E"))


@pytest.mark.parametrize("guess", [1.3, 1.4701, 1.4829, 1.4886, 1.52, 1.9])
def test_a_guess_gives_the_nearest_of_crowded_modes(guess):
    """The core is 200 periods thick, and the guided modes lie between 1.4393 and 1.4889."""
    omega = 2 * math.pi / 0.633
    guide = planar(0.1, 20.0, (1.45, 1.5, 1.45), "H")
    [mode] = parbic.modes(guide, omega, near=guess)
    expected = min(guided_betas(0.1, omega, 20.0, (1.45, 1.5, 1.45), "H"), key=lambda beta: abs(beta - guess))
    if guess > 1.45:
        assert mode.beta == pytest.approx(expected, abs=1e-11)
    else:
        assert mode.kind == "leaky"
        assert abs(mode.beta - guess) < abs(expected - guess)
