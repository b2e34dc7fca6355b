"""`modes` against the reference values, and the honesty of its errors."""

from dataclasses import replace

import numpy as np
import pytest

from parbic.errors import ConvergenceError, InputError, ParbicWarning
from parbic.structure.materials.given import Dielectric, Fluid
from parbic.structure.row.grating import Grating
from parbic.structure.row.shapes import Circle, Ellipse
from parbic.studies.modes import disagreement, modes
from tests import reference
from tests.reference import ACCURACY, DISCS, ELLIPSE, TURNED_ELLIPSE

CIRCULAR = [case for case in reference.SMOOTH if case.name.startswith(("discs", "light", "lossy", "core"))]


def betas(result):
    return [mode.beta for mode in result]


@pytest.mark.parametrize("case", reference.SMOOTH, ids=reference.name)
def test_reference_values_without_a_guess(case):
    result = modes(case.grating, case.omega, max_imag=case.max_imag)
    assert result.complete
    assert all(mode.converged and mode.error <= 1e-10 for mode in result)
    for beta in case.betas:
        assert min(abs(mode.beta - beta) for mode in result) <= case.accuracy
    assert not case.complete or len(result) == len(case.betas)


@pytest.mark.parametrize("case", [*CIRCULAR, reference.CORNERS], ids=reference.name)
def test_reference_values_by_the_boundary_method_from_a_guess(case):
    for beta in case.betas:
        result = modes(case.grating, case.omega, near=np.round(beta, 2), bem="nystrom", tolerance=5 * case.accuracy)
        assert result.linear_solver == "lapack"
        assert betas(result) == pytest.approx([beta], abs=case.accuracy)


@pytest.mark.parametrize("bem", ["auto", "nystrom"])
@pytest.mark.parametrize("case", reference.AT_BETA, ids=reference.name)
def test_reference_frequencies(case, bem):
    [mode] = modes(case.grating, beta=case.beta, near=np.round(case.omega, 2), bem=bem)
    assert mode.omega == pytest.approx(case.omega, abs=ACCURACY)
    assert mode.kind == case.kind


@pytest.mark.parametrize(
    ("omega", "kind"), [(2, "guided"), (2.9, "evanescent"), (3.2626, "leaky"), (3.258749031631, "bic")]
)
def test_kinds(omega, kind):
    assert [mode.kind for mode in modes(DISCS, omega)] == [kind]


@pytest.mark.filterwarnings("ignore::parbic.errors.ParbicWarning")
@pytest.mark.parametrize(
    "options",
    [{"tolerance": 1e-2}, {"tolerance": 1e-5}, {"tolerance": 1e-8}, {"nodes": 32}, {"truncation": 4}],
    ids=str,
)
def test_the_true_error_is_within_ten_times_the_reported_one(options):
    for case in [*reference.SMOOTH[:2], *reference.SMOOTH[-6:], reference.CORNERS]:
        if case is reference.CORNERS and options.get("tolerance", 1) < 1e-5:
            continue
        [mode] = modes(case.grating, case.omega, near=case.betas[0], bem="nystrom", **options)
        assert abs(mode.beta - case.betas[0]) <= max(10 * mode.error, case.accuracy), case.name
        assert mode.error <= options.get("tolerance", np.inf), case.name


def test_a_fixed_discretisation_that_misses_the_tolerance_warns_at_the_callers_line():
    with pytest.warns(ParbicWarning, match="allows no better") as caught:
        [mode] = modes(DISCS, 4, near=-1.4 + 0.13j, nodes=12)
    assert mode.converged
    assert caught[0].filename == __file__


@pytest.mark.parametrize("shift", [(0.5, 0), (0.3, 7.7), (-12.25, -0.1)])
def test_shifting_the_contents_changes_nothing(shift):
    case = reference.SMOOTH[-2]
    moved = [replace(shape, center=tuple(np.add(shape.center, shift))) for shape in case.grating.scatterers]
    moved[0] = replace(moved[0], center=(moved[0].center[0] + 1, moved[0].center[1]))
    assert betas(modes(Grating(1, moved), case.omega, near=2.2 + 0.5j)) == pytest.approx(case.betas, abs=ACCURACY)


def test_units_change_nothing_at_40_khz_in_water():
    density, speed, omega = 998.0, 1482.0, 2 * np.pi * 40e3
    period, modulus = 7 * speed / omega, density * speed**2
    shape = Ellipse((0.35 * period, 0.2 * period), Fluid(4 * density, modulus), angle_deg=30)
    grating = Grating(period, [shape], host=Fluid(density, modulus))
    [mode], [scaled] = modes(grating, omega), modes(ELLIPSE, 7)
    assert mode.beta == pytest.approx(TURNED_ELLIPSE.betas[0], abs=ACCURACY)
    assert mode.group_velocity == pytest.approx(scaled.group_velocity * speed, rel=1e-8)
    assert mode.field([0.1 * period, 0.4 * period]) == pytest.approx(scaled.field([0.1, 0.4]), abs=1e-8)
    assert modes(grating, beta=mode.beta, near=1.001 * omega)[0].omega == pytest.approx(omega, rel=1e-10)


def test_order_100_stays_converged():
    assert betas(modes(ELLIPSE, 7, truncation=100)) == pytest.approx(TURNED_ELLIPSE.betas, abs=ACCURACY)
    high, usual = (modes(DISCS, 0.001, near=0.001, truncation=order) for order in (100, None))
    assert betas(high) == pytest.approx(betas(usual), abs=1e-16)


@pytest.mark.parametrize("guess", [0.5, 0, 1.3, 0.5 + 0.9j, -0.5013, 0.5013 - 20 * np.pi])
def test_guesses_on_the_light_line_far_off_and_in_other_zones(guess):
    assert betas(modes(DISCS, 0.5, near=guess)) == pytest.approx([0.501306779761], abs=ACCURACY)


def test_a_guess_far_from_any_mode_is_refused():
    with pytest.raises(ConvergenceError, match="No mode was found"):
        modes(DISCS, 0.5, near=3 + 3j)


@pytest.mark.parametrize("omega", [0.01, 2, 2 * np.pi])
@pytest.mark.parametrize("shapes", [[], [Circle(0.3, Fluid(1, 1))], [Ellipse((0.3, 0.2), "host")]])
def test_no_contrast_gives_no_mode(shapes, omega):
    result = modes(Grating(1, shapes), omega)
    assert result.complete
    assert not result


def test_an_empty_region_gives_an_empty_list():
    for result in (modes(DISCS, 10, max_imag=0.5), modes(DISCS, (4, 4.5), beta=0, max_imag=0.1)):
        assert result.complete
        assert not result


def test_a_mode_on_the_edge_of_the_region():
    [beta] = reference.COMPLETE[0].betas
    assert [len(modes(DISCS, 4, max_imag=beta.imag + margin)) for margin in (-1e-9, 1e-9)] == [0, 1]


@pytest.mark.parametrize("width", [1e-3, 1e-8])
def test_a_narrow_region_loses_no_mode(width):
    for omega in (0.5, 1, 2, 2.6, 3.258749031631):
        assert len(modes(DISCS, omega, max_imag=width)) == 1
    for case in reference.AT_BETA[1:5]:
        result = modes(case.grating, (case.omega - width, case.omega + width), beta=case.beta, max_imag=width)
        assert [mode.omega for mode in result] == pytest.approx([case.omega], abs=ACCURACY)


def test_numpy_scalars_as_arguments():
    options = {"tolerance": np.float32(1e-8), "truncation": np.int8(70), "nodes": np.int8(120)}
    result = modes(DISCS, np.float32(4), near=np.complex64(-1.4 + 0.13j), **options)
    assert disagreement(result, modes(DISCS, np.int64(4), max_imag=np.float32(1))) < ACCURACY


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "Give one omega"),
        ({"omega": (1, 2)}, "Give one omega"),
        ({"omega": 1, "beta": 0}, "range of omega"),
        ({"omega": (2, 1), "beta": 0}, "must rise"),
        ({"omega": 1, "max_imag": 9}, "at most 8"),
        ({"omega": 1, "near": 1e6}, "out of range"),
        ({"omega": 1, "solver": "qz"}, "solver must be"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        modes(DISCS, **arguments)


@pytest.mark.filterwarnings("ignore:.*gain")
@pytest.mark.parametrize(("permittivity", "sign"), [(10 + 0.2j, 1), (10 - 0.2j, -1)])
def test_q_has_one_sign_whichever_is_the_unknown(permittivity, sign):
    rods = Grating(1, Circle(0.3, Dielectric(permittivity)), polarization="E")
    [in_omega], [in_beta] = modes(rods, beta=2.0231532, near=1.2), modes(rods, 1.2)
    assert in_omega.quality_factor == pytest.approx(-in_omega.omega.real / (2 * in_omega.omega.imag))
    assert [in_omega.quality_factor, in_beta.quality_factor] == pytest.approx([sign * 58.3] * 2, abs=0.1)
