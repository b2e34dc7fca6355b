"""The script that redraws the paper, from a copy made by `parbic examples`."""

import re

import pytest
from matplotlib.image import imread

from tests import ranks, reference

FIGURES = ("lattice-sum", "derivative", "discs", "design", "history", "array", "reflectance", "second-design")
NUMBER = r"([-+.\dej]+)"

pytestmark = pytest.mark.slow


def script(home, count, *arguments):
    return ranks.run(count, "-m", "parbic.parallel.guard", "copy/paper.py", *arguments, cwd=home)


def numbers(pattern, text):
    """The numbers at the marks # in every line that matches."""
    found = re.finditer(re.escape(pattern).replace(r"\#", NUMBER), text)
    return [[complex(each) for each in match.groups()] for match in found]


@pytest.fixture(scope="module")
def sketch(tmp_path_factory):
    home = tmp_path_factory.mktemp("paper")
    assert ranks.run_parbic(None, "examples", "copy", cwd=home).returncode == 0
    job = ranks.run(None, "copy/paper.py", "my figures", "--quick", cwd=home)
    assert job.returncode == 0, job.stdout + job.stderr
    return home, job.stdout


def test_every_figure_is_drawn(sketch):
    home, out = sketch
    assert out.count("drew") == len(FIGURES)
    for name in FIGURES:
        assert imread(home / "my figures" / f"quick-{name}.png")[..., :3].std() > 0.05


def test_the_printed_numbers_are_right(sketch):
    _, out = sketch
    [[distance]] = numbers("differ by at most #", out)
    assert abs(distance) < 1e-11
    [[beta, derivative]] = numbers("β = #, and at (0, 0.4) D_T β = #", out)
    assert abs(beta - (0.592625793144 + 0.035023663636j)) < 1e-9
    assert abs(derivative - reference.TOPOLOGICAL[0, 0.4]) < 2e-6
    (_, coarse), (_, fine) = numbers("difference at radius #: #,", out)
    assert abs(fine - derivative) < abs(coarse - derivative) / 100
    accidental, protected = numbers("discs: BIC at ω = #, β = #,", out)
    assert accidental + protected == pytest.approx([3.258749031631, 2.601070534430, 5.157954828470, 0], abs=1e-9)
    [[beta, radiation]] = numbers("ω = 10, β 1, polished: β = #, radiation #,", out)
    assert abs(beta - 1) < 1e-6 and abs(radiation) < 1e-6
    [[low, high]] = numbers("R runs from # to # ", out)
    assert abs(high - low) > 1e-3, "samples a few billionths apart differ only if they lie on the resonance"


def test_two_ranks_make_only_what_is_missing(sketch):
    home, first = sketch
    folder = home / "my figures"
    mine, missing = folder / "quick-discs.png", folder / "quick-history.png"
    saved = mine.read_bytes()
    mine.write_text("mine")
    missing.unlink()
    [lost] = folder.glob("results/second-bands-*.h5")
    lost.unlink()
    job = script(home, 2, "my figures", "--quick")
    kept = mine.read_bytes()
    mine.write_bytes(saved)
    assert job.returncode == 0, job.stderr
    assert kept == b"mine" and missing.exists() and lost.exists()
    assert job.stdout.count("computed") == job.stdout.count("drew") == 1
    assert job.stdout.split("\n\n")[-1] == first.split("\n\n")[-1]


def test_a_file_is_refused_as_the_folder(sketch):
    job = script(sketch[0], None, "copy/discs.toml")
    assert job.returncode == 2 and "cannot hold the results" in job.stderr
