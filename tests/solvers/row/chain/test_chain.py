"""Finite gratings as chains, against finite elements on the whole, floating loops, images and the endless row."""

import numpy as np
import pytest
from scipy.special import hankel1

import parbic
from parbic import Circle, Fluid, Grating, Impedance, InputError, Layer, Rectangle, Screen, Solid
from tests.stacks import glass, reference_cells

CELLS = reference_cells()
BARS = CELLS["bars_on_glass_E"]
FLUID = Fluid(4.0, 1.0)
FLOOR = Layer("hard", top=0)
STEEL = Solid(7.9, 3.98, 2.18)
RIBBED = Grating(1, Rectangle((0.2, 0.3), STEEL, center=(0, 0.15)), layers=Layer(STEEL, bottom=-0.1, top=0))
AIR = Fluid(name="air", viscosity=True)


@pytest.mark.slow
def test_the_modes_of_bars_on_glass_match_finite_elements_on_the_whole_grating():
    found = parbic.modes(BARS, cells=[12, 400], near=2.4454272, tolerance=1e-6)
    expected = [2.4369093 - 0.0023408j, 2.4454186 - 1.456e-6j]
    assert [mode.omega for mode in found] == pytest.approx(expected, abs=1e-7)
    assert all(mode.converged and mode.error < 1e-7 for mode in found)


@pytest.mark.slow
@pytest.mark.parametrize(
    "light",
    [{"source": (7.2, 0.8)}, {"source": (2.61, 1.2)}, {"source": (-0.45, -0.9)}, {"angle": 90}, {"angle": -150}],
)
def test_floating_shapes_have_the_field_and_the_fluxes_of_whole_loops(light):
    row = Grating(1.0, Circle(0.3, Fluid(4.0, 1 - 0.05j), center=(0.1, 0.05)))
    points = [(-3, 1), (2.1, 0.1), (2.5, 0.2), (3.3, 1.3), (9, -0.2)]
    loops = parbic.array(row, 2.0, cells=6, at=points, **light)
    chain = parbic.array(row, 2.0, cells=6, at=points, method="layered", tolerance=1e-4, **light)
    assert 0 < abs(chain.transmittance - loops.transmittance) < chain.error < 1e-3
    assert np.all(abs(chain.values - loops.values) < chain.value_error + loops.value_error)
    assert chain.flux_in == pytest.approx(loops.flux_in, rel=1e-4)


@pytest.mark.slow
def test_a_floor_acts_as_the_mirror_image_of_the_row_and_of_the_source():
    points = np.array([(-1.0, 0.7), (-1.01, 0.31), (1.5, 0.0), (4, 1.1)])
    on_floor = Grating(1.0, Circle(0.2, FLUID, center=(0, 0.4)), layers=FLOOR)
    mirrored = Grating(1.0, [Circle(0.2, FLUID, center=(0, height)) for height in (0.4, -0.4)])
    images = sum(parbic.array(mirrored, 3.0, 3, (-1, height), at=points).values for height in (0.3, -0.3))
    lit = parbic.array(on_floor, 3.0, 3, (-1, 0.3), at=points, tolerance=1e-3)
    assert lit.converged.all() and lit.values == pytest.approx(images, abs=2e-5)
    # The last flux segment is the end of the chain itself.
    both = [parbic.array(mirrored, 3.0, 3, (-1, height)) for height in (0.3, -0.3)]
    nodes, weights = np.polynomial.legendre.leggauss(20)
    u, slope, _ = sum(each.field([(2.5, (1 + node) / 4) for node in nodes], gradient=True) for each in both)
    assert lit.flux_out == pytest.approx((u.conj() * slope).imag @ weights / 16, abs=1e-5)


def test_a_source_on_a_bare_floor_is_twice_as_loud():
    lit = parbic.array(Grating(1.0, layers=FLOOR), 2.0, 4, (-1, 0), at=[(2.3, 0.4)], tolerance=1e-3)
    assert lit.values[0, 0] == pytest.approx(2 * hankel1(0, 2 * np.hypot(3.3, 0.4)), abs=1e-6)


ENDLESS = {
    "bars in H, from below": (CELLS["bars_on_glass_H"], 3.0, "below"),
    "metal": (
        Grating(
            1,
            Rectangle((0.4, 0.2), glass(0.2 + 3j), center=(0, 0.1)),
            polarization="E",
            layers=Layer(glass(0.2 + 3j), top=0),
        ),
        3.0,
        "above",
    ),
    "lined floor": (
        Grating(1, Circle(0.2, "hard", center=(0, 0.5)), layers=Layer(Impedance(2 + 1j), top=0)),
        3.0,
        "above",
    ),
    "soft floor and a screen": (
        Grating(1, Screen([(0, 0.3), (0.2, 0.6)], "hard"), layers=Layer("soft", top=0)),
        3.0,
        "above",
    ),
    "viscous floor": (
        Grating(0.01, Circle(0.002, "hard", center=(0, 0.005)), AIR, layers=FLOOR, unit="m"),
        1e5,
        "above",
    ),
    "solid": (Grating(1, Circle(0.3, Solid(1.19, 1.85, 0.93))), 2.0, "above"),
    "plate": (RIBBED, 2.0, "above"),
    "two slabs": (Grating(1, [Circle(0.2, FLUID), Circle(0.1, "hard", center=(0.2, 1.5))]), 2.5, "above"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", ENDLESS)
def test_a_grating_much_longer_than_the_beam_acts_as_the_endless_one(name):
    row, omega, side = ENDLESS[name]
    lit = parbic.spectrum(row, omega, 12, side=side, waist=200 * row.period, cells=1500, tolerance=1e-3)
    assert lit.converged.all()
    assert lit.reflectance == pytest.approx(lit.plane_reflectance, abs=2e-5)
    assert lit.transmittance == pytest.approx(lit.plane_transmittance, abs=2e-5)


@pytest.mark.slow
def test_a_guided_mode_at_the_edge_of_a_duct_s_band_tends_to_the_endless_one():
    duct = CELLS["duct"]
    found = parbic.modes(duct, cells=[20, 200], beta=np.pi, near=2.6, tolerance=1e-6)
    short, long = (mode.omega - found.endless.omega for mode in found)
    assert short.real / long.real == pytest.approx(100, rel=0.1)
    assert short.imag / long.imag == pytest.approx(1000, rel=0.15)


@pytest.mark.parametrize(
    ("row", "keywords", "message"),
    [
        (CELLS["wavy_glass"], {"angle": 0}, "wavy face would never end"),
        (Grating(1, Rectangle((1.3, 0.02), "hard", angle_deg=20, center=(0, 1)), layers=FLOOR), {"angle": 0}, "span"),
        (CELLS["grooved_wall"], {"angle": 170}, "cannot come from below"),
        (CELLS["grooved_wall"], {"source": (-1, -0.1)}, "lies in a wall"),
        (RIBBED, {"angle": 0}, "a plate carries power too"),
        (BARS, {"source": (1.5, 0.7)}, "among the scatterers.*x₂ ≥ 0.95"),
        (BARS, {"angle": 90}, "along the layers"),
        (BARS, {"angle": 0, "nodes": 100}, "Leave out nodes"),
        (BARS, {"angle": 0, "positions": [(0, 0), (1, 0), (3, 0)]}, "positions of their own"),
        (Grating(1, Circle(0.3, Solid(1.19, 1.85, 0.93), center=(0.5, 0))), {"angle": 0}, "crosses a solid"),
    ],
)
def test_what_makes_no_chain_is_refused_with_its_cause(row, keywords, message):
    with pytest.raises(InputError, match=message):
        parbic.array(row, 2.0, cells=3, **keywords)


@pytest.mark.slow
def test_a_source_over_the_bars_and_one_in_the_glass_beyond_them_can_change_places():
    places = (1.3, 1.1), (-1.2, -0.3)
    there, back = (parbic.array(BARS, 2.0, 5, a, at=b, tolerance=1e-3).values for a, b in (places, places[::-1]))
    assert there == pytest.approx(back, abs=1e-5)
