"""How the weak form between two fields changes where a wall moves: the jump of their stress.

A region that grows gains the form's density. Its fields keep their tangential parts on the wall, and so lose twice the
terms of the parts that are free to jump. For light those are curl u, the shear along the normal, and u along it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from parbic.arrays import Complex
from parbic.geometry.lattice import dot
from parbic.solvers.slab.vertical.equations import Equations
from parbic.solvers.slab.vertical.fields.field import VerticalField
from parbic.solvers.slab.vertical.fields.inside import Profile, cauchy_data, profile_of
from parbic.solvers.slab.vertical.plan.maps import Rim
from parbic.solvers.slab.vertical.plan.potentials import Cauchy
from parbic.solvers.slab.vertical.ports import Spread
from parbic.solvers.slab.vertical.region import RegionForm
from parbic.solvers.slab.vertical.stack.modes import Stack


class _Trace(NamedTuple):
    """A field at a rim's nodes, with vectors along the outline and outwards, and its ports' currents along the wall."""

    profile: Profile
    currents: Complex


def pressure_on_walls(mode: VerticalField, column: int, tests: Complex) -> list[Complex]:
    """For each border, the change of each test times F x per area that it moves to its right, by (test, node)."""
    store = mode.store
    equations = mode.numbering
    conjugate = store.equations(equations.wavevector, conjugate=True)
    count = equations.columns[column].wall_count
    own = np.append(mode.unknowns[column][:count], mode.currents()[column])
    found = [np.zeros((len(tests), each.points.size), dtype=complex) for each in store.integrals.nodes]
    pairs = zip(*(store.forms(each, column, mode.bloch.k) for each in (equations, conjugate)), strict=True)
    for region, (forms, test_forms) in enumerate(pairs):
        steps = equations.maps[region].rim.steps
        cuts = np.cumsum([found[step.border].shape[1] for step in steps])[:-1]
        for (weight, form), (_, test_form) in zip(forms, test_forms, strict=True):
            trace = _trace(equations, column, region, form, own)
            stresses = [
                _stress(form.stack, _trace(conjugate, column, region, test_form, test), trace, equations.basis.light)
                for test in tests
            ]
            for step, part in zip(steps, np.split(np.array(stresses), cuts, axis=1), strict=True):
                found[step.border] += weight * part if step.forward else -weight * part
    return found


def _potentials(rim: Rim, data: Cauchy) -> Complex:
    """The values and the gradients at the nodes, by (3, node, solution)."""
    per_length = rim.slopes / (rim.weights * np.abs(rim.velocities) ** 2)[:, None]
    across = per_length @ data.fluxes.T
    along = per_length @ rim.derivative @ data.values.T
    gradient = [
        across * part(rim.normals)[:, None] + along * part(rim.velocities)[:, None] for part in (np.real, np.imag)
    ]
    return np.array([rim.shapes / rim.weights[:, None] @ data.values.T, *gradient])


def _trace(equations: Equations, column: int, region: int, form: RegionForm, unknowns: Complex) -> _Trace:
    """`unknowns` are those of the walls, and then the currents."""
    rim = equations.maps[region].rim
    ports = equations.ports
    sector = equations.columns[column]
    currents = unknowns[sector.wall_count :]
    data = cauchy_data(form, sector.components(region, unknowns), currents)
    profile = profile_of(form, [_potentials(rim, each) for each in data], ports, currents, rim.points)
    tangents = rim.velocities / np.abs(rim.velocities)

    def turned(vectors: Complex) -> Complex:
        return np.array(
            [vectors[0] * unit.real[:, None] + vectors[1] * unit.imag[:, None] for unit in (tangents, -1j * tangents)]
        )

    spread = Spread(ports, form.stack.at_faces.shape[1])
    waves = currents * np.exp(1j * dot(rim.points[:, None], spread.each(ports.wavevectors[:, None])))
    if ports.light:
        waves = waves * dot(tangents[:, None], spread.each(ports.directions))
    loads = waves @ np.tile(form.stack.at_faces, ports.count).T
    return _Trace(profile._replace(along=turned(profile.along), shear=turned(profile.shear)), loads)


def _stress(stack: Stack, test: _Trace, trial: _Trace, light: bool) -> Complex:
    def product(first: Complex, matrix: Complex, second: Complex) -> Complex:
        return ((first @ matrix if matrix.ndim == 2 else first * matrix) * second).sum(axis=-1)

    one = test.profile
    other = trial.profile
    if not light:
        along, across = product(one.along, stack.stiffness, other.along)
        sources = (test.currents * other.curl + trial.currents * one.curl).sum(axis=1)
        return along - across + product(one.curl, stack.vertical, other.curl) + sources
    along, across = product(one.along, stack.inertia, other.along)
    shear_along, shear_across = product(one.shear, stack.slope_stiffness, other.shear)
    electric = along - across + product(one.upright, stack.slope_inertia, other.upright)
    magnetic = shear_along - shear_across - product(one.curl, stack.stiffness, other.curl)
    return (
        magnetic - stack.k**2 * electric + (test.currents * other.along[0] + trial.currents * one.along[0]).sum(axis=1)
    )
