"""The power that flows into each part under a plane wave, from the flux through its boundary (Poynting's theorem)."""

from __future__ import annotations

import numpy as np

from parbic.arrays import Real
from parbic.problem.oblique import ConicalWave
from parbic.problem.plane_wave import PlaneWave
from parbic.solvers.row.loops.field import BlochField
from parbic.solvers.row.power import regions
from parbic.solvers.row.power.densities import Densities
from parbic.solvers.row.power.pieces import Pieces
from parbic.structure.row.painted.cell import OUTSIDE
from parbic.structure.row.parts import HOST_PART


def on_panels(pieces: Pieces, part_count: int) -> Real:
    """By part. A wall takes what its boundary layers or its impedance absorb."""
    found = np.zeros(part_count)
    for part, element, data in pieces.regions():
        found[part] += regions.inflow(element.region, data, pieces.densities)
    for layer in pieces.layers():
        bottom, top = pieces.waves.upward_power(layer.values, layer.fluxes).sum(axis=1)
        found[layer.part] += bottom - top
    for half_space in pieces.half_spaces():
        upwards = pieces.waves.upward_power(half_space.values, half_space.fluxes)
        found[half_space.part] += half_space.outwards * upwards.sum()
    for wall in pieces.walls():
        found[wall.part] += wall.power
    return found


def on_loops(field: BlochField, densities: Densities) -> Real:
    """By part. Whole loops go with no layers, so that loop i bounds part i + 1."""
    boundary = field.boundary
    pairings = field.data[:, 0, 0].conj() * field.data[:, 1, 0] * boundary.steps
    found = np.zeros(1 + len(boundary.counts))
    for number, loop in enumerate(boundary.cell.loops):
        leaving = densities.power(complex(pairings[boundary.nodes(number)].sum()))
        found[1 + number] -= leaving
        found[HOST_PART if loop.parent == OUTSIDE else 1 + loop.parent] += leaving
    return found


def incident_power(wave: PlaneWave | ConicalWave, densities: Densities) -> float:
    """Through the first boundary that it meets."""
    if isinstance(wave, PlaneWave):
        return densities.power(1j * wave.gamma * densities.flux_per_slope(wave.source))
    face = wave.trace.faces[0 if wave.from_above else 1]
    values, fluxes = wave.states(np.array([face]))
    return abs(densities.power(complex(np.vdot(values, fluxes))))
