"""One band over a plane: its samples against single solves, its BICs against independent values, and its doubts."""

import math
from pathlib import Path

import numpy as np
import pytest

import parbic
from tests import ranks
from tests.comparing import assert_same

# The propagating BIC of rods of radius 0.3 and ε = 10, from finite elements.
BIC_OMEGA = 3.878612478140
BIC_BETA = 1.386121207220
LOOSE = 1e-6


def rods(polarization="E", material=None):
    rod = {"shape": "circle", "radius": "r", "material": material or {"permittivity": "e"}}
    return parbic.Grating(1.0, [rod], polarization=polarization, parameters={"r": 0.3, "e": 10.0}, unit="um")


def lopsided_pair():
    """Sound, with no mirror across the row and none along it."""
    slow = parbic.Fluid(1.0, 0.1)
    return parbic.Grating(1.0, [parbic.Circle(0.25, slow), parbic.Circle(0.08, slow, center=(0.35, 0.25))])


@pytest.fixture(scope="module")
def over_parameters():
    vary = {"r": np.linspace(0.27, 0.275, 12), "e": np.linspace(10.2, 10, 9)}
    return parbic.scan(rods(), 0.5, vary=vary, near=3.0, tolerance=1e-8)


def test_interpolated_samples_lie_within_their_errors_of_single_solves(over_parameters):
    found = over_parameters
    assert found.shape == (12, 9)
    assert found[1].place == (found.axes[0][1], 10.2)
    assert sum(mode.interpolated for mode in found) > 100
    assert not found.bics and not found.curves and found.shortfall is None
    for mode in found[::7]:
        [solved] = parbic.modes(mode.grating, beta=0.5, near=mode.omega, tolerance=1e-12)
        assert mode.grating.parameters["r"] == mode.place[0]
        assert abs(mode.omega - solved.omega) <= mode.error <= 1e-8
        assert abs(mode.radiation - solved.radiation) <= mode.radiation_error < 1e-3 * mode.radiation
        assert mode.quality_factor == pytest.approx(solved.quality_factor, rel=1e-5)
        for channel, exact in zip(mode.channels, solved.channels, strict=True):
            assert abs(abs(channel.amplitude) - abs(exact.amplitude)) <= channel.amplitude_error
            assert abs(channel.share - exact.share) <= channel.share_error < 1e-2


@pytest.mark.slow
def test_a_plane_of_wavevectors_has_the_modes_at_its_own_wavevectors():
    """A search reports the mode at +β, which radiates otherwise from a cell with no symmetry."""
    found = parbic.scan(
        lopsided_pair(), (np.linspace(-0.6, -0.5, 8), np.linspace(0, 0.2, 8)), near=3.1, tolerance=LOOSE
    )
    assert found.shortfall is None
    interpolated = [mode for mode in found if mode.interpolated]
    assert 50 < len(interpolated) < 64
    for mode in (interpolated[0], interpolated[-1], next(mode for mode in found if not mode.interpolated)):
        assert (mode.beta, mode.beta_lateral) == mode.place
        [image] = parbic.modes(mode.grating, beta=(-mode.place[0], mode.place[1]), near=mode.omega, tolerance=1e-8)
        assert abs(mode.omega - image.omega) <= mode.error <= LOOSE
        assert abs(mode.group_velocity + image.group_velocity) <= mode.group_velocity_error + 1e-7 < 1e-3
        # Far above, only the open order is left of the field.
        above = mode.field([[0.0, 5.0], [0.0, 6.0]])
        at_the_row = abs(above[0]) * abs(above[0] / above[1]) ** 5
        assert abs(mode.far_field[0]) == pytest.approx(at_the_row, rel=1e-2)


def test_a_curve_of_bics_is_no_list_of_points():
    found = parbic.scan(rods(), BIC_BETA, vary={"r": [0.297, 0.3, 0.304], "e": [9.7, 10.0, 10.3]}, near=3.88)
    [curve] = found.curves
    assert not found.bics and found.shortfall is None and len(curve) > 1
    assert found[4].kind == "bic"
    assert abs(found[4].omega - BIC_OMEGA) < 1e-10
    for bic in curve:
        [solved] = parbic.modes(bic.grating, beta=BIC_BETA, near=bic.omega)
        assert solved.radiation < 1e-10 and bic.charge is None and max(bic.place_error) < 1e-10


def test_at_a_fixed_angle_each_sample_has_the_wavevector_of_its_own_frequency():
    vary = {"r": np.linspace(0.27, 0.272, 8), "e": np.linspace(10, 10.1, 8)}
    found = parbic.scan(rods(), vary=vary, angle=10, near=3.0, tolerance=LOOSE)
    assert found.given.angle == 10 and found[9].interpolated
    assert found.table("angle") == pytest.approx(10, abs=1e-5)
    [solved] = parbic.modes(found[9].grating, angle=10, near=found[9].omega)
    assert abs(found[9].omega - solved.omega) <= found[9].error <= LOOSE


def test_a_band_that_never_radiates_lists_no_bics():
    found = parbic.scan(rods(), 0, vary={"r": [0.29, 0.3], "e": [10, 10.3]}, near=2.77)
    assert {mode.kind for mode in found} == {"bic"}
    assert not found.bics and not found.curves and found.shortfall is None


@pytest.mark.slow
def test_the_phase_of_a_scalar_winds_the_other_way_when_the_axes_are_swapped():
    """A bump on one side of the rods takes away their mirror across the row, so a BIC needs two parameters."""
    rod = {"shape": "circle", "radius": "r", "material": {"permittivity": 10.0}}
    bump = {"shape": "circle", "radius": 0.04, "center": ["x", 0], "material": {"permittivity": 3.0}}
    row = parbic.Grating(1.0, [rod, bump], polarization="E", parameters={"r": 0.3, "x": 0.5})
    vary = {"r": [0.295, 0.306], "x": [0.49, 0.515]}
    found = parbic.scan(row, BIC_BETA, vary=vary, near=3.87, tolerance=LOOSE)
    [bic] = found.bics
    loop = np.array([found[i].far_field[0] for i in (0, 1, 3, 2)])
    assert np.angle(np.roll(loop, -1) / loop).sum() == pytest.approx(2 * math.pi * bic.charge)
    [swapped] = parbic.scan(row, BIC_BETA, vary=dict(reversed(vary.items())), near=3.87, tolerance=LOOSE).bics
    assert abs(bic.place[1] - 0.5) <= bic.place_error[1] < LOOSE
    assert swapped.place[::-1] == pytest.approx(bic.place, abs=LOOSE)
    assert {bic.charge, swapped.charge} == {1, -1}


@pytest.mark.slow
@pytest.mark.parametrize(("shift", "charges"), [("u * u - 0.0001", [-1, 1]), ("u * u", [0]), ("u * u + 0.0001", [])])
def test_two_bics_of_opposite_charge_meet_and_vanish_within_one_cell(shift, charges):
    """The cell has its mirror where the shift is 0, and only there can it have a BIC."""
    rod = {"shape": "circle", "radius": "r", "material": {"permittivity": 10.0}}
    bump = {"shape": "circle", "radius": 0.04, "center": [f"0.5 + {shift}", 0], "material": {"permittivity": 3.0}}
    row = parbic.Grating(1.0, [rod, bump], polarization="E", parameters={"r": 0.3, "u": 0.0})
    vary = {"r": [0.295, 0.306], "u": [-0.05, 0.07]}
    found = parbic.scan(row, BIC_BETA, vary=vary, near=3.87, tolerance=LOOSE, bic_threshold=1e-8)
    assert sorted(bic.charge for bic in found.bics) == charges
    assert not found.curves and found.shortfall is None
    for bic in found.bics:
        assert abs(abs(bic.place[1]) - 0.01 * abs(bic.charge)) <= bic.place_error[1] < 1e-3


@pytest.mark.slow
def test_a_vortex_between_the_samples_is_located_and_has_the_charge_of_the_field_itself():
    found = parbic.scan(rods("both"), ([1.37, 1.4], [-0.02, 0.03]), near=3.8786, tolerance=1e-8)
    [bic] = found.bics
    assert bic.kind == "bic" and bic.quality_factor == math.inf
    assert bic.place == pytest.approx((BIC_BETA, 0), abs=1e-8)
    assert max(bic.place_error) < 1e-8 and abs(bic.omega - BIC_OMEGA) < 1e-8
    angles = []
    for corner in (found[0], found[1], found[3], found[2]):
        along, _, lateral = corner.field([0.0, 5.0])[:3]
        # Seen from above, the part of E in the plane of incidence is foreshortened.
        assert corner.far_field[0] / corner.far_field[1] == pytest.approx(along / lateral, rel=0.1)
        angles.append(math.atan((along / lateral).real))
    assert angles[0] * angles[1] < 0 < angles[0] * angles[2]
    # E is lateral on the line C = 0. With a charge of +1 it runs round the BIC, and so slopes down at the first corner.
    assert bic.charge == -np.sign(angles[0])


@pytest.mark.slow
def test_a_band_that_ends_on_a_light_line_says_so():
    row = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(1.0, 0.1))])
    with pytest.warns(parbic.ParbicWarning, match=r"lost at 2 of the 4 samples.*light line"):
        found = parbic.scan(row, ([2.55, 2.75], [0.1, 0.2]), near=3.62 - 0.1j, tolerance=1e-3)
    assert [mode is None for mode in found] == [False, True, False, True]
    assert np.isnan(found.table("omega")[:, 1]).all()


@pytest.mark.slow
def test_a_narrow_anticrossing_between_two_samples_is_followed_and_not_jumped():
    """Two far rows guide almost alone. As one passes the other in size, the lower band goes from one to the other."""
    discs = [
        {"shape": "circle", "radius": radius, "center": [0, height], "material": {"permittivity": "e"}}
        for radius, height in (("r", 0.0), (0.3, 1.8))
    ]
    row = parbic.Grating(1.0, discs, polarization="E", parameters={"r": 0.3, "e": 10.0})
    found = parbic.scan(row, 2.5, vary={"r": [0.28, 0.32], "e": [10, 10.1]}, near=1.1, tolerance=LOOSE)
    assert found.shortfall is None
    for mode in found[:2]:
        lower, upper = parbic.modes(mode.grating, (1.0, 1.45), beta=2.5, max_imag=0.01, tolerance=LOOSE)
        assert abs(mode.omega - lower.omega) < LOOSE < 0.01 < abs(mode.omega - upper.omega)


@pytest.mark.slow
def test_a_crossing_of_bands_is_passed_by_the_field_and_reported_and_is_no_bic():
    """The two dipoles of an ellipse have opposite parity, and change places as it narrows."""
    ellipse = {"shape": "ellipse", "semi_axes": ["a", 0.3], "material": {"permittivity": "e"}}
    row = parbic.Grating(1.0, [ellipse], polarization="E", parameters={"a": 0.3, "e": 10.0})
    with pytest.warns(parbic.ParbicWarning, match="crossing cannot be told from an anticrossing"):
        found = parbic.scan(row, 3.0, vary={"a": [0.2, 0.26], "e": [10, 10.01]}, near=2.56, tolerance=1e-4)
    assert not found.bics
    for mode, place in ((found[0], 1), (found[1], 0)):
        both = parbic.modes(mode.grating, (2.2, 2.9), beta=3.0, max_imag=0.01, tolerance=1e-4)
        assert mode.omega == pytest.approx(both[place].omega, abs=1e-4)


@pytest.mark.slow
def test_points_of_circular_polarisation_are_no_bics():
    """A sloped wall takes the mirror away, and the vortex at Γ splits into two such points of opposite sense."""
    bar = parbic.Polygon([(-0.3, 0), (0.3, 0), (0.3, 0.45), (-0.27, 0.45)], parbic.Dielectric(index=3.48))
    glass = {"top": 0.0, "material": {"index": 1.45}}
    row = parbic.Grating(1.0, [bar], layers=[glass], polarization="both")
    found = parbic.scan(row, ([0.04, 0.11], [0.0, 0.06]), near=2.46, tolerance=1e-3)
    along, lateral = np.array([found[i].far_field for i in (0, 1, 3, 2)]).T
    stokes = np.abs(along) ** 2 - np.abs(lateral) ** 2 + 2j * (along * lateral.conj()).real
    assert np.angle(np.roll(stokes, -1) / stokes).sum() == pytest.approx(-2 * math.pi)
    assert not found.bics and not found.curves and found.shortfall is None


def test_a_measured_material_is_solved_at_every_sample_with_its_data_error():
    film = {"file": str(Path(parbic.__file__).parents[1] / "examples/film.csv")}
    row = parbic.Grating(
        0.5, [{"shape": "circle", "radius": "r", "center": ["x", 0], "material": film}], polarization="E", unit="um",
        parameters={"r": 0.15, "x": 0.0},
    )  # fmt: skip
    found = parbic.scan(row, 0.3, vary={"r": [0.15, 0.152], "x": [0, 0.01]}, near="700nm", tolerance=LOOSE)
    [solved] = parbic.modes(found[1].grating, beta=0.3, near=found[1].omega, tolerance=LOOSE)
    assert abs(found[1].omega - solved.omega) < 2 * LOOSE
    assert found[1].data_error == pytest.approx(solved.data_error, rel=1e-2)
    assert abs(found[0].omega - found[2].omega) < 2 * LOOSE


SMALL = {"beta": BIC_BETA, "vary": {"r": [0.297, 0.304], "e": [9.9, 10.1]}, "near": 3.88, "tolerance": LOOSE}


def test_an_interrupted_scan_resumes_to_the_same_result(tmp_path):
    path = tmp_path / "scan.part"
    whole_steps = []
    whole = parbic.scan(rods(), progress=lambda *step: whole_steps.append(step), **SMALL)
    assert whole.curves

    def interrupt(message, *_):
        if message == "BICs":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        parbic.scan(rods(), checkpoint=parbic.Checkpoint(path), progress=interrupt, **SMALL)
    with path.open("ab") as file:
        file.write(b"0000 cut short")
    steps = []
    resumed = parbic.scan(
        rods(), checkpoint=parbic.Checkpoint(path), progress=lambda *step: steps.append(step), **SMALL
    )
    assert_same(resumed, whole)
    assert len(steps) <= len(whole.curves[0]) < len(whole_steps) - 8
    with pytest.raises(parbic.InputError, match="belongs to a scan that differs in its guess"):
        parbic.scan(rods(), checkpoint=parbic.Checkpoint(path), **SMALL | {"near": 3.87})


@pytest.mark.slow
def test_the_result_does_not_depend_on_the_number_of_ranks():
    code = """
        import numpy as np, parbic
        rod = {"shape": "circle", "radius": "r", "material": {"permittivity": "e"}}
        row = parbic.Grating(1.0, [rod], polarization="E", parameters={"r": 0.3, "e": 10.0})
        vary = {"r": np.linspace(0.2995, 0.304, 8), "e": np.linspace(10.0, 10.1, 8)}
        found = parbic.scan(row, 1.386, vary=vary, near=3.85, tolerance=1e-6)
        result = [repr(mode) for mode in (*found, *found.curves[0])], team.work["samples"]
    """
    [(alone, _)] = ranks.results(None, code)
    shared = ranks.results(2, code)
    assert all(modes == alone for modes, _ in shared)
    assert all(share > 0 for _, share in shared)


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"beta": ([0, 1], [0, 1])}, '"both"'),
        ({"beta": (0.5, 0.1)}, "at least two values of B"),
        ({"beta": ([0, 1], [0, 1]), "angle": 5}, "go with two parameters"),
        ({"beta": 0.5}, "values of B and those of C"),
        ({"beta": ([0, 2, 1], [0, 1])}, "rise or fall"),
        ({"beta": (range(400), range(400))}, "Too many samples in a scan"),
        ({"beta": 0, "vary": {"r": [0.2, 0.3]}}, "use track"),
        ({"vary": {"r": [0.2, 0.3], "e": [9, 10]}}, "needs the wavevector"),
        ({"beta": 0.1j, "vary": {"r": [0.2, 0.3], "e": [9, 10]}}, "real wavevector"),
        ({"beta": 0, "vary": {"r": [-0.2, 0.3], "e": [9, 10]}}, "at r = -0.2, e = 9"),
        ({"beta": 0, "vary": {"r": [0.2, 0.3], "q": [9, 10]}}, "q"),
        ({"beta": 0, "vary": {"r": [0.2, 0.3], "e": [9, 10]}, "checkpoint": "a.part"}, "parbic.Checkpoint"),
    ],
)
def test_a_bad_question_is_refused_with_its_cure(question, message):
    with pytest.raises(parbic.InputError, match=message):
        parbic.scan(rods(), near=3.0, **question)
