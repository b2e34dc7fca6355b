"""Finite gratings and beams from the command line, and on ranks."""

import pytest

from tests import ranks

DISCS = ranks.ROOT / "examples/discs.toml"


@pytest.mark.slow
def test_modes_lists_one_mode_for_each_length_with_the_endless_one(cli):
    run = cli("modes", DISCS, "--cells", "12,6", "--beta", 0, "--near", 5.16, "--tolerance", 1e-4, "--json")
    long, short = run.json["modes"]
    assert run.status == 0 and (long["cells"], short["cells"]) == (12, 6)
    assert long["quality_factor"] == pytest.approx(-long["omega"][0] / (2 * long["omega"][1]))
    assert long["quality_factor"] > short["quality_factor"] and run.json["endless"]["kind"] == "bic"
    assert "Give a guess" in cli("modes", DISCS, "--cells", 5, "--omega", 5).err


@pytest.mark.slow
def test_a_beam_has_the_same_powers_on_two_ranks(cli):
    words = "spectrum", DISCS, "--omega", 2, "--angle", 20, "--waist", 4, "--tolerance", 1e-3, "--json"
    alone = [cli(*words, *cells).json["reflectance"][0] for cells in ((), ("--cells", 9))]
    code = (
        f"import parbic; discs = parbic.load({str(DISCS)!r}); "
        "result = [parbic.spectrum(discs, 2, 20, waist=4, cells=n, tolerance=1e-3).reflectance[0] for n in (None, 9)]"
    )
    assert alone[1] < 0.99 * alone[0]
    for found in ranks.results(2, code):
        assert found == pytest.approx(alone, abs=1e-9)
