"""The weak form on a mesh: pressure in the fluids, U = k² u in the solids, and boundary layers on hard walls.

Source of the boundary layers: M. Berggren, A. Bernland and D. Noreland, J. Comput. Phys. 371, 633 (2018).
"""

from __future__ import annotations

import cmath
from collections.abc import Callable
from typing import Any

import ngsolve
import numpy as np
from scipy import sparse

from parbic.arrays import Mask
from parbic.solvers.row.fem.drawing import Filling
from parbic.solvers.row.fem.meshing import SCALE, CellMesh
from parbic.structure.row.painted.cell import Medium


def layer_factors(medium: Medium, k: complex) -> tuple[complex, complex]:
    """Of ∫ ∂ₛp ∂ₛq and ∫ p q on a hard wall. Lengths are in periods."""
    viscous = -(1 + 1j) / 2 * medium.viscous_layer / cmath.sqrt(k)
    thermal = -(1 + 1j) / 2 * medium.thermal_layer / cmath.sqrt(k)
    return viscous / medium.density, thermal * k**2 / medium.bulk_modulus


class WeakForm:
    """Each component of the field lies in `space`, and is numbered like it: the pressure, and with solids U₁ and U₂.

    matrix: with the coefficients inside each element eliminated. `free` marks those that are unknown.
    fluid: the fluids' own form, which recovers the pressure inside their elements.
    """

    def __init__(self, cell: CellMesh, elements: list[Any], space: Any, k: complex) -> None:
        self._cell = cell
        self._space = space
        self._k = k
        fillings = cell.fillings
        solids = [each for each in elements if _is_solid(fillings[each.index])]
        fluids = [each for each in elements if not _is_solid(fillings[each.index])]
        free = [self._free_in(fluids, "soft")]
        if solids:
            free += 2 * [self._free_in(solids, "hard")]
        self.free = np.concatenate(free)
        self.fluid = self._fluid_form(fluids)
        self.matrix = _sparse(self.fluid)
        if solids:
            wetting = sparse.vstack(self._wetting(solids))
            self.matrix = sparse.bmat([[self.matrix, wetting.T], [wetting, _sparse(self._solid_form(solids))]], "csr")

    def _free_in(self, elements: list[Any], fixing_wall: str) -> Mask:
        """Marks one component's coefficients in these elements, but for those on the wall that sets them to zero."""
        free = np.zeros(self._space.ndof, dtype=bool)
        for element in elements:
            free[self._coefficients(element)] = True
        for element in self._cell.mesh.Elements():
            if self._cell.fillings[element.index] == fixing_wall:
                free[self._coefficients(element)] = False
        return free

    def _coefficients(self, element: Any) -> list[int]:
        return list(self._space.GetDofNrs(ngsolve.ElementId(element)))

    def _fluid_form(self, elements: list[Any]) -> Any:
        p, q = self._space.TnT()
        grad = ngsolve.grad
        k = self._k
        lightness = self._of(lambda m: 1 / m.density)
        softness = self._of(lambda m: (k / SCALE) ** 2 / m.bulk_modulus)
        form = (lightness * grad(p) * grad(q) - softness * p * q) * self._over(elements)
        if any(isinstance(each, Medium) and each.viscous for each in self._cell.fillings):
            hard = _edges_beside(self._cell, lambda each: each == "hard")
            normal = ngsolve.specialcf.normal(2)
            along = ngsolve.CF((-normal[1], normal[0]))
            layers = self._of(lambda m: layer_factors(m, k)[0] * SCALE) * (grad(p) * along) * (grad(q) * along)
            layers += self._of(lambda m: layer_factors(m, k)[1] / SCALE) * p * q
            form += hard * layers * self._over(elements, element_boundary=True)
        return ngsolve.BilinearForm(form, condense=True).Assemble()

    def _solid_form(self, elements: list[Any]) -> Any:
        u, v = (self._space * self._space).TnT()
        square = (self._k / SCALE) ** 2
        u11, u22, u_shear = _strains(u)
        v11, v22, v_shear = _strains(v)
        form = self._of(lambda m: m.bulk_modulus / square) * (u11 + u22) * (v11 + v22)
        form += self._of(lambda m: m.shear_modulus / square) * (u_shear * v_shear - 2 * (u11 * v22 + u22 * v11))
        form -= self._of(lambda m: m.density) * (u[0] * v[0] + u[1] * v[1])
        return ngsolve.BilinearForm(form * self._over(elements), condense=True).Assemble()

    def _wetting(self, elements: list[Any]) -> list[Any]:
        """∫ p n v over the solids' faces in a fluid, for each component of the normal."""
        wet = _edges_beside(self._cell, lambda each: isinstance(each, Medium) and not each.solid)
        p, v = self._space.TnT()
        normal = ngsolve.specialcf.normal(2)
        forms = (wet * normal[i] * p * v * self._over(elements, element_boundary=True) for i in range(2))
        return [_sparse(ngsolve.BilinearForm(form).Assemble()) for form in forms]

    def _of(self, value: Callable[[Medium], complex]) -> Any:
        return ngsolve.CF([complex(value(each)) if isinstance(each, Medium) else 0j for each in self._cell.fillings])

    def _over(self, elements: list[Any], **options: Any) -> Any:
        marks = ngsolve.BitArray(self._cell.mesh.ne)
        marks.Clear()
        for element in elements:
            marks.Set(element.nr)
        return ngsolve.dx(definedonelements=marks, bonus_intorder=2, **options)


def _strains(displacement: Any) -> tuple[Any, Any, Any]:
    """∂₁U₁, ∂₂U₂ and ∂₂U₁ + ∂₁U₂."""
    first = ngsolve.grad(displacement[0])
    second = ngsolve.grad(displacement[1])
    return first[0], second[1], first[1] + second[0]


def _is_solid(filling: Filling) -> bool:
    return isinstance(filling, Medium) and filling.solid


def _sparse(form: Any) -> Any:
    arrays = tuple(np.array(part) for part in form.mat.CSR())
    size = form.space.ndof
    return sparse.csr_matrix(arrays, shape=(size, size))


def _edges_beside(cell: CellMesh, wanted: Callable[[Filling], bool]) -> Any:
    """A function that is 1 on the edges of the elements with such a filling, and 0 on all others."""
    space = ngsolve.FacetFESpace(cell.mesh, order=0)
    marks = ngsolve.GridFunction(space)
    for element in space.Elements():
        if wanted(cell.fillings[element.index]):
            marks.vec.FV().NumPy()[list(element.dofs)] = 1
    return marks
