"""The energy and the losses of a slab, against the balance of power and against rows."""

import numpy as np
import pytest

import parbic
from parbic.errors import InputError
from parbic.solvers.slab.vertical.power.sweep import plan_rule
from tests.solvers.slab.vertical.cells import circle, film, slab, standing

FILM = {"name": "film", "bottom": 0.0, "top": 0.5, "material": {"index": 2.02 + 0.004j}}
HOLE = standing(circle(0.25), {"index": 1.1 + 0.01j}, 0.0, 0.5)


@pytest.mark.parametrize("lattice", ["square", [0.3, -0.9]])
def test_the_rule_gives_each_area_and_no_mean_to_a_wave(lattice):
    box = {"shape": "rectangle", "size": [0.3, 0.2], "center": [0.45, 0.4], "angle_deg": 20}
    cell = film({"index": 2.0}, 0.5, circle(0.2), box, lattice=lattice).slab
    points, weights = plan_rule(cell.plan, 12, 0.0)
    parts = cell.part_at(np.c_[points.real, points.imag, np.full(len(points), 0.1)])
    assert np.bincount(parts, weights)[2:] == pytest.approx([np.pi * 0.04, 0.06], abs=1e-6)
    wavevector = cell.lattice.reciprocal.sum()
    assert abs(weights @ np.exp(1j * (points * wavevector.conjugate()).real)) < 1e-4


@pytest.mark.slow
def test_the_losses_of_a_mode_add_up_to_its_decay():
    [mode] = parbic.modes(slab([HOLE], [FILM]), beta=(0.4, 0.2), near=3.689 - 0.013j, tolerance=1e-3)
    budget = mode._budgets.best
    rate = (budget.absorbed + budget.radiated) / budget.energies.sum()
    assert rate * mode.quality_factor == pytest.approx(1, abs=1e-4)
    assert mode.radiative_q == pytest.approx(budget.energies.sum() / budget.radiated, rel=1e-4)
    assert max(mode.confinement_error.values()) < 1e-4


@pytest.mark.slow
def test_a_bar_holds_the_shares_of_sound_that_its_row_does():
    heavy = {"density": 2.0, "bulk_modulus": 0.5 - 0.005j}
    row = parbic.Grating(1.0, [{"shape": "rectangle", "size": [0.6, 0.5], "material": heavy}])
    bar = standing({"shape": "rectangle", "size": [0.6, 1.0]}, heavy, -0.25, 0.25)
    [expected] = parbic.modes(row, beta=0.5, near=4.3, tolerance=1e-5)
    [mode] = parbic.modes(slab([bar], polarization=None), beta=0.5, near=expected.omega, tolerance=1e-4)
    assert mode.kind == "leaky"
    for part, share in expected.confinement.items():
        assert abs(mode.confinement[part] - share) <= mode.confinement_error[part] < 1e-3
    assert abs(mode.material_q - expected.material_q) <= mode.material_q_error + expected.material_q_error


@pytest.mark.slow
@pytest.mark.parametrize(("substrate", "side"), [(1.5, "below"), (0.2 + 4j, "above")])
def test_the_parts_absorb_what_is_neither_reflected_nor_transmitted(substrate, side):
    oxide = {"bottom": -2.0, "top": 0.0, "material": {"index": 1.3 + 0.003j}}
    cell = slab([HOLE], [FILM, oxide, {"top": -2.0, "material": {"index": substrate}}])
    found = parbic.spectrum(cell, 2.0, 20, incident=(1, 0.5j), side=side, tolerance=1e-3)
    shares = np.ravel(list(found.absorption_by_part.values()))
    assert shares.sum() == pytest.approx(found.absorption[0], abs=5e-5)
    assert (shares[[1, 2, 4]] > 1e-3).all()


def test_a_sloped_wall_has_no_budget():
    sloped = film({"index": 2.0}, 0.5, circle(0.25, wall_angle_deg=80))
    with pytest.raises(InputError, match=r"upright walls|sloped walls"):
        parbic.modes(sloped, beta=0, near=3.0, confinement=True)
