"""The few boundary data that determine any field which other cells send in.

Such a field is smooth on the boundary, so its data at all nodes follow from those at a skeleton, by one fixed
interpolation. By reciprocity, sources on the same skeleton give the field that the cell sends to the others.

Source: H. Cheng, Z. Gimbutas, P. G. Martinsson and V. Rokhlin, SIAM J. Sci. Comput. 26, 1389 (2005).
"""

import math
from functools import lru_cache

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.linalg.interpolative import sketched_interpolative_rows
from parbic.solvers.row.bem.boundary import Boundary
from parbic.solvers.row.bem.kernels import Pairs, smooth_blocks
from parbic.solvers.row.bem.system import BATCH_PAIRS
from parbic.solvers.row.loops.couplings.functionals import Functionals
from parbic.solvers.row.loops.couplings.proxies import ProxyBox


def skeletonise(boundary: Boundary, box: ProxyBox, digits: float) -> tuple[Functionals, Complex]:
    """The skeleton, and the data (nodes, 2, skeleton) of the fields that are 1 at one member and 0 at the others."""
    k = box.k
    outer = boundary.outermost
    gaps = _gaps(boundary, box.near_cells)
    points = boundary.points[outer]
    speeds = boundary.speeds[outer]
    # Derivatives are taken over the length on which the field varies, so that every entry has a size near 1.
    lengths = 1 / (np.max([1 / gap for gap in gaps.values()], axis=0) + abs(k))
    directions = boundary.normals[outer] * (lengths / speeds)
    data = Functionals.cauchy(points, directions)
    near = _near_fields(boundary, k, gaps, directions, digits)
    fields = np.concatenate([near, box.proxy_fields(data)], axis=1)
    # Lossy hosts and complex frequencies make the sources differ widely in strength.
    fields /= np.maximum(np.abs(fields).max(axis=0), 1e-150)
    accuracy = max(10.0**-digits, 2 * box.rounding)
    rows, weights = sketched_interpolative_rows(fields, accuracy, guess=math.ceil(10 * digits))
    incident = np.zeros((boundary.size, 2, len(rows)), dtype=complex)
    incident[outer] = weights.reshape(len(points), 2, -1)
    incident[outer, 1] *= (speeds / lengths)[:, None]
    return data[rows], incident


def _near_fields(boundary: Boundary, k: complex, gaps: dict[int, Real], directions: Complex, digits: float) -> Complex:
    """The fields of monopoles and dipoles on the near cells, by (outermost node and 2, source)."""
    points = boundary.points[boundary.outermost]
    # A copy shifted by n is as far from this cell as this cell is from the copy shifted by −n.
    samples = {shift: _samples(boundary, k, gaps[-shift], digits) for shift in gaps}
    sources = np.concatenate([points[chosen] + shift for shift, chosen in samples.items()])
    dipoles = np.concatenate([directions[chosen] for chosen in samples.values()])
    fields = []
    step = 1 + BATCH_PAIRS // len(sources)
    for batch in np.split(np.arange(len(points)), range(step, len(points), step)):
        pairs = Pairs.of(points[batch, None] - sources, directions[batch], dipoles)
        fields.append(smooth_blocks(k, 1, pairs).reshape(2 * len(batch), -1))
    return np.concatenate(fields)


@lru_cache(maxsize=4)
def _gaps(boundary: Boundary, near_cells: int) -> dict[int, Real]:
    """The distance from each outermost node to each near cell."""
    from scipy.spatial import KDTree

    points = boundary.points[boundary.outermost]
    pairs = np.column_stack([points.real, points.imag])
    tree = KDTree(pairs)
    return {shift: tree.query(pairs - [shift, 0])[0] for shift in range(-near_cells, near_cells + 1) if shift}


def _samples(boundary: Boundary, k: complex, gaps: Real, digits: float) -> Index:
    """Outermost nodes whose sources span the fields of all, at the distances `gaps`.

    Wavenumbers beyond digits · ln 10 / gap have died out there, and each node brings a monopole and a dipole. Every
    loop gets some more, for its own multipoles however small it is.
    """
    outer = boundary.outermost
    per_length = np.hypot(abs(k), digits * math.log(10) / gaps) / np.pi
    share = boundary.steps[outer] * (boundary.speeds[outer] * per_length + digits / (2 * np.pi))
    # A node is taken wherever the running share, rounded, steps up.
    taken_so_far = np.floor(np.cumsum(np.minimum(share, 1)) + 0.5)
    return np.flatnonzero(np.diff(taken_so_far, prepend=0))
