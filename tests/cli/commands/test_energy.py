"""What the commands say about a mode's energy and a spectrum's absorption."""

import pytest

TUBES = """
period = 1.0

[parameters]
core = 0.15

[[scatterer]]
shape = "circle"
radius = 0.3
material = { density = 4.0, bulk_modulus = "1-0.02i" }

[[scatterer]]
shape = "circle"
radius = "core"
material = { density = 4.0, bulk_modulus = "1-0.02i" }
"""
MODE = ("--beta", 1, "--near", "4.2-0.17i", "--tolerance", 1e-5)


@pytest.fixture
def tubes(tmp_path):
    (tmp_path / "tubes.toml").write_text(TUBES)
    return "tubes.toml"


def test_modes_gives_channels_confinement_and_both_qs(cli, tubes):
    [mode] = cli("modes", tubes, *MODE, "--json").json["modes"]
    labels = [(each["side"], each["order"], each["polarization"], len(each["amplitude"])) for each in mode["channels"]]
    assert labels == [("above", 0, None, 2), ("below", 0, None, 2)]
    assert list(mode["confinement"]) == list(mode["confinement_error"]) == ["host", "scatterer 1", "scatterer 2"]
    assert 1 / mode["radiative_q"] + 1 / mode["material_q"] == pytest.approx(1 / mode["quality_factor"])
    [quick] = cli("modes", tubes, *MODE, "--json", "--no-confinement").json["modes"]
    assert (quick.keys(), quick["confinement"]) == (mode.keys(), None)
    table = cli("modes", tubes, *MODE, "--confinement").out
    assert all(text in table for text in ("material_q", "confinement[scatterer 2]", "0.5000 above in order 0"))


def test_a_large_cell_leaves_its_confinement_out_and_says_so(cli, tmp_path):
    disc = "[[scatterer]]\nshape = 'circle'\nradius = 0.06\ncenter = [{}, {}]\nmaterial = 'hard'\n"
    discs = [disc.format(0.2 * column, 0.2 * row) for column in range(4) for row in range(4)]
    (tmp_path / "many.toml").write_text("period = 1.0\n" + "".join(discs))
    document = cli("modes", "many.toml", "--omega", 2, "--near", 2.1, "--tolerance", 1e-8, "--json").json
    [mode] = document["modes"]
    assert (mode["confinement"], mode["material_q_error"]) == (None, 0)
    assert "--confinement" in document["notes"][0]


def test_track_shows_a_growing_core_take_its_shells_energy(cli, tubes):
    small, large = cli("track", tubes, "--vary", "core=0.1:0.2:2", *MODE, "--confinement", "--json").json["modes"]
    assert small["confinement"]["scatterer 2"] < large["confinement"]["scatterer 2"]
    assert small["confinement"]["host"] == pytest.approx(large["confinement"]["host"], abs=1e-5)


def test_spectrum_says_which_part_absorbs(cli, tubes):
    document = cli("spectrum", tubes, "--omega", 4, "--json").json
    assert sum(share for [share] in document["absorption_by_part"].values()) == pytest.approx(*document["absorption"])
    assert "absorption[scatterer 2]" in cli("spectrum", tubes, "--omega", 4).out
