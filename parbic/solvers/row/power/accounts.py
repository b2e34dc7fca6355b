"""What a row's problem is asked about energy and power, for a field of any of its solvers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from parbic.arrays import Complex, Real
from parbic.problem.fields import DrivenField, Field
from parbic.problem.oblique import ConicalWave
from parbic.problem.plane_wave import PlaneWave
from parbic.problem.power import Budget
from parbic.settings import Settings
from parbic.solvers.row.loops.field import BlochField
from parbic.solvers.row.panels.field import PanelField
from parbic.solvers.row.power import inflow
from parbic.solvers.row.power.budget import budget
from parbic.solvers.row.power.densities import Densities
from parbic.solvers.row.power.pieces import Pieces
from parbic.solvers.row.power.regions import DIFFERENCE_NOISE
from parbic.structure.row.grating import Grating
from parbic.structure.row.parts import HOST_PART


def budget_settings(grating: Grating, settings: Settings) -> Settings:
    """Only panels bound every part, the host's too. The nodes and the truncation of loops mean something else there."""
    kept = settings.truncation if settings.method == "layered" or not grating.floating else None
    tolerance = max(settings.tolerance, DIFFERENCE_NOISE)
    return replace(settings, method="layered", bem="auto", nodes=None, truncation=kept, tolerance=tolerance)


def budget_of(grating: Grating, mode: Field) -> Budget:
    assert isinstance(mode, PanelField)
    return budget(Pieces(mode, grating.layout.parts, _densities(grating, mode)), len(grating.layout.part_names))


def absorbed_by_part(grating: Grating, field: DrivenField, wave: PlaneWave | ConicalWave, outgoing: Complex) -> Real:
    """Shares of the incident power. A half-space keeps what enters it, less what counts as reflected or transmitted."""
    layout = grating.layout
    densities = _densities(grating, field)
    if isinstance(field, BlochField):
        entering = inflow.on_loops(field, densities)
        outermost = (HOST_PART, HOST_PART)
    else:
        assert isinstance(field, PanelField)
        entering = inflow.on_panels(Pieces(field, layout.parts, densities), len(layout.part_names))
        outermost = layout.parts.outermost
    incident = inflow.incident_power(wave, densities)
    # A wave that grazes the row brings no power.
    shares = entering / incident if incident else np.zeros(len(entering))
    if not set(outermost) & set(grating.contents.absorbers):
        return shares
    reflected, transmitted = (each.sum() for each in wave.powers(outgoing))
    near, far = outermost if wave.from_above else outermost[::-1]
    shares[near] += 1 - reflected
    shares[far] -= transmitted
    if not isinstance(field, BlochField):
        _leave_out_beyond(grating, wave, shares)
    return shares


def _leave_out_beyond(grating: Grating, wave: PlaneWave | ConicalWave, shares: Real) -> None:
    """The powers are taken on the outermost change of material, so a half-space that transmits begins there."""
    layout = grating.layout
    for row, medium in enumerate(layout.half_spaces):
        if medium and wave.carries(medium.fixed(wave.k)):
            beyond = layout.parts.beyond(layout.faces[row], upwards=row == 0)
            total = shares[beyond].sum()
            shares[beyond] = 0
            shares[layout.parts.outermost[row]] += total


def _densities(grating: Grating, field: Field) -> Densities:
    return Densities(grating.contents.units, field.bloch.k, electromagnetic=grating.polarization == "both")
