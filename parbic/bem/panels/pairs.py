"""What does not depend on the wavenumber, between some target panels and some source panels of one region."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from parbic.arrays import Complex, Index, Mask, Real
from parbic.bem.panels.curves import Panels
from parbic.bem.panels.legendre import flux_scales, from_values, gauss, polynomials, shapes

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
        self.logs, *self.turns = ((each + each[self.reverse].swapaxes(1, 2)) / 2 for each in (logs, *turns))

    def near(self, targets: Index, sources: Index) -> tuple[Index, Index, Index]:
        """The positions of the near pairs among these panels, and their numbers."""
        keys = targets[:, None] * len(self.anchors) + sources
        numbers = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
        rows, columns = np.nonzero(self._keys[numbers] == keys)
        return rows, columns, numbers[rows, columns]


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
        self.velocities = rule.velocity[targets].ravel(), rule.velocity[sources].ravel()
        self._near = rule.near(targets, sources)
        self.same = np.nonzero(targets[:, None] == sources)
        apart = self._apart()
        squares = apart.real**2 + apart.imag**2
        products = np.outer(np.tile(rule.weights, len(targets)), np.tile(rule.weights, len(sources)))
        safe = np.where(squares, squares, 1)
        self.alignment = (self.velocities[1] * self.velocities[0][:, None].conj()).real
        self.ways = [self._way(back, apart, safe, products) for back in (False, True)[: 2 - self.symmetric]]

        self._chosen: Any = np.triu(np.ones(squares.shape, dtype=bool)) if self.symmetric else slice(None)
        self.squares, self.weights = self.flat(squares), self.flat(products)
        self.close = self.flat(self._with_exact(np.zeros(squares.shape, dtype=bool), True))
        self.logs = self.flat(self._with_exact(0.5 * np.log(safe) * products, rule.logs[self._near[2]]))
        if self.symmetric:
            self._place = np.zeros(squares.shape, dtype=np.int32)
            self._place[self._chosen] = self._place.T[self._chosen] = np.arange(len(self.squares))

    def flat(self, table: Any) -> Any:
        return table[self._chosen].ravel()

    def spread(self, values: Any) -> Any:
        """Flat values, by (target, source)."""
        return values[self._place] if self.symmetric else values.reshape(self.alignment.shape)

    def _apart(self) -> Complex:
        """Source minus target. The anchors are kept apart so that nodes beside a corner keep their digits."""
        rule = self.rule
        targets = self.targets
        sources = self.sources
        anchors = np.repeat(rule.anchors[sources], rule.count) - np.repeat(rule.anchors[targets], rule.count)[:, None]
        return anchors + (rule.offsets[sources].ravel() - rule.offsets[targets].reshape(-1, 1))

    def _by_panel(self, table: Any) -> Any:
        return table.reshape(len(self.targets), len(table) // len(self.targets), len(self.sources), -1)

    def _with_exact(self, weights: Any, exact: Any) -> Any:
        """The weights for each pair of nodes, with those of near panels replaced, in place."""
        self._by_panel(weights)[self._near[0], :, self._near[1]] = exact
        return weights

    def on_each_panel(self, table: Any, blocks: Any) -> Any:
        """Add a block between each panel and itself, in place."""
        self._by_panel(table)[self.same[0], :, self.same[1]] += blocks
        return table

    def _way(self, back: bool, apart: Complex, squares: Real, products: Real) -> Way:
        rule = self.rule
        numbers = self._near[2]
        velocity = -self.velocities[0][:, None] if back else self.velocities[1]
        angles = (velocity.imag * apart.real - velocity.real * apart.imag) / squares
        exact = rule.angles[rule.reverse[numbers]].swapaxes(1, 2) if back else rule.angles[numbers]
        static = self._with_exact(angles * products, exact) / (-2 * math.pi)
        static = self.on_each_panel(static, np.diag(rule.weights) / 2)
        static, angles = (static.T, angles.T) if back else (static, angles)
        return Way(back, self.velocities[not back], angles, project(static, rule.fluxes, rule.fields))

    @cached_property
    def apart(self) -> Complex:
        return self._apart()

    @cached_property
    def turns(self) -> tuple[Complex, Complex]:
        """The flat weights of exp(2iθ), and of that times log r, which the kernel of a solid needs."""
        turns = np.exp(2j * np.angle(self.apart))
        exact = self._with_exact(turns * self.spread(self.weights), self.rule.turns[0][self._near[2]])
        return self.flat(exact), self.flat(turns) * self.logs


def project(matrix: Any, left: Real, right: Real) -> Any:
    """leftᵀ · block · right for every block of the matrix."""

    def rows(table: Complex, basis: Real) -> Complex:
        # Real and imaginary parts go side by side, which halves the work.
        count = len(table) // len(basis)
        real = np.ascontiguousarray(table).view(float).reshape(count, len(basis), -1)
        return (basis.T @ real).reshape(count * basis.shape[1], -1).view(table.dtype)

    return rows(rows(matrix, left).T, right).T
