"""What a reader meets first, and the pages that are made from the code."""

import inspect
import re
import runpy
from importlib import import_module

import pytest
from matplotlib.image import imread

import parbic
from parbic.cli.frame import parse
from parbic.cli.job import Job
from parbic.cli.main import COMMANDS
from parbic.cli.progress import Reporter
from parbic.parallel.team import Team
from tests import ranks
from tests.manual import FENCE, blocks, lines, read

GALLERY = sorted((ranks.ROOT / "docs/scripts").glob("*.py"))


@pytest.fixture(scope="module")
def reference():
    return runpy.run_path(str(ranks.ROOT / "docs/site/pages.py"))["options"]()


@pytest.mark.slow
def test_the_readme_shows_what_its_python_prints(capsys):
    (_, _, code), (_, _, output) = blocks("README.md")[:2]
    exec(code, {})
    assert capsys.readouterr().out == output


@pytest.mark.parametrize("page", ["README.md", "docs/index.md", "docs/start.md"])
def test_a_first_page_spells_out_bic_before_it_uses_it(page):
    before = " ".join(read(page).partition("BIC")[0].split())
    assert "bound state in the continuum" in before


@pytest.mark.parametrize("name", parbic.__all__)
def test_each_argument_and_field_has_a_text_of_its_own(name):
    """The site would print the whole of a shared text under each of its names."""
    assert re.findall(r"^    \w+(?:, \w+)+:", inspect.getdoc(getattr(parbic, name)), re.MULTILINE) == []


def test_the_reference_sets_every_flag_as_code(reference):
    """Outside code, two hyphens could be set as a dash."""
    assert "--" not in re.sub(r"`[^`]*`", "", FENCE.sub("", reference))


def test_the_reference_keeps_the_lines_of_a_usage(reference):
    assert "\b" not in reference
    assert "```text\nparbic modes CASE --omega W\nparbic modes CASE --omega W --near B\n```" in reference


def test_the_examples_in_the_help_parse(monkeypatch):
    monkeypatch.chdir(ranks.ROOT)
    helps = [inspect.cleandoc(import_module(f"parbic.cli.commands.{name}").command.help) for name in COMMANDS]
    shown = re.findall("\b\n(parbic .*?)\n\n", "\n\n".join([*helps, ""]), re.DOTALL)
    examples = [words for block in shown for words in lines(block) if "CASE" not in words]
    assert examples
    for _, name, *arguments in examples:
        parse(name, arguments, Job(Team.alone(), Reporter(False, bar=False))).close()


@pytest.mark.parametrize("script", GALLERY, ids=lambda script: script.stem)
def test_a_gallery_script_ends_by_saving_and_showing(script):
    name = script.stem.partition("_")[2]
    assert read(script).endswith(f'plt.savefig("{name}.png", bbox_inches="tight")\nplt.show()\n')


@pytest.mark.slow
def test_a_gallery_script_leaves_its_picture_without_a_display(tmp_path):
    job = ranks.run(None, ranks.ROOT / "docs/scripts/h_derivative.py", cwd=tmp_path)
    assert job.returncode == 0, job.stderr
    assert imread(tmp_path / "derivative.png")[..., :3].std() > 0.05
