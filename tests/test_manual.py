"""The manual's commands, snippets, links and lists are true. CONTRIBUTING.md gives the convention for its blocks."""

import ast
import dataclasses
import doctest
import inspect
import re
import shutil
import typing
from importlib import import_module

import numpy as np
import pytest

import parbic
from parbic.cli.frame import parse
from parbic.cli.job import Job
from parbic.cli.main import COMMANDS, main
from parbic.cli.progress import Reporter
from parbic.files.case import loads
from parbic.files.store_types import SHARED_FIELDS, stored_fields
from parbic.parallel.team import Team
from parbic.results.kinds import KINDS, class_of
from parbic.settings import Options
from tests import ranks
from tests.manual import PAGES, anchors, blocks, call_in, lines, prose, read
from tests.notebooks import NOTEBOOKS

NOT_RUN = ("long", "cluster", "setup")
AS_NOTEBOOKS = [path.stem for path in NOTEBOOKS]
TRIES = {
    path.name: line
    for path in sorted((ranks.ROOT / "examples").glob("*.*"))
    for line in re.findall(r'Try: ([^"\n]*)', read(path))
}
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def parser(name):
    assert name in COMMANDS, f"{name} is not a command"
    return import_module(f"parbic.cli.commands.{name}").command


def options(name):
    return {word for each in parser(name).params for word in each.secondary_opts or each.opts if word.startswith("--")}


def run(words):
    """In this process where it can be, which saves a second of imports for each line."""
    call = call_in(words)
    assert call, f"`{' '.join(words)}` cannot be run here. Mark its block as one of {NOT_RUN}."
    if call.is_script or call.ranks:
        job = ranks.run(call.ranks, "-m", "parbic.parallel.guard" if call.is_script else "parbic", *call.words)
        assert job.returncode == 0, job.stderr
    else:
        assert main(call.words) == 0, " ".join(words)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ranks.ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.slow
@pytest.mark.filterwarnings("error::parbic.ParbicWarning")
@pytest.mark.parametrize("page", [each for each in PAGES if each.stem not in AS_NOTEBOOKS], ids=lambda page: page.stem)
def test_a_page_runs_from_top_to_bottom(page, folder):
    namespace = {}
    for language, excuse, code in blocks(page):
        if language == "toml":
            loads(code)
        elif language == "python" and not excuse:
            exec(compile(code, f"<{page.name}>", "exec"), namespace)
        elif language == "sh" and not excuse:
            for words in lines(code):
                run(words)


@pytest.mark.slow
@pytest.mark.parametrize("name", TRIES)
@pytest.mark.long
def test_an_example_does_what_it_suggests(name, folder, monkeypatch):
    monkeypatch.chdir(folder / "examples")
    [words] = lines(TRIES[name])
    assert name in words
    run(words)


@every_page
def test_every_command_parses_even_where_it_is_not_run(page):
    for language, excuse, code in blocks(page):
        assert language in ("sh", "python", "toml", "text", "math", "bibtex") and excuse in ("", *NOT_RUN), code
        for words in lines(code) if language == "sh" else []:
            if (call := call_in(words)) and not call.is_script:
                parse(call.words[0], call.words[1:], Job(Team.alone(), Reporter(False, bar=False))).close()
    for name, rest in re.findall(r"`parbic ([a-z]+)( [^`]*)?`", prose(page)):
        assert set(re.findall(r"--[a-z-]+", rest)) <= options(name)


@every_page
def test_every_call_fits_its_signature_even_where_it_is_not_run(page):
    trees = [ast.parse(code) for language, _, code in blocks(page) if language == "python"]
    for node in (node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Call)):
        if name := re.fullmatch(r"parbic\.(\w+)", ast.unparse(node.func)):
            signature = inspect.signature(getattr(parbic, name[1]))
            bound = signature.bind(*node.args, **{keyword.arg: None for keyword in node.keywords})
            assert set(bound.arguments.get("options", ())) <= set(Options.__annotations__)


@every_page
def test_links_and_paths_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        name, _, anchor = target.partition("#")
        file = page.parent / name if name else page
        assert file.exists(), target
        assert not anchor or anchor in anchors(file), target
    for path in re.findall(r"(?<![\w/-])(?:parbic|tests|launch|docs|examples|benchmarks)/[\w/.-]*\w", read(page)):
        assert "NAME" in path or (ranks.ROOT / path).exists(), path


def test_the_index_links_to_every_page():
    assert [page.name for page in PAGES[2:] if f"({page.name})" not in read("docs/index.md")] == ["index.md"]


@pytest.mark.slow
@pytest.mark.parametrize("name", parbic.__all__)
def test_a_public_name_has_an_example_that_runs(name, folder):
    item = getattr(parbic, name)
    example = doctest.DocTestParser().get_doctest(item.__doc__, {"parbic": parbic, "np": np}, name, None, 0)
    assert example.examples and not doctest.DocTestRunner().run(example).failed
    if inspect.isfunction(item):
        assert "Returns:" in item.__doc__
        assert all(re.search(rf"\b{each}[:,]", item.__doc__) for each in inspect.signature(item).parameters)


def test_the_commands_page_has_every_command_and_option_and_no_other():
    text = prose("docs/commands.md")
    assert set(COMMANDS) <= anchors("docs/commands.md")
    assert set(re.findall(r"--[a-z][a-z-]*", text)) == {"--help", "--version"}.union(*map(options, COMMANDS))


def test_the_python_page_lists_the_public_names():
    listing = prose("docs/python.md").partition("## Public names")[2].partition("**Everything else")[0]
    rows = [row.split("|") for row in listing.splitlines() if row.startswith("|")]
    assert set(re.findall(r"`(\w+)`", " ".join(row[1] + row[2] for row in rows))) == set(parbic.__all__)
    for row in rows:
        if len(row) == 5 and (names := re.findall(r"`(\w+)`", row[2])):
            classes = [getattr(parbic, name) for name in names]
            known = {name for each in classes for name in (*dir(each), *each.__dataclass_fields__)}
            assert set(re.findall(r"`(\w+)", row[3])) <= known


def records(hint):
    if dataclasses.is_dataclass(hint) and hint is not parbic.Grating:
        return {hint}.union(*(records(inner) for _, inner in stored_fields(hint)))
    return set().union(*map(records, typing.get_args(hint)))


@pytest.mark.parametrize("kind", KINDS)
def test_the_file_format_lists_every_stored_field(kind):
    text = read("docs/file-format.md")
    assert f"| `{kind}` | {class_of(kind).__name__} |" in text
    for record in records(class_of(kind)):
        inherited = parbic.Mode.__dataclass_fields__ if parbic.Mode in record.__bases__ else SHARED_FIELDS
        if issubclass(record, parbic.Result):
            inherited = parbic.Result.__dataclass_fields__
        names = {field.name for field, _ in stored_fields(record)} - set(inherited)
        rows = re.findall(rf"\| {record.__name__}(?: of a \w+)? \| (.*)", text)
        assert names in [set(re.findall(r"`(\w+)`", row)) for row in rows], (record.__name__, names)
