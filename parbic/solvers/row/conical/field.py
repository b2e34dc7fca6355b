"""A quasi-periodic electromagnetic field in a layered cell, known by the unknowns of F.

It varies as exp(iCx₃), and is given on x₃ = 0. H is times the host's impedance, so that |H| = |E| in its plane waves.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.errors import InputError
from parbic.problem.channels import SIDES, Channel, Outflow
from parbic.problem.oblique import COMPONENTS, POLARIZATIONS, ConicalWave, s_directions
from parbic.problem.wave import admittances, impedance
from parbic.solvers.row.conical.exterior import ConicalExterior
from parbic.solvers.row.panels.field import PanelField
from parbic.solvers.row.panels.traces import Traces
from parbic.structure.row.painted.cell import Medium


class _Leaving(NamedTuple):
    """The outgoing orders where a half-space's run ends. `row` is 0 above and 1 below."""

    row: int
    medium: Medium
    height: float
    values: Complex
    fluxes: Complex


class ConicalField(PanelField[ConicalExterior, ConicalWave]):
    """Its size on the boundaries is that of E₃ and H₃, which are continuous and together fix the rest."""

    quantities = len(COMPONENTS)

    def _shared_and_own(self, unknowns: Complex) -> Complex:
        electric, magnetic, electric_flux, magnetic_flux = unknowns.reshape(4, -1)
        # The fluxes are times k, which would hide a long wave's.
        k = self.bloch.k
        return np.array([np.append(electric, magnetic_flux / k), np.append(magnetic, electric_flux / k)])

    def amplitudes(self, orders: Index) -> Complex:
        """By (above or below, order, s or p), at the graph's reference heights. A closed order's are given as 0."""
        found = np.zeros((2, len(orders), 2), dtype=complex)
        azimuth = self.wave.azimuth if self.wave else 0.0
        for leaving, own, values, fluxes in self._open(orders):
            normals = s_directions(self.bloch.beta[0] + 2 * np.pi * orders[own], self.bloch.lateral, azimuth)
            magnetic = _magnetic(fluxes, self.bloch.k)
            found[leaving.row, own, 0] = (values * normals).sum(axis=1)
            found[leaving.row, own, 1] = (magnetic * normals).sum(axis=1) * impedance(leaving.medium)
        return found

    def outflow(self, orders: Index) -> Outflow:
        unit_powers = np.zeros((len(SIDES), len(orders), len(POLARIZATIONS)))
        for row, medium in enumerate(self.graph.half_spaces):
            if medium is not None:
                own = medium.fixed(self.bloch.k)
                across = self.bloch.gammas(orders, own.index)[0] * np.isin(orders, self.bloch.open_orders(own.index))
                unit_powers[row] = np.outer(across, admittances(*_constants(own))).real
        channels = tuple(Channel(*labels) for labels in product(SIDES, orders.tolist(), POLARIZATIONS))
        tangential = self._tangential_amplitudes(orders).ravel()
        return Outflow(channels, self.amplitudes(orders).ravel(), unit_powers.ravel(), tangential)

    def radiation(self) -> float:
        """The largest |E| of an open order over the peak."""
        sizes = np.linalg.norm(self.amplitudes(self.bloch.open_orders()), axis=-1)
        return float(sizes.max(initial=0) / abs(self.peak()))

    def fingerprint(self, points: Complex, accuracy: float) -> Complex:
        """E₃ at each point, and then H₃."""
        return self.at(points, accuracy)[2::3].ravel()

    def motion(self, points: Complex) -> Complex:
        raise InputError("Light has no displacement. Ask for its field.")

    def _tangential_amplitudes(self, orders: Index) -> Complex:
        """By (above or below, order, E₁ or E₃)."""
        found = np.zeros((2, len(orders), 2), dtype=complex)
        for leaving, own, values, _ in self._open(orders):
            found[leaving.row, own] = values
        return found

    def _open(self, orders: Index) -> Iterator[tuple[_Leaving, Index, Complex, Complex]]:
        """For each half-space, which of the orders are open, and their V and I at the reference height."""
        for leaving in self._leaving():
            own = np.flatnonzero(np.isin(orders, self.bloch.open_orders(leaving.medium.index)))
            depth = (1 - 2 * leaving.row) * (leaving.height - self.graph.reference_heights[leaving.row])
            back = np.exp(-1j * self.bloch.gammas(orders[own], leaving.medium.index)[0] * depth)[:, None]
            places = orders[own] - self.exterior.orders[0]
            yield leaving, own, leaving.values[places] * back, leaving.fluxes[places] * back

    def _leaving(self) -> Iterator[_Leaving]:
        k = self.bloch.k
        for number, side, medium in self.exterior.half_spaces():
            height = self.exterior.runs[number].heights[[-side]]
            [values], [fluxes] = self.exterior.states(number, self.bloch, self.data, height)
            if self.wave and side == self.wave.from_above:
                incident_values, incident_fluxes = self.wave.states(height)
                values[self.exterior.orders == 0] -= incident_values
                fluxes[self.exterior.orders == 0] -= incident_fluxes
            yield _Leaving(1 - side, medium.fixed(k), float(height[0]), values, fluxes)

    @cached_property
    def traces(self) -> list[Traces]:
        """Those of E₃ and of H₃. On a conductor, H along it in the plane stands in for E₃."""
        series = self._series()
        faces = self._face_amplitudes()
        electric = Traces(self.graph, self.exterior, self.bloch, [each[0] for each in series], faces[0], "hard")
        magnetic = Traces(self.graph, self.exterior, self.bloch, [each[1] for each in series], faces[1], "soft")
        return [electric, magnetic]

    def _series(self) -> list[Complex]:
        """For each slab, Legendre coefficients by (E₃ or H₃, panel on a boundary, coefficient)."""
        numbering = self.interior.numbering
        tables = [np.zeros((2, len(mesh.edges), numbering.degree + 1), dtype=complex) for mesh in numbering.meshes]
        for element, unknowns in zip(numbering.elements, self.unknowns, strict=True):
            by_component = unknowns.reshape(2, 2, -1)
            electric, flux = element.region.operator.series(by_component[:, 0])
            magnetic, _ = element.region.operator.series(by_component[:, 1])
            conductor = numbering.meshes[element.slab].kinds[element.members] == "hard"
            electric[conductor, :-1] = flux[conductor] / self.bloch.k
            tables[element.slab][:, element.members] = electric, magnetic
        return [table[:, mesh.real] for table, mesh in zip(tables, numbering.meshes, strict=True)]

    def _face_amplitudes(self) -> Complex:
        """The orders on each flat face outside the slabs, by (E₃ or H₃, face, order)."""
        k = self.bloch.k
        faces = [np.zeros((2, 0, len(self.exterior.orders)), dtype=complex)]
        for number, run in enumerate(self.exterior.runs):
            values, fluxes = self.exterior.states(number, self.bloch, self.data, run.heights)
            for side in (side for side, end in enumerate(run.ends) if end == "hard"):
                values[-side] = fluxes[-side] / k
            faces.append(np.stack([values, _magnetic(fluxes, k)])[..., 1][:, run.faces])
        return np.concatenate(faces, axis=1)

    def at(self, points: Complex, accuracy: float = 1e-13) -> Complex:
        """The COMPONENTS, by (6, points). In a conductor they are 0."""
        return self._everything(points, accuracy)

    def _in_layers(self, points: Complex) -> Complex:
        k = self.bloch.k
        heights, back = np.unique(points.imag, return_inverse=True)
        values, fluxes, permittivity, permeability = self._states_at(heights)
        along = self.bloch.beta[0] + 2 * np.pi * self.exterior.orders
        lateral = self.bloch.lateral
        first, third = np.moveaxis(values, -1, 0)
        magnetic_first, magnetic_third = np.moveaxis(_magnetic(fluxes, k), -1, 0)
        second = (along * magnetic_third - lateral * magnetic_first) / (k * permittivity[:, None])
        magnetic_second = (lateral * first - along * third) / (k * permeability[:, None])
        waves = np.exp(1j * np.outer(points.real, along))
        components = (first, second, third, magnetic_first, magnetic_second, magnetic_third)
        return np.array([(terms[back] * waves).sum(axis=1) for terms in components])

    def _states_at(self, heights: Real) -> tuple[Complex, Complex, Complex, Complex]:
        """V and I by (height, order, component), and ε and μ by height."""
        values, fluxes = np.zeros((2, len(heights), len(self.exterior.orders), 2), dtype=complex)
        constants = np.ones((len(heights), 2), dtype=complex)
        for number, run in enumerate(self.exterior.runs):
            here = (heights >= run.heights[0]) & (heights <= run.heights[-1])
            if run.media and here.any():
                values[here], fluxes[here] = self.exterior.states(number, self.bloch, self.data, heights[here])
                own = np.array([_constants(medium.fixed(self.bloch.k)) for medium in run.media])
                constants[here] = own[np.searchsorted(run.heights[1:-1], heights[here])]
        for leaving in self._leaving():
            distances = (1 - 2 * leaving.row) * (heights - leaving.height)
            here = distances >= 0
            across = self.bloch.gammas(self.exterior.orders, leaving.medium.index)[0]
            phases = np.exp(1j * np.outer(distances[here], across))[..., None]
            values[here] = leaving.values * phases
            fluxes[here] = leaving.fluxes * phases
            constants[here] = _constants(leaving.medium)
            if self.wave and leaving.row != self.wave.from_above:
                incident_values, incident_fluxes = self.wave.states(heights[here])
                values[here, -self.exterior.orders[0]] += incident_values
                fluxes[here, -self.exterior.orders[0]] += incident_fluxes
        return values, fluxes, constants[:, 0], constants[:, 1]


def _magnetic(fluxes: Complex, k: complex) -> Complex:
    """(H₁, H₃) from I, along the last axis."""
    return fluxes[..., ::-1] * [1, -1] / (1j * k)


def _constants(medium: Medium) -> tuple[complex, complex]:
    """ε and μ."""
    return medium.density, 1 / medium.bulk_modulus
