"""launch/run, in the environment that runs these tests."""

import sys
from pathlib import Path

import pytest

from tests import ranks

RUN = ranks.ROOT / "launch/run"


def launch(*arguments, cwd=None):
    environment = Path(sys.prefix)
    if environment.name not in (".env-wheels", ".env-petsc"):
        pytest.skip("needs an environment made by launch/test")
    # launch/run would build another checkout's environment afresh, under the feet of all who use it.
    if Path((environment / "home").read_text().splitlines()[0]) != ranks.ROOT.resolve():
        pytest.skip("needs an environment made by this checkout's launch/test")
    kind = ["--petsc"] if environment.name == ".env-petsc" else []
    # launch/run must supply Open MPI's settings itself.
    variables = dict.fromkeys([*ranks.OPEN_MPI, "PYTHONPATH"]) | {"PARBIC_ENVIRONMENTS": environment.parent}
    return ranks.finish(ranks.start([RUN, *kind, *arguments], env=variables, cwd=cwd))


def test_a_script_runs_on_three_ranks_from_a_folder_with_spaces(tmp_path):
    folder = tmp_path / "my résultats"
    folder.mkdir()
    (folder / "beside.py").write_text("STATUS = 1")
    (folder / "a script.py").write_text(
        "import sys, beside\n"
        "from parbic.parallel.team import Team\n"
        "Team.of().on_root(lambda: print(__name__, Team.of().size, sys.argv))\n"
        "sys.exit(beside.STATUS)\n"
    )
    job = launch("-n", 3, "a script.py", "two words", "-n", cwd=folder)
    assert (job.returncode, job.stdout, job.stderr) == (1, "__main__ 3 ['a script.py', 'two words', '-n']\n", "")


def test_bad_input_on_two_ranks_gives_one_line_and_no_banner():
    job = launch("-n", 2, "missing.py")
    assert (job.returncode, job.stdout) == (2, "")
    assert job.stderr.splitlines() == ["Error: There is no script missing.py. Give the path of a Python file."]


def test_a_command_runs_whatever_lies_in_the_current_folder(tmp_path):
    (tmp_path / "parbic.py").write_text("raise SystemExit(9)")
    job = launch("--version", cwd=tmp_path)
    assert (job.returncode, ranks.without_pulse(job.stderr)) == (0, "")
    assert job.stdout.startswith("parbic ")


@pytest.mark.parametrize("arguments", [[], ["-n"], ["-n", "0", "doctor"], ["-n", "two", "doctor"]])
def test_bad_arguments_give_the_usage(arguments):
    job = ranks.finish(ranks.start([RUN, *arguments]))
    assert (job.returncode, job.stdout) == (2, "")
    assert "usage: launch/run" in job.stderr
