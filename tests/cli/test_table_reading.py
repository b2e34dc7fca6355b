"""Results say how a material's table was read."""

import json

import pytest

import parbic
from parbic.files.case import dumps, loads

# Fresnel's reflectance of n + ik = 2.1 + 0.2i.
REFLECTANCE = 0.129534


def test_every_form_of_a_result_says_how_its_table_was_read(cli, tmp_path):
    (tmp_path / "film.csv").write_text("300,1.5,2.2\n200,1.239841984,2.1\n100,1.0,2.0\n")
    (tmp_path / "case.toml").write_text(
        'period = 0.3\npolarization = "E"\nunit = "um"\n[parameters]\nt = 0.0\n[[layer]]\ntop = "t"\n'
        'material = { file = "film.csv", columns = ["k (1e-3)", "energy", "n"], unit = "eV" }\n'
    )
    reading = "column 1 as k in units of 0.001, column 2 as energy in eV, column 3 as n"
    run = cli("spectrum", "case.toml", "--wavelength", 1, "--out", "a.h5")
    assert reading in " ".join(run.out.split())
    assert "film.csv" not in run.err
    assert reading in json.loads(cli("spectrum", "case.toml", "--wavelength", 1, "--json").out)["sources"][0]
    (tmp_path / "film.csv").unlink()
    stored = parbic.load_result(tmp_path / "a.h5")
    assert stored.reflectance == pytest.approx(REFLECTANCE, abs=1e-6)
    assert reading in stored._repr_html_()
    assert reading in loads(dumps(stored.grating)).sources[0]
