"""A user's table is read column by column, says how, and leaves no doubt unspoken."""

import math
import warnings

import openpyxl
import pytest

import parbic
from parbic import Dielectric, Grating, InputError, Layer, ParbicWarning
from parbic.files.case import dumps, loads, without_remarks

ROWS = [(800, 2.3, 0.25), (1000, 2.1, 0.2), (1250, 2.05, 0.125)]


def table(head, cells="nm n k", separator=",", rows=ROWS):
    """The text of a table whose columns are the named quantities."""
    lines = [head] if head else []
    for nm, n, k in rows:
        known = {"nm": nm, "um": nm / 1e3, "ev": 1239.8419843320026 / nm, "percm": 1e7 / nm, "thz": 299792.458 / nm}
        known |= {"n": n, "k": k, "milli": 1e3 * k, "minus": -k, "alpha": 4e7 * math.pi * k / nm}
        known |= {"e1": n * n - k * k, "e2": 2 * n * k, "minus2": -2 * n * k, "other": nm % 7 + 0.5}
        lines.append(separator.join(str(known.get(cell, cell)) for cell in cells.split()))
    return "\n".join(lines) + "\n"


@pytest.fixture
def read(tmp_path):
    def material(text, **keys):
        (tmp_path / "film.txt").write_text(text, encoding="utf-8")
        return Dielectric(file=tmp_path / "film.txt", **keys)

    with warnings.catch_warnings():
        warnings.simplefilter("error", ParbicWarning)
        yield material


def assert_right(film, rows=ROWS):
    assert [film.index_at(nm, "nm") for nm, _, _ in rows] == pytest.approx([complex(n, k) for _, n, k in rows], 1e-12)


@pytest.mark.parametrize(
    "text",
    [
        table("Wavelength (nm),n,Ext. coeff."),
        table("Wavelength (nm),n,k,alpha (1/cm)", "nm n k alpha"),
        table("Wavelength (nm),n,α (cm⁻¹)", "nm n alpha"),
        table("Wavelength (nm),n',n''"),
        table("Wavelength (nm) n′ n″", separator=" "),
        table("λ/µm,Re(n),Im(n)", "um n k"),
        table("Wavelength (nm),n,k (x10^-3)", "nm n milli"),
        table("Wavelength (nm),n,k [10⁻³]", "nm n milli"),
        table("Wavelength (nm) n k (1e-3)", "nm n milli", " "),
        table("Wavelength (nm),n,k×10³", "nm n milli"),
        table("Wavelength (10^-6 m),n,k*1000", "um n milli"),
        table("Energy (eV),Wavelength (nm),n,k", "ev nm n k"),
        table("Wavelength (nm),n,k,Energy (eV)", "nm n k ev"),
        table("wl (nm),n,E (eV),k", "nm n ev k"),
        table("wl (nm),n", "nm n") + table("wl (um),k", "um k"),
        table("# wl (nm) n", "nm n", "\t") + table("# wl (nm) k", "nm k", "\t"),
        table("hv (eV),Re(eps),Im(eps)", "ev e1 e2"),
        table("eV,<e1>,-e2", "ev e1 minus2"),
        table("nm,n,k,e1,e2", "nm n k e1 e2"),
        table("Wavenumber (cm-1);k;n", "percm k n", ";"),
        table("f [THz],n,k", "thz n k"),
        table("E,n,k\neV,a.u.,a.u.", "ev n k"),
        table("Wavelength n k\n(nm) (-) (1e-3)", "nm n milli", " "),
        table("Wavelength (nm) Extinction coefficient Refractive index", "nm k n", " "),
        table("Film 100 nm at 300 K\neV\nNK", "ev n k", " "),
        table("100 nm film at 300 K\nnm\nNK", separator=" "),
        table("Name=film\nUnits=eV,E1E2", "ev e1 e2", " "),
        table("Band gap 3.2 eV\nWavelength in nm\nwl,n,k"),
        table("nm,n,k", rows=[*ROWS, ROWS[1], (1500, 2.0, -2e-17)]),
        table("nm,e1,e2", "nm e1 e2") + "1500,-4,-1e-17\n",
        table("nm,n,k") + table("nm,n,k"),
        "VERSION*1*\nFORMAT*1*\nPOINTS*3*\n" + table("", "DATA1 1 nm n k", "*") + "COMMENT*made up*\nEOF*\n",
    ],
)
def test_each_column_takes_its_own_unit_and_scale(text, read):
    assert_right(read(text))


def test_three_decimals_are_no_thousands(read):
    assert read("nm,n\n500,1.462\n600,1.458\n").index_at(500, "nm") == pytest.approx(1.462)


@pytest.mark.parametrize(
    ("first", "wavelengths"),
    [
        (" 1   1   2   2", [1239.8419843320026 / energy for energy in (1, 1.5, 2)]),
        ("2,.5,.7,2", [500, 600, 700]),
        ("3 1000 2000 2", [1e7 / each for each in (1000, 1500, 2000)]),
        ("4 500 700 2", [500, 600, 700]),
    ],
)
def test_sopras_rows_are_evenly_spaced_in_its_own_unit(first, wavelengths, read):
    film = read(table(first, "n k", "," if "," in first else "  ") + "Made up in 1999\n")
    assert_right(film, [(nm, n, k) for nm, (_, n, k) in zip(wavelengths, ROWS, strict=True)])


@pytest.mark.parametrize(
    ("text", "doubt", "keys"),
    [
        (table("Opt. Const. of Film vs. eV", "ev n k", " "), "title", {"columns": ["energy", "n", "k"]}),
        (table("# k was multiplied by 1\nnm,n,k"), "may give a scale", {"columns": ["nm", "n", "k (1)"]}),
        (table(""), "no unit", {"unit": "nm"}),
        (table("nm,n,k,MSE", "nm n k other"), "'MSE'", {"columns": ["wavelength", "n", "k", "skip"]}),
        (table("wavenumber,n,k", "percm n k"), "1/cm", {"unit": "cm-1"}),
    ],
)
def test_a_doubt_is_warned_of_until_a_key_settles_it(text, doubt, keys, read):
    with pytest.warns(ParbicWarning, match=doubt):
        film = read(text)
    assert_right(film)
    assert doubt in film.data.doubt
    assert_right(read(text, **keys))


def test_noise_below_zero_is_warned_of(read):
    with pytest.warns(ParbicWarning, match="negative k in 1 row"):
        assert read(table("nm,n,k") + "1500,2,-1e-5\n").index_at(1500, "nm") == pytest.approx(2, abs=1e-12)


@pytest.mark.parametrize(
    ("text", "cause", "keys"),
    [
        (table("nm,n,loss"), "'loss'", {"columns": ["wavelength", "n", "k"]}),
        (table("nm,n,"), "no heading", {"columns": "wavelength, n, k"}),
        (table("x,n,k", "ev n k"), "'x'", {"columns": ["energy", "n", "k"], "unit": "eV"}),
        (table("nm,n,k (x1000)", "nm n milli"), "x1000", {"columns": ["nm", "n", "k (1e-3)"]}),
        (table("nm,n,k x 10^-3", "nm n milli"), "not understood", {"columns": ["nm", "n", "k (1e-3)"]}),
        (table("nm,n,k (1/cm)", "nm n alpha"), "not understood", {"columns": ["nm", "n", "alpha (1/cm)"]}),
        (table("wavelength (pm),n,k"), "not understood", {"columns": ["wavelength (nm)", "n", "k"]}),
        (table("nm,n,n,k", "nm other n k"), "more than one", {"columns": ["nm", "skip", "n", "k"]}),
        (table("Permittivity\nnm", "nm e1 e2"), "not clear", {"columns": ["wavelength", "e1", "e2"]}),
        (table("nm,e1,e2", "nm e1 minus2"), "gain", {"columns": ["nm", "e1", "-e2"]}),
        (table("nm,n,k", "nm n minus"), "gain", {"columns": ["nm", "n", "-k"]}),
        (table("eV,nm,n,k", "um nm n k"), "disagree", {"columns": ["skip", "nm", "n", "k"]}),
        (table("All in eV, of course\nwl,n,k", "ev n k"), "mention eV", {"unit": "eV"}),
        (table("frequency,n,k", "thz n k"), "no unit", {"unit": "THz"}),
    ],
)
def test_what_is_not_understood_is_refused_until_a_key_settles_it(text, cause, keys, read):
    with pytest.raises(InputError, match=cause):
        read(text)
    assert_right(read(text, **keys))


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        (table("nm,n,k\n700,high,low"), {}, "line 2"),
        (table("nm,n,k\nx,2.4,0.3"), {}, "line 2"),
        (table("4 500 700 3", "n k", " "), {}, "4 rows, but it has 3"),
        (table("4 500 700 2", "n k", " "), {"unit": "um"}, "format fixes"),
        ("VERSION*1*\nFORMAT*1*\nPOINTS*4*\n" + table("", "DATA1 1 nm n k", "*"), {}, "POINTS"),
        (table(""), {"unit": "inch"}, "unknown unit"),
        (table(""), {"columns": ["nm", "n", "loss"]}, "'loss'"),
        (table(""), {"columns": ["nm", "n"]}, "more numbers"),
        (table(""), {"columns": ["skip", "n", "k"]}, "needs a column"),
        (table(""), {"columns": 3}, "must be a list"),
    ],
)
def test_a_broken_table_or_key_is_refused(text, keys, cause, read):
    with pytest.raises(InputError, match=cause):
        read(text, **keys)


@pytest.mark.parametrize("material", [{"index": 2, "unit": "nm"}, {"name": "water", "columns": ["nm", "n"]}])
def test_the_keys_go_with_a_file_only(material):
    with pytest.raises(InputError, match="go with file"):
        Grating(1, [parbic.Circle(0.3, material)])


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the run"])
    sheet = book.create_sheet("Film")
    for row in [["Sample 7"], [], ["λ (nm)", "n", "k"], *ROWS]:
        sheet.append([None, *row])
    book.save(path := tmp_path / "film.xlsx")
    assert_right(film := Dielectric(file=path))
    assert "'Film'" in film.data.reading
    sheet["E4"] = "=C4*2"
    book.save(path)
    with pytest.raises(InputError, match="row 4 has a formula with no value"):
        Dielectric(file=path)
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match="2 sheets"):
        Dielectric(file=path)


def test_a_host_may_give_the_unit_of_its_file(tmp_path):
    (tmp_path / "oil.csv").write_text("500,1.5\n700,1.5\n")
    case = 'period = 1.0\npolarization = "E"\nunit = "um"\n[host]\nfile = "oil.csv"\nunit = "nm"\n'
    assert loads(case, tmp_path).host.index_at(0.6, "um") == pytest.approx(1.5)


def test_remarks_do_not_part_a_checkpoint_from_its_case(read):
    film = read(table("nm,n,k"))
    bare = Dielectric(name=film.name, data={key: getattr(film.data, key) for key in ("source", "unit", "n", "k")})
    new, old = (Grating(1, [], None, "E", [Layer(each, top=0)], "um") for each in (film, bare))
    assert new == old
    assert without_remarks(dumps(new)) == dumps(old) != dumps(new)


def test_a_handbook_is_not_credited_with_a_users_value():
    rod = parbic.Circle(0.01, {"name": "steel", "density": 8000})
    water, steel = Grating(0.05, [rod], {"name": "water"}, unit="m").sources
    assert steel.endswith("The case gives its own density.")
    assert "its own" not in water
