"""Outlines that are moved along their normals. Corners stay sharp, and each edge keeps its parameter."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from parbic.arrays import Complex, Mask, Real
from parbic.geometry.edges import Edge
from parbic.geometry.tracing import heading, nearest, points_at, velocities_at

# The series of a smooth curve's normal ends where its terms fall below this, or at the most terms.
FAINT = 1e-14
MOST_TERMS = 2**14


def offset(outline: Sequence[Edge], distance: float) -> tuple[Edge, ...]:
    """An anticlockwise outline, moved outwards. It is a sharp polygon, a rounded one, or one Fourier curve."""
    if not distance:
        return tuple(outline)
    if all(edge.straight for edge in outline):
        corners = (np.array([edge.start for edge in outline]) + distance * mitres(outline)).tolist()
        return tuple(map(Edge.line, corners, corners[1:] + corners[:1]))
    return tuple(_parallel(edge, distance) for edge in outline)


def mitres(polygon: Sequence[Edge]) -> Complex:
    """How far the start of each side moves when all sides move outwards by 1."""
    normals = np.array([-1j * edge.slope / abs(edge.slope) for edge in polygon])
    before = np.roll(normals, 1)
    return (normals + before) / (1 + (normals * before.conj()).real)


def within_offset(outline: Sequence[Edge], points: Complex, distances: Real) -> Mask:
    """Whether each point lies inside the outline when that is moved outwards by the point's own distance."""
    if all(edge.straight for edge in outline):
        turned = np.zeros(len(points))
        moves = mitres(outline)
        for i, edge in enumerate(outline):
            before = outline[i - 1].start + distances * moves[i - 1] - points
            turned += np.angle((edge.start + distances * moves[i] - points) * before.conj())
        return np.abs(turned) > math.pi
    least = np.full(len(points), np.inf)
    outwards = np.zeros(len(points))
    for edge in outline:
        s = np.clip(((points - edge.start) / edge.slope).real, 0, 1) if edge.straight else nearest(edge, points)
        spokes = points - points_at(edge, s)
        nearer = np.abs(spokes) < least
        least[nearer] = np.abs(spokes)[nearer]
        outwards[nearer] = -np.sign((spokes / velocities_at(edge, s)).imag)[nearer]
    return least * outwards < distances


def _parallel(edge: Edge, distance: float) -> Edge:
    velocity = heading(edge, 0.0)
    move = -1j * distance * velocity / abs(velocity)
    if edge.straight:
        return edge.moved(move)
    if len(edge.rates) == 1:
        return Edge(edge.start + move, 0j, edge.rates, edge.terms + move)
    orders, terms = _normal_series(edge)
    terms = distance * terms
    np.add.at(terms, np.rint(edge.rates / math.tau).astype(int), edge.terms)
    kept = (orders != 0) & (np.abs(terms) > FAINT * abs(distance))
    return Edge(edge.start + move, 0j, math.tau * orders[kept], terms[kept])


def _normal_series(edge: Edge) -> tuple[Real, Complex]:
    """The orders and terms of a closed curve's outward normal, as the FFT lists them."""
    count = 64
    while True:
        count *= 2
        if count < np.abs(edge.rates).max():
            continue
        velocities = velocities_at(edge, np.arange(count) / count)
        terms = np.fft.fft(-1j * velocities / np.abs(velocities)) / count
        orders = np.rint(np.fft.fftfreq(count, 1 / count))
        if count >= MOST_TERMS or np.abs(terms[np.abs(orders) > count / 4]).max() < FAINT:
            return orders, terms
