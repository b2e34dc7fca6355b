"""parbic materials"""

import json

from matplotlib.image import imread


def test_a_word_lists_the_likeliest_names_first(cli):
    names = [each["name"] for each in json.loads(cli("materials", "gold", "--json").out)["materials"]]
    assert names[0].startswith("main/Au/") and "main/Au/Johnson" in names


def test_a_whole_name_shows_the_range_the_source_and_the_curve(cli, tmp_path):
    run = cli("materials", "main/Au/Johnson", "--json", "--plot", "gold.png", "--csv", "gold.csv")
    shown = json.loads(run.out)
    assert shown["range"] == [shown["wavelength"][0], shown["wavelength"][-1]] and "Christy" in shown["source"]
    assert len((tmp_path / "gold.csv").read_text().splitlines()) == 1 + len(shown["n"]) == 50
    assert imread(tmp_path / "gold.png")[..., :3].std() > 0.05
    again = json.loads(cli("materials", "gold.csv", "--json").out)
    assert max(abs(a - b) for a, b in zip(again["k"], shown["k"], strict=True)) < 1e-12


def test_a_material_for_sound(cli):
    assert json.loads(cli("materials", "Water", "--json").out)["sound_speed"] == 1482.3


def test_a_misspelt_name_gets_suggestions(cli):
    run = cli("materials", "main/Si02/Malitson")
    assert run.status == 2 and "'main/SiO2/Malitson'" in run.err
