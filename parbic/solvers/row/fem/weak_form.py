"""The weak form on a mesh: pressure in the fluids, U = k² u in the solids, and the terms of walls.

For light in full, H₃ and E₃ each have a fluid's form, and the two are coupled along the faces between media.

Source of the boundary layers: M. Berggren, A. Bernland and D. Noreland, J. Comput. Phys. 371, 633 (2018).
"""

from __future__ import annotations

import cmath
import operator
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import ngsolve
import numpy as np
from scipy import sparse

from parbic.arrays import Mask
from parbic.solvers.row.fem.drawing import Filling
from parbic.solvers.row.fem.equations import Equations
from parbic.solvers.row.fem.meshing import SCALE, CellMesh
from parbic.structure.row.painted.cell import ImpedanceWall, Medium, is_solid


def layer_factors(medium: Medium, equations: Equations) -> tuple[complex, complex]:
    """Of ∫ ∂ₛp ∂ₛq and ∫ p q on a hard wall. Lengths are in periods."""
    k = equations.k
    viscous = -(1 + 1j) / 2 * medium.viscous_layer / cmath.sqrt(k)
    thermal = -(1 + 1j) / 2 * medium.thermal_layer / cmath.sqrt(k)
    stretch = viscous / medium.density
    # The fluid also slides along the bars.
    return stretch, thermal * k**2 / medium.bulk_modulus + stretch * equations.lateral**2


def boundary_edges(cell: CellMesh) -> dict[int, set[Filling]]:
    """The edges between different fillings, with those fillings."""
    beside = defaultdict(set)
    for element in cell.mesh.Elements():
        for edge in element.edges:
            beside[edge.nr].add(cell.fillings[element.index])
    for number, wall in cell.screen_edges.items():
        beside[number].add(wall)
    return {number: fillings for number, fillings in beside.items() if len(fillings) > 1}


class WeakForm:
    """Each component lies in `space`, and is numbered like it: H₃ and E₃, or the pressure and with solids U₁ and U₂.

    matrix: with the coefficients inside each element eliminated. `free` marks those that are unknown.
    scalars: the own forms of H₃ and E₃, or of the pressure, which recover them inside the elements.
    """

    def __init__(self, cell: CellMesh, elements: list[Any], space: Any, equations: Equations) -> None:
        self._cell = cell
        self._space = space
        self._equations = equations
        fillings = cell.fillings
        solids = [each for each in elements if is_solid(fillings[each.index])]
        fluids = [each for each in elements if not is_solid(fillings[each.index])]
        free = [self._free_in(fluids, wall) for wall in equations.walls("soft")]
        if solids:
            free += 2 * [self._free_in(solids, "hard")]
        self.free = np.concatenate(free)
        self.scalars = [self._scalar_form(fluids, component) for component in range(equations.components)]
        self.matrix = _sparse(self.scalars[0])
        if equations.maxwell:
            twisting = self._twisting(fluids)
            self.matrix = sparse.bmat([[self.matrix, twisting], [twisting.T, _sparse(self.scalars[1])]], "csr")
        elif solids:
            wetting = sparse.vstack(self._wetting(solids))
            self.matrix = sparse.bmat([[self.matrix, wetting.T], [wetting, _sparse(self._solid_form(solids))]], "csr")

    def fluxes(self, fields: list[Any]) -> list[Any]:
        """The vector Q of each of the `scalars`' fields, with lengths in periods."""
        equations = self._equations
        slopes = [SCALE * ngsolve.grad(field) for field in fields]
        plain = [self._lightness(component) * slope for component, slope in enumerate(slopes)]
        if not equations.maxwell:
            return plain
        magnetic, electric = (self._of(equations.twist) * ngsolve.CF((-slope[1], slope[0])) for slope in slopes)
        return [plain[0] + electric, plain[1] - magnetic]

    def _lightness(self, component: int) -> Any:
        return self._of(lambda m: 1 / self._equations.densities(m)[component])

    def _free_in(self, elements: list[Any], fixing_wall: Filling) -> Mask:
        """Marks one component's coefficients in these elements, but for those on the wall that sets them to zero."""
        free = np.zeros(self._space.ndof, dtype=bool)
        for element in elements:
            free[self._coefficients(element)] = True
        for element in self._cell.mesh.Elements():
            if self._cell.fillings[element.index] == fixing_wall:
                free[self._coefficients(element)] = False
        for number in (number for number, wall in self._cell.screen_edges.items() if wall == fixing_wall):
            edge = self._cell.mesh.edges[number]
            for node in (edge, *edge.vertices):
                free[list(self._space.GetDofNrs(node))] = False
        return free

    def _coefficients(self, element: Any) -> list[int]:
        return list(self._space.GetDofNrs(ngsolve.ElementId(element)))

    def _scalar_form(self, elements: list[Any], component: int) -> Any:
        p, q = self._space.TnT()
        grad = ngsolve.grad
        equations = self._equations
        lightness = self._lightness(component)
        softness = self._of(lambda m: (equations.wavenumber(m) / SCALE) ** 2 / equations.densities(m)[component])
        form = (lightness * grad(p) * grad(q) - softness * p * q) * self._over(elements)
        if any(isinstance(each, Medium) and each.viscous for each in self._cell.fillings):
            hard = _edges_beside(self._cell, lambda each: each == "hard")
            layers = self._of(lambda m: layer_factors(m, equations)[0] * SCALE) * _along_edge(p) * _along_edge(q)
            layers += self._of(lambda m: layer_factors(m, equations)[1] / SCALE) * p * q
            form += hard * layers * self._over(elements, element_boundary=True)
        for wall in dict.fromkeys(each for each in self._cell.fillings if isinstance(each, ImpedanceWall)):
            lined = _edges_beside(self._cell, partial(operator.eq, wall))
            form += lined * wall.term(equations.k) / SCALE * p * q * self._over(elements, element_boundary=True)
        return ngsolve.BilinearForm(form, condense=True).Assemble()

    def _twisting(self, elements: list[Any]) -> Any:
        """∫ τ (e₃ × ∇E₃)·∇v, which by Stokes' theorem is ∮ τ E₃ ∂ₛv around each medium.

        The parts on the cell's two sides cancel. Those on the lids are left to the lids' own condition.
        """
        faces = _on_edges(self._cell, boundary_edges(self._cell))
        electric, v = self._space.TnT()
        form = faces * self._of(self._equations.twist) * electric * _along_edge(v)
        return _sparse(ngsolve.BilinearForm(form * self._over(elements, element_boundary=True)).Assemble())

    def _solid_form(self, elements: list[Any]) -> Any:
        u, v = (self._space * self._space).TnT()
        square = (self._equations.k / SCALE) ** 2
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


def _along_edge(function: Any) -> Any:
    """∂ₛ, anticlockwise around an element."""
    normal = ngsolve.specialcf.normal(2)
    return ngsolve.grad(function) * ngsolve.CF((-normal[1], normal[0]))


def _strains(displacement: Any) -> tuple[Any, Any, Any]:
    """∂₁U₁, ∂₂U₂ and ∂₂U₁ + ∂₁U₂."""
    first = ngsolve.grad(displacement[0])
    second = ngsolve.grad(displacement[1])
    return first[0], second[1], first[1] + second[0]


def _sparse(form: Any) -> Any:
    arrays = tuple(np.array(part) for part in form.mat.CSR())
    size = form.space.ndof
    return sparse.csr_matrix(arrays, shape=(size, size))


def _edges_beside(cell: CellMesh, wanted: Callable[[Filling], bool]) -> Any:
    """A function that is 1 on the edges of the elements and the screens with such a filling, and 0 on all others."""
    elements = [each for each in cell.mesh.Elements() if wanted(cell.fillings[each.index])]
    of_screens = [number for number, wall in cell.screen_edges.items() if wanted(wall)]
    return _on_edges(cell, [edge.nr for element in elements for edge in element.edges] + of_screens)


def _on_edges(cell: CellMesh, numbers: Iterable[int]) -> Any:
    """A function that is 1 on these edges, and 0 on all others."""
    space = ngsolve.FacetFESpace(cell.mesh, order=0)
    marks = ngsolve.GridFunction(space)
    coefficients = [each for number in numbers for each in space.GetDofNrs(ngsolve.NodeId(ngsolve.EDGE, number))]
    marks.vec.FV().NumPy()[coefficients] = 1
    return marks
