"""The public names, and how little it takes to start."""

import ast
from pathlib import Path

import parbic
from tests.ranks import run


def test_type_checkers_and_python_see_the_same_names():
    tree = ast.parse(Path(parbic.__file__).read_text(encoding="utf-8"))
    [checking] = [node for node in tree.body if isinstance(node, ast.If)]
    declared = {alias.asname: node.module for node in checking.body for alias in node.names}
    assert declared == {name: getattr(parbic, name).__module__ for name in parbic.__all__}


def test_the_overview_imports_no_library():
    job = run(None, "-X", "importtime", "-m", "parbic", "--help")
    imported = {line.rpartition("|")[2].strip() for line in job.stderr.splitlines()}
    assert "parbic.cli.main" in imported
    assert not imported & {"numpy", "click", "rich", "mpi4py"}
    assert "modes" in job.stdout
