import csv

import numpy as np
import pytest
from scipy import integrate, special

import parbic
from parbic import Circle, Fluid, Grating, InputError, array
from parbic.solvers.row.finite.row import RowCoupling, solve_row
from parbic.waves.cylinder import log_scale
from tests import mie
from tests.comparing import assert_same
from tests.reference import DISCS, ELLIPSE, HEAVY, TALL_ELLIPSE, TRANSMITTANCES, random_grating


def pairs(points):
    return np.stack([points.real, points.imag], axis=-1)


def test_reference_transmittances():
    result, expected = array(DISCS, list(TRANSMITTANCES), 20, (-1, 0)), np.array(list(TRANSMITTANCES.values()))
    assert result.transmittance == pytest.approx(expected, rel=1e-11)
    assert result.converged.all() and np.all(result.error < 1e-10 * expected) and result.residual.max() < 1e-14


@pytest.mark.parametrize("method", ["auto", "periodic"])
def test_different_discs_anywhere_match_the_series(method):
    discs = [(0j, 0.3, (4, 1)), (1.1 + 0.5j, 0.2, "hard"), (0.2 - 1j, 0.25, (2, 1 - 0.1j)), (4 + 1j, 0.1, "soft")]
    cells = [Grating(1, Circle(r, m if isinstance(m, str) else Fluid(*m))) for _, r, m in discs]
    centres, source = np.array([disc[0] for disc in discs]), -0.72 + 0.1j
    result = array(DISCS, 6, cells, (source.real, source.imag), positions=pairs(centres), method=method)
    rim = 0.3 * np.exp(1j) * np.array([1 - 1e-6, 1, 1 + 1e-6])
    points = np.concatenate([np.random.default_rng(0).uniform(-1.5, 1.5, 120).view(complex), centres, rim, [40 + 70j]])
    assert result.field(pairs(points)) == pytest.approx(mie.total_field(6, discs, source, points), abs=1e-9)


def test_a_plane_wave_on_one_disc_matches_the_series():
    points, (outside, _, _) = np.array([0.5 + 0.2j, -3j]), mie.coefficients(6, 0.3, (4, 1))
    direction = np.radians(130 - 90)
    series = 1j**mie.ORDERS * np.exp(-1j * mie.ORDERS * direction) * outside
    expected = np.exp(6j * (points * np.exp(-1j * direction)).real)
    expected += mie.wave(special.hankel1, mie.ORDERS, 6, points[:, None]) @ series
    assert array(DISCS, 6, 1, angle=130, at=pairs(points)).values[0] == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("grating", [ELLIPSE, TALL_ELLIPSE], ids=["apart", "overlapping discs"])
def test_a_row_equals_the_same_cells_listed_backwards(grating):
    """Only the first is solved by doubling. The source lies within the tall cell's enclosing disc."""
    options = {"source": (-0.5, 0.1), "at": [(1.5, 0.2), (2, 0.1)], "tolerance": 1e-7}
    row = array(grating, 4, 3, **options)
    listed = array(grating, 4, 3, positions=[(2, 0), (1, 0), (0, 0)], **options)
    assert row.values == pytest.approx(listed.values, abs=1e-11)
    assert row.transmittance * listed.transmittance == pytest.approx(1, abs=1e-10)


def test_source_and_receiver_can_change_places():
    grating, first, second = random_grating(2, lossy=True, wall="hard"), (0.15, 0.2), (2.7, -0.3)
    there, back = (array(grating, 5, 3, a, at=b, tolerance=1e-9).values for a, b in ((first, second), (second, first)))
    assert there == pytest.approx(back, abs=1e-9)


@pytest.mark.parametrize("count", [1, 2, 3, 13, 64, 75])
def test_doubling_solves_what_a_dense_solve_does(count):
    rng, k = np.random.default_rng(count), 3.0
    coupling = RowCoupling(k, count, log_scale(0.3 * k, 3), rng.normal(size=(min(2, count - 1), 2, 2)) + 0j)
    scattering, alone = (
        rng.normal(size=(rows, 2 * coupling.size)).view(complex) / 5 for rows in (coupling.size, count)
    )
    matrix = np.zeros((alone.size, alone.size), dtype=complex)
    for rows in np.arange(alone.size).reshape(count, -1):
        others = np.setdiff1d(np.arange(alone.size), rows)
        matrix[np.ix_(rows, others)] = coupling.entries(rows, others)
    expected = np.linalg.solve(np.eye(alone.size) - matrix @ np.kron(np.eye(count), scattering), matrix @ alone.ravel())
    incoming, residual = solve_row(coupling, scattering, alone)
    assert incoming.ravel() == pytest.approx(expected, abs=1e-10) and residual < 1e-13


def test_2000_cells_carry_the_bic_with_its_phase():
    """Far from both ends only the mode and its reflection remain, and they obey u(x − L) + u(x + L) = 2 cos β u(x)."""
    result = array(DISCS, 3.258749031631, 2000, (-1, 0), at=[(x, 0) for x in (999.1, 1000.1, 1001.1)], tolerance=1e-7)
    before, here, after = result.values[0]
    assert result.converged.all() and result.residual.max() < 1e-13 and abs(here) > 0.1
    assert before + after == pytest.approx(2 * np.cos(2.601070534430) * here, abs=1e-4)


def test_free_space_gives_the_angles_that_the_segments_subtend():
    result = array(Grating(1), 3, 4, (-1, 0))
    assert [*result.flux_in, *result.flux_out] == pytest.approx(
        np.arctan(0.5 / np.array([1.5, 4.5])) / np.pi, abs=1e-13
    )


def test_the_flux_is_right_through_a_scatterer_and_in_a_lossy_host():
    host = Fluid(1 + 0.1j, 1)
    result = array(Grating(1, Circle(0.3, HEAVY, center=(0.4, 0.1)), host), 3, 2, (-1, 0))
    half, flux = np.sqrt(0.3**2 - 0.1**2), 0

    def density(y, material):
        u, slope, _ = result.field(np.column_stack([np.full(len(y), 1.5), y]), gradient=True)
        return (u.conj() * slope / material.density).imag * abs(host.density) / 4

    for low, high, material in ((-0.5, 0.1 - half, host), (0.1 - half, 0.1 + half, HEAVY), (0.1 + half, 0.5, host)):
        flux += integrate.fixed_quad(density, low, high, args=(material,), n=24)[0]
    assert result.flux_out == pytest.approx(flux, rel=1e-10)


def test_a_source_may_stand_close_to_a_boundary():
    """The series converges slowly for such a source, so it is evaluated with source and receiver exchanged."""
    result = array(DISCS, 3, 2, (-0.315, 0), at=(0.5, 2), tolerance=1e-8)
    expected = mie.total_field(3, [(0, 0.3, (4, 1)), (1, 0.3, (4, 1))], 0.5 + 2j, np.array([-0.315 + 0j]))
    assert result.converged.all() and result.values[0] == pytest.approx(expected, abs=1e-8)


def test_a_flux_that_a_lossy_host_has_damped_away_is_zero_within_its_error():
    result = array(Grating(1, Circle(0.1, HEAVY), Fluid(1, 1 - 1j)), 10, 300, (-1, 0), tolerance=1e-6)
    assert result.converged.all() and result.flux_in > 0 and abs(result.transmittance) <= result.error < 1e-20


def test_units_do_not_matter():
    scaled = Grating(0.03, Circle(0.009, Fluid(4000, 2.25e9)), Fluid(1000, 2.25e9))
    assert array(scaled, 2 * 1500 / 0.03, 20, (-0.03, 0)).transmittance == pytest.approx(TRANSMITTANCES[2], abs=1e-11)


def test_an_empty_cell_is_a_gap():
    gap = array(DISCS, 4, [DISCS, Grating(1), DISCS], (-1, 0))
    assert gap.transmittance == pytest.approx(array(DISCS, 4, 2, (-1, 0), positions=[(0, 0), (2, 0)]).transmittance)


def test_no_transmittance_is_claimed_where_symmetry_stops_the_flux():
    result = array(DISCS, 4, 2, angle=0)
    assert np.isnan(result.transmittance).all() and abs(result.flux_in) < 1e-13 < abs(result.flux_out)


def test_a_coarse_result_says_so():
    with pytest.warns(parbic.ParbicWarning, match="above the tolerance"):
        result = array(DISCS, 2, 20, (-1, 0), truncation=2)
    assert 1e-6 < abs(result.transmittance - TRANSMITTANCES[2]) < result.error


@pytest.mark.parametrize("cells", [2, [ELLIPSE], [ELLIPSE, DISCS]], ids=["own", "other", "mixed"])
def test_a_result_is_stored_and_listed(tmp_path, cells):
    result = array(DISCS, [2, 3], cells, angle=60, at=(0, 1), tolerance=1e-6)
    result.save(tmp_path / "a.h5")
    loaded = parbic.load_result(tmp_path / "a.h5")
    assert_same(loaded, result)
    assert loaded.field([0, 1], 1) == pytest.approx(result.values[1, 0], abs=1e-6)
    result.save(tmp_path / "a.csv")
    rows = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    assert [float(row["transmittance"]) for row in rows] == result.transmittance.tolist()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cells": 0}, "at least 1"),
        ({"cells": 2.5}, "whole number"),
        ({"cells": 10**9}, "limit"),
        ({"cells": [Grating(2)]}, "must have the period"),
        ({"source": None}, "either"),
        ({"angle": 3}, "not both"),
        ({"source": None, "angle": 200}, "-180 to 180"),
        ({"source": (1.1, 0)}, "in or on a scatterer"),
        ({"source": (-0.3, 0)}, "in or on a scatterer"),
        ({"source": (0.5, 0.2)}, "on a segment"),
        ({"source": (1e9, 0)}, "limit"),
        ({"at": (-1, 0)}, "infinite at the source"),
        ({"positions": [(0, 0)]}, "each of the 3 cells"),
        ({"positions": [(0, 0), (0.5, 0), (3, 0)]}, "cells 0 and 1 touch"),
        ({"positions": [(0, 0), (3, 0), (3, 0)]}, "cells 1 and 2 touch"),
        ({"grating": TALL_ELLIPSE, "method": "scattering"}, "discs to be apart"),
        ({"grating": Grating(1, host=Fluid(1, 1 - 0.1j)), "source": None, "angle": 0}, "host without loss"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        array(**{"grating": DISCS, "omega": 3, "cells": 3, "source": (-1, 0)} | arguments)


def test_a_host_with_gain_is_refused():
    with pytest.warns(parbic.ParbicWarning, match="gain"), pytest.raises(InputError, match="host with gain"):
        array(Grating(1, host=Fluid(1, 1 + 0.1j)), 3, 3, (-1, 0))
