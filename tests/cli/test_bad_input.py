"""The same mistakes, made with every command that computes, get one message before any work is done."""

from importlib import import_module

import pytest

from parbic.cli.main import COMMANDS
from tests.ranks import ROOT

DISCS = ROOT / "examples/discs.toml"
NEAR = "--near -1.39+0.13i"
# The arguments of a sound request, but for the case and --out.
REQUESTS = {
    "design": "--omega {0}",
    "modes": "--omega {0}",
    "bands": "--omega 1:{0}:3",
    "bics": "--omega 1:{0}",
    "sensitivity": f"--omega {{0}} {NEAR}",
    "track": f"--omega {{0}} {NEAR} --vary radius=0.2:0.3:3",
    "scan": "--near {0} --beta 0:0.5:3,0:0.5:3",
    "variation": "--near {0} --beta 0.5 --sigma width=0.001",
    "verify": f"--omega {{0}} {NEAR}",
    "converge": f"--omega {{0}} {NEAR} --elements 100,200",
    "spectrum": "--omega 1:{0}:3",
    "array": "--omega {0} --cells 3 --source -1,0",
}
# These take their frequency as a guess, which the function checks before its first step of work.
FREQUENCY_OPTION = {"scan": "--near", "variation": "--near"}
FIRST_WORK = {"scan": ("parbic.studies.scan", "sheet_for"), "variation": ("parbic.studies.variation", "modes")}
MISTAKES = {
    "a million wavelengths": (DISCS, "6.3e6", "a.h5", "mistake in units"),
    "no number": (DISCS, "inf", "a.h5", "--omega"),
    "a misspelt key": ("typo.toml", "4", "a.h5", "radius"),
    "no case": ("absent.toml", "4", "a.h5", "absent.toml"),
    "unwritable": (DISCS, "4", "typo.toml/a.h5", "typo.toml"),
}


def test_no_command_is_left_out():
    assert set(COMMANDS) - set(REQUESTS) == {"export", "plot", "doctor", "examples", "materials"}


@pytest.mark.parametrize("name", REQUESTS)
@pytest.mark.parametrize("mistake", MISTAKES)
def test_it_is_refused_before_computing(name, mistake, cli, tmp_path, monkeypatch):
    case, omega, out, cause = MISTAKES[mistake]
    (tmp_path / "typo.toml").write_text(DISCS.read_text(encoding="utf-8").replace("radius", "raduis"), encoding="utf-8")
    module, work = FIRST_WORK.get(name, (f"parbic.cli.commands.{name}", name))
    monkeypatch.setattr(import_module(module), work, lambda *_, **__: pytest.fail("It began to compute."))
    run = cli(name, case, *REQUESTS[name].format(omega).split(), "--out", out)
    assert (run.status, run.out, run.err.count("Error:")) == (2, "", 1)
    assert cause.replace("--omega", FREQUENCY_OPTION.get(name, "--omega")) in run.err
    assert [path.name for path in tmp_path.iterdir()] == ["typo.toml"]
