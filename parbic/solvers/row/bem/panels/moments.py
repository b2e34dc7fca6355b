"""The singular part of the integrals between two panels that touch or lie close. It does not depend on the frequency.

With x on the target and y on the source, these are ∬ P_p(s) P_q(t) log|y − x| and ∬ P_p(s) P_q(t) Im(y′ / (y − x)).
y − x is a polynomial in t, so the inner integral is a sum of Legendre functions Q at its roots, and is exact however
near x lies. The outer one is singular only opposite the source's ends. It is split there, and takes a tanh-sinh rule.

Sources: J. Helsing and R. Ojala, J. Comput. Phys. 227, 2899 (2008), for exact moments on a panel; L. af Klinteberg and
A. H. Barnett, BIT Numer. Math. 61, 83 (2021), for moving the singularity to its root in the parameter;
H. Takahasi and M. Mori, Publ. Res. Inst. Math. Sci. 9, 721 (1974), for the outer rule.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from parbic.arrays import Complex, Index, Mask, Real
from parbic.solvers.row.bem.panels.curves import Panels, principal_root
from parbic.solvers.row.bem.panels.legendre import ellipse, gauss, polynomials

# Q's recurrence magnifies rounding by ρⁿ. Beyond ρⁿ = exp(this), Gauss's rule is the more accurate of the two.
RECURRENCE_GROWTH = 11.0
# An end of the source this clear of the target does not disturb the outer rule.
CLEAR_END = 2.0
# The tanh-sinh rule stops here, where its nodes are 1e-14 from the ends.
RULE_END = 3.0
# Pairs whose shapes agree to this many decimals share their integrals.
DECIMALS = 13
# Outer nodes taken at once, so that the work stays in cache.
BATCH = 3000

# Inner integrals by (kind, panel, point, q), from the sources, the points, which pairs are one panel, and the count.
Inner = Callable[[Panels, Complex, Mask, int], Real]


def pair_moments(panels: Panels, targets: Index, sources: Index, count: int) -> tuple[Real, Real]:
    """The logarithmic and the Cauchy moments by (pair, p, q), for p and q below `count`."""
    logs, angles = _shared(panels, targets, sources, count, _inner)
    logs[:, 0, 0] += np.log(np.abs(panels.chords[sources]))
    return logs, angles


def direction_moments(panels: Panels, targets: Index, sources: Index, count: int) -> Complex:
    """Likewise ∬ P_p(s) P_q(t) exp(2iθ), where θ is the direction of y − x. The kernel of a solid has this factor."""
    cosines, sines = _shared(panels, targets, sources, count, _inner_directions)
    return (cosines + 1j * sines) * (panels.chords / panels.chords.conj())[sources, None, None]


def _shared(panels: Panels, targets: Index, sources: Index, count: int, inner: Inner) -> tuple[Real, Real]:
    """Two kinds of moment, with each source's chord scaled to 1. Congruent pairs are integrated once."""
    scale = panels.chords[sources]
    target = Panels(
        (panels.anchors[targets] - panels.anchors[sources]) / scale,
        panels.coefficients[targets] / scale[:, None],
        panels.powers[targets],
    )
    source = Panels(0 * scale, panels.coefficients[sources] / scale[:, None], panels.powers[sources])
    first, back, mirrored = _congruent(target, source)
    even, odd = _moments(target[first], source[first], (targets == sources)[first], count, inner)
    # The mirror image of a pair has the same moments of the first kind, and the opposite ones of the second.
    signs = np.where(mirrored, -1, 1)
    return even[back], odd[back] * signs[:, None, None]


def _congruent(target: Panels, source: Panels) -> tuple[Index, Index, Mask]:
    """The first pair of each shape, the shape of each pair, and whether that pair is the mirror image of the first."""
    shape = np.column_stack([target.anchors, target.coefficients, source.coefficients]).round(DECIMALS)
    first_complex = np.argmax(shape.imag != 0, axis=1)
    below = shape.imag[np.arange(len(shape)), first_complex] < 0
    shape[below] = shape[below].conj()
    # Rows are compared as bytes. Adding zero turns −0 into 0.
    keys = np.column_stack([shape, target.powers + 1j * source.powers]) + 0.0
    _, first, back = np.unique(keys.view(f"V{keys[0].nbytes}").ravel(), return_index=True, return_inverse=True)
    return first, back, below != below[first][back]


def _outer_intervals(target: Panels, source: Panels) -> tuple[Index, Real, Real, Mask]:
    """Each target, split opposite its source's ends: an interval's pair, start and width, and if an end disturbs it."""
    ends = target.parameters(np.column_stack([source.anchors, source.chords]) - target.anchors[:, None])
    disturbing = ellipse(ends) < CLEAR_END
    opposite = np.abs(ends.real - 0.5) < 0.5 - 1e-9
    breaks = np.where(disturbing & opposite, ends.real, 0)
    breaks = np.sort(np.column_stack([np.zeros(len(ends)), breaks, np.ones(len(ends))]))
    widths = np.diff(breaks)
    pairs, pieces = np.nonzero(widths > 0)
    singular = np.asarray(disturbing.any(axis=1))
    return pairs, breaks[pairs, pieces], widths[pairs, pieces], singular[pairs]


def _moments(target: Panels, source: Panels, same: Mask, count: int, inner: Inner) -> tuple[Real, Real]:
    """The outer integrals of both kinds of inner one."""
    pairs, lows, widths, singular = _outer_intervals(target, source)
    result = np.zeros((2, len(target), count, count))
    for wanted, (nodes, weights) in ((singular, _tanh_sinh(count)), (~singular, gauss(count + 14))):
        for batch in np.array_split(np.flatnonzero(wanted), 1 + wanted.sum() * len(nodes) // BATCH):
            pair = pairs[batch]
            s = lows[batch, None] + widths[batch, None] * nodes
            offsets, _ = target[pair].at(s)
            points = target.anchors[pair, None] + offsets
            tests = polynomials(s, count) * (widths[batch, None] * weights)[..., None]
            integrals = tests.swapaxes(1, 2) @ inner(source[pair], points, same[pair], count)
            np.add.at(result.swapaxes(0, 1), pair, integrals.swapaxes(0, 1))
    return result[0], result[1]


@cache
def _tanh_sinh(count: int) -> tuple[Real, Real]:
    step = 1 / (0.8 * count + 5)
    u = step * np.arange(-int(RULE_END / step), int(RULE_END / step) + 1)
    nodes = 1 / (1 + np.exp(-np.pi * np.sinh(u)))
    return nodes, step * np.pi * np.cosh(u) * nodes * nodes[::-1]


def _roots_of_unity(power: int) -> Complex:
    return np.exp(2j * np.pi * np.arange(power) / power)


def _too_near_for_gauss(roots: Complex, count: int) -> Mask:
    return np.asarray(ellipse(roots) < np.exp(RECURRENCE_GROWTH / count))


def _inner(source: Panels, points: Complex, same: Mask, count: int) -> Real:
    """Both inner integrals by (kind, panel, point, q). Of a point on the source itself, the principal value."""
    t, weights = gauss(int(1.6 * count) + 2)
    tau, exact = source.preimages(points)
    powers = np.broadcast_to(source.powers[:, None], tau.shape)
    result = np.zeros((2, *tau.shape, count))
    tests = polynomials(t, count) * weights[:, None]
    for power in np.unique(source.powers).tolist():
        chosen = exact & (powers == power)
        roots = principal_root(tau[chosen], power) * _roots_of_unity(power)[:, None]
        result[:, chosen] = _root_moments(roots, t, tests)
    result[1, same] = 0
    if (curved := source.curved).any():
        result[:, curved] += _remainder(source[curved], points[curved], tau[curved], exact[curved], t) @ tests
    return result


def _inner_directions(source: Panels, points: Complex, same: Mask, count: int) -> Real:
    """exp(−2iθ) is a ratio of polynomials in t. Gauss's rule serves, but for the terms of its poles near the panel."""
    t, weights = gauss(2 * int(0.8 * count) + 4)
    tests = polynomials(t, count) * weights[:, None]
    offsets, _ = source.at(t)
    apart = offsets[:, None] - points[..., None]
    result = np.exp(-2j * np.angle(apart)) @ tests
    tau, exact = source.preimages(points)
    reflected, _ = source.curve(tau.conj())
    _, slopes = source.curve(tau)
    residues = (reflected - points).conj() / slopes
    for power in np.unique(source.powers).tolist():
        chosen = (source.powers == power) & ~same
        panel, point = np.nonzero(exact & (tau != 0) & chosen[:, None])
        for turn in _roots_of_unity(power):
            roots = principal_root(tau[panel, point], power) * turn
            near = _too_near_for_gauss(roots, count)
            here = (panel[near], point[near])
            roots = roots[near]
            exact_pole = -2 * _second_kind(roots, count)[:-1].T
            gauss_pole = 1 / (t - roots[:, None]) @ tests
            residues_in_t = residues[here] * roots / (power * tau[here])
            result[here] += residues_in_t[:, None] * (exact_pole - gauss_pole)
    return np.stack([result.real, -result.imag])


def _off_the_ends(roots: Complex) -> Complex:
    """Q is infinite at 0 and 1, though the moments are not."""
    return np.where((roots == 0) | (roots == 1), roots + 1e-30j, roots)


def _second_kind(roots: Complex, count: int) -> Complex:
    """Legendre's Q₀ … Q_count for the interval [0, 1], by (degree, root)."""
    roots = _off_the_ends(roots)
    q = np.empty((count + 1, len(roots)), dtype=complex)
    zeta = 2 * roots - 1
    q[0] = 0.5 * np.log(roots / (roots - 1))
    q[1] = zeta * q[0] - 1
    for p in range(1, count):
        q[p + 1] = (2 * p + 1) / (p + 1) * zeta * q[p] - p / (p + 1) * q[p - 1]
    return q


def _root_moments(roots: Complex, t: Real, tests: Real) -> Real:
    """The moments of Σ log|t − root| and Σ Im 1/(t − root), for roots by (root, point)."""
    count = tests.shape[1]
    near = _too_near_for_gauss(roots, count)
    result = np.zeros((2, roots.shape[1], count))
    product = np.ones((roots.shape[1], len(t)))
    angles = 0.0
    for root, close in zip(roots, near, strict=True):
        squares = (t - root.real[:, None]) ** 2 + root.imag[:, None] ** 2
        squares[close] = 1
        product *= squares
        angles = angles + (root.imag * ~close)[:, None] / squares
    result[0] = 0.5 * np.log(product) @ tests
    result[1] = angles @ tests
    exact = _legendre_moments(roots[near], count)
    stops = np.cumsum(near.sum(axis=1))
    for close, part in zip(near, np.split(exact, stops[:-1], axis=1), strict=True):
        result[:, close] += part
    return result


def _legendre_moments(roots: Complex, count: int) -> Real:
    """The same for single roots near [0, 1], by (kind, root, q)."""
    roots = _off_the_ends(roots)
    q = _second_kind(roots, count)
    result = np.empty((2, count, len(roots)))
    result[0, 0] = np.log(np.abs(1 - roots)) + 2 * (roots * q[0]).real - 1
    result[0, 1:] = (q[2:].real - q[:-2].real) / (2 * np.arange(1, count) + 1)[:, None]
    result[1] = -2 * q[:-1].imag
    return result.swapaxes(1, 2)


def _remainder(source: Panels, points: Complex, tau: Complex, exact: Mask, t: Real) -> Real:
    """Both kernels at the nodes t, for y − x divided by τ(t) − τ wherever the root τ is exact."""
    # Synthetic division. Where no root is taken out, the polynomial is kept whole.
    degree = source.coefficients.shape[1]
    quotient = np.zeros((*points.shape, degree + 1), dtype=complex)
    for p in reversed(range(degree)):
        quotient[..., p] = source.coefficients[:, p, None] + np.where(exact, tau, 0) * quotient[..., p + 1]
    whole = np.roll(quotient, 1, axis=-1)
    whole[..., 0] = -points
    exponents = (source.powers[:, None] * np.arange(degree + 1))[..., None]
    series = np.where(exact[..., None], quotient, whole)
    values = series @ t**exponents
    slopes = series @ (exponents * t ** (exponents - 1))
    return np.stack([np.log(np.abs(values)), (slopes / values).imag])
