"""A mode or the diffracted powers at rising orders, each on a mesh of its own. The change is the error estimate."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse.linalg import splu

from parbic.arrays import Complex, Index, Real
from parbic.errors import ConvergenceError
from parbic.solvers.row.fem.drawing import Drawing, Filling
from parbic.solvers.row.fem.equations import gammas
from parbic.solvers.row.fem.peak import peak
from parbic.solvers.row.fem.solve import ORDERS, FemMode, FemPowers, gap_to_singularity, transparent
from parbic.solvers.row.fem.system import FiniteElements
from parbic.structure.row.painted.cell import Medium

# What rounding leaves in a result, even where two meshes happen to agree.
FLOOR = 1e-12
# Errors grow like the inverse of the gap to a singularity. Below this gap the rounding outgrows FLOOR, and the lowest
# orders stray too far for Newton's method.
NEARLY_SINGULAR = 2e-2
LOWEST_NEAR_SINGULARITY = 8
# A guess this near to 0 or π is taken to mean the double root there.
AT_EDGE = 1e-4
# Newton's method keeps its factors once a step is below NEAR, and differentiates with a step of DIFFERENCE.
NEAR = 1e-4
DIFFERENCE = 1e-8
NEWTON_STEPS = 40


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
    growth = max(1.0, NEARLY_SINGULAR / gap_to_singularity(drawing, k))
    orders_left = [order for order in ORDERS if growth == 1 or order >= LOWEST_NEAR_SINGULARITY]
    if after is not None:
        beta = after.beta
        sizes = list(after.sizes)
        before = [after.above, after.below]
        orders_left = [order for order in orders_left if order > after.order]
    for order in orders_left:
        system = FiniteElements(drawing, k, beta, order, memory)
        previous = beta
        beta, step, vector = _beside_edge(system, edge) if standing else _newton(system, beta)
        unit = peak(system, beta, vector)
        now = []
        for end, height in zip((-1, 0), heights, strict=True):
            orders, across, values = _outgoing(system, beta, vector, end)
            found = np.abs(values * np.exp(-1j * across * abs(system.levels[end] - height))) / (unit or math.inf)
            now.append(dict(zip(orders.tolist(), found.tolist(), strict=True)))
        sizes.append((system.unknowns, int(np.ptp(system.orders)) // 2))
        if before:
            error = abs(beta - previous) + step + growth * FLOOR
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
    squares = [NEAR**2 + 0j, 1j * NEAR**2]
    values = []
    step = math.inf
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


def _outgoing(system: FiniteElements, beta: complex, vector: Complex, end: int) -> tuple[Index, Complex, Real]:
    """The open orders above (end = −1) or below (end = 0), their γ, and their sizes on the outermost level."""
    medium: Filling = system.drawing.fillings[end]
    if not isinstance(medium, Medium) or medium.opaque:
        return system.orders[:0], np.zeros(0, dtype=complex), np.zeros(0)
    equations = system.equations
    along = beta + 2 * np.pi * system.orders
    is_open = np.hypot(along.real, equations.lateral) < (system.k * medium.index).real
    values = vector[system.level(end)].reshape(equations.components, -1)[:, is_open]
    fluxes = vector[system.level(end, flux=True)].reshape(equations.components, -1)[:, is_open]
    sizes = equations.plane_wave_sizes(medium, along[is_open], values, fluxes)
    return system.orders[is_open], gammas(equations.wavenumber(medium), along[is_open]), sizes


def _factor(matrix: Any) -> Any:
    # The pattern is symmetric, and few pivots need to leave the diagonal.
    return splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=1e-3, options={"SymmetricMode": True})


def _newton(system: FiniteElements, beta: complex) -> tuple[complex, float, Complex]:
    """A root in β by residual inverse iteration, with the size of the last step and the null vector."""
    right = left = np.random.default_rng(0).normal(size=system.size).astype(complex)
    matrix = system.matrix(beta)
    last = math.inf
    stale = True
    for _ in range(NEWTON_STEPS):
        if stale:
            factors = _factor(matrix)
            slope = (system.matrix(beta + DIFFERENCE) - matrix) / DIFFERENCE
            for _ in range(3):
                right = factors.solve(slope @ right)
                right /= np.linalg.norm(right)
                left = factors.solve(slope.T @ left, "T")
                left /= np.linalg.norm(left)
        step = complex(left @ (matrix @ right) / (left @ (slope @ right)))
        if not abs(step) < math.pi:
            break
        beta -= step
        matrix = system.matrix(beta)
        right = right - factors.solve(matrix @ right)
        # At a double root the steps only halve, until rounding stops them near its square root.
        if abs(step) < FLOOR / 10 or last <= abs(step) < math.sqrt(FLOOR):
            return beta, abs(step), right
        stale = abs(step) > NEAR or abs(step) > max(last / 10, 100 * FLOOR)
        last = abs(step)
    raise ConvergenceError("The finite elements found no mode near the guess.")
