"""The unknowns on the boundary of one region, and any form between them: whole, or block by block.

The field u is continuous, with `degree` unknowns on each panel: its value at the panel's start, and then the inner
shapes. The flux q has as many. A vector of unknowns is by (u or q, component, panel, shape).
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from parbic.arrays import Complex, Index, Mask, Real
from parbic.solvers.row.bem.panels.curves import Panels
from parbic.solvers.row.bem.panels.legendre import flux_scales, shapes, slopes
from parbic.solvers.row.bem.panels.pairs import Form, PanelPairs, Quadrature

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Pairs of nodes taken at once, so that the temporaries stay in cache.
BATCH = 60_000


class RegionOperator:
    """`along` says which panels run anticlockwise. A solid and Maxwell's equations have two `components`."""

    def __init__(
        self,
        panels: Panels,
        along: Mask,
        near: tuple[Index, Index],
        moments: tuple[Any, ...],
        degree: int,
        components: int,
    ) -> None:
        self.panels = panels
        self.along = along
        self.degree = degree
        self.components = components
        self._rule = Quadrature(panels, along, near, moments, degree)
        # Of the field, and also of the flux.
        self.size = self.components * len(panels) * degree

    @cached_property
    def whole(self) -> PanelPairs:
        """The pairs of all its nodes."""
        every = np.arange(len(self.panels))
        return PanelPairs(self._rule, every, every)

    def blocks(self, form: Form) -> tuple[Complex, Complex, Complex]:
        """The upper left, lower left and lower right blocks of the whole symmetric matrix."""
        upper, [mixed], lower = form(self.whole)
        joined_columns = self._joined(upper.T).T
        return self._joined(joined_columns), self._joined(mixed.T).T, lower

    def bilinear(self, form: Form, first: Complex, second: Complex) -> complex:
        """The form between two vectors of unknowns."""
        upper, mixed, lower = self.blocks(form)
        u, q = first.reshape(2, -1)
        v, p = second.reshape(2, -1)
        return complex(u @ upper @ v + q @ mixed @ v + p @ mixed @ u + q @ lower @ p)

    def entries(self, form: Form, rows: Index, columns: Index) -> Complex:
        """The part of the matrix for these unknowns. If `rows` is `columns`, that halves the work."""
        if rows is not columns and len(rows) < len(columns):
            return self.entries(form, columns, rows).T
        targets, by_row = self._selection(rows)
        sources, by_column = (targets, by_row) if rows is columns else self._selection(columns)
        count = 1 + len(targets) * len(sources) * self._rule.count**2 // BATCH
        batches = [targets] if count == 1 else np.array_split(targets, min(count, len(targets)))

        def wanted_columns(by_field: Complex, by_flux: Complex) -> Complex:
            """Two blocks by (source, target), as (component, target, column)."""
            return by_column(np.vstack([by_field, by_flux])).T.reshape(self.components, -1, len(columns))

        fields = []
        fluxes = []
        for batch in batches:
            upper, mixed, lower = form(PanelPairs(self._rule, batch, sources))
            fields.append(wanted_columns(upper.T, mixed[-1]))
            fluxes.append(wanted_columns(mixed[0].T, lower.T))
        field_rows = np.hstack(fields).reshape(-1, len(columns))
        flux_rows = np.hstack(fluxes).reshape(-1, len(columns))
        return by_row(np.vstack([field_rows, flux_rows]))

    def _selection(self, unknowns: Index) -> tuple[Index, Callable[[Complex], Complex]]:
        """The panels that these unknowns lie on, and what picks their rows from the blocks of those panels."""
        degree = self.degree
        count = len(self.panels)
        flux, component, panel, shape = np.unravel_index(unknowns, (2, self.components, count, degree))
        # The field at a panel's start is also that at the end of the panel before.
        starts = np.flatnonzero((flux == 0) & (shape == 0))
        panels_before = (panel[starts] - 1) % count
        chosen, place = np.unique(np.append(panel, panels_before), return_inverse=True)
        block = place + np.append(component, component[starts]) * len(chosen)
        own_block = block[: len(panel)]
        block_before = block[len(panel) :]
        # The field's blocks have degree + 1 rows each. The flux's follow them, with one row fewer.
        first_flux_row = self.components * len(chosen) * (degree + 1)
        own = np.where(flux, first_flux_row + own_block * degree, own_block * (degree + 1)) + shape
        ends = block_before * (degree + 1) + degree

        def picked(matrix: Complex) -> Complex:
            rows = matrix[own]
            rows[starts] = rows[starts] + matrix[ends]
            return rows

        return chosen, picked

    def _joined(self, matrix: Complex) -> Complex:
        """Add the row of each panel's end to that of the next panel's start."""
        rows = matrix.reshape(self.components, len(self.panels), self.degree + 1, -1)
        joined = rows[:, :, :-1].copy()
        joined[:, :, 0] = joined[:, :, 0] + np.roll(rows[:, :, -1], 1, axis=1)
        return joined.reshape(self.size, -1)

    def local_form(self, weight: Callable[[Complex], Real], chosen: Mask, *, of_slopes: bool = False) -> csr_array:
        """∫ weight(dz/dt) u v dt over the chosen panels, between one component's shapes or their slopes."""
        from scipy.sparse import csr_array

        rule = self._rule
        size = len(self.panels) * self.degree
        basis = rule.fluxes @ slopes(self.degree) if of_slopes else rule.fields
        weights = weight(rule.velocity[chosen]) * rule.weights
        blocks = basis.T @ (weights[..., None] * basis)
        own = (np.flatnonzero(chosen)[:, None] * self.degree + np.arange(self.degree + 1)) % size
        rows, columns = np.broadcast_arrays(own[:, :, None], own[:, None])
        return csr_array((blocks.ravel(), (rows.ravel(), columns.ravel())), shape=(size, size))

    def series(self, unknowns: Complex) -> tuple[Complex, Complex]:
        """The Legendre coefficients of one component's u and q in each panel's own t, by (panel, coefficient)."""
        u, q = unknowns.reshape(2, len(self.panels), self.degree)
        signs = np.where(self.along, 1, -1)[:, None] ** np.arange(self.degree + 1)
        field = np.column_stack([u, np.roll(u[:, 0], -1)]) @ shapes(self.degree).T
        return field * signs, q * flux_scales(self.degree) * signs[:, :-1]
