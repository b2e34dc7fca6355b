"""A rule for ∬ a(x) b(y) (V(y) − V(x)) / (y − x) between panels that touch or lie close, for a continuous V.

The kernel is bounded. It is smooth between a panel and itself, and elsewhere changes on the scale of the distance. So
each pair is halved until its parts are clear of each other, and Gauss's rule serves for those.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from parbic.arrays import Complex, Index, Mask, Real
from parbic.solvers.row.bem.panels.curves import Panels
from parbic.solvers.row.bem.panels.legendre import ellipse, from_values, gauss, polynomials

# Two parts are clear if each lies outside this Bernstein ellipse of the other.
CLEAR = 2.3
# Panels that touch are halved this often for each degree. What is left errs as the square of its width.
HALVINGS_PER_DEGREE = 0.5
# A gap that needs more pairs of nodes than this is too narrow for the rule.
MOST_PAIRS = 1e7

_SAMPLES = np.array([0.0, 0.5, 1.0])


@dataclass(frozen=True, eq=False)
class NearRule:
    """Parts of panels, of which the first are the whole panels in order. Arrays are by (part, node).

    Attributes:
        panel: that of each part.
        t: the panel's own parameter. The nodes go anticlockwise.
        interpolation: from the values at a panel's nodes to those at a part's, by (part, node, panel's node).
        targets, sources: the parts of each pair, both ways round, sorted by target.
        kernel: the weights of (y − x) / |y − x|², by (pair, component and target's node, source's node).
    """

    panel: Index
    t: Real
    interpolation: Real
    targets: Index
    sources: Index
    kernel: Real

    def spread(self, values: Complex) -> Complex:
        """Densities by (panel, node, column), on all the parts."""
        return (self.interpolation @ np.ascontiguousarray(values[self.panel]).view(float)).view(complex)

    def applied(self, densities: Complex) -> Complex:
        """The kernel on densities by (part, node, column). The result is by (component, part, node, column)."""
        products = (self.kernel @ densities[self.sources].view(float)).view(complex)
        used, starts = np.unique(self.targets, return_index=True)
        sums = np.zeros((len(densities), *products.shape[1:]), dtype=complex)
        sums[used] = np.add.reduceat(products, starts)
        return sums.reshape(len(densities), 2, *densities.shape[1:]).swapaxes(0, 1)


def near_rule(panels: Panels, along: Mask, near: Mask, degree: int, count: int) -> NearRule | None:
    """For a region's loop, with `count` nodes on a part. `near` is by (panel, panel). None if a gap is too narrow."""
    separate = _separated(panels, along, near, round(HALVINGS_PER_DEGREE * degree), MOST_PAIRS / count**2)
    if separate is None:
        return None
    # A panel meets itself as the whole against each half, whose nodes never coincide.
    every = np.arange(len(panels))
    wholes = np.column_stack([every, np.ones_like(every)])
    with_itself = [np.stack([wholes, np.column_stack([every, np.full_like(every, half)])], axis=1) for half in (2, 3)]
    pairs = np.concatenate([*with_itself, separate])
    shares = np.where(np.arange(len(pairs)) < 2 * len(panels), 0.5, 1.0)

    keys, numbers = np.unique(pairs[..., 1] * len(panels) + pairs[..., 0], return_inverse=True)
    codes, panel = np.divmod(keys, len(panels))
    nodes, weights = gauss(count)
    low, width = _span(codes)
    s = low[:, None] + width[:, None] * nodes
    t = np.where(along[panel, None], s, 1 - s)
    offsets, _ = panels[panel].at(t)

    first, second = numbers.reshape(-1, 2).T
    order = np.argsort(np.append(first, second), kind="stable")
    targets = np.append(first, second)[order]
    sources = np.append(second, first)[order]
    # The anchors are kept apart so that nodes beside a corner keep their digits.
    between_anchors = panels.anchors[panel[sources]] - panels.anchors[panel[targets]]
    apart = between_anchors[:, None, None] + (offsets[sources, None] - offsets[targets, :, None])
    sizes = np.tile(shares, 2)[order] * width[targets] * width[sources]
    scaled = sizes[:, None, None] * np.outer(weights, weights) / (apart.real**2 + apart.imag**2)
    kernel = np.concatenate([apart.real * scaled, apart.imag * scaled], axis=1)
    return NearRule(panel, t, polynomials(s, count) @ from_values(count), targets, sources, kernel)


def _span(codes: Index) -> tuple[Real, Real]:
    """The start and the width of parts. Code 1 is a whole panel, and the halves of n are 2n and 2n + 1."""
    _, exponents = np.frexp(codes)
    width = 0.5 ** (exponents - 1)
    return codes * width - 1, width


def _separated(panels: Panels, along: Mask, near: Mask, halvings: int, most: float) -> Index | None:
    """The parts into which the pairs of different panels fall, by (pair, its two parts, panel or code)."""
    first, second = np.nonzero(np.triu(near, 1))
    pending: Index = np.stack([np.column_stack([each, np.ones_like(each)]) for each in (first, second)], axis=1)
    done = [pending[:0]]
    while len(pending):
        if len(pending) + sum(map(len, done)) > most:
            return None
        touching = np.isin(pending[:, 1, 0] - pending[:, 0, 0], (1, len(panels) - 1))
        finest = touching[:, None] & (pending[..., 1] >= 2**halvings)
        crowded = np.column_stack([_crowded(panels, along, pending[:, i], pending[:, 1 - i]) for i in range(2)])
        halve = crowded & ~finest
        settled = ~halve.any(axis=1)
        done.append(pending[settled])
        pending = _halved(pending[~settled], halve[~settled])
    return np.concatenate(done)


def _crowded(panels: Panels, along: Mask, own: Index, other: Index) -> Mask:
    """Whether the other part enters the ellipse of the own one."""
    low, width = _span(other[:, 1])
    s = low[:, None] + width[:, None] * _SAMPLES
    offsets, _ = panels[other[:, 0]].at(np.where(along[other[:, 0], None], s, 1 - s))
    between_anchors = panels.anchors[other[:, 0]] - panels.anchors[own[:, 0]]
    t = panels[own[:, 0]].parameters(between_anchors[:, None] + offsets)
    low, width = _span(own[:, 1])
    within = (np.where(along[own[:, 0], None], t, 1 - t) - low[:, None]) / width[:, None]
    return np.asarray((ellipse(within) < CLEAR).any(axis=1))


def _halved(pairs: Index, halve: Mask) -> Index:
    for side in range(2):
        chosen = halve[:, side]
        lower = pairs.copy()
        lower[chosen, side, 1] *= 2
        upper = lower[chosen]
        upper[:, side, 1] += 1
        pairs = np.concatenate([lower, upper])
        halve = np.concatenate([halve, halve[chosen]])
    return pairs
