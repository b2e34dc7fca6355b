"""What every command shares: exit status, messages, output files and ranks."""

import errno
import json
import os
from dataclasses import fields

import pytest

import parbic
from parbic.cli.commands import modes as modes_command
from parbic.cli.frame import parse
from parbic.cli.job import Job
from parbic.cli.main import COMMANDS
from parbic.cli.progress import Reporter
from parbic.files import atomic
from parbic.parallel.team import Team
from tests.ranks import ROOT, results, run_parbic, without_pulse

DISCS = ROOT / "examples/discs.toml"
ONE_MODE = ("modes", DISCS, "--omega", 4, "--near", "-1.39+0.13i")


def fail_with(monkeypatch, error):
    def compute(*_, **__):
        raise error

    monkeypatch.setattr(modes_command, "modes", compute)


def test_every_command_has_its_help(cli):
    assert cli("--version").out == f"parbic {parbic.__version__}\n"
    for name in COMMANDS:
        run = cli(name, "--help")
        assert (run.status, run.out.split()[:3]) == (0, ["Usage:", "parbic", name])


def test_every_setting_is_an_option_with_the_same_default():
    job = Job(Team.alone(), Reporter(False, bar=False))
    parse("modes", [str(DISCS)], job).close()
    assert {field.name: field.default for field in fields(parbic.Settings)}.items() <= job.options.items()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["mdoes"], "Did you mean modes?"),
        (["modes"], "CASE"),
        (["modes", "[red]absent.toml", "--omega", 4], "[red]absent.toml: there is no such file"),
        (["modes", DISCS], "exactly one of --omega"),
        (["modes", DISCS, "--omega", 4, "--wavelength", 1], "exactly one of --omega"),
        (["modes", DISCS, "--omgea", 4], "--omega"),
        (["modes", DISCS, "--omega", "nan"], "not a number"),
        (["modes", DISCS, "--omega", "−4"], "positive"),
        (["modes", DISCS, "--omega", "2:6"], "one frequency"),
        (["modes", DISCS, "--omega", 1e7], "mistake in units"),
        (["modes", DISCS, "--beta", 0], "--omega LO:HI"),
        (["modes", DISCS, "--beta", 0, "--omega", 4], "LO:HI"),
        (["modes", DISCS, "--beta", 0, "--omega", "4:6", "--near", 5], "either"),
        (["modes", ROOT / "examples/rods.toml", "--frequency", 1], "wavelength"),
        ([*ONE_MODE, "--tolerance", 0], "tolerance must"),
        ([*ONE_MODE, "--bem", "best"], "nystrom"),
        (["sensitivity", *ONE_MODE[1:], "--at", "0.1"], "X,Y"),
        (["plot", DISCS.with_name("outline.csv")], "not an HDF5 file"),
    ],
)
def test_bad_input_gets_one_message(words, cause, cli):
    run = cli(*words)
    assert (run.status, run.out, run.err.count("Error:")) == (2, "", 1)
    assert cause in run.err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--out", "taken.h5"], "--force"),
        (["--out", "absent/a.h5"], "does not exist"),
        (["--out", "a.csv"], "must end in .h5"),
        (["--plot", "a.jpg"], "must end in .png"),
        (["--csv", "outline.csv", "--force"], "is an input"),
        (["--out", "alias.h5", "--force"], "is an input"),
    ],
)
def test_outputs_are_checked_before_computing(words, cause, cli, tmp_path, monkeypatch):
    fail_with(monkeypatch, AssertionError("The computation started."))
    (tmp_path / "case.toml").write_text(
        'period = 4\n[[scatterer]]\nshape = "curve"\nfile = "outline.csv"\nmaterial = "hard"'
    )
    circle = [1j ** (i / 6) for i in range(24)]
    (tmp_path / "outline.csv").write_text("\n".join(f"{z.real},{z.imag}" for z in circle))
    (tmp_path / "taken.h5").write_text("earlier")
    (tmp_path / "alias.h5").symlink_to("case.toml")
    run = cli("modes", "case.toml", "--omega", 1, *words)
    assert run.status == 2
    assert cause in run.err


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (MemoryError(), 1, "Out of memory"),
        (parbic.ConvergenceError("Lost."), 1, "Lost."),
        (KeyboardInterrupt(), 130, ""),
    ],
)
def test_a_failure_has_no_traceback(error, status, message, cli, monkeypatch):
    fail_with(monkeypatch, error)
    run = cli(*ONE_MODE, "--json")
    assert (run.status, run.out, len(run.err.splitlines())) == (status, "", 1)
    assert message in run.err


def test_a_full_disk_costs_neither_the_numbers_nor_the_earlier_file(cli, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    (tmp_path / "a.h5").write_text("earlier")
    monkeypatch.setattr(atomic.os, "fsync", full)
    run = cli(*ONE_MODE, "--out", "a.h5", "--force")
    assert (run.status, run.err) == (1, "Error: a.h5: No space left on device.\n")
    assert "-1.393481233" in run.out
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_examples_are_copied_and_never_overwritten(cli, tmp_path):
    assert cli("examples", "my examples").status == 0
    copy = tmp_path / "my examples/discs.toml"
    assert copy.read_bytes() == DISCS.read_bytes()
    copy.write_text("mine")
    assert cli("examples", "my examples").status == 0
    assert copy.read_text() == "mine"
    assert cli("examples", copy).status == 2


def test_three_ranks_print_one_document_and_one_warning(cli, tmp_path):
    (tmp_path / "gain.toml").write_text(DISCS.read_text().replace("bulk_modulus = 1.0", 'bulk_modulus = "1+0.001i"'))
    words = ("modes", "gain.toml", "--omega", 8, "--json")
    job = run_parbic(3, *words, "--out", "a.h5", cwd=tmp_path)
    assert job.returncode == 0, job.stderr
    assert without_pulse(job.stderr).count("\n") == job.stderr.count("Warning: ") == 1
    found = [complex(*mode["beta"]) for mode in json.loads(job.stdout)["modes"]]
    assert found == pytest.approx([complex(*mode["beta"]) for mode in cli(*words).json["modes"]], abs=1e-11)
    assert len(found) == 2
    with pytest.warns(parbic.ParbicWarning, match="gain"):
        assert [mode.beta for mode in parbic.load_result(tmp_path / "a.h5")] == found


@pytest.mark.parametrize("words", [("--near", "x"), ("--out", "absent/a.h5")])
def test_bad_input_on_two_ranks_gets_one_message(words, tmp_path):
    job = run_parbic(2, "modes", DISCS, "--omega", 4, *words, cwd=tmp_path)
    assert (job.returncode, job.stdout, job.stderr.count("Error:")) == (2, "", 1), job.stderr
    assert "Traceback" not in job.stderr


def test_a_script_may_save_on_every_rank_or_on_one(tmp_path):
    code = f"""
        import parbic
        found = parbic.modes(parbic.load({str(DISCS)!r}), 4.0, near=-1.39 + 0.13j)
        found.save("all.h5")
        result = [parbic.load_result("all.h5") == found]
        if team.is_root:
            found.save("root.h5")
        found.save(f"own{{team.rank}}.csv", comm=Team.alone())
        try:
            found.save("all.h5", comm=team)
        except parbic.InputError as error:
            result.append("exists" in str(error))
    """
    assert results(2, code, cwd=tmp_path) == [[True, True]] * 2
    assert sorted(path.name for path in tmp_path.iterdir()) == ["all.h5", "own0.csv", "own1.csv", "root.h5"]
