"""`verify` and `converge` on slabs."""

import json
from dataclasses import replace

import pytest
from matplotlib import pyplot

import parbic
from parbic import Circle, Fluid, InputError, ParbicWarning
from parbic.files.case import dumps
from tests import ranks
from tests.solvers.slab.fem.cells import sound

pytestmark = [pytest.mark.fem, pytest.mark.slow]

SLOW_DISCS = sound(Circle(0.3, Fluid(1.0, 0.1), bottom=0.0, top=0.5))
ASKED = {"beta": (0.5, 0.2), "near": 3.1, "tolerance": 1e-2}


@pytest.fixture(scope="module")
def check():
    return parbic.verify(SLOW_DISCS, **ASKED)


def test_both_methods_find_one_leaky_mode(check, tmp_path):
    assert (check.passed, check.cross_checked, check.kind) == (True, True, "leaky")
    vertical, fem = check.methods
    assert (vertical.method, fem.method) == ("vertical", "fem")
    assert check.disagreement == abs(vertical.omega - fem.omega) < fem.error < 1e-2
    assert fem.radiation == pytest.approx(vertical.radiation, rel=0.03)
    for name in ("check.h5", "check.csv"):
        check.save(tmp_path / name)
    assert parbic.load_result(tmp_path / "check.h5").fem.omega == fem.omega
    assert "order_0_0_above" in (tmp_path / "check.csv").read_text()


def test_a_fault_in_one_method_fails_the_verification(check, monkeypatch):
    # It imports NGSolve, which the quick run lacks.
    from parbic.solvers.slab.fem.sector import Sector

    factors = Sector.factors
    monkeypatch.setattr(Sector, "factors", lambda sector, k: factors(sector, k) * [1.004, 1])
    with pytest.warns(ParbicWarning, match="their ω differs"):
        assert not parbic.verify(SLOW_DISCS, **ASKED | {"near": check.mode.omega}).passed


def test_the_elements_converge_to_vertical_modes_and_a_study_resumes(check, tmp_path):
    asked = {"beta": ASKED["beta"], "near": check.mode.omega, "method": "fem"}
    first = parbic.converge(SLOW_DISCS, levels=2, **asked)
    assert first.unknowns[0] < first.unknowns[1]
    assert first.distance[1] < first.distance[0] / 4
    assert first.rate > 1
    marked = replace(first, steps=tuple(replace(step, linear_solver="kept") for step in first.steps))
    marked.save(tmp_path / "study.h5")
    (tmp_path / "case.toml").write_text(dumps(SLOW_DISCS))
    words = ["--beta", "0.5,0.2", "--near", str(check.mode.omega.real), "--method", "fem", "--levels", "2"]
    job = ranks.run_parbic(None, "converge", "case.toml", *words, "--out", "study.h5", "--json", cwd=tmp_path)
    assert json.loads(job.stdout)["linear_solver"] == ["kept", "kept"], job.stderr
    pyplot.close(first.plot())


@pytest.mark.parametrize("study", [parbic.verify, parbic.converge])
def test_a_rows_question_and_a_slabs_are_not_mixed(study):
    with pytest.raises(InputError, match="the frequency is the unknown"):
        study(SLOW_DISCS, 4.0, 0.5)
    with pytest.raises(InputError, match="for slabs here"):
        study(parbic.Grating(1.0, [Circle(0.3, Fluid(4.0, 1.0))]), beta=0.5, near=4.0)
