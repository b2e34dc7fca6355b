"""From loose curves to a valid cell."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

from parbic import limits
from parbic.errors import InputError
from parbic.geometry.contact import TOUCH, Outline, check_simple, check_size
from parbic.geometry.curves import ClosedCurve, FourierCurve
from parbic.geometry.enclosing import centre_of, tightest_shifts
from parbic.reading.values import about
from parbic.structure.row.painted.cell import OUTSIDE, Cell, Loop, Medium, Wall


class ContactError(InputError):
    """Curves touch or cross, so they are not a `Cell`."""


def build_cell(
    curves: Sequence[ClosedCurve],
    fillings: Sequence[Medium | Wall],
    names: Sequence[str] | None = None,
    wrap: bool = False,
) -> Cell:
    """Check the curves (in periods), find which lies in which, and centre them. Loop i is curves[i].

    A curve inside a neighbouring cell's copy of another is moved into the original. With `wrap`, the outermost curves
    move by whole periods too, to make the enclosing disc smallest. `names` are what messages call the curves.
    """
    limits.SCATTERERS.check(len(curves))
    if not curves:
        return Cell(())
    names = names or [f"loop {i + 1}" for i in range(len(curves))]
    outlines = [_checked_outline(curve, name) for curve, name in zip(curves, names, strict=True)]

    around = _enclosures(outlines, names)
    limits.NESTING.check(max(map(len, around)) + 1)
    parents = [max(outer, key=lambda j: len(around[j]), default=OUTSIDE) for outer in around]
    for name, parent in zip(names, parents, strict=True):
        if parent != OUTSIDE and isinstance(fillings[parent], str):
            raise InputError(
                f"{name} lies inside {names[parent]}, which is {fillings[parent]}, so no wave reaches it. "
                "Remove it, or give the outer one a material that waves enter."
            )

    roots = [i for i, parent in enumerate(parents) if parent == OUTSIDE]
    outermost = [outlines[i] for i in roots]
    moves = dict(zip(roots, tightest_shifts(outermost) if wrap else [0] * len(roots), strict=True))
    origin = centre_of(outermost, list(moves.values()))
    loops = []
    for i, (outline, filling) in enumerate(zip(outlines, fillings, strict=True)):
        if i in moves:
            shift = moves[i]
        else:
            root = next(j for j in around[i] if j in moves)
            shift = moves[root] + around[i][root]
        loops.append(Loop(outline.curve.moved(1, shift - origin), filling, parents[i]))
    return Cell(tuple(loops), origin)


def _checked_outline(given: ClosedCurve, name: str) -> Outline:
    with about(name):
        check_size(given)
        curve = given.anticlockwise() if isinstance(given, FourierCurve) else given
        check_simple(curve)
        outline = Outline(curve)
    _check_own_copies(outline, name)
    return outline


def _check_own_copies(outline: Outline, name: str) -> None:
    for shift in outline.shifts_near(outline):
        if shift > 0 and outline.relation(outline, shift) != "apart":
            width = outline.right - outline.left
            cause = f"wider than the period ({width:.4g} periods)" if width > 1 + TOUCH else "as wide as the period"
            raise ContactError(
                f"{name}: it is {cause} and touches its copy in the next cell. Narrow it, or lengthen the period."
            )


def _enclosures(outlines: Sequence[Outline], names: Sequence[str]) -> list[dict[int, int]]:
    """For each outline, those around it, with the whole periods that move it into them."""
    around: list[dict[int, int]] = [{} for _ in outlines]
    for i, j in combinations(range(len(outlines)), 2):
        for shift in sorted(outlines[i].shifts_near(outlines[j]), key=abs):
            relation = outlines[i].relation(outlines[j], shift)
            if relation == "touching":
                other = f"the copy of {names[i]} in a neighbouring cell" if shift else names[i]
                raise ContactError(
                    f"{names[j]} crosses or touches {other}. Move them apart or one wholly inside the other, "
                    "or describe their union as one shape."
                )
            if relation == "around":
                around[j][i] = shift
            elif relation == "inside":
                around[i][j] = -shift
    return around
