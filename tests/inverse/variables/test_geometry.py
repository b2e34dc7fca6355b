"""Layouts, their rules and the level set, without any waves."""

import numpy as np
import pytest
import shapely

from parbic.inverse.variables.clearance import Clearance, repaired
from parbic.inverse.variables.level_set import SAMPLES, LevelSet, material_area
from parbic.inverse.variables.loops import Orbit, SymmetricLoops
from parbic.inverse.variables.region import DesignRegion
from parbic.solvers.row.bem.boundary import Boundary
from parbic.solvers.row.bem.symmetry import Symmetry
from parbic.structure.row.painted.cell import HOST, Medium
from parbic.structure.row.workshop.features import measure

MEDIUM = Medium(4.0, 1.0)
MIRRORS = [(True, True), (True, False), (False, True), (False, False)]


def circle(radius, center=0j):
    return center + radius * np.exp(2j * np.pi * np.arange(400) / 400)


def layout_of(region, *rings):
    return SymmetricLoops(tuple(Orbit.fitted(ring, region) for ring in rings), region)


@pytest.mark.parametrize("mirrors", MIRRORS)
def test_a_layout_stays_symmetric_when_it_moves(mirrors):
    region = DesignRegion(0.354, 0.354, *mirrors, 0.02)
    layout = layout_of(region, circle(0.3), circle(0.05, 0.13 + 0.13j), circle(0.04, 0.2), circle(0.04, 0.2j))
    step = np.random.default_rng(0).normal(size=layout.freedoms)
    cell = layout.moved(step * 0.004 / layout.reach(step)).cell(MEDIUM)
    assert len(Symmetry.of(Boundary.sample(cell, [32] * len(cell.loops))).orbits) == 2 ** sum(mirrors)
    assert [loop.filling for loop in cell.loops] == [MEDIUM] + [HOST] * (len(cell.loops) - 1)


@pytest.mark.parametrize("mirrors", MIRRORS)
def test_the_motion_matrix_is_how_every_copy_moves(mirrors):
    layout = layout_of(DesignRegion(0.354, 0.354, *mirrors, 0.02), circle(0.3), circle(0.05, 0.13 + 0.13j))
    rng = np.random.default_rng(1)
    step, t = 1e-3 * rng.normal(size=layout.freedoms), rng.uniform(0, 7, 5)
    for i, (old, new) in enumerate(zip(layout.curves, layout.moved(step).curves, strict=True)):
        for derivative, name in enumerate(("points", "velocity", "acceleration")):
            change = getattr(new.trace(t), name) - getattr(old.trace(t), name)
            assert layout.motion(np.full(5, i), t, derivative) @ step == pytest.approx(change, abs=1e-12)


def test_repair_widens_a_thin_wall_and_a_small_hole_and_returns_to_the_region():
    region = DesignRegion(0.354, 0.354, True, True, 0.04)
    layout = layout_of(region, circle(0.36), circle(0.1, 0.235), circle(0.017))
    before = measure(layout.cell(MEDIUM))
    assert before.wall < 0.03 and before.hole < 0.035 and not Clearance(layout, 0).kept
    cell = repaired(layout).cell(MEDIUM)
    assert 0.04 <= measure(cell).smallest < 0.043
    assert np.abs(cell.outlines[0].real).max() <= 0.354


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("feature", [0.02, 0.05])
def test_any_level_set_gives_a_shape_that_keeps_the_rules(seed, feature):
    region = DesignRegion(0.354, 0.3, True, True, feature)
    coarse = np.random.default_rng(seed).normal(size=(8, 8))
    layout = LevelSet.through(np.kron(coarse, np.ones((SAMPLES // 8,) * 2)), region).layout()
    cell = layout.cell(MEDIUM)
    assert measure(cell).smallest >= feature
    assert region.polygon().buffer(2e-4).contains(material_area(cell))


def test_the_level_set_of_a_ring_gives_that_ring_back():
    ring = shapely.Point(0, 0).buffer(0.3, 64).difference(shapely.Point(0.05, 0).buffer(0.12, 64))
    cell = LevelSet.around(ring, DesignRegion(0.354, 0.354, False, True, 0.02)).layout().cell(MEDIUM)
    assert shapely.hausdorff_distance(material_area(cell).boundary, ring.boundary) < 0.708 / SAMPLES / 4


def test_a_level_set_without_material_gives_no_shape():
    assert LevelSet.through(np.ones((SAMPLES, SAMPLES)), DesignRegion(0.354, 0.354, True, True, 0.02)).layout() is None
