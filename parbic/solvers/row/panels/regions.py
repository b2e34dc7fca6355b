"""What one region adds to the weak form: a fluid with its walls' terms, or a solid with the pressure on it.

A solid's unknown is U = k² u, for which the flux (1/ρ) ∂p/∂n of the fluid beside it is U·n. The form stays symmetric,
and the coupling does not depend on k.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from parbic.arrays import Complex, Index, Mask
from parbic.linalg.condense import EXTRA, Condensed, condense
from parbic.solvers.row.bem.panels.fluid import fluid_blocks, fluid_blocks_by_k
from parbic.solvers.row.bem.panels.lateral import Kernel
from parbic.solvers.row.bem.panels.pairs import Form
from parbic.solvers.row.bem.panels.potentials import region_jet, solid_jet
from parbic.solvers.row.bem.panels.region import RegionOperator
from parbic.solvers.row.bem.panels.solid import elastic_blocks
from parbic.structure.row.painted.cell import Medium, Wall, slope_in_k, wall_terms
from parbic.waves.cutoff import transverse

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# What takes a number or some entries from a form. It must be linear.
Measure: TypeAlias = Callable[[Form], Any]


@dataclass(frozen=True, eq=False)
class RegionEquations(ABC):
    """Its own unknowns are `leading` ones, then the operator's fields, and then its fluxes or EXTRA more for them."""

    operator: RegionOperator
    medium: Medium

    @property
    def leading(self) -> int:
        return 0

    @abstractmethod
    def form(self, k: complex, kernel: Kernel) -> tuple[Form, complex]:
        """The operator's form, and its factor in the weak form."""

    @abstractmethod
    def local(self, k: complex, lateral: complex) -> csr_array | None:
        """The terms that join only neighbours, between the leading unknowns and the fields."""

    @abstractmethod
    def slope(self, k: complex, kernel: Kernel, measure: Measure) -> Any:
        """d/dk of the operator's share."""

    def differenced(self, k: complex, kernel: Kernel, measure: Measure) -> Any:
        """The same by differences, at a fixed lateral wavenumber."""

        def measured(z: complex) -> Any:
            form, factor = self.form(z, kernel)
            return factor * measure(form)

        return slope_in_k(measured, k, kernel.steepness(self.medium.fixed(k).index))

    def local_slope(self, k: complex, lateral: complex, first: Complex, second: Complex) -> complex:
        """d/dk of the local terms, between two sets of boundary data."""
        return 0j

    @abstractmethod
    def jet(self, k: complex, lateral: complex, data: Complex, points: Complex, digits: float) -> Complex:
        """The pressure, its ∂₁ and ∂₂, and the two components of U, by (5, points)."""

    def condensed(self, k: complex, kernel: Kernel) -> Condensed:
        """Its whole matrix, with the fluxes eliminated."""
        form, factor = self.form(k, kernel)
        found = condense(*self.operator.blocks(form), -1 if kernel.outgoing else 1)
        matrix = found.matrix * factor
        if (local := self.local(k, kernel.lateral)) is not None:
            matrix = np.pad(matrix, (self.leading, 0))
            matrix[:-EXTRA, :-EXTRA] += local.toarray()
        return replace(found, matrix=matrix)

    def boundary_data(self, kept: Complex, eliminated: Complex) -> Complex:
        """The operator's unknowns, from those that `condensed` keeps and those that it eliminates."""
        return np.append(kept, eliminated)

    def entries(self, k: complex, kernel: Kernel) -> Callable[[Index, Index], Complex]:
        """Its matrix by blocks, with the fluxes kept."""
        form, factor = self.form(k, kernel)
        local = self.local(k, kernel.lateral)
        if local is None:
            return lambda rows, columns: factor * self.operator.entries(form, rows, columns)
        local.resize((self.leading + 2 * self.operator.size,) * 2)

        def block(rows: Index, columns: Index) -> Complex:
            out = local[rows][:, columns].toarray() + 0j
            mine = rows >= self.leading
            theirs = columns >= self.leading
            if mine.any() and theirs.any():
                first = rows[mine] - self.leading
                second = first if rows is columns else columns[theirs] - self.leading
                out[np.ix_(mine, theirs)] += factor * self.operator.entries(form, first, second)
            return out

        return block


@dataclass(frozen=True, eq=False)
class FluidRegion(RegionEquations):
    """Its field is the pressure. `walls` marks the panels of each wall that has boundary layers or an impedance."""

    walls: dict[Wall, Mask]

    def form(self, k: complex, kernel: Kernel) -> tuple[Form, complex]:
        inner, density = self.medium.at(k)
        return partial(fluid_blocks, kernel.wavenumber(inner), kernel), 1 / density

    @cached_property
    def _on_walls(self) -> list[csr_array]:
        """∫ ∂ₛu ∂ₛv and ∫ u v on each wall in turn."""
        return [form for panels in self.walls.values() for form in self.wall_forms(panels)]

    def wall_forms(self, panels: Mask) -> tuple[csr_array, csr_array]:
        """∫ ∂ₛu ∂ₛv and ∫ u v on these panels."""
        along = self.operator.local_form(lambda velocity: 1 / np.abs(velocity), panels, of_slopes=True)
        return along, self.operator.local_form(np.abs, panels)

    def local(self, k: complex, lateral: complex) -> csr_array | None:
        if not self.walls:
            return None
        first, *others = (
            factor * form for factor, form in zip(self._wall_terms(k, lateral), self._on_walls, strict=True)
        )
        return sum(others, first)

    def _wall_terms(self, k: complex, lateral: complex) -> Complex:
        """The factors of those forms. The flow along x₃ shears a boundary layer just as that in the plane does."""
        terms = (wall_terms(wall, self.medium, k) for wall in self.walls)
        return np.array([(stretch, swell + stretch * lateral**2) for stretch, swell in terms]).ravel()

    def slope(self, k: complex, kernel: Kernel, measure: Measure) -> Any:
        if kernel.lateral:
            return self.differenced(k, kernel, measure)
        inner, density = self.medium.at(k)
        speed = inner / k
        change = 0j
        if self.medium.dispersive:
            speed, change = slope_in_k(lambda z: np.array(self.medium.at(z)), k)
        total = measure(partial(fluid_blocks_by_k, inner, kernel)) * (speed / density)
        return total - change / density**2 * measure(self.form(k, kernel)[0]) if change else total

    def local_slope(self, k: complex, lateral: complex, first: Complex, second: Complex) -> complex:
        if not self.walls:
            return 0j
        u = first[: self.operator.size]
        v = second[: self.operator.size]
        slopes = slope_in_k(lambda z: self._wall_terms(z, lateral), k)
        return complex(slopes @ [u @ (each @ v) for each in self._on_walls])

    def jet(self, k: complex, lateral: complex, data: Complex, points: Complex, digits: float) -> Complex:
        inner, density = self.medium.at(k)
        jet = region_jet(self.operator, transverse(inner, lateral) if lateral else inner, data, points, digits)
        return np.vstack([jet, jet[1:] / density])


@dataclass(frozen=True, eq=False)
class SolidRegion(RegionEquations):
    """Its fields are U₁ and U₂, and the pressure on its boundary leads them. `wet` marks the panels in a fluid."""

    wet: Mask

    @property
    def leading(self) -> int:
        return self.operator.size // 2

    def form(self, k: complex, kernel: Kernel) -> tuple[Form, complex]:
        own = self.medium.fixed(k)
        return partial(elastic_blocks, k * own.index, k * own.slowest_index, kernel.outgoing), own.shear_modulus / k**2

    @cached_property
    def _wetting(self) -> csr_array:
        """∫ p n·v over the wet panels, and its transpose."""
        from scipy.sparse import bmat

        first, second = (self.operator.local_form(part, self.wet) for part in (np.imag, lambda z: -z.real))
        return bmat([[None, first, second], [first, None, None], [second, None, None]], "csr")

    def local(self, k: complex, lateral: complex) -> csr_array:
        return self._wetting.copy()

    def slope(self, k: complex, kernel: Kernel, measure: Measure) -> Any:
        def measured(z: complex) -> Any:
            form, factor = self.form(z, kernel)
            return factor * z * z * measure(form)

        # The factor 1/k² is left out of the differences, since it is steep for a long wave.
        return (slope_in_k(measured, k, abs(self.medium.fixed(k).slowest_index)) - 2 * measured(k) / k) / k**2

    def jet(self, k: complex, lateral: complex, data: Complex, points: Complex, digits: float) -> Complex:
        """The pressure is the mean of the two normal stresses in the plane, −(λ + μ) div u."""
        own = self.medium.fixed(k)
        jet = solid_jet(self.operator, k * own.index, k * own.slowest_index, data, points, digits)
        return np.vstack([jet[:3] * ((own.shear_modulus - own.bulk_modulus) / k**2), jet[3:]])
