"""Files of format version 1, which every later release must go on opening. Add to them; never rewrite them."""

from pathlib import Path

import pytest
from matplotlib.figure import Figure

import parbic
from parbic.analysis.kinds import kind_of
from tests.results import assert_same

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


def test_stored_values_keep_their_meaning():
    assert parbic.load_result(STORED / "modes.h5")[1].beta == pytest.approx(2.111471100488 + 0.576960214468j, abs=1e-11)
