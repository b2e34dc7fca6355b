"""The field within the band and its caps, as the sum of each region's modes and of the ports' plane waves.

A TE mode with the potential V has u = −φ rot V and curl u = −η² φ V. A TM mode with the potential W has E_z = w W and
u = p ∇W, where p = −M_ε⁻¹ Dᵀ ε w / η². Then Du − ∇E_z is −(k²εμ/η²) w ∇W, with no difference to take.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from parbic.arrays import Complex
from parbic.geometry.lattice import dot
from parbic.solvers.slab.vertical.plan.potentials import Cauchy
from parbic.solvers.slab.vertical.ports import Ports, Spread
from parbic.solvers.slab.vertical.region import RegionForm


class Profile(NamedTuple):
    """A field over some points of the plan, as coefficients along z. Vectors of the plan have a first axis for x and y.

    For light: `along` is u in shapes, `upright` is E_z in slopes, `curl` is curl u in shapes, and `shear` is Du − ∇E_z
    in slopes. For sound: `along` is the pressure's gradient in shapes, `upright` its ∂/∂z in slopes, and `curl` the
    pressure itself. Each is by (point, function).
    """

    along: Complex
    upright: Complex
    curl: Complex
    shear: Complex


def cauchy_data(form: RegionForm, components: list[Complex], currents: Complex) -> list[Cauchy]:
    """Those of each family's potentials."""
    found = []
    for family, data in zip(form.families, form.modal_data(components, currents), strict=True):
        partners = (family.partners @ data[..., None])[..., 0]
        found.append(Cauchy(family.modes.squares, *((partners, data) if family.takes_flux else (data, partners))))
    return found


def profile_of(
    form: RegionForm, potentials: list[Complex], ports: Ports, currents: Complex, points: Complex
) -> Profile:
    """From each family's potentials and their gradients at the points, by (3, point, mode)."""
    stack = form.stack
    spread = Spread(ports, stack.at_faces.shape[1])
    waves = currents * np.exp(1j * dot(points[:, None], spread.each(ports.wavevectors[:, None])))
    directions = spread.each(ports.directions)
    directed = np.array([waves * directions.real, waves * directions.imag])
    along = spread.each(ports.along[:, None])
    shapes, slopes = form.driven[:2]
    squares, vectors = form.families[0].modes
    first = potentials[0]
    if not ports.light:
        pressure = first[0] @ vectors.T + waves @ shapes.T
        gradient = first[1:] @ vectors.T + 1j * along * directed @ shapes.T
        return Profile(gradient, pressure @ stack.derivative.T, pressure, np.zeros((2, len(points), len(slopes))))
    electric = np.array([-first[2], first[1]]) @ vectors.T + directed @ shapes.T
    curl = -squares * first[0] @ vectors.T + 1j * along * spread.each(np.array([1, 0])) * waves @ shapes.T
    squares, vectors = form.families[1].modes
    second = potentials[1]
    tilts = -np.linalg.solve(stack.inertia, stack.derivative.T @ (stack.slope_inertia[:, None] * vectors)) / squares
    shears = -stack.local_squares[:, None] * vectors / squares
    shear = electric @ stack.derivative.T + second[1:] @ shears.T + along * directed @ slopes.T
    return Profile(electric + second[1:] @ tilts.T, second[0] @ vectors.T + 1j * waves @ slopes.T, curl, shear)


def components_of(values: Profile, k: complex, stiffness: Complex, light: bool) -> Complex:
    """From a profile's values at the points' heights: E and H, or the pressure and its gradient."""
    if not light:
        return np.array([values.curl, *values.along, values.upright])
    curl = np.array([-values.shear[1], values.shear[0], values.curl])
    return np.array([*values.along, values.upright, *(curl * stiffness / (1j * k))])
