"""design --targets: reading the table, and running it."""

import csv
import json

import openpyxl
import pytest

import parbic
from parbic.cli.commands.design import command
from parbic.cli.targets.requests import options_of, read_targets, value_of
from parbic.files import design_folder
from parbic.solvers.row.fem import solve
from tests import ranks

OPTIONS = options_of(command)
RODS = """
period = 1
polarization = "E"
[parameters]
r = { value = 0.3, min = 0.1, max = 0.45 }
eps = 10
[[scatterer]]
shape = "circle"
radius = "r"
material = { permittivity = "eps" }
"""
RUN = ("design", "rods.toml", "--vary", "r", "--beta", "0", "--targets", "t.csv", "--out", "all")
# The standing BIC of these rods at r = 0.3, from the README.
STANDING = 2.77377149


def values_in(path):
    targets = read_targets(path, OPTIONS, ["eps"])
    assert [target.fault for target in targets] == [None] * len(targets)
    return [{key: value_of(key, text, OPTIONS[key], "um") for key, text in each.cells.items()} for each in targets]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ('wavelength,min-feature,period,beta\n1.55,0.08,0.6:0.95,"0.5,0.25"\n', "utf-8"),
        ('sep=;\r\nWavelength;Min feature;Period;Beta;\r\n1,55;0,08;0,6:0,95;"0,5;0,25";\r\n;;;;\r\n', "utf-8-sig"),
        ("Run 7\n\n--wavelength\tmin_feature [nm]\tperiod (µm)\tbeta\n# old\n1.55\t80\t0.6:0.95\t0.5,0.25", "utf-16"),
        ('wavelength,min-feature,period,beta,Note\r"1,55",80 nm,600:950nm,"0,5;0,25","é,\nand so"\r', "cp1252"),
        ("# wavelength  min-feature  period  beta\n1.55  8E-02  0.6:0.95  0.5,0.25\n", "utf-8"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(text, encoding, tmp_path):
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    expected = {"wavelength": "1.55", "min_feature": 0.08, "period": (0.6, 0.95), "beta": (0.5, 0.25)}
    assert values_in(tmp_path / "t.csv") == [expected]


def test_a_workbook_and_a_single_column_are_read(tmp_path):
    book = openpyxl.Workbook()
    for row in (["wavelength (nm)", "angle (°)", "etch"], [1550, -7.5, 0.002], [1310, None, None]):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    first = {"wavelength": "1550nm", "angle": -7.5, "etch": (0.002,)}
    assert values_in(tmp_path / "t.xlsx") == [first, {"wavelength": "1310nm"}]
    (tmp_path / "t.csv").write_text("omega\n2,5\n")
    assert values_in(tmp_path / "t.csv") == [{"omega": "2.5"}]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("omega,angel\n4,10", "Did you mean 'angle'"),
        ("4,10\n5,10", "no line has a heading"),
        ("omega,q", "no row below"),
        ("omega,Omega\n4,5", "two columns"),
        ('omega,q\n4.5,"10,000"', "decimal mark is unclear"),
        ('omega,q\n4,"10,000"', "thousands separator"),
        ("omega;q\n4;10.000", "thousands separator"),
        ("name,omega\na,4\nA,5", "name of line 2 too"),
        ("name,omega\n../a,4", "cannot name a folder"),
    ],
)
def test_a_table_that_cannot_be_trusted_is_refused(text, words, tmp_path):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(parbic.InputError, match=words):
        read_targets(tmp_path / "t.csv", OPTIONS, [])


@pytest.mark.parametrize(
    ("text", "words"),
    [("omega;beta\n4;0,5", "one number or two"), ("omega,q\n4,5,100", "no heading"), ("angle (rad)\n1", "degrees")],
)
def test_a_doubtful_cell_is_the_fault_of_its_row(text, words, tmp_path):
    (tmp_path / "t.csv").write_text(text)
    [target] = read_targets(tmp_path / "t.csv", OPTIONS, [])
    assert words in target.fault


def statuses(folder):
    with (folder / "all/targets.csv").open(encoding="utf-8") as file:
        return [row["status"] for row in csv.DictReader(file)]


@pytest.mark.slow
def test_a_second_run_goes_on_where_the_first_stopped(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(solve, "available", lambda: False)
    (tmp_path / "rods.toml").write_text(RODS)
    (tmp_path / "t.csv").write_text(f"omega,eps\n2.7x,\n{STANDING},\n2.7,11\n")
    write = design_folder.write_design

    def stop_at_the_last(folder, result):
        if folder.name == "003":
            raise KeyboardInterrupt
        return write(folder, result)

    with monkeypatch.context() as patch:
        patch.setattr(design_folder, "write_design", stop_at_the_last)
        assert cli(*RUN).status == 130
    assert statuses(tmp_path) == ["refused", "succeeded", "waiting"]
    kept = [tmp_path / "all/002/design.h5", tmp_path / "all/003/checkpoint-tuning-1.h5"]
    before = [path.stat().st_mtime_ns for path in kept]

    again = cli(*RUN, "--json")
    wrong, first, last = again.json["targets"]
    assert again.status == 1 and "1 of the 3" in again.err and "line 2" in wrong["reason"]
    assert before == [path.stat().st_mtime_ns for path in kept]
    assert first["design"]["parameters"]["r"] == pytest.approx(0.3, abs=1e-6)
    assert last["status"] == "succeeded" and parbic.load(tmp_path / "all/003/case.toml").parameters["eps"] == 11

    (tmp_path / "t.csv").write_text(f"omega,eps\n2.7x,\n{STANDING},\n2.6,11\n")
    assert "another request" in cli(*RUN).out
    assert parbic.load_result(tmp_path / "all/003/design.h5").omega == 2.7


@pytest.mark.slow
def test_ranks_share_the_rows(tmp_path):
    (tmp_path / "rods.toml").write_text(RODS)
    (tmp_path / "t.csv").write_text(f"omega;q;tolerance\n2,7;1\n{STANDING};;1E-07\n".replace(".", ","))
    job = ranks.run_parbic(2, *RUN, "--json", cwd=tmp_path)
    assert job.returncode == 1 and statuses(tmp_path) == ["refused", "succeeded"], job.stderr
    assert json.loads(job.stdout)["targets"][1]["design"]["parameters"]["r"] == pytest.approx(0.3, abs=1e-6)
    assert parbic.load_result(tmp_path / "all/002/design.h5").settings.tolerance == 1e-7
