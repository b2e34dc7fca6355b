"""Files of format version 1, which every later release must go on opening. Add to them; never rewrite them."""

import shutil
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import parbic
from parbic.files import checkpoint
from parbic.results.kinds import KINDS, kind_of
from tests import ranks
from tests.comparing import assert_same
from tests.reference import DISCS

STORED = Path(__file__).with_name("stored")


@pytest.mark.parametrize("path", sorted(STORED.glob("*.h5")), ids=lambda path: path.stem)
def test_a_stored_result_opens_and_can_be_saved_listed_and_drawn(path, tmp_path):
    result = parbic.load_result(path)
    assert kind_of(result) == path.stem
    result.save(tmp_path / "again.h5")
    assert_same(parbic.load_result(tmp_path / "again.h5"), result)
    result.save(tmp_path / "table.csv")
    assert len((tmp_path / "table.csv").read_text(encoding="utf-8").splitlines()) > 1
    ax = Figure().add_subplot()
    assert result.plot(ax) is ax
    assert ax.has_data() and ax.get_xlabel() and ax.get_ylabel()


@pytest.mark.parametrize("kind", ["modes", "spectrum"])
def test_a_stored_result_of_a_slab_opens_and_can_be_saved_and_listed(kind, tmp_path):
    result = parbic.load_result(STORED / "slab" / f"{kind}.h5")
    result.save(tmp_path / "again.h5")
    assert_same(parbic.load_result(tmp_path / "again.h5"), result)
    result.save(tmp_path / "table.csv")
    if kind == "modes":
        assert [mode.protection for mode in result] == ["rotation", "none", "none"]
        assert result[1].channels[0].order == (0, 0)
    else:
        assert result.orders.tolist() == [[-1, 0], [0, 0]]
        assert result.points.shape == (1, 3)


def test_every_kind_has_a_stored_file():
    assert {path.stem for path in STORED.glob("*.h5")} == set(KINDS)


def test_a_stored_sweep_resumes_in_a_later_release(tmp_path, monkeypatch):
    """The file holds the first two of these frequencies."""
    omega, steps = [1.0, 4.0, 4.5], []
    kept = parbic.Checkpoint(shutil.copy(STORED / "bands.h5.part", tmp_path))
    monkeypatch.setattr(checkpoint, "__version__", "99")
    resumed = parbic.bands(DISCS, omega, bics=False, checkpoint=kept, progress=lambda *step: steps.append(step))
    assert steps == [("Frequencies", 3, 3)]
    afresh = parbic.bands(DISCS, omega, bics=False)
    assert [mode.beta for mode in resumed] == pytest.approx([mode.beta for mode in afresh], abs=1e-10)
    assert [mode.band for mode in resumed] == [mode.band for mode in afresh]


def test_stored_values_keep_their_meaning():
    design = parbic.load_result(STORED / "design.h5")
    assert parbic.modes(design.verification.grating, design.omega, near=design.beta)[0].kind == "bic"
    assert parbic.load_result(STORED / "modes.h5")[1].beta == pytest.approx(2.111471100488 + 0.576960214468j, abs=1e-11)


def test_a_checkpoint_is_saved_by_whichever_rank_holds_it(tmp_path):
    code = f"import parbic; result = team.rank and parbic.load_result({str(STORED / 'design_state.h5')!r}).save('a.h5')"
    ranks.results(2, code, cwd=tmp_path)
    assert parbic.load_result(tmp_path / "a.h5").attempt == 1
