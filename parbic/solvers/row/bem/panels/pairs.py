"""What does not depend on the wavenumber, between some target panels and some source panels of one region."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from parbic.arrays import Complex, Index, Mask, Real
from parbic.solvers.row.bem.panels.curves import Panels
from parbic.solvers.row.bem.panels.legendre import flux_scales, from_values, gauss, polynomials, shapes

# Gauss nodes on a panel beyond the degree, which integrate a shape function times the kernel's smooth factors.
SPARE_NODES = 4


class Blocks(NamedTuple):
    """W, ½ + K for each of the pairs' `ways`, and −V. Each panel still has a shape of its own at either end.

    Rows and columns are by (component, panel, shape).
    """

    upper: Complex
    mixed: Sequence[Complex]
    lower: Complex


Form: TypeAlias = Callable[["PanelPairs"], Blocks]


class _Near(NamedTuple):
    """The near pairs among some panels: their places among the targets and the sources, and their own numbers."""

    rows: Index
    columns: Index
    numbers: Index


class Quadrature:
    """A region's nodes, going anticlockwise, and the exact weights between the nodes of panels that lie near.

    `moments` are the logarithmic and the Cauchy ones of the `near` pairs, and for a solid those of the directions.
    """

    def __init__(
        self, panels: Panels, along: Mask, near: tuple[Index, Index], moments: tuple[Any, ...], degree: int
    ) -> None:
        self.degree = degree
        self.count = degree + SPARE_NODES
        self.anchors = panels.anchors
        t, self.weights = gauss(self.count)
        signs = np.where(along, 1, -1)
        self.offsets, velocity = panels.at(np.where(along[:, None], t, t[::-1]))
        self.velocity = velocity * signs[:, None]
        self.fields = polynomials(t, degree + 1) @ shapes(degree)
        self.fluxes = polynomials(t, degree) * flux_scales(degree)

        targets, sources = near
        self._keys = targets * len(panels) + sources
        self.reverse = np.searchsorted(self._keys, sources * len(panels) + targets)
        to_nodes = np.where(along[:, None, None], from_values(self.count), from_values(self.count)[:, ::-1])
        logs, angles, *turns = (to_nodes[targets].swapaxes(1, 2) @ each @ to_nodes[sources] for each in moments)
        self.angles = angles * signs[sources, None, None]
        self.logs = self._symmetrised(logs)
        self.turns = [self._symmetrised(each) for each in turns]

    def _symmetrised(self, weights: Any) -> Any:
        """The mean of each pair's weights and those of its reverse, which differ only by the quadrature's error."""
        return (weights + weights[self.reverse].swapaxes(1, 2)) / 2

    def near(self, targets: Index, sources: Index) -> _Near:
        keys = targets[:, None] * len(self.anchors) + sources
        numbers = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
        rows, columns = np.nonzero(self._keys[numbers] == keys)
        return _Near(rows, columns, numbers[rows, columns])


@dataclass(frozen=True, eq=False)
class Way:
    """The double layer's geometry from the targets to the sources, or `back` from the sources to the targets.

    velocity: dz/dt at the nodes that send. angles: Im(dz/dt / (y − x)), with y the node that sends.
    static: ½ + K at k = 0.
    """

    back: bool
    velocity: Complex
    angles: Real
    static: Real

    def turned(self, table: Any) -> Any:
        """A table by (target, source), as this way takes it."""
        return table.T if self.back else table


class PanelPairs:
    """Kernels are evaluated at `squares`, which is flat. If `targets` is `sources`, it holds each pair once."""

    def __init__(self, rule: Quadrature, targets: Index, sources: Index) -> None:
        self.rule = rule
        self.targets = targets
        self.sources = sources
        self.symmetric = targets is sources
        self.target_velocity = rule.velocity[targets].ravel()
        self.source_velocity = rule.velocity[sources].ravel()
        self._near = rule.near(targets, sources)
        self.same = np.nonzero(targets[:, None] == sources)
        apart = self._apart()
        squares = apart.real**2 + apart.imag**2
        products = np.outer(np.tile(rule.weights, len(targets)), np.tile(rule.weights, len(sources)))
        safe = np.where(squares, squares, 1)
        self.alignment = (self.source_velocity * self.target_velocity[:, None].conj()).real
        self.ways = [self._way(apart, safe, products, back=False)]
        if not self.symmetric:
            self.ways.append(self._way(apart, safe, products, back=True))

        self._chosen: Any = np.triu(np.ones(squares.shape, dtype=bool)) if self.symmetric else slice(None)
        self.squares = self.flat(squares)
        self.weights = self.flat(products)
        self.close = self.flat(self._with_exact(np.zeros(squares.shape, dtype=bool), True))
        gauss_logs = 0.5 * np.log(safe) * products
        self.logs = self.flat(self._with_exact(gauss_logs, rule.logs[self._near.numbers]))
        if self.symmetric:
            places = np.arange(len(self.squares))
            self._place = np.zeros(squares.shape, dtype=np.int32)
            self._place[self._chosen] = places
            self._place.T[self._chosen] = places

    def flat(self, table: Any) -> Any:
        """A table by (target, source), in the order of `squares`."""
        return table[self._chosen].ravel()

    def spread(self, values: Any) -> Any:
        """Flat values, by (target, source)."""
        return values[self._place] if self.symmetric else values.reshape(self.alignment.shape)

    def _apart(self) -> Complex:
        """Source minus target. The anchors are kept apart so that nodes beside a corner keep their digits."""
        rule = self.rule
        source_anchors = np.repeat(rule.anchors[self.sources], rule.count)
        target_anchors = np.repeat(rule.anchors[self.targets], rule.count)
        offsets = rule.offsets[self.sources].ravel() - rule.offsets[self.targets].reshape(-1, 1)
        return (source_anchors - target_anchors[:, None]) + offsets

    def _by_panel(self, table: Any) -> Any:
        return table.reshape(len(self.targets), len(table) // len(self.targets), len(self.sources), -1)

    def _with_exact(self, weights: Any, exact: Any) -> Any:
        """The weights for each pair of nodes, with those of near panels replaced, in place."""
        self._by_panel(weights)[self._near.rows, :, self._near.columns] = exact
        return weights

    def on_each_panel(self, table: Any, blocks: Any) -> Any:
        """Add a block between each panel and itself, in place."""
        rows, columns = self.same
        self._by_panel(table)[rows, :, columns] += blocks
        return table

    def _way(self, apart: Complex, squares: Real, products: Real, *, back: bool) -> Way:
        rule = self.rule
        numbers = self._near.numbers
        velocity = -self.target_velocity[:, None] if back else self.source_velocity
        angles = (velocity.imag * apart.real - velocity.real * apart.imag) / squares
        exact = rule.angles[rule.reverse[numbers]].swapaxes(1, 2) if back else rule.angles[numbers]
        static = self._with_exact(angles * products, exact) / (-2 * math.pi)
        static = self.on_each_panel(static, np.diag(rule.weights) / 2)
        if back:
            return Way(back, self.target_velocity, angles.T, project(static.T, rule.fluxes, rule.fields))
        return Way(back, self.source_velocity, angles, project(static, rule.fluxes, rule.fields))

    @cached_property
    def apart(self) -> Complex:
        return self._apart()

    @cached_property
    def turns(self) -> tuple[Complex, Complex]:
        """The flat weights of exp(2iθ), and of that times log r, which the kernel of a solid needs."""
        turns = np.exp(2j * np.angle(self.apart))
        [exact_turns] = self.rule.turns
        exact = self._with_exact(turns * self.spread(self.weights), exact_turns[self._near.numbers])
        return self.flat(exact), self.flat(turns) * self.logs


def project(matrix: Any, left: Real, right: Real) -> Any:
    """leftᵀ · block · right for every block of the matrix."""

    def rows(table: Complex, basis: Real) -> Complex:
        # Real and imaginary parts go side by side, which halves the work.
        count = len(table) // len(basis)
        real = np.ascontiguousarray(table).view(float).reshape(count, len(basis), -1)
        return (basis.T @ real).reshape(count * basis.shape[1], -1).view(table.dtype)

    return rows(rows(matrix, left).T, right).T
