"""Designs from Python. Each result is checked afresh, by the method that the design does not use."""

import math

import numpy as np
import pytest

import parbic
from parbic import Circle, Dielectric, Ellipse, Fluid, Grating, InputError, ParbicWarning
from parbic.files.case import dumps, loads
from parbic.inverse.etching import etching_report
from parbic.parallel.team import Team
from parbic.structure.row.workshop.features import measure
from tests.comparing import assert_same

DISCS = Grating(1.0, [Circle(0.3, Fluid(4.0, 1.0))])
RODS = Grating(1.0, [Circle(0.3, Dielectric(10.0))], polarization="E")


def afresh(grating, omega, beta):
    [mode] = parbic.modes(loads(dumps(grating)), omega, near=beta, method="periodic", tolerance=1e-11)
    assert mode.kind == "bic" and abs(mode.beta.imag) <= 1e-10 and mode.radiation <= 1e-8
    return mode


@pytest.fixture(scope="module")
def rods():
    states = []
    return parbic.design(RODS, 3.5, beta=-1.3, min_feature=0.04, etch=0.0005, checkpoint=states.append), states


@pytest.mark.slow
@pytest.mark.long
def test_the_papers_second_design():
    lines = []
    result = parbic.design(DISCS, 9.48, near=1.15 + 0.293j, progress=lambda line, *_: lines.append(line))
    assert all(any(stage in line for line in lines) for stage in ("topology: β", "polish: β", "Verified"))
    assert result.succeeded and result.history[0].beta == pytest.approx(1.146 + 0.293j, abs=5e-3)
    assert afresh(result.grating, 9.48, result.beta).beta == pytest.approx(result.beta, abs=1e-10)
    assert np.abs(np.concatenate(result.grating.unwrapped_cell.outlines).view(float)).max() <= 0.354


def test_a_prescribed_beta_is_met_without_a_guess(rods):
    result, _ = rods
    assert afresh(result.grating, 3.5, 1.3).beta == pytest.approx(1.3, abs=1e-9)
    assert result.features == measure(result.grating.cell)
    assert [etched.depth for etched in result.etching] == [0.0005, -0.0005]
    assert all(etched.at_design.radiation > 1e-5 for etched in result.etching)


def test_every_step_of_both_stages_keeps_the_smallest_feature(rods):
    _, states = rods
    assert {state.stage for state in states} == {"topology", "polish", "polished"}
    for state in states:
        features = measure(state.current.layout.cell(RODS.cell.loops[0].filling))
        assert features.smallest >= 0.04 and features.curvature_radius >= 0.02


def test_etching_moves_the_bic_of_the_discs_to_that_of_smaller_and_larger_discs():
    [mode] = parbic.modes(DISCS, 3.258749031631, near=2.601070534430)
    for etched in etching_report(mode, (0.004, -0.004), Team.alone(), lambda *_: None):
        discs = Grating(1.0, [Circle(0.3 - etched.depth, Fluid(4.0, 1.0))])
        [leaky], [bic] = parbic.modes(discs, mode.omega.real), parbic.bics(discs, (3.15, 3.35))
        assert etched.at_design.beta == pytest.approx(leaky.beta, abs=1e-8) and leaky.kind == "leaky"
        assert etched.best.kind == "bic"
        assert (etched.best.omega, etched.best.beta) == pytest.approx((bic.omega, bic.beta), abs=1e-6)


def test_where_etching_leaves_no_bic_the_highest_q_nearby_is_reported():
    # Without a mirror across the row's axis, the amplitudes above and below do not vanish together.
    egg = Grating(1.0, [parbic.Fourier([[1, 0.3, 0], [2, 0, 0.01], [-2, 0, 0.01]], Fluid(4.0, 1.0))])
    [mode] = parbic.modes(egg, 3.26, near=2.6)
    [etched] = etching_report(mode, (0.002,), Team.alone(), lambda *_: None)
    best = etched.best
    assert best.kind == "leaky" and best.quality_factor > etched.at_design.quality_factor
    for shift in (-0.004, 0.004):
        assert (
            parbic.modes(best.grating, best.omega.real + shift, near=best.beta)[0].quality_factor < best.quality_factor
        )


def test_a_design_and_its_checkpoints_open_as_they_were_stored(rods, tmp_path):
    for number, stored in enumerate([rods[0], rods[1][0], rods[1][-1]]):
        stored.save(tmp_path / f"{number}.h5")
        assert_same(parbic.load_result(tmp_path / f"{number}.h5"), stored)


@pytest.mark.parametrize("stage", ["topology", "polish", "polished"])
def test_resuming_repeats_no_step_and_ends_in_the_same_bic(rods, stage, tmp_path):
    whole, states = rods
    index = [i for i, state in enumerate(states) if state.stage == stage][-2:][0]
    states[index].save(tmp_path / "state.h5")
    later = []
    resume = [parbic.load_result(tmp_path / "state.h5")]
    result = parbic.design(RODS, 3.5, beta=1.3, min_feature=0.04, resume=resume, checkpoint=later.append)
    assert result.succeeded and len(later) == len(states) - index - 1
    assert [step.stage for step in result.history] == [step.stage for step in whole.history]
    assert result.grating.cell.radius == pytest.approx(whole.grating.cell.radius, abs=1e-6)


def test_checkpoints_of_another_question_are_refused(rods):
    with pytest.raises(InputError, match="another question"):
        parbic.design(RODS, 3.6, beta=1.3, min_feature=0.04, resume=rods[1][:1])


def test_an_angle_in_si_units_off_centre_with_loss():
    water, period = Fluid(1000.0, sound_speed=1500.0), 0.02
    dense = Fluid(4000.0, 2.25e9 * (1 - 0.002j))
    start = Grating(period, [Circle(0.3 * period, dense, center=(0.004, -0.03))], host=water)
    omega = 3.4 * 1500 / period
    result = parbic.design(start, omega, angle=45.0)
    ideal = result.verification.grating
    assert ideal.lossless and result.grating.materials[0] == dense
    assert afresh(ideal, omega, result.beta).beta == pytest.approx(3.4 * math.sin(math.pi / 4), abs=1e-9)
    assert ideal.cell.origin * period == pytest.approx(0.004 - 0.03j)
    assert result.features.smallest >= 0.02 * period
    # Only the part of the energy that is inside the material is damped, so Q exceeds the material's own.
    assert 500 < result.with_loss.quality_factor < 2000


@pytest.mark.slow
def test_a_standing_bic_at_normal_incidence():
    result = parbic.design(DISCS, 5.3, angle=0.0)
    assert result.succeeded
    [mode] = parbic.modes(result.grating, beta=0, near=5.3)
    assert mode.kind == "bic" and mode.omega == pytest.approx(5.3, abs=1e-9)


@pytest.mark.slow
def test_a_start_without_symmetry_in_a_region_of_its_own():
    start = Grating(1.0, [Ellipse((0.31, 0.28), Dielectric(10.0), angle_deg=30)], polarization="E")
    near = parbic.modes(start, 3.7)[0].beta
    result = parbic.design(start, 3.7, near=near, region=(0.7, 0.64))
    afresh(result.grating, 3.7, result.beta)
    cell = result.grating.unwrapped_cell
    points = np.concatenate(cell.outlines) + cell.origin
    assert np.abs(points.real).max() <= 0.35 and np.abs(points.imag).max() <= 0.32
    assert np.abs(points[:, None] - points.conj()).min(axis=1).max() > 5e-3


def test_the_papers_algorithm_alone_descends_but_falls_short():
    with pytest.warns(ParbicWarning, match="fell short"):
        result = parbic.design(DISCS, 4.0, near=-1.39 + 0.13j, algorithm="paper", tolerance=1e-6)
    leaks = [abs(step.beta.imag) for step in result.history]
    assert {step.stage for step in result.history} == {"topology"}
    assert leaks == sorted(leaks, reverse=True) and leaks[-1] < 0.02 * leaks[0]
    assert not result.succeeded and result.mode.kind == "leaky"


@pytest.mark.parametrize(
    ("grating", "arguments", "cause"),
    [
        (DISCS, {"omega": 2.0, "beta": 2.5}, "no order is open"),
        (DISCS, {"omega": 2.0, "beta": 2.0}, "light line"),
        (DISCS, {"beta": 1 + 0.1j}, "must be real"),
        (DISCS, {"beta": 1.0, "angle": 5.0}, "not both"),
        (DISCS, {"angle": 90.0}, "between −90 and 90"),
        (DISCS, {"min_feature": 0.4}, "no room"),
        (DISCS, {"min_feature": 1e-4}, "too fine"),
        (DISCS, {"region": (0.5, -1)}, "region"),
        (DISCS, {"symmetry": "diagonal"}, "symmetry must be"),
        (DISCS, {"attempts": 0}, "attempts"),
        (DISCS, {"etch": 0.015}, "below half"),
        (DISCS, {"nodes": 100}, "own discretisation"),
        (Grating(1.0, []), {}, "none that differs"),
        (Grating(1.0, [Circle(0.3, "hard")]), {"algorithm": "paper"}, "fluid"),
        (Grating(1.0, [Circle(0.3, Fluid(4, 1)), Circle(0.1, Fluid(2, 1))]), {}, "2 materials"),
        (Grating(1.0, [Circle(0.3, Dielectric(-10 + 1j))], polarization="E"), {}, "metal"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused_before_any_step(grating, arguments, cause):
    steps = []
    with pytest.raises(InputError, match=cause):
        parbic.design(grating, **{"omega": 5.0} | arguments, progress=lambda *step: steps.append(step))
    assert not steps
