"""The topological derivative of a slab: where the thin upright rod stands, what it is made of, and what it does."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from parbic.arrays import Complex, Real
from parbic.errors import InputError
from parbic.problem.fields import FIELD_NOISE
from parbic.problem.gradient import PiercedField
from parbic.reading.values import about, shown
from parbic.results.open_channels import Emission
from parbic.structure.materials.given import MaterialLike
from parbic.structure.row.grating import Grating
from parbic.structure.row.painted.cell import Medium, Wall
from parbic.structure.slab.layout import SlabLayout
from parbic.studies.slopes.subject import Slopes, Subject
from parbic.tracking.gradients import Scale, simple_mode

# In periods. The derivative jumps across a wall, so there is none at a point this near to one.
ON_WALL = 1e-6
NOT_BY_ELEMENTS = (
    "The topological derivative of a slab needs the method of vertical modes, and so upright walls. Leave method out, "
    "or put a small hole into the case with its radius as a parameter, and give that as vary."
)
UNDEFINED = "lies on a boundary or in a wall, where the derivative is not defined. Move the point."


def require_upright(grating: Grating, method: str | None) -> None:
    if grating.lattice and (grating.slab.why_not_upright or method == "fem"):
        raise InputError(NOT_BY_ELEMENTS)


@dataclass(frozen=True, eq=False)
class Rod:
    """In periods. It is of `in_plain` where the `plain` filling lies all along it, and else of `elsewhere`."""

    slab: SlabLayout
    bottom: float
    top: float
    plain: Medium | Wall
    in_plain: Medium | Wall
    elsewhere: Medium | Wall

    @classmethod
    def of(cls, grating: Grating, layer: Any, insert: MaterialLike | None) -> Rod:
        slab = grating.slab
        bottom, top = _usual_span(slab) if layer is None else _span_of(slab, layer)
        plain = next(flat.filling for flat in slab.flats if flat.top > (bottom + top) / 2)
        if insert is not None:
            with about("insert"):
                inserted = grating.contents.medium(insert)
            return cls(slab, bottom, top, plain, inserted, inserted)
        storeys = np.searchsorted(slab.plan.heights, _levels(slab, bottom, top))
        present = {region.fillings[storey] for region in slab.plan.regions for storey in storeys}
        others = (present - {plain}) or {slab.fillings[0]} - {plain}
        if len(others) != 1:
            raise InputError(
                f"At these heights there are {len(others) or 'no'} other materials that could be inserted. Say which, "
                'such as "host", with --insert on the command line or insert= in Python.'
            )
        return cls(slab, bottom, top, plain, others.pop(), plain)

    def slopes(self, subject: Subject, points: Complex) -> Slopes:
        """Per unit area in the case's unit, and NaN where there is none. The call is collective."""
        best = simple_mode(subject.eigenvalue.best)
        check = simple_mode(subject.eigenvalue.check)
        if not (isinstance(best, PiercedField) and isinstance(check, PiercedField)):
            raise InputError(NOT_BY_ELEMENTS)
        outflow = Emission.of(best).outflow
        sizes = [best.peak(), Scale(subject.posed, best).of(subject.posed, check)]

        def on_both(block: Complex) -> Complex:
            found = np.full((len(block), 2, 1 + len(outflow.channels)), np.nan, dtype=complex)
            for inserted, chosen in self._inserts(block).items():
                for level, (field, size) in enumerate(zip((best, check), sizes, strict=True)):
                    own = field.by_thin_insert(block[chosen], self.bottom, self.top, inserted)
                    found[chosen, level] = np.column_stack([own.eigenvalue, own.amplitudes / size])
            return found

        values, others = subject.team.map_blocks(on_both, points, "sample points").swapaxes(0, 1)
        errors = np.abs(values - others) + FIELD_NOISE * np.maximum(1, np.abs(values))
        area = self.slab.period**2
        return subject.as_asked(subject.in_users_terms(outflow, Slopes(values / area, errors / area)))

    def _inserts(self, points: Complex) -> dict[Medium | Wall, list[int]]:
        """The numbers of the points that take each material. Those on a boundary or in a wall are left out."""
        around = points[:, None] + ON_WALL * np.array([1, 1j, -1, -1j])
        heights = _levels(self.slab, self.bottom, self.top)
        space = np.stack(np.broadcast_arrays(around.real[..., None], around.imag[..., None], heights), axis=-1)
        fillings = np.array(self.slab.filling_at(space.reshape(-1, 3)), dtype=object).reshape(space.shape[:-1])
        found: dict[Medium | Wall, list[int]] = {}
        for number, (column, *beside) in enumerate(fillings.tolist()):
            if all(each == column for each in beside) and all(isinstance(each, Medium) for each in column):
                inserted = self.in_plain if set(column) == {self.plain} else self.elsewhere
                found.setdefault(inserted, []).append(number)
        return found


def _levels(slab: SlabLayout, bottom: float, top: float) -> Real:
    """The middle of each storey between two heights."""
    faces = np.unique(np.clip([bottom, *slab.plan.heights, top], bottom, top))
    return (faces[:-1] + faces[1:]) / 2


def _spans(slab: SlabLayout) -> dict[str, tuple[float, float]]:
    """Of each layer with two faces, and of each scatterer as far as it lies between the outermost faces."""
    top, bottom = slab.faces
    spans = {each.part: (each.bottom, each.top) for each in slab.flats[1:-1] if each.part}
    spans |= {each.part: (max(each.bottom, bottom), min(each.top, top)) for each in slab.bodies}
    return {slab.part_names[part]: span for part, span in spans.items() if span[0] < span[1]}


def _span_of(slab: SlabLayout, name: Any) -> tuple[float, float]:
    spans = _spans(slab)
    if not isinstance(name, str) or name not in spans:
        raise InputError(f"layer must name a layer with two faces, or a scatterer, not {shown(name)}. {_choice(slab)}")
    return spans[name]


def _usual_span(slab: SlabLayout) -> tuple[float, float]:
    scatterers = {slab.part_names[body.part] for body in slab.bodies}
    spans = {span for name, span in _spans(slab).items() if name in scatterers}
    if len(spans) != 1:
        raise InputError(
            "The scatterers do not share one bottom and one top, so say which heights the thin rod spans, with --layer "
            f"on the command line or layer= in Python. {_choice(slab)}"
        )
    return spans.pop()


def _choice(slab: SlabLayout) -> str:
    return f"The case has {', '.join(map(shown, _spans(slab))) or 'none'}."
