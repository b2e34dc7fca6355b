"""Walls with no thickness, against closed forms, identities, thin plates and finite elements."""

import math

import numpy as np
import pytest

import parbic
from parbic import Circle, Fluid, Grating, InputError, Layer, ParbicWarning, Rectangle, Screen, Solid, spectrum
from parbic.solvers.row.fem import solve
from parbic.structure.row.painted.symmetry import is_even_in_height, mirror_axes, repeats, turning_axes

CASCADE = Grating(1, Screen([(0, -1), (0, 1)], "hard"))
GLASS = Layer(parbic.Dielectric(index=1.5), top=0)


def strips(*spans, material, **more):
    return Grating(1, [Screen([(left, 0), (right, 0)], material) for left, right in spans], **more)


def test_parkers_mode():
    [mode] = parbic.modes(CASCADE, beta=math.pi, near=1.28)
    assert mode.converged and mode.omega == pytest.approx(1.27784, abs=5e-6)


def test_strips_of_half_the_period_match_their_closed_form():
    """Baldwin and Heins, Math. Scand. 2, 103 (1954). The linear parts of the terms add up to 2x log 2."""
    x = 4 / (4 * math.pi)
    n = np.arange(1, 100_000)
    rest = (np.arcsin(x / (n - 0.5)) - x / (n - 0.5)) - (np.arcsin(x / n) - x / n)
    expected = math.sin(2 * x * math.log(2) + rest.sum()) ** 2
    assert spectrum(strips((0.3, 0.8), material="hard"), 4, angle=0).reflectance == pytest.approx([expected], abs=1e-10)


def test_babinets_principle_holds_order_by_order():
    hard = spectrum(strips((-0.6, -0.3), (-0.1, 0.05), material="hard"), 9, angle=25)
    soft = spectrum(strips((-0.3, -0.1), (0.05, 0.4), material="soft"), 9, angle=25)
    assert len(hard.orders) == 3
    assert hard.transmitted_amplitude[0] + soft.transmitted_amplitude[0] == pytest.approx([0, 0, 1], abs=1e-10)


@pytest.mark.parametrize(("omega", "angle"), [(2 * math.pi, 0), (2 * math.pi / 1.5, 30)])
def test_it_holds_at_an_anomaly_where_the_grazing_wave_passes_the_hard_strips(omega, angle):
    hard = spectrum(strips((0, 0.3), material="hard"), omega, angle=angle, at=[(0.1, 0.4)], tolerance=1e-6)
    soft = spectrum(strips((0.3, 1), material="soft"), omega, angle=angle, at=[(0.1, -0.4)], tolerance=1e-6)
    assert hard.converged.all() and hard.reflectance == pytest.approx(soft.transmittance, abs=1e-7)
    # What the hard strips send upwards is the mirror image of what the soft ones let through.
    incident = np.exp(1j * omega * (0.1 * math.sin(math.radians(angle)) - 0.4 * math.cos(math.radians(angle))))
    assert hard.values - incident == pytest.approx(soft.values, abs=1e-6)


def test_babinets_principle_exchanges_the_polarisations_at_any_azimuth():
    def lit(span, incident):
        return spectrum(strips(span, material="hard", polarization="both"), 4, angle=30, azimuth=50, incident=incident)

    assert lit((0, 0.3), "s").transmittance == pytest.approx(lit((0.3, 1), "p").reflectance, abs=1e-9)


@pytest.mark.parametrize(("polarization", "incident", "wall"), [("E", "s", "soft"), ("H", "p", "hard")])
@pytest.mark.parametrize("word", ["hard", "soft"])
def test_for_light_either_word_is_a_conductor(polarization, incident, wall, word):
    sound = spectrum(strips((0, 0.3), material=wall), 4, angle=20).reflectance
    alone = spectrum(strips((0, 0.3), material=word, polarization=polarization), 4, angle=20)
    both = spectrum(strips((0, 0.3), material=word, polarization="both"), 4, angle=20, incident=incident)
    assert [*alone.reflectance, *both.reflectance] == pytest.approx([*sound, *sound], abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("wall", ["hard", "soft"])
def test_a_plate_tends_to_its_screen_as_t_log_t(wall):
    def reflectance(shape):
        return spectrum(Grating(1, shape), 4, angle=25, tolerance=1e-8).reflectance[0]

    limit = reflectance(Screen([(-0.35, 0), (0.35, 0)], wall, angle_deg=20))
    slopes = [(reflectance(Rectangle((0.7, t), wall, angle_deg=20)) - limit) / t for t in (1e-3, 1e-4, 1e-5)]
    first, second = np.diff(slopes)
    assert abs(first) > 0.1 and second == pytest.approx(first, rel=0.05)


def test_a_screen_may_sit_anywhere_and_be_given_in_pieces():
    bent = [(-0.3, 0), (0.1, 0.2), (0.2, -0.1)]
    cells = [
        [Screen(bent, "hard")],
        [Screen(bent[::-1], "hard", center=(7.45, 0))],
        [Screen(bent[:2], "hard"), Screen([(-0.1, 0.1), *bent[1:]], "hard", center=(-1, 0))],
    ]
    first, *others = (spectrum(Grating(1, cell), 4, angle=20).reflectance[0] for cell in cells)
    assert others == pytest.approx([first, first], abs=1e-10)


def test_a_fin_on_a_floor_is_half_of_a_plate():
    fin = Grating(1, Screen([(0, 0), (0, 1)], "hard"), layers=[Layer("hard", top=0)])
    [half], [whole] = (parbic.modes(cell, beta=2.0, near=1.15) for cell in (fin, CASCADE))
    assert half.omega == pytest.approx(whole.omega, abs=1e-10)


def test_the_field_jumps_across_a_hard_screen_and_vanishes_on_a_soft_one():
    points = [(0.1, 1e-9), (0.1, -1e-9)]
    hard, soft = (
        spectrum(strips((0, 0.5), material=m), 4, angle=20, at=points, tolerance=1e-6).values[0]
        for m in ("hard", "soft")
    )
    # What a flat, hard screen scatters is odd, so the mean is the incident wave.
    assert hard.mean() == pytest.approx(np.exp(0.4j * math.sin(math.radians(20))), abs=1e-7)
    assert abs(hard[0] - hard[1]) > 1 and np.abs(soft).max() < 1e-6


def test_the_boundary_layers_of_a_screen_absorb_in_its_own_name():
    air = {"name": "air", "viscosity": 1.8e-5}
    fin = Grating(0.05, Screen([(0, 0), (0.01, 0.04)], "hard"), air, layers=[Layer("hard", top=0)], unit="m")
    result = spectrum(fin, frequency=2000, angle=20, tolerance=1e-6)
    parts = result.absorption_by_part
    assert parts["scatterer 1"] > parts["layer 1"] > 0
    assert parts["scatterer 1"] + parts["layer 1"] == pytest.approx(result.absorption, abs=1e-6)


@pytest.mark.parametrize(
    ("shapes", "expected"),
    [
        ([Screen([(0.1, -1), (0.1, 1)], "hard")], (1, True, True, True)),
        ([Screen([(0, -0.2), (0.3, 0.2)], "hard")], (1, False, False, True)),
        ([Screen([(0, 0), (0.1, 0), (0.1, 0.3)], "hard", center=(x, 0)) for x in (0, 0.5)], (2, False, False, False)),
        ([Screen([(0, 0), (0, 1)], "hard"), Screen([(0.5, 0), (0.5, 1)], "soft")], (1, True, True, True)),
        ([Rectangle((0.4, 0.4), "hard"), Screen([(0.2, -0.2), (0.2, 0.2)], "soft")], (1, False, True, False)),
    ],
)
def test_screens_count_in_the_symmetries(shapes, expected):
    borders = Grating(1, shapes).layout.borders
    assert (
        repeats(borders),
        bool(mirror_axes(borders)),
        is_even_in_height(borders),
        bool(turning_axes(borders)),
    ) == expected


@pytest.mark.fem
@pytest.mark.slow
@pytest.mark.parametrize(
    "cell",
    [
        Grating(1, Screen([(-0.6, -0.3), (0.6, 0.3)], "soft")),
        Grating(1, [Screen([(0, 0), (0.1, 0.5), (0.7, 0.5)], "hard"), Circle(0.2, Fluid(3, 1))]),
        Grating(1, Screen([(-0.3, 0), (0.3, 0)], "hard"), polarization="H", layers=[GLASS]),
    ],
)
def test_the_finite_elements_agree(cell):
    peer = solve.powers(cell, 5, 25, True, 1e-6)
    assert spectrum(cell, 5, angle=25).reflectance[0] == pytest.approx(sum(peer.reflectance.values()), abs=1e-8)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Screen([(0, 0)], "hard"), "at least 2 points"),
        (lambda: Screen([(0, 0), (0, 1)], Fluid(2, 1)), "no inside"),
        (lambda: Grating(1, Screen([(0, 0), (0.4, 0.4), (0.4, 0), (0, 0.4)], "hard")), "crosses or touches itself"),
        (lambda: Grating(1, Screen([(0, 0), (0.4, 0), (0.2, 0)], "hard")), "crosses or touches itself"),
        (lambda: Grating(1, Screen([(0, 0), (0.4, 0), (0, 0.4), (0, 0)], "hard")), "polygon"),
        (lambda: Grating(1, Screen([(0, 0), (1e-9, 0)], "hard")), "same unit"),
        (lambda: Grating(1, Screen([(0, 0), (0, 1e300)], "hard")), "same unit"),
        (lambda: strips((0, 1.2), material="soft"), "whole length"),
        (lambda: Grating(1, [Screen([(0, 0), (0.4, 0)], wall) for wall in ("hard", "soft")]), "lies along"),
        (lambda: Grating(1, [Screen([(0, 0.2), (0, 1)], "hard"), Circle(0.2, Solid(8, 4, 2))]), "elastic solid"),
        (lambda: Grating(1, Screen([(0, 0), (0, 0.5)], "hard", bottom=0, top=1), lattice="square"), "no screen"),
        (lambda: parbic.export(CASCADE, "cascade.dxf"), "thin rectangle"),
        (lambda: parbic.design(CASCADE, 5.0), "thin rectangle"),
    ],
)
def test_refusals_name_the_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("vertices", "message"),
    [([(0, 1), (0, 1)], "no length"), ([(0, -1), (0, 0)], "in or on a wall"), ([(0, 0), (0.3, 0)], "in or on a wall")],
)
def test_a_screen_that_does_nothing_is_named(vertices, message):
    with pytest.warns(ParbicWarning, match=message):
        spectrum(Grating(1, Screen(vertices, "hard"), layers=[Layer("hard", top=0)]), 4, angle=20)


def test_a_result_with_a_screen_is_stored_and_drawn(tmp_path):
    result = spectrum(strips((0, 0.3), material="hard", polarization="E", layers=[GLASS]), 4, angle=20)
    result.save(tmp_path / "strips.h5")
    assert parbic.load_result(tmp_path / "strips.h5").grating == result.grating
    [lines] = parbic.plot_cell(result.grating).axes[0].collections
    assert len(set(lines.get_linewidths())) == 2
