"""Very thin flat layers: the orders that their plasmons take, against transfer matrices."""

import numpy as np
import pytest
from scipy.optimize import brentq

import parbic
from parbic import Dielectric, Grating, Layer, Rectangle, Settings
from parbic.solvers.row.choice import discretise
from parbic.solvers.row.panels.plasmons import shortest_plasmon
from parbic.solvers.row.panels.runs import runs_of

GOLD = (0.29 + 3j) ** 2


def stack(substrate, films, scatterers=()):
    """`films` holds (permittivity, thickness) from the bottom up. Vacuum lies above."""
    heights = np.cumsum([0, *(thickness for _, thickness in films)]).tolist()
    layers = [Layer(Dielectric(each), bottom=heights[i], top=heights[i + 1]) for i, (each, _) in enumerate(films)]
    return Grating(1, list(scatterers), polarization="H", layers=[Layer(Dielectric(substrate), top=0), *layers])


def mismatch(substrate, films, k, along, sign):
    """With the field that leaves downwards, the part of it above that comes in (+1) or goes out (−1)."""

    def across(permittivity):
        # The cut lies along the negative imaginary axis, clear of waves that travel or decay.
        return np.sqrt(1j) * np.sqrt(-1j * (permittivity * k**2 - along**2))

    field, flux = 1, -1j * across(substrate) / substrate
    for permittivity, thickness in films:
        phase, admittance = across(permittivity) * thickness, across(permittivity) / permittivity
        field, flux = (
            np.cos(phase) * field + np.sin(phase) * flux / admittance,
            np.cos(phase) * flux - np.sin(phase) * field * admittance,
        )
    return field + sign * 1j * flux / across(1)


@pytest.mark.parametrize(
    ("substrate", "films"),
    [
        (GOLD, [(2.25, 0.5), (4, 1e-4)]),
        (GOLD, [(2.25, 1e-5)]),
        (2.25, [(GOLD, 1e-5)]),
        (2.25, [(-10, 1e-6)]),
        (-10, [(2.25, 1e-4), (-10, 0.02)]),
    ],
)
def test_a_very_thin_film_reflects_as_the_transfer_matrix_says(substrate, films):
    result = parbic.spectrum(stack(substrate, films), 3, [0, 40])
    along = 3 * np.sin(np.radians([0, 40]))
    exact = np.abs(mismatch(substrate, films, 3, along, -1) / mismatch(substrate, films, 3, along, 1)) ** 2
    assert result.converged.all()
    assert result.reflectance == pytest.approx(exact, abs=1e-11)


@pytest.mark.parametrize("films", [[(2.25, 0.5), (4, 1e-4)], [(2.25, 1e-5)]])
def test_a_thin_film_that_carries_no_plasmon_adds_no_orders(films):
    assert discretise(stack(-10, films), 3, Settings()).order <= 2


@pytest.mark.parametrize(
    ("substrate", "films", "bracket"),
    [
        (2.25, [(-10, 2e-3)], (50, 400)),
        (-10, [(2.25, 1e-3), (-10, 0.3)], (300, 700)),
        (-1e4, [(1, 1e-3), (-1e4, 0.05)], (3, 20)),
        (-10, [(2.25, 1e-3), (4, 1e-3), (-10, 0.3)], (200, 500)),
    ],
)
def test_the_estimate_bounds_the_plasmon_of_a_film_or_a_gap(substrate, films, bracket):
    exact = brentq(lambda along: mismatch(substrate, films, 2, along, 1).real, *bracket)
    [run] = runs_of(stack(substrate, films).graph)
    assert exact < shortest_plasmon(run, 2).wavenumber < 2 * exact + 4 * np.pi


def test_a_plasmon_beyond_the_orders_that_are_always_held_is_still_found():
    films = [(-10, 4e-4)]
    along = brentq(lambda along: mismatch(1, films, 2, along, 1).real, 400, 600, xtol=1e-13)
    folded = abs(np.remainder(along + np.pi, 2 * np.pi) - np.pi)
    [mode] = parbic.modes(stack(1, films), 2, near=folded + 1e-3, tolerance=1e-6)
    assert mode.beta == pytest.approx(folded, abs=1e-6)


def test_a_plasmon_too_short_to_hold_is_named_unless_it_is_damped():
    with pytest.raises(parbic.InputError, match=r"plasmon only.*Set the truncation"):
        parbic.modes(stack(2.25, [(-10, 1e-5)]), 2)
    guide = [(4, 0.5), (GOLD, 1e-5)]
    [mode] = parbic.modes(stack(1, guide), 2, near=2.4)
    assert abs(mismatch(1, guide, 2, mode.beta, 1)) < 1e-9


def test_a_vanishing_metal_film_under_a_pattern_changes_little():
    bar = [Rectangle((0.4, 0.2), Dielectric(2.25), center=(0, 0.6))]
    bare, coated = (
        parbic.spectrum(stack(2.25, films, bar), 3, 20, tolerance=1e-6).reflectance[0] for films in ([], [(-10, 1e-7)])
    )
    assert coated == pytest.approx(bare, abs=1e-5)
