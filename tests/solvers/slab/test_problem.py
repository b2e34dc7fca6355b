"""What a slab's problem refuses, and what its symmetries say of fields that are known in closed form."""

from dataclasses import dataclass

import numpy as np
import pytest

import parbic
from parbic.problem.posing import pose
from parbic.waves.lattice_bloch import LatticeBloch

TAU = 2 * np.pi


def slab(shapes, lattice="square", polarization=None):
    bodies = [{"bottom": 0.0, "top": 0.3, "material": "hard"} | shape for shape in shapes]
    return parbic.Grating(1.0, bodies, lattice=lattice, polarization=polarization)


def disc(x=0.0, y=0.0, radius=0.2):
    return {"shape": "circle", "radius": radius, "center": [x, y]}


@pytest.mark.parametrize(
    ("keywords", "cure"),
    [
        ({"omega": 3.0}, "frequency is the unknown"),
        ({"near": 3.0, "beta": 0.1j}, "wavevector is real"),
        ({"near": 3.0, "beta": 0, "method": "layered"}, "is for rows"),
        ({"near": 3.0, "beta": 0, "nodes": 100}, "tolerance alone"),
    ],
)
def test_what_only_rows_can_do_is_refused(keywords, cure):
    with pytest.raises(parbic.InputError, match=cure):
        parbic.modes(slab([disc()]), **keywords)


def test_a_row_refuses_the_methods_of_slabs():
    with pytest.raises(parbic.InputError, match="is for slabs"):
        parbic.modes(parbic.Grating(1.0, [parbic.Circle(0.3, "hard")]), 4.0, method="fem")


@dataclass
class Standing:
    """A field from a function of x and y: the pressure, or Ez."""

    bloch: LatticeBloch
    function: object
    light: bool

    def at(self, points):
        values = np.zeros((6 if self.light else 4, len(points)), dtype=complex)
        values[2 if self.light else 0] = self.function(TAU * points[:, 0], TAU * points[:, 1])
        return values


@pytest.mark.parametrize(
    ("shapes", "light", "k", "function", "expected"),
    [
        ([disc()], False, 3, lambda x, y: np.cos(x) + np.cos(y), "none"),
        ([disc()], False, 3, lambda x, y: np.sin(x) + 0.3 * np.sin(y), "rotation"),
        ([disc()], True, 3, lambda x, y: np.cos(x) + np.cos(y), "rotation"),
        ([disc()], True, 3, lambda x, y: np.sin(x) + 0.3 * np.sin(y), "none"),
        ([disc()], True, 7, lambda x, y: np.cos(x) + np.cos(y), "none"),
        ([disc(0.25, 0.0)], True, 3, lambda x, y: np.sin(x) + np.cos(y), "rotation"),
        ([disc(), disc(0.4, 0.0, 0.1)], False, 3, lambda x, y: np.sin(y) * (1 + np.sin(x)), "mirror"),
        ([disc(), disc(0.4, 0.0, 0.1)], True, 3, lambda x, y: np.sin(y) * (1 + np.sin(x)), "none"),
        ([disc(), disc(0.5, 0.0)], True, 3, lambda x, y: np.sin(x), "translation"),
    ],
)
def test_the_symmetry_that_protects_a_mode(shapes, light, k, function, expected):
    posed = pose(slab(shapes, polarization="both" if light else None))
    assert posed.protection(Standing(LatticeBloch.physical(k, 0j, posed.lattice), function, light)) == expected


def test_the_symmetries_that_keep_a_wavevector():
    posed = pose(slab([disc()], "hexagonal"))
    assert set(posed.symmetries(standing=False)) == {"mirror in z", "mirror at 0°"}
    assert set(posed.at_lateral(0.3).symmetries(standing=False)) == {"mirror in z"}
    assert len(posed.symmetries_keeping([0j])) == 12
    assert "turn by 120°" in posed.symmetries_keeping([2 * TAU / 3])


def test_a_cavity_in_a_hard_layer_needs_a_neck():
    plate = [{"material": "hard", "bottom": 0.0, "top": 1.0}]
    cavity = {"shape": "circle", "radius": 0.3, "material": "host", "bottom": 0.2, "top": 0.7}
    neck = cavity | {"radius": 0.1, "bottom": 0.7, "top": 1.0}
    assert parbic.Grating(1.0, [cavity, neck], layers=plate, lattice="square").slab.patterned
    with pytest.raises(parbic.InputError, match="no wave reaches it"):
        parbic.Grating(1.0, [cavity, neck | {"center": [0.5, 0.5]}], layers=plate, lattice="square")


@pytest.mark.parametrize("wall_angle", [90, 80])
def test_a_metal_that_cancels_its_neighbour_is_refused(wall_angle):
    post = {"shape": "circle", "radius": 0.3, "bottom": 0, "top": 0.2, "wall_angle_deg": wall_angle}
    cell = parbic.Grating(1.0, [post | {"material": {"permittivity": -1.0}}], polarization="both", lattice="square")
    with pytest.raises(parbic.InputError, match="minus its neighbour's"):
        parbic.spectrum(cell, 2.0, tolerance=1e-3)


@pytest.mark.slow
def test_a_flat_layer_is_displaced_as_in_a_row():
    layers = [{"material": {"density": 3.0, "bulk_modulus": 2.0}, "bottom": 0.0, "top": 0.6}]
    heights = np.array([-0.4, 0.3, 1.0])
    row = parbic.spectrum(parbic.Grating(2.0, [], layers=layers), 1.0, 30)
    slab = parbic.spectrum(parbic.Grating(2.0, [], layers=layers, lattice="square"), 1.0, 30, tolerance=1e-4)
    found = slab.displacement(np.c_[0.1 + 0 * heights, 0.2 + 0 * heights, heights])
    assert found[[0, 2]] == pytest.approx(row.displacement(np.c_[0.1 + 0 * heights, heights]), abs=1e-3)
