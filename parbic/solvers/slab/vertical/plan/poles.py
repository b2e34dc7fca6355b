"""The η² at which a region rings by itself, with the field or its flux held at 0 on the walls.

They are poles of its maps, and would cancel zeros in a count of modes. A map is a sum of v v†/(μ − η²) over them. So
its divided differences between complex η² are the matrices of a Rayleigh–Ritz problem for the μ, which is the Loewner
framework of Mayo and Antoulas, Linear Algebra Appl. 425, 634 (2007).
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from parbic.arrays import Complex, Real
from parbic.solvers.slab.vertical.plan.maps import RegionMaps

SAMPLES = 7
# Directions in which the samples hold less than this share of the largest are the errors of the maps.
NOISE = 1e-9
# A false pole has a residue of the size of those errors, and a true one is near the largest.
FAINT = 1e-5


@lru_cache(maxsize=4)
def resonances_of(maps: RegionMaps, with_flux: bool) -> tuple[Real, Real]:
    """With the values held at 0, and if asked for, with the flux."""
    largest = maps.rule.largest
    held = _poles_of(lambda squares: -maps.from_values(squares)[0], largest)
    return held, _poles_of(lambda squares: maps.from_flux(squares)[0], largest) if with_flux else np.zeros(0)


def _poles_of(mapping: Callable[[Complex], Complex], largest: float) -> Real:
    """Those of a map that grows with η², up to `largest`. The lowest are the most exact."""
    anchor = -largest / 4
    places = largest * (np.linspace(0, 1, SAMPLES) + 1j / SAMPLES)
    maps = mapping(np.append(places, anchor))
    # Dividing by the distance from the anchor takes out the constant, and damps the far poles.
    damped = (maps[:-1] - maps[-1]) / (places - anchor)[:, None, None]
    sizes, directions = np.linalg.eigh((damped - damped.conj().transpose(0, 2, 1)).sum(axis=0) / 2j)
    chosen = directions[:, sizes > FAINT * sizes.max()]
    damped = chosen.conj().T @ damped @ chosen
    mass = _loewner(places, damped)
    stiffness = _loewner(places, places[:, None, None] * damped)
    sizes, vectors = np.linalg.eigh(mass)
    kept = sizes > max(NOISE * sizes.max(), -10 * sizes.min())
    basis = vectors[:, kept] / np.sqrt(sizes[kept])
    poles, mixtures = np.linalg.eigh(basis.conj().T @ stiffness @ basis)
    residues = np.linalg.norm(np.hstack(list(damped)) @ basis @ mixtures, axis=0) ** 2
    wanted = (poles > anchor / 2) & (poles < largest)
    return poles[wanted & (residues > FAINT * residues[wanted].max(initial=0))]


def _loewner(places: Complex, maps: Complex) -> Complex:
    differences = maps[None] - maps.conj().transpose(0, 2, 1)[:, None]
    blocks = differences / (places - places.conj()[:, None])[..., None, None]
    return blocks.transpose(0, 2, 1, 3).reshape(len(places) * maps.shape[1], -1)
