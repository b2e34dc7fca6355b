"""A tracked mode stays on its branch, or says that it cannot tell."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

import parbic
from parbic import Grating, ParbicWarning

INDEX = 3.0


def two_films(gap, period=1.0):
    """A film 0.3 thick, and beyond a gap another of thickness d."""
    material = {"index": INDEX}
    layers = [
        {"bottom": -0.3, "top": 0, "material": material},
        {"bottom": gap, "top": f"{gap} + d", "material": material},
    ]
    return Grating(period, layers=layers, polarization="E", parameters={"d": 0.2})


def lone_film(d, omega, order=0):
    """The propagation constant of a guided mode of one film, from its textbook equation."""

    def mismatch(along):
        inside = math.sqrt((INDEX * omega) ** 2 - along**2)
        return inside * d - 2 * math.atan2(math.sqrt(along**2 - omega**2), inside) - order * math.pi

    return brentq(mismatch, omega, INDEX * omega)


# The gaps between the branches are 1e-3 and 1e-6. With 3 samples, one lies on the anticrossing.
@pytest.mark.parametrize(("gap", "count"), [(1.5, 2), (1.5, 8), (1.5, 9), (3.5, 3)])
def test_the_first_mode_stays_the_first_however_the_samples_fall(gap, count):
    result = parbic.track(two_films(gap), {"d": np.linspace(0.2, 0.4, count)}, omega=2, near=4.03)
    expected = [2 * math.pi - lone_film(max(d, 0.3), 2) for d in result.values]
    assert [mode.beta.real for mode in result] == pytest.approx(expected, abs=10 * math.exp(-3.5 * gap))
    assert not result.doubts
    if gap == 1.5:
        assert result[-1].beta.real == pytest.approx(1.78216, abs=5e-6)


def test_also_at_a_fixed_beta_backwards_and_at_a_loose_tolerance():
    along = lone_film(0.4, 2)
    result = parbic.track(two_films(2.5), {"d": [0.4, 0.2]}, beta=along, near=2, tolerance=1e-2)
    assert lone_film(0.3, result[-1].omega.real) == pytest.approx(along, abs=1e-5)


# In the second row the modes pass near the zone's edge, where each has its mirror image coming the other way.
@pytest.mark.parametrize(("period", "omega", "values", "rank"), [(0.2, 2, [6, 1.5], 2), (1.0, 1.76, [0.2, 2.5], 1)])
def test_a_mode_keeps_its_rank_while_many_sweep_past(period, omega, values, rank):
    def phase(d):
        """That of the mode of this rank. The films are so far apart that they hardly move each other's modes."""
        orders = range(math.ceil(d * omega * math.sqrt(INDEX**2 - 1) / math.pi))
        modes = [lone_film(0.3, omega), *(lone_film(d, omega, order) for order in orders)]
        return period * sorted(modes, reverse=True)[rank]

    result = parbic.track(two_films(2.5, period), {"d": values}, omega=omega, near=phase(values[0]))
    assert math.cos(result[-1].beta.real) == pytest.approx(math.cos(phase(values[-1])), abs=1e-5)


def test_a_gap_that_rounding_hides_is_a_doubt(tmp_path):
    with pytest.warns(ParbicWarning, match=r"At d = 0\.3 .* crossing cannot be told from an anticrossing"):
        result = parbic.track(two_films(7), {"d": [0.2, 0.3, 0.4]}, omega=2, near=4.03)
    assert len(result) == 3 and len(result.doubts) == 1
    assert result[-1].beta == pytest.approx(result[0].beta, abs=1e-8)
    result.save(tmp_path / "films.h5")
    assert parbic.load_result(tmp_path / "films.h5").doubts == result.doubts


@pytest.mark.parametrize(("beta", "near"), [(0, 2.85), (math.pi, 1.7)])
def test_a_pair_that_stays_together_is_no_doubt(beta, near):
    film = Grating(
        1, layers=[{"bottom": 0, "top": "d", "material": {"index": INDEX}}], polarization="E", parameters={"d": 0.3}
    )
    result = parbic.track(film, {"d": [0.3, 1.5]}, beta=beta, near=near)
    assert lone_film(1.5, result[-1].omega.real) == pytest.approx(2 * math.pi - beta)


def test_modes_cross_only_while_a_symmetry_keeps_them_apart():
    def upper_mode(tilt):
        rod = {"shape": "ellipse", "semi_axes": [0.3, "b"], "angle_deg": tilt, "material": {"permittivity": 12}}
        row = Grating(1, [rod], polarization="E", parameters={"b": 0.3})
        ends = parbic.modes(row.with_parameters(b=0.55), beta=3, omega=(1.6, 1.85), max_imag=0.01, tolerance=1e-4)
        result = parbic.track(row, {"b": [0.3, 0.55]}, beta=3, near=2.32, tolerance=1e-4)
        assert len(ends) == 2 and not result.doubts
        return [abs(each.omega - result[-1].omega) < 1e-3 for each in ends].index(True)

    assert upper_mode(tilt=0) == 0
    assert upper_mode(tilt=0.5) == 1
