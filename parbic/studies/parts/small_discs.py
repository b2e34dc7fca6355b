"""What the small disc of a topological derivative is made of at each point, and the derivative there."""

from __future__ import annotations

import numpy as np

from parbic.arrays import Complex
from parbic.errors import InputError
from parbic.problem.derivatives import Derivatives, Insert
from parbic.reading.values import about
from parbic.structure.materials.given import Fluid, MaterialLike
from parbic.structure.row.grating import Grating
from parbic.structure.row.painted.cell import ON_BOUNDARY, Medium

# Why there is no derivative at a point. The shift that these discs cause falls only as 1/log of their radius.
UNDEFINED = (
    "lies on a boundary or in a wall, or would hold a hard disc in a solid or a soft one in a fluid. The derivative "
    "is not defined there. Move the point, or insert another material."
)


def inserts_of(grating: Grating, insert: MaterialLike | None) -> dict[Medium, Insert]:
    """What is inserted into each medium of the cell. Those in which it has no derivative are left out."""
    contents = grating.contents
    host = contents.units.medium(grating.host)
    others = {each for each in contents.fillings if isinstance(each, Medium)} - {host}
    if insert is not None:
        with about("insert"):
            return _given(grating, insert, {host, *others})
    # A solid is the default only where the cell has no other fluid.
    candidates = {each for each in others if not each.solid} or others
    shaped = candidates.intersection(map(contents.medium, contents.materials))
    if len(shaped or candidates) != 1:
        raise InputError(
            f"The cell has {len(shaped or candidates) or 'no'} materials besides the host that could be inserted. "
            'Say which to insert, such as "hard", with --insert on the command line or insert= in Python.'
        )
    [inserted] = shaped or candidates
    return {**dict.fromkeys(others, host), host: inserted}


def _given(grating: Grating, insert: MaterialLike, media: set[Medium]) -> dict[Medium, Insert]:
    inserted = grating.contents.medium(insert)
    if isinstance(inserted, Medium):
        return dict.fromkeys(media, inserted)
    solids = {each for each in media if each.solid}
    if inserted == "soft" and solids:
        return dict.fromkeys(solids, "soft")
    if inserted != "hard":
        raise InputError(
            f"a small disc that is {inserted} moves β by far more than its area, so it has no derivative in a fluid. "
            'Give a material with constants, "hard" or "host".'
        )
    if any(isinstance(each, Fluid) and each.viscosity for each in grating.contents.substances):
        raise InputError(
            "the boundary layers of a small hard disc grow with its perimeter, not its area, so in a viscous fluid it "
            "has no derivative. Leave out the viscosity."
        )
    return dict.fromkeys(media - solids, "hard")


def by_discs(grating: Grating, inserts: dict[Medium, Insert], derivatives: Derivatives, points: Complex) -> Complex:
    """NaN where there is none. The derivative jumps across a boundary, so that includes the boundaries."""
    media = np.array(derivatives.mode.media_at(points), dtype=object)
    u = derivatives.mode.at(points)
    v = derivatives.adjoint.at(points)
    values = derivatives.by_disc_in_solids(inserts, points)
    for around in set(media).intersection(inserts):
        here = media == around
        values[here] = derivatives.by_disc(around, inserts[around], u[:, here], v[:, here])
    for screen in grating.layout.screens:
        values[screen.holds(points, ON_BOUNDARY)] = np.nan
    return values
