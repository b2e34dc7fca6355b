"""The wheel holds what an installed copy needs. It is built from a copy of the tree, without a network."""

import shutil
import zipfile

import pytest

import parbic
from tests import ranks

SOURCES = ("parbic", "examples")


def files_under(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(folder).as_posix() for path in paths}


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    tree, site = tmp_path_factory.mktemp("tree"), tmp_path_factory.mktemp("site")
    for name in SOURCES:
        shutil.copytree(ranks.ROOT / name, tree / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "setup.cfg", "README.md", "LICENSE"):
        shutil.copy(ranks.ROOT / name, tree)
    job = ranks.run(None, "-c", "from setuptools import build_meta; build_meta.build_wheel('dist')", cwd=tree)
    assert job.returncode == 0, job.stderr
    with zipfile.ZipFile(tree / f"dist/parbic-{parbic.__version__}-py3-none-any.whl") as wheel:
        wheel.extractall(site)
    return site


def test_it_holds_every_module_the_examples_the_type_marker_and_the_licence(installed):
    examples = {f"examples/{name}" for name in files_under(ranks.ROOT / "examples")}
    assert files_under(installed / "parbic") == files_under(ranks.ROOT / "parbic") | examples
    assert (installed / "parbic/py.typed").is_file()
    metadata = installed / f"parbic-{parbic.__version__}.dist-info"
    assert set(installed.iterdir()) == {installed / "parbic", metadata}
    assert (metadata / "licenses/LICENSE").is_file()
    assert "parbic = parbic.cli.main:main" in (metadata / "entry_points.txt").read_text()


def test_an_installed_copy_hands_out_its_own_examples(installed, tmp_path):
    code = "import parbic.cli.main as cli; print(cli.__file__); raise SystemExit(cli.main(['examples', 'demo']))"
    job = ranks.run(None, "-c", code, cwd=tmp_path, env={"PYTHONPATH": installed})
    assert job.returncode == 0 and job.stdout.startswith(str(installed)), job.stdout + job.stderr
    assert files_under(tmp_path / "demo") == files_under(ranks.ROOT / "examples")
