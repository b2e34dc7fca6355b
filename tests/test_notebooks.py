"""The notebooks run, and objects show themselves in them."""

import nbformat
import pytest
from nbclient import NotebookClient

import parbic
from tests.notebooks import NOTEBOOKS, from_page

every_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


@every_notebook
def test_a_notebook_is_its_page(path):
    assert nbformat.read(path, 4).cells == from_page(path).cells, "Run: python -m tests.notebooks"


@pytest.mark.slow
@every_notebook
@pytest.mark.long
def test_a_notebook_runs_and_shows_pictures_and_tables(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    done = NotebookClient(nbformat.read(path, 4), timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in done.cells for output in cell.get("outputs", ())]
    kinds = [kind for output in outputs for kind in output.get("data", ())]
    assert kinds.count("image/png") == 2 and "text/html" in kinds
    assert not [output.text for output in outputs if "ParbicWarning" in output.get("text", "")]


def test_a_users_text_stays_text_in_a_table():
    fluid = parbic.Fluid(4, 1, source="<script>alert(1)</script>")
    found = parbic.modes(parbic.Grating(1, [parbic.Circle(0.3, fluid)]), 4)
    assert "&lt;script&gt;" in found._repr_html_() and "<script>" not in found._repr_html_()
    assert "-1.39348" in found[0]._repr_html_()
