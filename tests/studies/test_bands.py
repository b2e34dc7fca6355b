"""Sweeps: the joining of bands, the BICs between samples, failures, and checkpoints."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import parbic
from parbic.tracking import survey
from tests.comparing import assert_same
from tests.reference import DISCS, LIGHT_DISCS, RODS, TALL_ELLIPSE

GUIDED = (0.5, 1.0, 2.0)


@pytest.fixture(scope="module")
def crossing():
    """Two bands of the rods cross in |Re β| here, beside a BIC. One is even about the row's axis, and one odd."""
    return parbic.bands(RODS, np.linspace(3.8, 3.94, 6))


def test_every_mode_is_listed_by_rising_frequency():
    found = parbic.bands(DISCS, [8, 0.5, 2, 2], bics=False)
    expected = [0.501306779761, 2.092926465505, -1.389260797332 + 0.464140952340j, 2.111471100488 + 0.576960214468j]
    assert [mode.beta for mode in found] == pytest.approx(expected, abs=2e-11)
    assert found.omega == (0.5, 2, 8) and found.complete


def test_bands_keep_their_parity_through_a_crossing(crossing):
    def parity(mode):
        above, below = mode.field([[0.1, 0.15], [0.1, -0.15]])
        return round((above / below).real)

    bands = crossing.by_band()
    assert [len(band) for band in bands] == [6, 6]
    assert sorted((parity(band[0]), parity(band[-1])) for band in bands) == [(-1, -1), (1, 1)]
    first, last = (abs(bands[0][i].beta.real) - abs(bands[1][i].beta.real) for i in (0, -1))
    assert first * last < 0


def test_a_bic_between_the_samples_is_found(crossing):
    assert min(mode.radiation for mode in crossing) > 1e-3
    [bic] = crossing.bics
    assert (bic.omega.real, bic.beta.real) == pytest.approx((3.878612478140, 1.386121207220), abs=2e-11)


def test_a_standing_bic_between_the_samples_is_found():
    [bic] = parbic.bands(DISCS, np.linspace(5.0, 5.3, 4)).bics
    assert bic.omega == pytest.approx(5.157954828470, abs=2e-11) and bic.beta == 0 and bic.protected


def test_a_band_goes_on_where_the_reported_sign_of_beta_flips():
    found = parbic.bands(DISCS, [3.22, 3.258749031631, 3.3], bics=False)
    assert [np.sign(mode.beta.real) for mode in found] == [-1, 1, -1]
    assert [(mode.band, mode.connected) for mode in found] == [(0, False), (0, True), (0, True)]


def test_a_band_has_a_gap_at_a_cut_and_where_it_leaves_the_region():
    guided, leaky = parbic.bands(RODS, [2.25, 2.31], bics=False)
    assert (guided.kind, leaky.kind, leaky.band, leaky.connected) == ("guided", "leaky", guided.band, False)
    before, after = parbic.bands(DISCS, [2.83, 2.86, 2.9], max_imag=0.13, bics=False)
    assert (before.omega, after.omega, after.band, after.connected) == (2.83, 2.9, before.band, False)


def test_modes_of_the_periodised_equation_are_joined_too():
    found = parbic.bands(TALL_ELLIPSE, [3.98, 4.0], max_imag=0.1, bics=False)
    expected = [-2.182412786987 + 0.004596095606j, -1.257172012825 + 0.052257302234j]
    assert [band[1].beta for band in found.by_band()] == pytest.approx(expected, abs=2e-11)


def test_one_failed_frequency_costs_no_other_and_is_tried_again(monkeypatch, tmp_path):
    real, asked = survey.every_beta, []

    def failing(problem, max_imag):
        asked.append(problem.plane.fixed)
        if len(asked) == 2:
            raise np.linalg.LinAlgError("no convergence")
        return real(problem, max_imag)

    monkeypatch.setattr(survey, "every_beta", failing)
    checkpoint = parbic.Checkpoint(tmp_path / "sweep")
    with pytest.warns(parbic.ParbicWarning, match="1 of 3 frequencies.*no convergence"):
        found = parbic.bands(DISCS, [1.0, 1.2, 1.4], checkpoint=checkpoint)
    assert [each.omega for each in found.incomplete] == [1.2]
    assert [(mode.omega, mode.band, mode.connected) for mode in found] == [(1.0, 0, False), (1.4, 0, False)]
    found.save(tmp_path / "bands.h5")
    assert_same(parbic.load_result(tmp_path / "bands.h5"), found)
    assert parbic.bands(DISCS, [1.0, 1.2, 1.4], checkpoint=checkpoint).complete
    assert asked[3:] == [1.2]


def test_a_checkpoint_survives_a_torn_line_and_a_damaged_one(tmp_path):
    path, steps = tmp_path / "sweep", []
    whole = parbic.bands(DISCS, GUIDED, checkpoint=parbic.Checkpoint(path))
    header, first, second, third = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(header + first.replace(b"2.09", b"2.19") + second + third[:-20])
    again = parbic.bands(DISCS, GUIDED, checkpoint=parbic.Checkpoint(path), progress=lambda *step: steps.append(step))
    assert_same(again, whole)
    assert steps == [("Frequencies", 2, 3), ("Frequencies", 3, 3)]
    assert path.read_bytes().endswith(second + first + third)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"grating": LIGHT_DISCS}, "structure"),
        ({"omega": [1.0, 2.0]}, "frequencies"),
        ({"max_imag": 0.5}, "max_imag"),
        ({"tolerance": 1e-8}, "settings"),
    ],
)
def test_a_checkpoint_of_another_question_is_refused_and_kept(change, cause, tmp_path):
    question = {"grating": DISCS, "omega": [1.0], "checkpoint": parbic.Checkpoint(tmp_path / "sweep")}
    parbic.bands(**question)
    before = (tmp_path / "sweep").read_bytes()
    with pytest.raises(parbic.InputError, match=cause):
        parbic.bands(**question | change)
    assert (tmp_path / "sweep").read_bytes() == before


def test_a_foreign_file_or_one_in_use_is_no_checkpoint(tmp_path):
    notes = tmp_path / "notes.txt"
    notes.write_text("mine")
    with pytest.raises(parbic.InputError, match="not a checkpoint"):
        parbic.bands(DISCS, GUIDED, checkpoint=parbic.Checkpoint(notes))
    assert notes.read_text() == "mine"

    def sweep(progress=None):
        parbic.bands(DISCS, [1.0], checkpoint=parbic.Checkpoint(tmp_path / "sweep"), progress=progress)

    with pytest.raises(parbic.InputError, match="in use"):
        sweep(lambda *_: sweep())


def test_the_result_is_stored_listed_and_drawn(crossing, tmp_path):
    crossing.save(tmp_path / "bands.h5")
    assert_same(parbic.load_result(tmp_path / "bands.h5"), crossing)
    crossing.save(tmp_path / "bands.csv")
    rows = np.genfromtxt(tmp_path / "bands.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    assert list(rows["beta_re"] + 1j * rows["beta_im"]) == [mode.beta for mode in crossing]
    assert list(rows["band"]) == [mode.band for mode in crossing]

    def lines(result):
        ax = result.plot(Figure().add_subplot())
        return sorted(len(line) for each in ax.collections[1:] for line in each.get_segments())

    assert lines(crossing) == [6, 7]  # The BIC is a further point of its band.
    parted = tuple(replace(mode, connected=mode.connected and mode.omega != crossing.omega[3]) for mode in crossing)
    assert lines(replace(crossing, modes=parted, bics=())) == [3, 3, 3, 3]


@pytest.mark.parametrize("omega", [[], [[1, 2]], [1, -1], [1, np.nan], ["a"], [1 + 1j], None, [1e6]])
def test_bad_frequencies_are_refused(omega):
    with pytest.raises(parbic.InputError):
        parbic.bands(DISCS, omega)


@pytest.mark.parametrize("mistake", [TypeError("a bug"), ValueError("shapes (2,) and (3,) not aligned")])
def test_a_mistake_in_the_program_is_not_taken_for_a_failed_frequency(monkeypatch, mistake):
    def wrong(*_):
        raise mistake

    monkeypatch.setattr(survey, "every_beta", wrong)
    with pytest.raises(type(mistake)):
        parbic.bands(DISCS, GUIDED)
