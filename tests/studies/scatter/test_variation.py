"""Random cells, against full solves, closed forms and the laws of their statistics."""

import json
import math

import numpy as np
import pytest
from scipy import stats

import parbic
from parbic import Circle, Dielectric, Grating, InputError, Layer, ParbicWarning
from parbic.studies.scatter.statistics import Yield, percentile
from tests import ranks
from tests.comparing import assert_same
from tests.reference import DISCS

# The BIC of the README's rods away from the normal, which any change of their radius opens.
BIC = {"beta": 1.386121207220, "near": 3.878612478140}


def rods(permittivity=10.0):
    rod = {"shape": "circle", "radius": 0.3, "material": {"permittivity": "eps"}}
    if permittivity.imag:
        rod["material"] = {"permittivity": permittivity}
    return Grating(1.0, [rod], polarization="E", parameters={"eps": 10.0})


@pytest.mark.slow
@pytest.mark.parametrize("permittivity", [10.0, 10.0 + 1e-5j])
def test_cells_near_a_bic_have_the_modes_that_modes_finds_within_their_errors(permittivity):
    made = parbic.variation(rods(permittivity), **BIC, sigma={"width": 0.004, "eps": 0.05}, samples=60)
    assert sum(mode.solved for mode in made) < 30
    for index in range(10, 60, 7):
        own = made[index]
        [exact] = parbic.modes(made.cell(index), beta=BIC["beta"], near=own.omega)
        assert abs(own.omega.real - exact.omega.real) <= own.error + 1e-12
        assert abs(own.quality_factor - exact.quality_factor) <= own.quality_factor_error + 1e-3 * exact.quality_factor
        assert own.quality_factor_error <= 0.2 * own.quality_factor


@pytest.mark.slow
def test_a_film_has_the_lines_of_fabry_and_perot_at_a_fixed_angle():
    film = Grating(0.3, polarization="E", layers=[Layer(Dielectric(12.0), bottom=0, top=0.5, name="film")])
    made = parbic.variation(film, angle=30, near=3.7 - 0.3j, sigma={"thickness:film": 0.005}, samples=200)
    thickness = made.values["thickness:film"]
    # Every length scales with the thickness, and so do ω and the wavevector. Q stays.
    assert [mode.omega.real for mode in made] == pytest.approx(made.mode.omega.real * 0.5 / thickness, rel=1e-4)
    assert [mode.quality_factor for mode in made] == pytest.approx([made.mode.quality_factor] * 200, rel=1e-4)
    assert made[20].beta == pytest.approx(made[20].omega.real * 0.3 / 2)
    assert made.contributions[0].shift == pytest.approx(0.01, rel=1e-3)
    assert stats.kstest(thickness, "norm", (0.5, 0.005)).pvalue > 0.01


@pytest.mark.slow
def test_the_shares_and_the_yield_follow_the_normal_law():
    sigma = {"width": 0.0005, "edges": 0.0005}
    centre = BIC["near"]
    made = parbic.variation(rods(), **BIC, sigma=sigma, samples=400, accept={"omega": (centre, None)})
    # A disc's one wall moves by σ for edges, and by σ/2 for width.
    assert [each.shift_share for each in made.contributions] == pytest.approx([0.2, 0.8], abs=1e-3)
    assert [each.quality_share for each in made.contributions] == pytest.approx([0.2, 0.8], abs=1e-3)
    assert made.yield_.low < 0.5 < made.yield_.high < made.yield_.low + 0.11
    spread = centre * math.hypot(*(each.shift for each in made.contributions))
    low, high = made.percentile_intervals["omega"][95]
    assert low < centre + stats.norm.ppf(0.95) * spread < high


@pytest.mark.slow
def test_a_bic_that_symmetry_keeps_needs_no_more_solves():
    made = parbic.variation(rods(), beta=0, near=2.77377, sigma={"width": 0.002}, samples=100)
    assert made.percentiles["quality_factor"][5] > 1e12 and sum(mode.solved for mode in made) <= 12


@pytest.mark.slow
def test_cells_that_close_or_collide_are_counted_and_named():
    pair = Grating(
        1.0, [Circle(0.3, Dielectric(10.0)), Circle(0.01, Dielectric(2.0), center=(0, 0.34))], polarization="E"
    )
    with pytest.warns(ParbicWarning, match="cannot be made"):
        made = parbic.variation(
            pair, beta=0, near=2.77, sigma={"width": 0.025}, samples=12, seed=1, accept={"q": (1, None)}, tolerance=1e-3
        )
    change = made.values["width"]
    expected = {i: "closes" if each < 0 else "invalid" for i, each in enumerate(change) if not -0.02 < each < 0.03}
    assert {each.index: each.fate for each in made.failures} == expected and len(set(expected.values())) == 2
    assert all("scatterer 2" in each.reason and made[each.index] is None for each in made.failures)
    assert made.yield_.accepted == 12 - len(expected) and made.shortfall is None


@pytest.mark.slow
def test_it_resumes_and_is_stored(tmp_path):
    question = {"beta": 1.4, "near": 4.0, "sigma": {"width": 0.004}, "samples": 12, "accept": {"q": (20, None)}}
    steps = []

    def stop(message, done, total):
        if message == "Checking the model" and done == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        parbic.variation(DISCS, **question, checkpoint=parbic.Checkpoint(tmp_path / "part"), progress=stop)
    kept = parbic.Checkpoint(tmp_path / "part")
    resumed = parbic.variation(DISCS, **question, checkpoint=kept, progress=lambda *step: steps.append(step[:2]))
    assert steps[:2] == [("Drawing the cells", 0), ("Checking the model", 5)]
    resumed.save(tmp_path / "made.h5")
    assert_same(parbic.load_result(tmp_path / "made.h5"), parbic.variation(DISCS, **question))
    with pytest.raises(InputError, match="differs in its seed"):
        parbic.variation(DISCS, **question, seed=1, checkpoint=kept)


@pytest.mark.slow
def test_the_command_gives_the_same_on_ranks():
    words = ["--beta", "1.4", "--near", "4", "--sigma", "width=0.004", "--samples", "16", "--accept", "q=20:", "--json"]
    job = ranks.run_parbic(2, "variation", ranks.ROOT / "examples/discs.toml", *words)
    assert job.returncode == 0, job.stderr
    document = json.loads(job.stdout)
    alone = parbic.variation(DISCS, beta=1.4, near=4, sigma={"width": 0.004}, samples=16, accept={"q": (20, None)})
    assert document["values"] == {"width": alone.values["width"].tolist()}
    assert [complex(*mode["omega"]) for mode in document["modes"]] == pytest.approx([m.omega for m in alone], abs=1e-12)
    assert [mode["solved"] for mode in document["modes"]] == [mode.solved for mode in alone]
    assert document["yield"]["value"] == alone.yield_.value and document["contributions"]["width"]["shift_share"] == 1


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"beta": None}, "real beta or the angle"),
        ({"samples": 0}, "at least 1"),
        ({"samples": 10**7}, "Too many random cells"),
        ({"seed": -1}, "at least 0"),
        ({"accept": {"loss": (0, 1)}}, "unknown quantity"),
        ({"accept": {"q": (10, 5)}}, "must rise"),
        ({"accept": {"q": ("1nm", None)}}, "cannot be in nm"),
        ({"accept": {"wavelength": (1540, 1560)}}, "far from the line"),
    ],
)
def test_a_wrong_question_is_refused(keywords, words):
    with pytest.raises(InputError, match=words):
        parbic.variation(DISCS, **{"beta": 1.4, "near": 4.0, "sigma": {"width": 0.004}} | keywords)


def test_the_statistics_are_those_of_scipy_and_numpy():
    interval = stats.binomtest(17, 50).proportion_ci()
    share = Yield.of(50, 17, 17, 17)
    assert (share.low, share.high) == pytest.approx((interval.low, interval.high))
    values = np.random.default_rng(0).normal(size=23)
    assert percentile(values, 5) == pytest.approx(np.percentile(values, 5))
    assert percentile([1.0, math.inf, math.inf], 75) == math.inf
