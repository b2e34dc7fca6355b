"""The topological derivative of hard discs and in solids, against small discs."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from parbic import Circle, Ellipse, Fluid, Grating, InputError, Screen, Solid, modes, sensitivity

RUBBER = Solid(1.5, 0.9, 0.5)
STEEL = Solid(7.9, 3.98, 2.18)
RIGID = Grating(1, Ellipse((0.3, 0.2), "hard", angle_deg=30)), 2.0, 2.2
FLUID = Grating(1, Circle(0.3, Fluid(4, 1))), 4.0, -1.39 + 0.13j
ELASTIC = Grating(1, Circle(0.3, RUBBER)), 2.0, 2.2


@cache
def beta_of(grating, omega, near):
    [mode] = modes(grating, omega, near=near, tolerance=1e-7 if grating.scatterers[0].material == RUBBER else 1e-10)
    return mode.beta


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "insert", "point"),
    [
        (RIGID, "hard", (0.4, 0.3)),
        (FLUID, "hard", (0.1, 0.12)),
        (ELASTIC, STEEL, (0.1, 0.45)),
        (ELASTIC, Fluid(0.5, 0.2), (0.1, 0.05)),
        (ELASTIC, "soft", (0.1, 0.05)),
        (ELASTIC, STEEL, (-0.1, 0.05)),
    ],
)
def test_small_discs_tend_to_the_derivative_as_their_area(case, insert, point):
    """What is left is of relative size r² or r² log r."""
    grating, omega, _ = case
    beta = beta_of(*case)
    [derivative] = sensitivity(grating, omega, beta, at=[point], insert=insert, tolerance=1e-5).derivative
    misses = []
    for radius in (0.016, 0.008) if case is ELASTIC else (0.004, 0.002):
        holed = replace(grating, scatterers=(*grating.scatterers, Circle(radius, insert, center=point)))
        quotient = (beta_of(holed, omega, beta) - beta) / (math.pi * radius**2)
        misses.append(abs(quotient / derivative - 1))
    assert misses[1] < 0.02 and 3 < misses[0] / misses[1] < 5


@pytest.mark.slow
def test_a_map_covers_the_solid_and_leaves_out_where_there_is_no_derivative():
    default, hard = (sensitivity(*ELASTIC, samples=4, insert=insert, tolerance=1e-3) for insert in (None, "hard"))
    inside = np.abs(default.points).max(axis=-1) < 0.2
    assert np.isfinite(default.derivative).all() and (np.isnan(hard.derivative) == inside).all()


@pytest.mark.parametrize(
    ("case", "options", "message"),
    [
        (ELASTIC, {"insert": "hard", "at": [(0, 0)]}, "hard disc in a solid"),
        (RIGID, {"insert": {"impedance": 2}}, "far more than its area"),
        ((Grating(1, Screen([(0, -1), (0, 1)], "hard")), 1.1, 1.74), {"insert": "hard", "at": [(0, 0.3)]}, "boundary"),
        (
            (Grating(0.05, Circle(0.01, "hard"), {"name": "air", "viscosity": 1.8e-5}, unit="m"), 1e4, 1.5),
            {"insert": "hard"},
            "perimeter",
        ),
    ],
)
def test_refusals(case, options, message):
    with pytest.raises(InputError, match=message):
        sensitivity(*case, tolerance=1e-4, **options)
