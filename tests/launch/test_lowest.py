"""What `launch/test --lowest` installs and runs."""

import re
import tomllib
from importlib import import_module

import pytest

from tests.ranks import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


@pytest.fixture
def set_up(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "launch")
    return import_module("set_up")


def test_all_that_parbic_runs_on_is_pinned_to_its_lower_bound(set_up):
    extras = PROJECT["optional-dependencies"]
    allowed = PROJECT["dependencies"] + extras["mpich"] + extras["fem"]
    assert set_up.requirements(PROJECT, "lowest", "") == [line.replace(">=", "==") for line in allowed]


def test_a_dependency_without_a_lower_bound_is_refused(set_up):
    with pytest.raises(SystemExit, match="no lower bound"):
        set_up.requirements(PROJECT | {"dependencies": ["numpy"]}, "lowest", "")


def test_every_listed_file_exists():
    """pytest would pass over a missing one in silence."""
    listed = re.findall(r"^tests/\S+", (ROOT / "launch/lowest.txt").read_text(), re.MULTILINE)
    assert listed
    assert [name for name in listed if not (ROOT / name).is_file()] == []
