"""What a slab's symmetries do to its fields, and whether they forbid a mode to radiate.

The images of a mode span a representation of the group, and so do the waves that could leave. Where the two have no
irreducible part in common, nothing couples them. By Schur's orthogonality relations, that is so if each value of the
mode, as a function on the group, is orthogonal to each value of each wave (Sakoda, Optical Properties of Photonic
Crystals, 2nd ed., 2005). This needs no table of characters, and holds for degenerate modes too.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from parbic.arrays import Complex, Points, Real
from parbic.geometry.lattice import Lattice, dot
from parbic.problem.fields import Field, Protection, Symmetry
from parbic.problem.lattice.field import SLAB_COMPONENTS, spread_points
from parbic.structure.slab.symmetry import Isometry

# A mode is compared with its images at so many points.
PROBES = 8
# The part of a mode that may radiate is 0 or of the order of 1. This share allows for the error of a coarse field.
DARK = 0.03
# Wavevectors that agree to this are the same.
SAME_WAVEVECTOR = 1e-9


def keeping(
    isometries: Sequence[Isometry], mirror_height: float | None, lattice: Lattice, wavevectors: Sequence[complex]
) -> dict[str, Symmetry]:
    """The level mirror, and the turns and upright mirrors that keep the wavevectors, each with its first shift."""
    found: dict[str, Symmetry] = {}
    if mirror_height is not None:
        found["mirror in z"] = partial(_image, np.diag([1.0, 1.0, -1.0]), np.array([0, 0, 2 * mirror_height]))
    given = np.array(wavevectors, dtype=complex)
    for each in isometries[1:]:
        moves = each.turned(given) - given
        if all(len(lattice.orders_within(SAME_WAVEVECTOR, move)) for move in moves.tolist()):
            found.setdefault(_name(each), partial(_image, *_in_space(each)))
    return found


def protection(isometries: Sequence[Isometry], lattice: Lattice, faces: tuple[float, float], mode: Field) -> Protection:
    """The smallest of these kinds of symmetry that shuts all open orders: shifts, then turns, then mirrors."""
    wavevector = complex(mode.bloch.beta[0].real, mode.bloch.lateral.real)
    moves = [complex(each.turned(wavevector)) - wavevector for each in isometries]
    group = [
        each for each, move in zip(isometries, moves, strict=True) if len(lattice.orders_within(SAME_WAVEVECTOR, move))
    ]
    if len(group) == 1:
        return "none"
    points = spread_points(lattice, faces, PROBES)
    maps = [_in_space(each) for each in group]
    values = np.split(
        mode.at(np.concatenate([points @ matrix.T + shift for matrix, shift in maps])), len(group), axis=1
    )
    images = np.array([_pulled_back(matrix, own) for (matrix, _), own in zip(maps, values, strict=True)])
    along = lattice.wavevectors(mode.bloch.open_orders(), wavevector)
    waves = np.array([_wave_images(each, along, points, light=images.shape[1] > PROBES) for each in group])
    subgroups: dict[Protection, list[bool]] = {
        "translation": [_is_shift(each) for each in group],
        "rotation": [not each.mirrored for each in group],
        "mirror": [True] * len(group),
    }
    return next((name for name, kept in subgroups.items() if _is_dark(images[kept], waves[kept])), "none")


def _is_dark(images: Complex, waves: Complex) -> bool:
    """Both are by (member of the group, value)."""
    bright = waves @ np.linalg.lstsq(waves, images, rcond=SAME_WAVEVECTOR)[0]
    return bool(np.linalg.norm(bright) <= DARK * np.linalg.norm(images))


def _wave_images(isometry: Isometry, wavevectors: Complex, points: Real, *, light: bool) -> Complex:
    """The images of the waves at the points: of the scalar, or of each component of E along the plan."""
    phases = np.exp(1j * dot(wavevectors[:, None], isometry(points[:, 0] + 1j * points[:, 1])))
    return np.outer(phases, isometry.matrix).ravel() if light else phases.ravel()


def _image(matrix: Real, shift: Real, field: Field, points: Points) -> Complex:
    """The fingerprint of the field that a map r → matrix · r + shift pulls back."""
    return _pulled_back(matrix, field.at(points @ matrix.T + shift))


def _pulled_back(matrix: Real, values: Complex) -> Complex:
    """H is an axial vector."""
    if len(values) != len(SLAB_COMPONENTS):
        return values[0]
    return np.concatenate([matrix.T @ values[:3], np.linalg.det(matrix) * matrix.T @ values[3:]]).ravel()


def _in_space(isometry: Isometry) -> tuple[Real, Real]:
    matrix = np.eye(3)
    matrix[:2, :2] = isometry.matrix
    return matrix, np.array([isometry.shift.real, isometry.shift.imag, 0])


def _is_shift(isometry: Isometry) -> bool:
    return not isometry.mirrored and cmath.isclose(isometry.turn, 1)


def _name(isometry: Isometry) -> str:
    degrees = round(math.degrees(cmath.phase(isometry.turn)), 6) % 360
    if isometry.mirrored:
        return f"mirror at {degrees / 2:g}°"
    return f"turn by {degrees:g}°" if degrees else "shift"
