"""`bands` and `bics` at a lateral wavenumber, along a line through Γ, and in the user's own quantities."""

import json
import math
import zlib
from dataclasses import replace

import numpy as np
import pytest

import parbic
from parbic import Circle, Dielectric, Fluid, Grating
from parbic.files.tables.table import table_of
from tests import ranks
from tests.comparing import assert_same

DISCS = Grating(1, [Circle(0.3, Fluid(4, 1))])
# With one speed of sound throughout, a mode at (β, C) has ω² = ω₀² + C², where ω₀ is that at (β, 0).
ONE_SPEED = Grating(1, [Circle(0.4, "hard")])
RODS = Grating(1, [Circle(0.3, Dielectric(10))], polarization="both", unit="um")
ROUGH = {"tolerance": 1e-5}


def test_a_lateral_wavenumber_lifts_the_bands_of_one_speed():
    plain = parbic.bands(ONE_SPEED, [1.8, 2.0], max_imag=0.1)
    lifted = parbic.bands(ONE_SPEED, np.hypot([1.8, 2.0], 1.5), lateral=1.5, max_imag=0.1, **ROUGH)
    assert [mode.beta for mode in lifted] == pytest.approx([mode.beta for mode in plain], abs=1e-5)
    assert [(mode.band, mode.connected, mode.beta_lateral) for mode in lifted] == [(0, False, 1.5), (0, True, 1.5)]


def test_both_polarisations_give_the_bands_of_each():
    omegas = [2.3, 2.35, 2.4]

    def curves(polarization, **options):
        found = parbic.bands(replace(RODS, polarization=polarization), omegas, max_imag=0.3, bics=False, **options)
        return [[mode.beta for mode in band] for band in found.by_band()]

    apart = sorted(curves("E") + curves("H"), key=lambda band: band[0].real)
    together = sorted(curves("both", **ROUGH), key=lambda band: band[0].real)
    assert len(together) == len(apart) >= 2
    for ours, theirs in zip(together, apart, strict=True):
        assert ours == pytest.approx(theirs, abs=1e-5)


@pytest.fixture(scope="module")
def oblique(tmp_path_factory):
    path = tmp_path_factory.mktemp("line") / "sweep"
    call = {"omega": np.linspace(3.2, 3.7, 7), "azimuth": 170, "max_imag": 0.05, "tolerance": 1e-5}
    return parbic.bands(DISCS, **call, checkpoint=parbic.Checkpoint(path)), call, path


def test_a_line_through_the_centre_has_the_modes_of_its_wavevectors(oblique):
    found, _, _ = oblique
    assert found.complete and found.distances[-1] == pytest.approx(math.pi / math.cos(math.radians(10)))
    assert [(mode.band, mode.connected) for mode in found] == [(0, False), (0, True)]
    for mode in found:
        assert mode.beta_lateral == pytest.approx(mode.beta.real * math.tan(math.radians(170)))
        assert mode.variable == "omega" and 3.2 <= mode.omega.real <= 3.7


def test_a_bic_on_such_a_line_is_one_at_its_own_lateral_wavenumber(oblique):
    [bic] = oblique[0].bics
    assert bic.beta_lateral == pytest.approx(bic.beta.real * math.tan(math.radians(170)))
    omegas = bic.omega.real + np.array([-0.02, 0.03])
    [again] = parbic.bands(DISCS, omegas, lateral=bic.beta_lateral, max_imag=0.05, **ROUGH).bics
    assert (again.omega, again.beta) == pytest.approx((bic.omega, bic.beta), abs=1e-7)
    assert bic.radiation < 1e-7 and not bic.protected


def test_such_a_line_resumes_and_is_stored(oblique, tmp_path):
    found, call, path = oblique
    steps = []
    resumed = parbic.bands(
        DISCS, **call, bics=False, checkpoint=parbic.Checkpoint(path), progress=lambda *step: steps.append(step)
    )
    assert resumed.modes == found.modes and all(done == total for _, done, total in steps)
    found.save(tmp_path / "line.h5")
    found.save(tmp_path / "line.png")
    assert_same(parbic.load_result(tmp_path / "line.h5"), found)


@pytest.mark.parametrize("direction", [{"azimuth": 20}, {"azimuth": None}, {"azimuth": None, "lateral": 0.4}])
def test_the_checkpoint_of_another_direction_is_refused(oblique, direction):
    _, call, path = oblique
    with pytest.raises(parbic.InputError, match="differs in its direction"):
        parbic.bands(DISCS, **call | direction, checkpoint=parbic.Checkpoint(path))


def test_a_checkpoint_that_names_no_direction_resumes(tmp_path):
    path = tmp_path / "sweep"
    whole = parbic.bands(DISCS, [1.0, 1.2], checkpoint=parbic.Checkpoint(path))

    def without_direction(entries):
        return {key: value for key, value in entries.items() if key not in ("direction", "line", "lateral")}

    records = [json.loads(line[9:], object_hook=without_direction) for line in path.read_bytes().splitlines()]
    texts = [json.dumps(record).encode() for record in records]
    path.write_bytes(b"".join(b"%08x %s\n" % (zlib.crc32(text), text) for text in texts))
    size = path.stat().st_size
    assert parbic.bands(DISCS, [1.0, 1.2], checkpoint=parbic.Checkpoint(path)).modes == whole.modes
    assert path.stat().st_size == size


def test_wavelengths_lead_the_table_and_the_figure():
    rods = replace(RODS, polarization="E")
    found = parbic.bands(rods, wavelength=["5000nm", "6000nm"], max_imag=0.1)
    assert found.omega == pytest.approx((math.tau / 6, math.tau / 5))
    table = table_of(found)
    assert table.columns[0].heading == "wavelength (nm)" and table.columns[0].cell(0) == "6000"
    assert "from 5000 to 6000 nm" in table.title
    diagram = found.plot().axes[0]
    assert diagram.get_ylabel() == "wavelength (nm)" and diagram.get_ylim() == pytest.approx((5000, 6000))


@pytest.mark.parametrize(("lateral", "azimuth"), [(0, None), (2.5, None), (0, 35), (0, 90)])
def test_the_light_lines_of_a_figure_are_where_an_order_grazes(lateral, azimuth):
    empty = parbic.Bics(DISCS, parbic.Settings(), (), (), (), (2, 8), 1e3, 0, beta_lateral=lateral, azimuth=azimuth)
    [line] = empty.plot().axes[0].lines
    positions, omegas = line.get_xydata()[np.isfinite(line.get_xydata()).all(axis=1)].T
    turn = math.radians(azimuth or 0)
    along = positions * math.cos(turn) + math.tau * np.arange(-3, 4)[:, None]
    misses = np.abs(np.hypot(along, lateral + positions * math.sin(turn)) - omegas)
    assert misses.min(axis=0).max() < 1e-9 and len(set(misses.argmin(axis=0))) > 1


@pytest.mark.parametrize(
    ("grating", "arguments", "message"),
    [
        (replace(RODS, polarization="E"), {"omega": (2, 3), "azimuth": 30}, '"both"'),
        (replace(RODS, polarization="H"), {"omega": (2, 3), "lateral": 0.3}, '"both"'),
        (RODS, {"omega": (2, 3), "lateral": 0.3, "azimuth": 30}, "not both"),
        (RODS, {"omega": (2, 3), "wavelength": (2, 3)}, "exactly one"),
        (DISCS, {"omega": (2, 3), "azimuth": 30, "method": "scattering"}, "lateral"),
    ],
)
@pytest.mark.parametrize("study", [parbic.bands, parbic.bics])
def test_a_direction_that_cannot_be_searched_is_refused(study, grating, arguments, message):
    with pytest.raises(parbic.InputError, match=message):
        study(grating, **arguments)


def test_a_line_needs_a_range():
    with pytest.raises(parbic.InputError, match="at least two"):
        parbic.bands(DISCS, 3.0, azimuth=30)


@pytest.mark.slow
def test_an_odd_band_of_sound_is_bound_all_along_the_bars():
    with pytest.warns(parbic.ParbicWarning, match="Every point of it is a BIC"):
        found = parbic.bics(DISCS, (5.1, 5.2), azimuth=90, tolerance=1e-7)
    [along_row] = parbic.bics(DISCS, (5.1, 5.2))
    [bic] = found
    assert bic.omega == pytest.approx(along_row.omega, abs=1e-7) and bic.symmetry == "mirror" and not found.complete


@pytest.mark.slow
def test_ranks_search_a_line_together(oblique):
    case = ranks.ROOT / "examples/discs.toml"
    job = ranks.run_parbic(2, "bics", case, "--omega", "3.2:3.3", "--azimuth", "170", "--json")
    assert job.returncode == 0, job.stderr
    document = json.loads(job.stdout)
    [found] = document["bics"]
    [bic] = oblique[0].bics
    assert document["azimuth"] == 170 and document["complete"]
    assert (found["omega"][0], found["beta_lateral"]) == pytest.approx((bic.omega.real, bic.beta_lateral), abs=1e-7)
