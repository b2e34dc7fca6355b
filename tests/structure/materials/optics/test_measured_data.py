"""Tables at complex frequencies, against the materials that they were made from and against real frequencies."""

import math

import numpy as np
import pytest

import parbic
from parbic import Circle, Dielectric, Grating, Layer, ParbicWarning, Rectangle
from parbic.files.tables.digits import format_value
from parbic.files.tables.table import table_of

KNOWN = Dielectric(6, lorentz=[[3, 9, 0.6]])


def tabulated(material, wavelengths, noise=0.0, seed=0):
    indices = np.array([material.index_at(each) for each in wavelengths])
    n, k = np.array([indices.real, indices.imag]) + noise * np.random.default_rng(seed).normal(size=(2, len(indices)))
    return Dielectric(data={"n": np.c_[wavelengths, n], "k": np.c_[wavelengths, np.maximum(k, 0)]})


def film(material, period, thickness, **more):
    return Grating(period, [], None, "E", [Layer(material, bottom=0, top=thickness)], "um", **more)


def rods(material):
    return Grating(0.5, [Circle(0.15, material)], polarization="E", unit="um")


GERMANIUM = film({"name": "main/Ge/Nunley"}, 0.18, 0.2)
GALLIUM_ARSENIDE = film({"name": "main/GaAs/Papatryfonos"}, "p", 0.1, parameters={"p": 0.1})


@pytest.mark.parametrize(("rows", "noise"), [(24, 0), (60, 0), (30, 1e-3), (400, 1e-3), (400, 1e-5)])
@pytest.mark.parametrize(("beta", "near"), [(1.5, 4.95 - 0.09j), (3, 6.3)])
def test_the_data_error_covers_the_true_mode_and_is_not_idle(rows, noise, beta, near):
    cell = film if beta == 3 else lambda material, *_: rods(material)
    [true] = parbic.modes(cell(KNOWN, 0.18, 0.15), beta=beta, near=near, tolerance=1e-8)
    for seed in range(3 if noise else 1):
        table = tabulated(KNOWN, np.linspace(0.6, 2.6, rows), noise, seed)
        [mode] = parbic.modes(cell(table, 0.18, 0.15), beta=beta, near=near, tolerance=1e-8)
        assert abs(mode.omega - true.omega) <= mode.data_error + 1e-7
        assert abs(mode.quality_factor - true.quality_factor) <= mode.quality_factor_data_error
        assert mode.error < 1e-7 and mode.data_error < (0.02 if rows > 24 else 0.2) * abs(true.omega)


def test_a_narrow_line_keeps_its_q_where_its_place_is_uncertain():
    clear = Dielectric(6, lorentz=[[3, 12, 0]])
    [bic] = [each for each in parbic.bics(rods(clear), (7.0, 7.8), tolerance=1e-7) if each.protected][:1]
    table = tabulated(clear, np.linspace(0.6, 1.2, 40), 1e-5)
    table = Dielectric(data={"n": table.data.n})
    true, mode = (parbic.modes(rods(each), beta=bic.beta + 1e-3, near=bic.omega)[0] for each in (clear, table))
    assert mode.data_error > 10 * abs(mode.omega.imag) > 100 * mode.data_error_imag
    assert abs(mode.quality_factor - true.quality_factor) <= mode.quality_factor_data_error


def test_a_mode_depends_on_no_guess_and_no_range():
    found = [parbic.modes(GERMANIUM, beta=3, near=guess)[0] for guess in (4.46, 4.56, 4.6 - 0.2j)]
    found += parbic.modes(GERMANIUM, (4.2, 4.7), beta=3, max_imag=0.05)
    assert len(found) == 4 and max(abs(mode.omega - found[0].omega) for mode in found) < 1e-3 * found[0].data_error
    assert found[0].quality_factor == pytest.approx(30, abs=1.5) and found[0].grating == GERMANIUM


@pytest.mark.parametrize(("cell", "near"), [(GERMANIUM, 4.56), (GALLIUM_ARSENIDE, 9.2)])
def test_q_from_a_complex_frequency_is_that_from_a_complex_phase(cell, near):
    [ringing] = parbic.modes(cell, beta=3, near=near)
    [decaying] = parbic.modes(cell, ringing.omega.real, near=3)
    stated = ringing.quality_factor_data_error + decaying.quality_factor_data_error
    assert abs(ringing.quality_factor - decaying.quality_factor) < max(stated, 1) < 0.25 * ringing.quality_factor


def test_the_smoothing_follows_a_tracked_mode():
    path = parbic.track(GALLIUM_ARSENIDE, {"p": np.linspace(0.3, 0.1, 5)}, beta=3, near=4.2)
    [alone] = parbic.modes(GALLIUM_ARSENIDE, beta=3, near=9.2)
    assert abs(alone.omega - (9.4 - 0.34j)) < alone.data_error < 0.05
    assert len(path) == 5 and abs(path[-1].omega - alone.omega) < 0.01 * alone.data_error
    assert path[-1].quality_factor_data_error == pytest.approx(alone.quality_factor_data_error, rel=0.01)


def test_a_table_of_five_rows_gives_its_mode():
    rows = np.array([[1.0, 2.02, 0.002], [1.3, 2.0, 0.001], [1.6, 1.99, 0.001], [1.9, 1.98, 0.001], [2.2, 1.97, 0.001]])
    layers = [
        Layer({"name": "main/SiO2/Malitson"}, top=0),
        Layer(Dielectric(data={"n": rows[:, :2], "k": rows[:, ::2]}), bottom=0, top=0.1),
    ]
    cell = Grating(0.8, [Rectangle((0.45, 0.4), {"index": 3.5}, center=(0, 0.3))], None, "H", layers, "um")
    [mode] = parbic.modes(cell, beta=0.5, near=4.2, tolerance=1e-5)
    assert abs(mode.omega - (4.2575 - 0.0671j)) < 1e-4


def test_no_pole_is_blamed_on_silicon():
    layers = [Layer({"index": 1.45}, top=0), Layer({"name": "main/Si/Green-2008"}, bottom=0, top=0.08)]
    cell = Grating(0.3, [Rectangle((0.06, 0.08), "host", center=(0, 0.04))], None, "E", layers, "um")
    found = parbic.modes(cell, (math.tau / 0.8, math.tau / 0.68), beta=0, max_imag=0.02, tolerance=1e-4)
    assert found.complete and found.note is None and [mode.kind for mode in found] == ["bic"]
    [frozen] = parbic.modes(cell.frozen(found[0].omega.real), beta=0, near=found[0].omega, tolerance=1e-4)
    assert abs(frozen.omega - found[0].omega) < 0.2 * abs(found[0].omega.imag)


def test_a_formula_with_a_table_of_k_has_the_modes_of_the_formula():
    layers = [Layer({"name": "specs/SCHOTT-optical/N-BK7"}, top=0), Layer({"index": 2.0}, bottom=0, top=0.15)]
    cell = Grating(0.38, [Rectangle((0.19, 0.05), {"index": 2.0}, center=(0, 0.175))], None, "E", layers, "um")
    found = parbic.modes(cell, (math.tau / 0.71, math.tau / 0.63), beta=0, max_imag=0.1, tolerance=1e-8)
    assert found.complete
    assert [mode.omega for mode in found] == pytest.approx([9.5757842, 9.5966867 - 0.0376055j], abs=1e-7)


def test_a_search_finds_the_modes_of_the_material_that_the_table_was_made_from():
    table = tabulated(KNOWN, np.linspace(0.7, 3, 150), 1e-4)
    true, found = (
        parbic.modes(rods(each), (3.5, 7), beta=0.7, max_imag=0.15, tolerance=1e-6) for each in (KNOWN, table)
    )
    assert found.complete and len(found) == len(true) > 2
    assert all(abs(mode.omega - exact.omega) < mode.data_error for mode, exact in zip(found, true, strict=True))


def test_a_repeated_eigenvalue_keeps_both_its_modes():
    table = tabulated(KNOWN, np.linspace(0.7, 3, 40))
    true, found = (parbic.modes(film(each, 0.5, 0.15), (5, 6.5), beta=0, max_imag=0.1) for each in (KNOWN, table))
    assert len(found) == len(true) == 2 and abs(found[0].omega - found[1].omega) < 1e-7


def test_a_search_deeper_than_the_data_reach_says_where_it_stopped():
    with pytest.warns(ParbicWarning, match="do not say what the index is"):
        found = parbic.modes(GERMANIUM, (4.2, 5.0), beta=3)
    assert not found.complete and any(abs(mode.omega - 4.57) < 0.1 for mode in found)


def test_a_table_too_coarse_to_give_a_mode_says_so():
    coarse = tabulated(KNOWN, np.linspace(0.6, 2.6, 12))
    with pytest.raises(parbic.ConvergenceError, match="do not say what the index is"):
        parbic.modes(film(coarse, 0.18, 0.15), beta=3, near=6.3)


def test_no_digit_is_printed_that_the_data_do_not_hold():
    columns = {each.name: each for each in table_of(parbic.modes(GALLIUM_ARSENIDE, beta=3, near=9.2)).columns}
    omega, quality = (
        format_value(columns[name].values[0], columns[name].error[0]) for name in ("omega", "quality_factor")
    )
    assert len(omega) <= len("9.41-0.33i") and quality.startswith("14") and len(quality) <= 4
