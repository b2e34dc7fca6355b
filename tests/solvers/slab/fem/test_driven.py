"""Plane waves on slabs, against closed forms, other methods and identities."""

import numpy as np
import pytest

import parbic
from parbic import Circle, Dielectric, Ellipse, Fluid, Grating, Layer, Rectangle, Sphere
from parbic.problem.posing import pose
from parbic.settings import Settings
from tests.solvers.slab.fem.cells import elements, light, lit, powers, reflectances, sound, waves

pytestmark = [pytest.mark.fem, pytest.mark.slow]


def airy(permittivities, thicknesses, k, along, p):
    """r and t of E·s, or of H·s for p, by the recursion of Fresnel's coefficients from the last face to the first."""
    permittivities = np.array(permittivities, dtype=complex)
    gammas = np.sqrt(permittivities * k**2 - along**2)
    admittances = gammas / permittivities if p else gammas
    r, t = 0, 1
    for i in reversed(range(len(gammas) - 1)):
        face = (admittances[i] - admittances[i + 1]) / (admittances[i] + admittances[i + 1])
        phase = np.exp(1j * gammas[i + 1] * [*thicknesses, 0][i])
        r, t = (face + r * phase**2) / (1 + face * r * phase**2), t * phase * (1 + face) / (1 + face * r * phase**2)
    return r, t


STACK = [1.0, 2.0 + 0.3j, -9.0 + 0.5j, 2.1, 3.0]
THICKNESSES = [0.1, 0.05, 50.0]


def stack():
    faces = -np.cumsum([0, *THICKNESSES])
    films = [
        Layer(Dielectric(each), bottom=low, top=high)
        for each, high, low in zip(STACK[1:], faces, faces[1:], strict=False)
    ]
    return light(layers=[*films, Layer(Dielectric(STACK[-1]), top=faces[-1])])


@pytest.mark.parametrize(("angle", "from_above"), [(35, True), (0, False), (50, False)])
def test_a_flat_stack_matches_fresnel_in_size_and_phase(angle, from_above):
    sense = 1 if from_above else -1
    media = STACK[::sense]
    along = 2.0 * np.sqrt(media[0]) * np.sin(np.radians(angle))
    for p, field in enumerate(lit(elements(stack(), 2.0, 3), waves(stack(), 2.0, angle, 140, from_above))):
        r, t = airy(media, THICKNESSES[::sense], 2.0, along, p)
        expected = np.zeros((2, 2), dtype=complex)
        expected[:, p] = r, t * np.sqrt(media[0] / media[-1]) ** p
        assert field.outgoing()[::sense, field.wave.specular][:, 0] == pytest.approx(expected, abs=5e-4)


def test_the_field_meets_maxwells_equations_in_the_box_and_beyond_it():
    arriving = waves(stack(), 2.0, 25, 30, from_above=False)
    level = elements(stack(), 2.0, 3)
    points = np.array([[0.13, 1.41, z] for z in (0.7, 0.11, -0.05, -0.12, -7.0, -51.0)])
    permittivities = np.array([1, 1, *STACK[1:]])
    for field in lit(level, arriving):
        values = field.at(points)
        slopes = np.array([field.at(points + step) - field.at(points - step) for step in 1e-5 * np.eye(3)]) / 2e-5

        def curl(part, slopes=slopes):
            return np.array(
                [slopes[i - 2, part + i - 1 + 3 * (i < 1)] - slopes[i - 1, part + (i + 1) % 3] for i in range(3)]
            )

        assert curl(0) == pytest.approx(2j * values[3:], abs=1e-6)
        assert curl(3) == pytest.approx(-2j * permittivities * values[:3], rel=0.02, abs=0.15)
        assert curl(3)[:, [0, 4, 5]] == pytest.approx(-2j * (permittivities * values[:3])[:, [0, 4, 5]], abs=1e-6)
        for height in (level.box.top, level.box.bottom, -50.15):
            below, above = field.at(np.array([[0.3, 0.2, height + step] for step in (-1e-8, 1e-8)]))[[0, 1, 3, 4]].T
            assert below == pytest.approx(above, abs=0.02)


def test_a_wave_from_under_a_hundred_skin_depths_of_metal_is_reflected():
    case = light(
        layers=[Layer(Dielectric(2.0), bottom=0.0, top=0.3), Layer(Dielectric(-25.0 + 1j), bottom=-40.0, top=0.0)]
    )
    for p, field in enumerate(lit(elements(case, 2.0, 2), waves(case, 2.0, 30, 0, from_above=False))):
        reflected, _ = airy([1, -25 + 1j], [], 2.0, 1.0, p)
        assert powers(field) == pytest.approx([abs(reflected) ** 2, 0], abs=1e-12)
        assert np.abs(field.at(np.array([[0, 0, -20.0]]))).max() < 1e-80


def test_a_bar_that_spans_the_cell_is_a_grating():
    glass = Dielectric(4.0)
    bars = light(Rectangle((0.5, 0.4), glass, bottom=0.0, top=0.3), lattice=(0.0, 0.4))
    row = Grating(1.0, [Rectangle((0.5, 0.3), glass)], polarization="both")
    expected = [
        parbic.spectrum(row, 3.0, 25, azimuth=40, incident=each, tolerance=1e-5).reflectance[0] for each in "sp"
    ]
    assert reflectances(bars, 3.0, 25, 40, 3) == pytest.approx(expected, abs=3e-4)


def test_sound_through_a_perforated_plate():
    plate = sound(Circle(0.25, "host", bottom=0.0, top=0.5), layers=[Layer("hard", bottom=0.0, top=0.5)])
    assert reflectances(plate, 3.5, 20, 30, 4) == pytest.approx([0.72003], abs=5e-4)


def test_spheres_match_their_multipoles():
    spheres = light(Sphere(0.35, Dielectric(6.0)))
    assert reflectances(spheres, 3.6, 20, 30, 4) == pytest.approx([0.3659538, 0.3524591], abs=1e-3)


@pytest.mark.parametrize(("radius", "other"), [(0.3, "the face of a layer"), (0.5, "its own copy")])
def test_a_sphere_that_only_touches_is_refused(radius, other):
    case = light(Sphere(radius, Dielectric(4.0)), layers=[Layer(Dielectric(2.0), top=-0.3)])
    with pytest.raises(parbic.InputError, match=f"touches {other} in a point"):
        parbic.spectrum(case, 3.0)


def crossing():
    """With no symmetry: two bodies that cross in the plan, over the edge of any cell."""
    ellipse = Ellipse((0.42, 0.2), Fluid(3.0, 1.0), angle_deg=20, bottom=0.0, top=0.2)
    block = Rectangle((0.25, 0.6), "soft", center=(0.2, 0.25), angle_deg=10, bottom=0.2, top=0.4)
    return sound(ellipse, block, layers=[Layer(Fluid(2.0, 1.5), top=0.0)], lattice=(0.3, -0.9))


def test_power_is_kept_and_reciprocity_holds_without_any_symmetry():
    case = crossing()
    level = elements(case, 7.0, 2)
    [there], [back] = (lit(level, waves(case, 7.0, 30, azimuth)) for azimuth in (25, 205))
    assert len(there.wave.orders) > 2
    assert powers(there).sum() == pytest.approx(1, abs=1e-9)
    reflected = [each.outgoing()[0, each.wave.specular] for each in (there, back)]
    assert reflected[0] == pytest.approx(reflected[1], abs=1e-9)


def test_the_mirror_changes_nothing_from_either_side():
    case = light(Circle(0.2, "hard", bottom=0.1, top=0.3))
    halved = elements(case, 3.0, 2)
    whole = halved.for_sweeping(halved.settings, symmetry=False, highest_order=None)
    assert (halved.blocks, whole.blocks) == (2, 1)
    arriving = waves(case, 3.0, 20, 30) + waves(case, 3.0, 20, 30, from_above=False)
    points = np.array([[0.4, 0.1, z] for z in (-0.5, 0.9)])
    for one, other in zip(lit(halved, arriving), lit(whole, arriving), strict=True):
        assert one.outgoing() == pytest.approx(other.outgoing(), abs=3e-3)
        assert one.at(points) == pytest.approx(other.at(points), abs=3e-3)
        assert powers(one).sum() == pytest.approx(1, abs=1e-9)


@pytest.mark.long
def test_sloped_walls_tend_to_upright_ones():
    def reflectance(angle):
        case = sound(Circle(0.3, Fluid(4.0, 1.0), bottom=0.0, top=0.4, wall_angle_deg=angle))
        return reflectances(case, 3.0, 20, 30, 3)[0]

    assert reflectance(89.9) == pytest.approx(reflectance(90), abs=2e-4)


def test_grading_does_not_tear_the_mesh_at_the_ends_of_a_thin_ellipse():
    """There one coarse triangle has two sides on the rim."""
    fluid = {"density": 4.0, "bulk_modulus": 2.0}
    thin = parbic.Ellipse((0.2348, 0.1288), fluid, center=(-0.132, -0.498), angle_deg=141.65, bottom=0.0, top=0.2)
    disc = parbic.Circle(0.12, fluid, center=(0.368, -0.2093), bottom=0.0, top=0.2)
    cell = sound(thin, disc, lattice="hexagonal")
    [by_modes] = lit(pose(cell).discretise(2.4, Settings(tolerance=1e-4)), waves(cell, 2.4, 47, 53))
    [by_elements] = lit(elements(cell, 2.4, 3), waves(cell, 2.4, 47, 53))
    assert by_elements.outgoing() == pytest.approx(by_modes.outgoing(), abs=1e-3)


def test_every_point_of_the_cell_is_found_among_curved_elements():
    tall = {"material": Dielectric(6.9), "bottom": 0.0, "top": 0.4}
    slab = light(
        Ellipse((0.2071145, 0.1398563), center=(0.134614, 0.4325717), angle_deg=89.38747, **tall),
        Circle(0.12, center=(0.6303423, 0.9200321), **tall),
        lattice=[-0.0085434, 0.9749208],
    )
    cell = elements(slab, 3.0, 3).level.space.cell
    shares = np.random.default_rng(0).random((5000, 2)) - 0.5
    places = shares @ slab.slab.lattice.reduced
    places -= cell.shifts_to(places)
    points = np.c_[places.real, places.imag]
    assert (cell.mesh(*points.T.copy())["nr"] < 0).any()
    for point, found in zip(points, cell.find(points), strict=True):
        mapping = cell.mapping(found["nr"])
        assert np.abs(np.array(mapping(found["x"], found["y"]).point) - point).max() < 1e-4
