"""Optical data: the database, tables as people save them, and their smoothing."""

import importlib

import numpy as np
import pytest

import parbic
from parbic import Circle, Dielectric, Grating, InputError
from parbic.structure.materials.optics import database
from parbic.structure.materials.optics.continuation import MeasuredIndex
from parbic.structure.materials.optics.table_file import read_optical_table

ROWS = [(500, 1.9, 0.02), (600, 1.85, 0.01), (700, 1.8, 0.0)]


def lines(form, rows=ROWS):
    return "".join(form.format(*row) + "\n" for row in rows)


def test_published_values():
    assert abs(Dielectric(name="main/SiO2/Malitson").index_at(1550, "nm") - 1.444023621703) < 1e-12
    assert abs(Dielectric(name="main/Au/Johnson").index_at(0.8211, "um") - (0.16 + 5.083j)) < 1e-12


@pytest.mark.parametrize("formula", range(1, 10))
def test_each_formula_agrees_with_the_databases_own_reader(formula):
    theirs = importlib.import_module("refractiveindex.refractiveindex")._compute_formula
    counts = {1: 7, 2: 7, 3: 7, 4: 13, 5: 5, 6: 5, 7: 6, 8: 4, 9: 6}
    coefficients = np.random.default_rng(formula).uniform(0.02, 0.2, counts[formula]).tolist()
    data = {"unit": "um", "formula": formula, "coefficients": coefficients, "range": [0.9, 2.0]}
    assert Dielectric(data=data).index_at(1.3, "um") ** 2 == pytest.approx(theirs(formula, coefficients, 1.3) ** 2)


@pytest.mark.parametrize(
    "text",
    [
        "wavelength (nm),n,k\n" + lines("{},{},{}"),
        "Wavelength [nm]\tk\tn\r\n" + lines("{0}\t{2}\t{1}\r", ROWS[::-1]),
        "lambda_nm;n;k\n" + lines("{};{};{}").replace(".", ","),
        ",wl (nm),n,k\n" + lines("0,{},{},{}"),
        "# sample 7, 20 C\n# Wavelength(nm) n k\n" + lines("{} {} {}"),
        "My film\nnm\nNK\n" + lines("{}\t{}\t{}"),
        "Angstroms\nNK\n" + lines("{}0 {} {}"),
        '"Wavelength, µm",n\n' + lines("0.{},{}") + '\n"Wavelength, µm",k\n' + lines("0.{0},{2}"),
        "N = n - ik\nwavelength (nm),n,k\n" + lines("{},{},-{}"),
        "wavelength (nm),n,-k\n" + lines("{},{},-{}"),
        "Energy (eV),n,k\n" + "".join(f"{1239.8419843320026 / w!r},{n},{k}\n" for w, n, k in ROWS),
        "nm\nE1E2\n" + "".join(f"{w} {n * n - k * k!r} {2 * n * k!r}\n" for w, n, k in ROWS),
        lines("0.{} {} {}"),
        "DATA:\n  - type: tabulated nk\n    data: |\n" + lines("        0.{} {} {}"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_table_however_it_was_saved(text, encoding, tmp_path):
    (tmp_path / "film.txt").write_bytes(text.encode(encoding))
    film = Dielectric(file=tmp_path / "film.txt")
    assert [film.index_at(w / 1000, "um") for w, _, _ in ROWS] == pytest.approx(
        [complex(n, k) for _, n, k in ROWS], abs=1e-12
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (lines("{},{},-{}"), "n - ik"),
        ("500,1.9\n", "one wavelength"),
        ("500,1.9\n500,1.8\n600,1.7\n", "two different values"),
        ("wl,n,k\n500,1.9,0\n600,#N/A,0\n700,1.8,0\n", "line 3"),
        ("wl,n,k\n500,1.9,0\n600,1.85\n700,1.8,0\n", "line 3"),
        (lines("{} {} {} 7"), "not clear which columns"),
        ("wl,n,k\n500,1,9,0,02\n600,1,8,0,01\n", "semicolons"),
        ("wavelength,psi,delta\n" + lines("{},{},{}"), "not clear"),
        ("energy,n,k\n" + lines("{},{},{}"), "no unit"),
        ("", "no rows"),
        ("DATA:\n  - type: [", "YAML"),
    ],
)
def test_a_doubtful_table_is_refused(text, cause, tmp_path):
    (tmp_path / "film.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_optical_table(tmp_path / "film.csv")


def test_a_table_in_another_unit_than_the_cases_names_the_doubt(tmp_path):
    (tmp_path / "film.csv").write_text(lines("{},{},{}"))
    grating = Grating(1, [Circle(0.3, {"file": str(tmp_path / "film.csv")})], polarization="E", unit="um")
    with pytest.raises(InputError, match=r"500 to 700 um.*another unit"):
        parbic.spectrum(grating, 2 * np.pi / 0.6)


def test_smoothing_continues_a_known_material_off_the_real_axis():
    exact, wavelengths = Dielectric(2, lorentz=[[1.5, 14, 2]], drude=[25, 0.3]), np.linspace(0.4, 1.6, 121)
    indices = np.array([exact.index_at(each) for each in wavelengths])
    table = Dielectric(data={"n": np.c_[wavelengths, indices.real], "k": np.c_[wavelengths, indices.imag]})
    measured = MeasuredIndex(table.data)
    assert measured.index(7 - 0.4j) ** 2 == pytest.approx(exact.permittivity_at(7 - 0.4j, None), rel=1e-4)
    # A metal's index lies near the positive imaginary axis, so the root that continues it is not the principal one.
    continued = 1j * (-exact.permittivity_at(7 - 0.4j, None)) ** 0.5
    assert abs(measured.index(7 - 0.4j) - continued) < measured.uncertainty(7 - 0.4j).size


@pytest.mark.parametrize("name", ["main/Au/Johnson", "main/Ag/Johnson", "main/Si/Aspnes", "main/SiO2/Franta"])
def test_a_narrow_line_gets_the_table_itself(name):
    data = database.page(name)
    for omega in np.linspace(8, 10, 7) * (1 - 1e-6j):
        assert MeasuredIndex(data).index(omega) ** 2 == pytest.approx(data.permittivity(omega), rel=1e-9)


@pytest.mark.parametrize(
    ("material", "cause"),
    [
        ({"name": "main/Au/Jonson"}, "'main/Au/Johnson'"),
        ({"name": "gold"}, "'main/Au/Johnson'"),
        ({"name": "main/Au/Johnson"}, "unit of length"),
        ({"name": "main/Au/Johnson", "index": 2}, "no other key"),
        ({"permittivity": 2, "lorentz": [3, 8, 0]}, "two pairs of brackets"),
        ({"drude": [12]}, "each term is"),
        ({"drude": [12, 0.2], "density": 2}, "mix sound with light"),
        ({"lorentz": [[1, 8, 0]] * 101}, "limit is 100"),
    ],
)
def test_a_bad_material_is_refused(material, cause):
    with pytest.raises(InputError, match=cause):
        Grating(1, [Circle(0.3, material)], polarization="E")
