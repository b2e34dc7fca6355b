"""A mode or the diffracted powers at rising orders, each on a mesh of its own. The change is the error estimate."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse.linalg import splu

from parbic.arrays import Complex, Index
from parbic.errors import ConvergenceError
from parbic.solvers.row.fem.drawing import Drawing, Filling
from parbic.solvers.row.fem.peak import peak
from parbic.solvers.row.fem.solve import ORDERS, FemMode, FemPowers, transparent
from parbic.solvers.row.fem.system import FiniteElements, gammas
from parbic.structure.row.painted.cell import Medium

# What rounding leaves in a result, even where two meshes happen to agree.
FLOOR = 1e-12
# A guess this near to 0 or π is taken to mean the double root there.
AT_EDGE = 1e-4
# Newton's method keeps its factors once a step is below NEAR, and differentiates with a step of DIFFERENCE.
NEAR, DIFFERENCE, NEWTON_STEPS = 1e-4, 1e-8, 40


def modes(
    drawing: Drawing,
    k: complex,
    beta: complex,
    heights: tuple[float, float],
    tolerance: float,
    after: FemMode | None,
    memory: int,
) -> Iterator[FemMode]:
    """Better and better values of the mode near `beta`, beyond any `after`. Amplitudes are taken at the `heights`."""
    edge = math.pi * round(beta.real / math.pi)
    standing = abs(beta - edge) < AT_EDGE
    sizes: list[tuple[int, int]] = []
    before: list[dict[int, float]] = []
    orders_left = list(ORDERS)
    if after is not None:
        beta = after.beta
        sizes = list(after.sizes)
        before = [after.above, after.below]
        orders_left = [order for order in ORDERS if order > after.order]
    for order in orders_left:
        system = FiniteElements(drawing, k, beta, order, memory)
        previous, (beta, step, vector) = beta, _beside_edge(system, edge) if standing else _newton(system, beta)
        unit, now = peak(system, beta, vector), []
        for end, height in zip((-1, 0), heights, strict=True):
            orders, across, values = _outgoing(system, beta, vector, end)
            found = np.abs(values * np.exp(-1j * across * abs(system.levels[end] - height))) / (unit or math.inf)
            now.append(dict(zip(orders.tolist(), found.tolist(), strict=True)))
        sizes.append((system.unknowns, int(np.ptp(system.orders)) // 2))
        if before:
            error = abs(beta - previous) + step + FLOOR
            yield FemMode(beta, error, error <= tolerance, now[0], now[1], _change(now, before), sizes[-2:], order)
        before = now
        del system


def powers(
    drawing: Drawing, k: complex, beta: float, above: bool, tolerance: float, memory: int
) -> Iterator[FemPowers]:
    """Better and better values of the powers that a plane wave sends into each order."""
    before: list[dict[int, float]] = []
    for order in ORDERS:
        now, unknowns = powers_at(drawing, k, beta, above, order, memory)
        if before:
            error = _change(now, before)
            yield FemPowers(now[0], now[1], error, error <= tolerance, unknowns)
        before = now


def powers_at(
    drawing: Drawing, k: complex, beta: float, above: bool, order: int, memory: int
) -> tuple[list[dict[int, float]], int]:
    """The reflected and the transmitted powers with elements of one order, and the number of unknowns."""
    near, far = (-1, 0) if above else (0, -1)
    source = drawing.fillings[near]
    assert isinstance(source, Medium)
    incoming = complex(gammas(k * source.index, np.array([beta]))[0]) / source.density
    system = FiniteElements(drawing, k, beta, order, memory)
    load = np.zeros(system.size, dtype=complex)
    load[system.level(near, above)[system.orders == 0]] = (-2j if above else 2j) * incoming
    matrix = system.matrix(beta)
    factors = _factor(matrix)
    vector = factors.solve(load)
    vector += factors.solve(load - matrix @ vector)
    vector[system.level(near)[system.orders == 0]] -= 1
    now = []
    for end in (near, far):
        orders, across, values = _outgoing(system, beta, vector, end)
        medium = drawing.fillings[end]
        if isinstance(medium, Medium) and transparent(medium, k):
            shares = np.abs(values**2 * across / (incoming * medium.density))
            now.append(dict(zip(orders.tolist(), shares.tolist(), strict=True)))
        else:
            now.append({})
    return now, system.unknowns


def _beside_edge(system: FiniteElements, edge: float) -> tuple[complex, float, Complex]:
    """Like `_newton`, where β = 0 or π makes the root double. vᵀA⁻¹v is even there, so its pole in β² is simple."""
    probe = np.zeros(system.size, dtype=complex)
    probe[: system.kept.shape[1]] = np.random.default_rng(0).normal(size=system.kept.shape[1])
    probe = _factor(system.matrix(edge + NEAR)).solve(probe) * (probe != 0)
    squares, values, step = [NEAR**2 + 0j, 1j * NEAR**2], [], math.inf
    for i in range(NEWTON_STEPS):
        vector = _factor(system.matrix(edge + cmath.sqrt(squares[i]))).solve(probe)
        values.append(1 / complex(probe @ vector))
        if i:
            change = values[i] * (squares[i] - squares[i - 1]) / ((values[i] - values[i - 1]) or math.inf)
            if abs(change) < FLOOR / 100 or step <= abs(change) < 100 * FLOOR:
                root = cmath.sqrt(squares[i])
                return edge + root, min(abs(change) ** 0.5, abs(change / (root or math.inf))), vector
            squares.append(squares[i] - change)
            step = abs(change)
    raise ConvergenceError("The finite elements found no mode near the guess.")


def _change(now: list[dict[int, float]], before: list[dict[int, float]]) -> float:
    """The sum of the changes, which bounds that of any one order and that of a total."""
    return FLOOR + sum(abs(a.get(m, 0) - b.get(m, 0)) for a, b in zip(now, before, strict=True) for m in a | b)


def _outgoing(system: FiniteElements, beta: complex, vector: Complex, end: int) -> tuple[Index, Complex, Complex]:
    """The open orders above (end = −1) or below (end = 0), their γ, and their coefficients on the outermost level."""
    medium: Filling = system.drawing.fillings[end]
    k = system.k * medium.index if isinstance(medium, Medium) and not medium.opaque else 0
    along = beta + 2 * np.pi * system.orders
    is_open = np.abs(along.real) < k.real
    return system.orders[is_open], gammas(k, along[is_open]), vector[system.level(end)[is_open]]


def _factor(matrix: Any) -> Any:
    # The pattern is symmetric, and few pivots need to leave the diagonal.
    return splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=1e-3, options={"SymmetricMode": True})


def _newton(system: FiniteElements, beta: complex) -> tuple[complex, float, Complex]:
    """A root in β by residual inverse iteration, with the size of the last step and the null vector."""
    right = left = np.random.default_rng(0).normal(size=system.size).astype(complex)
    matrix, last, stale = system.matrix(beta), math.inf, True
    for _ in range(NEWTON_STEPS):
        if stale:
            factors, slope = _factor(matrix), (system.matrix(beta + DIFFERENCE) - matrix) / DIFFERENCE
            for _ in range(3):
                right, left = factors.solve(slope @ right), factors.solve(slope.T @ left, "T")
                right, left = right / np.linalg.norm(right), left / np.linalg.norm(left)
        step = complex(left @ (matrix @ right) / (left @ (slope @ right)))
        if not abs(step) < math.pi:
            break
        beta -= step
        matrix = system.matrix(beta)
        right = right - factors.solve(matrix @ right)
        # At a double root the steps only halve, until rounding stops them near its square root.
        if abs(step) < FLOOR / 10 or last <= abs(step) < math.sqrt(FLOOR):
            return beta, abs(step), right
        stale, last = abs(step) > NEAR or abs(step) > max(last / 10, 100 * FLOOR), abs(step)
    raise ConvergenceError("The finite elements found no mode near the guess.")
