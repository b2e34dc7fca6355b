"""A cell as it comes out when the workshop removes a little too much or too little."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from parbic import limits
from parbic.errors import InputError
from parbic.geometry.curves import ClosedCurve, FourierCurve, PiecewiseCurve
from parbic.geometry.sampling import series
from parbic.reading.values import about, real
from parbic.structure.row.painted.cell import HOST, Cell
from parbic.structure.row.painted.nesting import build_cell

# The orders that are dropped move the curve by less than this many periods in all.
OFFSET_ERROR = 1e-10
# Coefficients of the unit normal below this are the FFT's rounding. Without them a circle stays exactly a circle.
NOISE = 1e-15
TOO_DEEP = "Use a smaller depth."


def etched(cell: Cell, depth: float) -> Cell:
    """Move every boundary between host and material along its normal. A positive depth, in periods, removes material.

    A boundary between two materials is buried, and stays. Sharp corners stay sharp.
    """
    depth = real("depth", depth)
    curves = []
    with about(f"etching by {depth:g} periods"):
        for i, loop in enumerate(cell.loops):
            outwards = depth * ((loop.filling == HOST) - (cell.filling(loop.parent) == HOST))
            with about(f"loop {i + 1}"):
                curves.append(offset(loop.curve, outwards) if outwards else loop.curve)
        try:
            result = build_cell(curves, [loop.filling for loop in cell.loops])
        except InputError as error:
            raise InputError(f"{str(error).split('. ')[0]}. {TOO_DEEP}") from None
        if [loop.parent for loop in result.loops] != [loop.parent for loop in cell.loops]:
            raise InputError(f"a wall or a gap vanishes. {TOO_DEEP}")
    return replace(result, origin=cell.origin + result.origin)


def offset(curve: ClosedCurve, distance: float) -> ClosedCurve:
    """z + distance · n with n = −iz′/|z′|, at the same parameter, which keeps any mirror symmetry."""
    if isinstance(curve, FourierCurve):
        return _offset_fourier(curve, distance)
    assert isinstance(curve, PiecewiseCurve)
    chords = np.roll(curve.joints, -1) - curve.joints
    normals = -1j * chords / np.abs(chords)
    leaving = normals * np.exp(-0.5j * curve.turns)
    arriving = np.roll(normals * np.exp(0.5j * curve.turns), 1)
    joints = curve.joints + distance * (leaving + arriving) / (1 + (leaving * arriving.conj()).real)
    if np.any(((np.roll(joints, -1) - joints) / chords).real <= OFFSET_ERROR):
        raise InputError(f"a side or a rounded corner vanishes. {TOO_DEEP}")
    return PiecewiseCurve(joints, curve.turns)


def _offset_fourier(curve: FourierCurve, distance: float) -> FourierCurve:
    most = int(limits.FOURIER_ORDER.most)
    count = 8 * most
    velocity = series(curve, count, 1)
    curvature = (series(curve, count, 2) / velocity).imag / np.abs(velocity)
    if np.min(distance * curvature) <= -1 + OFFSET_ERROR:
        radius = -abs(distance) / np.min(distance * curvature)
        raise InputError(f"the boundary folds over where its radius of curvature is {radius:.3g}. {TOO_DEEP}")

    spectrum = np.fft.fft(-1j * velocity / np.abs(velocity), norm="forward")
    spectrum[np.abs(spectrum) < NOISE] = 0
    unsigned_orders = np.abs(np.fft.fftfreq(count, 1 / count)).round().astype(int)
    sizes = np.bincount(unsigned_orders, np.abs(distance * spectrum))
    tails = np.cumsum(sizes[::-1])[::-1]
    bandwidth = max(int(np.count_nonzero(tails > OFFSET_ERROR)) - 1, curve.bandwidth)
    if bandwidth > most:
        raise InputError(f"the boundary is too near a cusp for {most} Fourier orders to follow its offset. Smooth it.")
    orders = np.arange(-bandwidth, bandwidth + 1)
    coefficients = distance * spectrum[orders]
    np.add.at(coefficients, curve.orders + bandwidth, curve.coefficients)
    kept = (coefficients != 0) | (orders == 0)
    return FourierCurve(orders[kept], coefficients[kept])
