"""The even and the odd functions under the upright mirrors that keep a slab and its wavevector."""

from __future__ import annotations

import cmath
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import linalg

from parbic.arrays import Complex, Real
from parbic.geometry.lattice import dot
from parbic.geometry.tracing import nearest
from parbic.solvers.slab.vertical.basis import Basis
from parbic.solvers.slab.vertical.plan.maps import function_starts
from parbic.solvers.slab.vertical.plan.walls import Wall
from parbic.solvers.slab.vertical.ports import Ports
from parbic.solvers.slab.vertical.profiles import quadrature
from parbic.solvers.slab.vertical.sectors import Part, WallFunctions
from parbic.structure.slab.symmetry import Isometry

SAME_POINT = 1e-9
SAME_WAVEVECTOR = 1e-13
# A function's image must lie among the functions to this, which allows for their interpolation on the panels.
SAME_FUNCTION = 1e-6


class _Action(NamedTuple):
    """What a mirror does to the walls' slopes and shapes, and to the ports. Each matrix is its own inverse."""

    slopes: Complex
    shapes: Complex
    ports: Complex


def parts_of(basis: Basis, functions: WallFunctions, ports: Ports, wavevector: complex) -> list[Part]:
    """One for each combination of parities under the mirrors that commute. There are none without a mirror."""
    chosen: list[_Action] = []
    for mirror in basis.mirrors:
        if len(chosen) < 2 and abs(mirror.turned(wavevector) - wavevector) <= SAME_WAVEVECTOR:
            action = _action(basis, functions, ports, wavevector, mirror)
            if action is not None and all(_independent(action, other) for other in chosen):
                chosen.append(action)
    if not chosen:
        return []
    parts = []
    for parities in product((1, -1), repeat=len(chosen)):
        slopes, shapes, mixing = (_kept(matrices, parities) for matrices in zip(*chosen, strict=True))
        parts.append(Part(WallFunctions(slopes, shapes), mixing))
    return parts


def _independent(first: _Action, second: _Action) -> bool:
    commute = all(np.abs(a @ b - b @ a).max() < SAME_FUNCTION for a, b in zip(first, second, strict=True))
    return commute and abs(np.trace(first.ports @ second.ports)) < len(first.ports) - 0.5


def _kept(actions: tuple[Complex, ...], parities: tuple[int, ...]) -> Complex:
    """Sums of a function and its images that have these parities."""
    identity = np.eye(len(actions[0]), dtype=complex)
    projector = identity
    for action, parity in zip(actions, parities, strict=True):
        projector = projector @ (identity + parity * action) / 2
    pivots = linalg.qr(projector, mode="r", pivoting=True)[1]
    columns = projector[:, np.sort(pivots[: round(np.trace(projector).real)])]
    return columns / np.linalg.norm(columns, axis=0)


def _action(
    basis: Basis, functions: WallFunctions, ports: Ports, wavevector: complex, mirror: Isometry
) -> _Action | None:
    """None where the functions are not as symmetric as the cell."""
    slope_starts, shape_starts = function_starts(basis.walls)
    slopes = np.zeros((slope_starts[-1],) * 2, dtype=complex)
    shapes = np.zeros((shape_starts[-1],) * 2, dtype=complex)
    for number, wall in enumerate(basis.walls):
        image = _image_of(basis, wall, mirror)
        if image is None or basis.walls[image.wall].slope_count != wall.slope_count:
            return None
        places = quadrature(wall.breaks)[0].ravel()
        own = wall.at(places)
        theirs = basis.walls[image.wall].at(image.places(places) % 1)
        phase = cmath.exp(-1j * dot(wavevector, image.shift))
        kinds = ((shapes, shape_starts, wall.shape_count, 1), (slopes, slope_starts, wall.slope_count, image.sense))
        for (matrix, firsts, count, sign), mine, other in zip(kinds, own, theirs, strict=True):
            block = np.linalg.lstsq(other[:, :count], mine[:, :count], rcond=None)[0]
            if np.abs(other[:, :count] @ block - mine[:, :count]).max() > SAME_FUNCTION * np.abs(mine[:, :count]).max():
                return None
            block[np.abs(block) < SAME_FUNCTION] = 0
            matrix[firsts[image.wall] :, firsts[number] :][:count, :count] = sign * phase * block
    on_walls = (
        np.linalg.lstsq(each, matrix @ each, rcond=None)[0]
        for each, matrix in zip(functions, (slopes, shapes), strict=True)
    )
    on_ports = _on_ports(ports, mirror)
    # A glide, done twice, is a shift by a lattice vector.
    phase = cmath.exp(0.5j * dot(wavevector, mirror(mirror(0j))))
    action = _Action(*(phase * each for each in (*on_walls, on_ports)))
    return (
        action if all(np.abs(each @ each - np.eye(len(each))).max() < 10 * SAME_FUNCTION for each in action) else None
    )


def _on_ports(ports: Ports, mirror: Isometry) -> Complex:
    wavevectors = ports.wavevectors[:, None]
    goes_to = np.abs(wavevectors - mirror.turned(ports.wavevectors)) < SAME_POINT
    orders = goes_to * np.exp(-1j * dot(wavevectors, mirror.shift))
    if not ports.light:
        return orders
    turns = dot(ports.directions[:, :, None, None], mirror.turned(ports.directions))
    return (orders[:, None, :, None] * turns).reshape(ports.directions.size, -1)


class _Image(NamedTuple):
    """The wall on which an image lies, once that is moved by a lattice vector, and where and which way it starts."""

    wall: int
    shift: complex
    start: float
    sense: int

    def places(self, own: Real) -> Real:
        return self.start + self.sense * own


def _image_of(basis: Basis, wall: Wall, mirror: Isometry) -> _Image | None:
    probes = np.linspace(0, 1, 8)
    points = mirror(wall.edge.at(probes))
    for number, other in enumerate(basis.walls):
        if other.border.closed != wall.border.closed:
            continue
        apart = (
            points[:-1].mean()
            + points[1:].mean()
            - other.edge.at(probes[:-1]).mean()
            - other.edge.at(probes[1:]).mean()
        )
        shift = complex(basis.plan.lattice.nearest_shift(apart / 2))
        foot = float(nearest(other.edge, points[:1] - shift)[0])
        for start, sense in ((foot, 1), (foot, -1)) if wall.border.closed else ((0.0, 1), (1.0, -1)):
            image = _Image(number, shift, start, sense)
            if np.abs(other.edge.at(image.places(probes)) + shift - points).max() < SAME_POINT:
                return image
    return None
