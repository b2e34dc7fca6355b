"""One region's part of the weak form, reduced to the field on its walls and the currents of the ports.

Sound has one component on a wall, the pressure. Light has two: w, which is E_z, and u, which is E along the wall less
the gradient that the column's `gauge` makes of w. That keeps the gradients, whose energy is small, apart from the rest.
Each mode of the stack takes its data from these, and answers through one of the region's maps:

    TE:  −η² N(η²),  on  Φ⁻¹ u + (M_μ Φ)⁻¹ X ∂w / η²,  where X = Dᵀ/μ − L·gauge,
    TM:  (k²/η²) D(η²),  on  W⁻¹ w,                     sound:  D(η²),  on  Φ⁻¹ p.

Here Φ and W hold the modes, D maps values to flux, and N flux to values. A port's current drives a plane wave in the
flat stack. The rest of the field has no source, and the wall's data less that wave's trace.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from parbic.arrays import Complex
from parbic.geometry.lattice import dot
from parbic.solvers.slab.vertical.plan.maps import RegionMaps
from parbic.solvers.slab.vertical.ports import Ports, Spread, WavesOnRim
from parbic.solvers.slab.vertical.stack.modes import Modes, Stack


class Input(NamedTuple):
    """How a family takes one component: along z by (function, mode) and (mode, function), and along the walls."""

    component: int
    test: Complex
    trial: Complex
    along_walls: Complex


class Family(NamedTuple):
    """Modes of one kind. `forms` is each one's part of the weak form, and `partners` gives its other Cauchy datum."""

    modes: Modes
    inputs: tuple[Input, ...]
    forms: Complex
    partners: Complex
    takes_flux: bool


class Term(NamedTuple):
    """For each port, a product of a function of z and one along the walls, each by (function, port)."""

    component: int
    vertical: Complex
    along_walls: Complex

    def tested(self) -> Term:
        return self._replace(along_walls=self.along_walls.conj())


class Driven(NamedTuple):
    """The plane waves that the ports' unit currents drive in the flat stack.

    shapes, slopes: their u and w/i, by (function, port). Ports run over (order, polarisation, face).
    traces, fluxes: their components on the walls, and what they add to the weak form there.
    mutual: the weak form between them within the region, with their currents.
    """

    shapes: Complex
    slopes: Complex
    traces: tuple[Term, ...]
    fluxes: tuple[Term, ...]
    mutual: Complex


class Blocks(NamedTuple):
    """The weak form between the components of the walls and the ports. `walls` is by (z, wall, z, wall)."""

    walls: list[list[Complex]]
    from_ports: list[Complex]
    to_ports: list[Complex]
    between_ports: Complex


@dataclass(frozen=True, eq=False)
class RegionForm:
    """At one k. `answers` holds each family's form times the traces' data, and `test_answers` from the left."""

    stack: Stack
    families: tuple[Family, ...]
    driven: Driven
    answers: tuple[Complex, ...]
    test_answers: tuple[Complex, ...]
    between_ports: Complex

    @classmethod
    def of(
        cls, stack: Stack, modes: tuple[Modes, ...], maps: RegionMaps, ports: Ports, waves: WavesOnRim
    ) -> RegionForm:
        families = families_of(stack, modes, maps)
        driven = _light_waves(stack, maps, ports, waves) if ports.light else _sound_waves(stack, ports, waves)
        between = driven.mutual.astype(complex)
        answers = []
        test_answers = []
        for family in families:
            data = _data_of(family, driven.traces)
            tests = _data_of(transposed(family), [term.tested() for term in driven.traces])
            answers.append(family.forms @ data)
            test_answers.append(family.forms.transpose(0, 2, 1) @ tests)
            between += np.tensordot(tests, answers[-1], ((0, 1), (0, 1)))
        for flux in driven.fluxes:
            for trace in (each for each in driven.traces if each.component == flux.component):
                vertical = trace.vertical.T @ flux.vertical
                along_walls = trace.along_walls.conj().T @ flux.along_walls
                between -= vertical * along_walls + vertical.T * along_walls.conj().T
        return cls(stack, families, driven, tuple(answers), tuple(test_answers), between)

    def blocks(self, bases: list[Complex], mixing: Complex, weight: float) -> Blocks:
        """Times a weight, for these mixtures of the ports, and each component's functions among the rim's own."""
        sizes = [(len(each.test), bases[each.component].shape[1]) for each in self.families[0].inputs]
        port_count = len(self.between_ports)
        pieces: list[list[list[tuple[Complex, Complex]]]] = [[[] for _ in sizes] for _ in sizes]
        from_ports = [np.zeros((*size, port_count), dtype=complex) for size in sizes]
        to_ports = [np.zeros((*size, port_count), dtype=complex) for size in sizes]
        for family, answers, test_answers in zip(self.families, self.answers, self.test_answers, strict=True):
            for row in family.inputs:
                along = row.along_walls @ bases[row.component]
                from_ports[row.component] -= np.tensordot(row.test, along.conj().T @ answers, 1)
                to_ports[row.component] -= np.tensordot(row.trial.T, along.T @ test_answers, 1)
                tested = weight * along.conj().T @ family.forms
                for column in family.inputs:
                    vertical = row.test.T[:, :, None] * column.trial[:, None]
                    pieces[row.component][column.component].append(
                        (vertical, tested @ (column.along_walls @ bases[column.component]))
                    )
        for flux in self.driven.fluxes:
            loads = bases[flux.component].conj().T @ flux.along_walls
            from_ports[flux.component] += flux.vertical[:, None] * loads
            to_ports[flux.component] += flux.vertical[:, None] * loads.conj()
        return Blocks(
            [[_summed(each) for each in row] for row in pieces],
            [
                each.reshape(np.prod(size), port_count) @ (weight * mixing)
                for each, size in zip(from_ports, sizes, strict=True)
            ],
            [
                each.reshape(np.prod(size), port_count) @ (weight * mixing.conj())
                for each, size in zip(to_ports, sizes, strict=True)
            ],
            weight * mixing.conj().T @ self.between_ports @ mixing,
        )

    def modal_data(self, components: list[Complex], currents: Complex) -> list[Complex]:
        """Each family's data on the walls, by (mode, function), for components in the rim's own functions."""
        found = []
        for family in self.families:
            on_walls = sum(each.trial @ components[each.component] @ each.along_walls.T for each in family.inputs)
            found.append(on_walls - _data_of(family, self.driven.traces) @ currents)
        return found


def _summed(pieces: list[tuple[Complex, Complex]]) -> Complex:
    """The sum over all modes of a matrix along z times one along the walls, by (z, wall, z, wall)."""
    vertical, along_walls = (np.concatenate(each) for each in zip(*pieces, strict=True))
    return np.tensordot(vertical, along_walls, (0, 0)).transpose(0, 2, 1, 3)


def transposed(family: Family) -> Family:
    """As the test functions see it."""
    inputs = tuple(Input(each.component, each.trial.T, each.test.T, each.along_walls.conj()) for each in family.inputs)
    return family._replace(inputs=inputs, forms=family.forms.transpose(0, 2, 1))


def _data_of(family: Family, terms: tuple[Term, ...] | list[Term]) -> Complex:
    """By (mode, function along the walls, port)."""
    first, *others = (
        (each.trial @ term.vertical)[:, None] * (each.along_walls @ term.along_walls)
        for each in family.inputs
        for term in terms
        if term.component == each.component
    )
    return sum(others, first)


def families_of(stack: Stack, modes: tuple[Modes, ...], maps: RegionMaps) -> tuple[Family, ...]:
    """From the TE and the TM modes, or from those of sound. The first family takes every component."""
    slopes, shapes = (np.eye(count, dtype=complex) for count in maps.rim.derivative.shape)
    squares, vectors = modes[0]
    weighted = stack.stiffness @ vectors
    if len(modes) == 1:
        pressure = Input(0, weighted, np.linalg.inv(vectors), shapes)
        return (Family(modes[0], (pressure,), *maps.from_values(squares), takes_flux=False),)
    ungauged = np.eye(len(stack.derivative)) - stack.derivative @ stack.gauge
    crossing = stack.coupling.T @ ungauged + stack.k**2 * stack.inertia @ stack.gauge
    along = Input(0, weighted, np.linalg.inv(vectors), slopes)
    upright = Input(
        1, crossing.T @ vectors / squares, np.linalg.solve(weighted, crossing) / squares[:, None], maps.rim.derivative
    )
    forms, values = maps.from_flux(squares)
    electric = Family(modes[0], (along, upright), -squares[:, None, None] * forms, values, takes_flux=True)
    squares, vectors = modes[1]
    upright = Input(1, stack.slope_inertia[:, None] * vectors, np.linalg.inv(vectors), shapes)
    forms, fluxes = maps.from_values(squares)
    return electric, Family(modes[1], (upright,), stack.k**2 / squares[:, None, None] * forms, fluxes, takes_flux=False)


def _sound_waves(stack: Stack, ports: Ports, waves: WavesOnRim) -> Driven:
    spread = Spread(ports, stack.at_faces.shape[1])
    shapes = -spread.vertical(stack.s_waves(ports.along))
    wavevectors = spread.each(ports.wavevectors[:, None])
    flux = Term(0, stack.stiffness @ shapes, spread.plan(1j * ports.along[:, None] * waves.fluxes))
    outflow = 1j * (wavevectors.real * spread.pairs(waves.normals_x) + wavevectors.imag * spread.pairs(waves.normals_y))
    mutual = (shapes.T @ flux.vertical) * outflow + spread.pairs(waves.volumes) * spread.on_faces(stack, shapes)
    no_slopes = np.zeros((len(stack.derivative), shapes.shape[1]), dtype=complex)
    return Driven(shapes, no_slopes, (Term(0, shapes, spread.plan(waves.values)),), (flux,), mutual)


def _light_waves(stack: Stack, maps: RegionMaps, ports: Ports, waves: WavesOnRim) -> Driven:
    spread = Spread(ports, stack.at_faces.shape[1])
    derivative = maps.rim.derivative
    p_shapes, p_slopes = stack.p_waves(ports.along)
    shapes = -spread.vertical(stack.s_waves(ports.along), p_shapes)
    slopes = -spread.vertical(0 * p_slopes, p_slopes)
    along = spread.each(ports.along[:, None])
    directions = spread.each(ports.directions)
    upright = spread.plan(1j * waves.values)
    traces = (
        Term(0, shapes, spread.plan(waves.tangential)),
        Term(0, -stack.gauge @ slopes, derivative @ upright),
        Term(1, slopes, upright),
    )
    # These are the parts of curl E / μ across the plan and along it.
    curl = stack.stiffness @ shapes * spread.each(np.array([1, 0]))
    curl_loads = 1j * along * spread.plan(waves.loads)
    shear = -stack.coupling @ shapes - stack.slope_stiffness[:, None] * slopes * along
    fluxes = (
        Term(0, curl, curl_loads),
        Term(1, stack.gauge.T @ curl, derivative.conj().T @ curl_loads),
        Term(1, shear, spread.plan(waves.fluxes)),
    )
    normals_x = spread.pairs(waves.normals_x)
    normals_y = spread.pairs(waves.normals_y)
    tests = directions[:, None]
    mutual = (shapes.T @ curl) * 1j * along * (tests.imag * normals_x - tests.real * normals_y)
    mutual -= 1j * (slopes.T @ shear) * (directions.real * normals_x + directions.imag * normals_y)
    mutual += spread.pairs(waves.volumes) * dot(tests, directions) * spread.on_faces(stack, shapes)
    return Driven(shapes, slopes, traces, fluxes, mutual)
