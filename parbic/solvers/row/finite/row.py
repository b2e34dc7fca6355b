"""A direct solver for identical cells in a row: b = b₀ + S a, with a_i = Σ_j T(i − j) b_j.

Seen from outside, a run of cells acts like one scatterer with few channels, which an interpolative decomposition
picks from its own. Two runs merge into one of twice the length, and all runs of one length are alike. So log₂ N
merges factor the whole row, and no resonance can stall the solve. T(−d) = T(d)ᵀ, so one decomposition serves both
ways. The residual is taken with the uncompressed T, by FFT.

Source: P. G. Martinsson and V. Rokhlin, J. Comput. Phys. 205, 1 (2005).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft, linalg

from parbic.arrays import Complex, Index, Real
from parbic.linalg.interpolative import interpolative_rows
from parbic.linalg.lu import Factored
from parbic.waves.translation import Translation

# Channels weaker than this share of the strongest are dropped. Iterative refinement restores what they carried.
COMPRESSION = 1e-12
# A run's field is a smooth function of the logarithm of the distance, and is sampled at distances in this ratio.
SAMPLE_RATIO = 1.25
MOST_CORRECTIONS = 10


class RowCoupling:
    """T(d) for 0 < |d| < count. close[d − 1] couples the close channels; beyond those, cylinder waves take over."""

    def __init__(self, k: complex, count: int, scale: Real, close: Complex) -> None:
        self.count = count
        self._close = close
        self._wave_count = 2 * len(scale) - 1
        self.size = self._wave_count + close.shape[1]
        self.reach = len(close)
        first_far = self.reach + 1
        far_steps = np.arange(first_far, max(count, first_far + 1))
        self._far = Translation(k, far_steps + 0j, scale, scale)

    def entries(self, targets: Index, sources: Index) -> Complex:
        """Between unknowns of different cells, numbered cell · size + channel."""
        target_cells, target_channels = np.divmod(targets[:, None], self.size)
        source_cells, source_channels = np.divmod(sources, self.size)
        steps = np.abs(target_cells - source_cells)
        # T(−d) = T(d)ᵀ
        forwards = target_cells > source_cells
        rows = np.where(forwards, target_channels, source_channels)
        columns = np.where(forwards, source_channels, target_channels)
        waves = self._wave_count
        values = np.zeros(steps.shape, dtype=complex)
        far = (steps > self.reach) & (rows < waves) & (columns < waves)
        values[far] = self._far.entries(steps[far] - self.reach - 1, rows[far], columns[far])
        near = (steps <= self.reach) & (rows >= waves) & (columns >= waves)
        values[near] = self._close[steps[near] - 1, rows[near] - waves, columns[near] - waves]
        return values

    def product(self) -> Callable[[Complex], Complex]:
        """b ↦ T b, both by (cell, channel)."""
        far = self._far
        waves = self._wave_count
        steps = np.arange(self.reach + 1, self.count)
        kernel = np.zeros((len(far.waves), fft.next_fast_len(2 * self.count)), dtype=complex)
        kernel[:, steps] = far.waves[:, : len(steps)]
        kernel[:, -steps] = far.waves[:, : len(steps)] * (-1.0) ** np.arange(len(kernel))[:, None]
        kernel = fft.fft(kernel, overwrite_x=True)

        def apply(moments: Complex) -> Complex:
            spectra = fft.fft(moments[:, :waves].T, kernel.shape[1])
            incoming = np.zeros_like(moments)
            for row, (weights, start) in enumerate(zip(far.weights, far.offsets[:, 0], strict=True)):
                convolved = weights @ (kernel[start : start + waves] * spectra)
                incoming[:, row] = fft.ifft(convolved)[: self.count]
            for step, block in enumerate(self._close, 1):
                incoming[step:, waves:] += moments[:-step, waves:] @ block.T
                incoming[:-step, waves:] += moments[step:, waves:] @ block
            return incoming

        return apply


class _Merge(NamedTuple):
    """How two runs make one. The matrices act on both parts' channels together."""

    first: _Run
    second: _Run
    between: Complex  # T between the parts
    factors: Factored  # of I − S T
    gather: Complex  # the run's moments from the parts'
    answer: Complex  # the parts' moments for the run's incoming field


@dataclass(frozen=True)
class _Run:
    """`length` cells as one scatterer, whose channels are the unknowns `channels`. One cell has no `merge`."""

    length: int
    channels: Index
    scattering: Complex
    merge: _Merge | None = None


def solve_row(coupling: RowCoupling, scattering: Complex, alone: Complex) -> tuple[Complex, float]:
    """The incoming coefficients a by (cell, channel), and the relative residual. `alone` is b₀."""
    runs = {1: _Run(1, np.arange(coupling.size), scattering)}
    whole = _run(coupling, coupling.count, runs)
    product = coupling.product()
    moments = np.zeros_like(alone)
    defect = alone
    best_incoming = np.zeros_like(alone)
    best_residual = math.inf
    nothing_from_outside = np.zeros((1, len(whole.channels)))
    for _ in range(MOST_CORRECTIONS):
        _, descend = _ascend(whole, defect[None])
        [correction] = descend(nothing_from_outside)
        moments = moments + defect + correction @ scattering.T
        incoming = product(moments)
        defect = alone + incoming @ scattering.T - moments
        residual = float(np.linalg.norm(defect) / (np.linalg.norm(moments) or 1.0))
        if not residual < best_residual / 2:
            break
        best_incoming = incoming
        best_residual = residual
    return best_incoming, best_residual


def _run(coupling: RowCoupling, length: int, runs: dict[int, _Run]) -> _Run:
    """The run of this length. Its first part is the longest shorter power of two. `runs` keeps all that are made."""
    if length not in runs:
        head = 2 ** ((length - 1).bit_length() - 1)
        runs[length] = _merged(coupling, _run(coupling, head, runs), _run(coupling, length - head, runs))
    return runs[length]


def _merged(coupling: RowCoupling, first: _Run, second: _Run) -> _Run:
    length = first.length + second.length
    channels = np.append(first.channels, second.channels + first.length * coupling.size)
    cut = len(first.channels)
    between = np.zeros((len(channels), len(channels)), dtype=complex)
    between[:cut, cut:] = coupling.entries(channels[:cut], channels[cut:])
    between[cut:, :cut] = between[:cut, cut:].T
    own = linalg.block_diag(first.scattering, second.scattering)
    factors = Factored(np.eye(len(channels)) - own @ between)
    kept, gather = _skeleton(coupling, length, channels)
    answer = factors.solve(own @ gather.T)
    return _Run(length, channels[kept], gather @ answer, _Merge(first, second, between, factors, gather, answer))


def _skeleton(coupling: RowCoupling, length: int, channels: Index) -> tuple[Index, Complex]:
    """The channels that can stand for all in the field outside the run, and the matrix that folds all onto them."""
    room = coupling.count - length
    if not room:
        return np.empty(0, dtype=int), np.empty((0, len(channels)), dtype=complex)
    far_gaps = np.geomspace(1, room, 2 + int(math.log(room, SAMPLE_RATIO))).round().astype(int)
    close_gaps = np.arange(1, min(room, coupling.reach + 1) + 1)
    gaps = np.union1d(far_gaps, close_gaps)
    cells = np.append(-gaps, length - 1 + gaps)
    samples = (cells[:, None] * coupling.size + np.arange(coupling.size)).ravel()
    field = coupling.entries(samples, channels)
    strength = np.abs(field).max(axis=1)
    felt = strength >= 0.01 * COMPRESSION * strength.max()
    kept, weights = interpolative_rows(field[felt].T, COMPRESSION)
    return kept, weights.T


def _ascend(run: _Run, alone: Complex) -> tuple[Complex, Callable[[Complex], Complex]]:
    """For several runs, by (run, cell, channel): each one's moments on its own, and the way back down.

    That takes each run's incoming field to those of its cells.
    """
    if run.merge is None:
        return alone[:, 0], lambda incoming: incoming[:, None]
    first, second, between, factors, gather, answer = run.merge
    count = len(alone)
    if first is second:
        moments, down = _ascend(first, alone.reshape(2 * count, first.length, -1))
        moments = moments.reshape(count, -1)
    else:
        head, down = _ascend(first, alone[:, : first.length])
        tail, down_tail = _ascend(second, alone[:, first.length :])
        moments = np.concatenate([head, tail], axis=1)
    together = factors.solve(moments.T).T

    def descend(incoming: Complex) -> Complex:
        parts = incoming @ gather + (together + incoming @ answer.T) @ between
        if first is second:
            return down(parts.reshape(2 * count, -1)).reshape(alone.shape)
        cut = len(first.channels)
        return np.concatenate([down(parts[:, :cut]), down_tail(parts[:, cut:])], axis=1)

    return together @ gather.T, descend
