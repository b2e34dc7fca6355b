"""What a scan is asked, once it has been checked."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Protocol

import numpy as np

from parbic import limits
from parbic.arrays import Real
from parbic.errors import InputError
from parbic.problem.open_problem import OpenProblem
from parbic.reading.values import about, shown
from parbic.results.direction import Direction, lateral_wavenumber, phase
from parbic.settings import Settings
from parbic.structure.row.grating import Grating
from parbic.structure.row.omissions import warn_of_omissions_along
from parbic.studies.parts.sweeps import samples
from parbic.tracking.imprint import points_in
from parbic.tracking.plane.grid import Grid
from parbic.tracking.plane.images import images_for
from parbic.tracking.plane.sheet import Sheet
from parbic.tracking.plane.tasks import Answer

# Samples nearer than this share of their size leave no digits for the differences between them.
CLOSEST = 1e-9


@dataclass(frozen=True)
class ScanRequest:
    """`direction` is what a plane of parameters keeps."""

    grating: Grating
    settings: Settings
    parameters: tuple[str, ...]
    axes: tuple[tuple[float, ...], ...]
    direction: Direction
    near: complex
    solve_all: bool

    @classmethod
    def of_wavevectors(
        cls, posed: OpenProblem, settings: Settings, beta: Any, angles: tuple[Any, Any], near: complex, solve_all: bool
    ) -> ScanRequest:
        if any(each is not None for each in angles):
            raise InputError("angle and azimuth go with two parameters to vary. Give a plane of directions as beta.")
        posed.wavenumber(near)
        return cls(posed.grating, settings, (), _wavevectors(posed.grating, beta), Direction(), near, bool(solve_all))

    @classmethod
    def of_parameters(
        cls, posed: OpenProblem, settings: Settings, vary: Any, kept: Direction | None, near: complex, solve_all: bool
    ) -> ScanRequest:
        posed.wavenumber(near)
        names, axes = _parameters(posed, vary)
        if kept is None:
            raise InputError("A scan over two parameters needs the wavevector to keep. Give beta, or give angle.")
        if kept.fixed.along.imag:
            raise InputError(f"A scan needs a real wavevector, not beta = {kept.fixed.along:g}.")
        return cls(posed.grating, settings, names, axes, kept, near, bool(solve_all))

    @property
    def grid(self) -> Grid:
        return Grid((np.array(self.axes[0]), np.array(self.axes[1])))


class AnswerStore(Protocol):
    """Where a scan keeps what it has solved. Only the root uses it."""

    def open_scan(self, request: ScanRequest) -> dict[str, Answer]: ...

    def add_answer(self, key: str, answer: Answer) -> None: ...

    def close(self) -> None: ...


def sheet_for(posed: OpenProblem, request: ScanRequest) -> Sheet:
    rows = [posed]
    settings = request.settings
    if not (request.parameters or posed.lattice) and settings.method == "auto" and settings.bem == "auto":
        # Only panels take a lateral wavenumber. With another method at C = 0, the samples would not compare.
        settings = replace(settings, method="layered")
    if request.parameters:
        places = [request.grid.centre, *product(*((axis[0], axis[-1]) for axis in request.axes))]
        rows = [posed.with_parameters(dict(zip(request.parameters, place, strict=True))) for place in places]
    filled = [row for row in rows if not row.empty]
    points = points_in(*filled) if filled else np.zeros(0, dtype=complex)
    if request.parameters or request.solve_all:
        return Sheet(posed, settings, points, request.parameters, request.direction)
    points, images = images_for(posed, request.grid, points)
    return Sheet(posed, settings, points, images=images)


def _axes(named: Mapping[str, Any]) -> tuple[tuple[float, ...], ...]:
    axes: list[Real] = []
    for name, given in named.items():
        values = samples(name, given)
        steps = np.diff(values) * np.sign(values[-1] - values[0])
        if len(values) < 2:
            raise InputError(f"A scan needs at least two values of {name}. For a single one, use bands or track.")
        if not np.all(steps > 0):
            raise InputError(f"The values of {name} must rise or fall throughout.")
        if steps.min() < CLOSEST * np.abs(values).max():
            raise InputError(f"The values of {name} lie too close together. Widen the range, or take fewer.")
        limits.SCAN_SIDE.check(len(values))
        axes.append(values)
    limits.SCAN.check(math.prod(map(len, axes)))
    return tuple(tuple(axis.tolist()) for axis in axes)


def _wavevectors(grating: Grating, beta: Any) -> tuple[tuple[float, ...], ...]:
    if not (isinstance(beta, list | tuple | np.ndarray) and np.iterable(beta) and len(beta) == 2):
        raise InputError("Give beta as the values of B and those of C, like ([0, 0.1, 0.2], [0, 0.1]), or give vary.")
    along, lateral = _axes({"B": beta[0], "C": beta[1]})
    for end in (0, -1):
        phase("B", along[end])
        lateral_wavenumber(grating, lateral[end])
    return along, lateral


def _parameters(posed: OpenProblem, vary: Any) -> tuple[tuple[str, ...], tuple[tuple[float, ...], ...]]:
    """Values along the edges of the plane that give no row are refused now."""
    if not isinstance(vary, Mapping) or len(vary) != 2:
        raise InputError(
            f'vary takes two parameters and their values, like {{"width": [0.2, 0.3], "height": [0.4, 0.5]}}, '
            f"not {shown(vary)}. For one parameter, use track."
        )
    names = tuple(posed.grating.template.known(vary))
    axes = _axes({name: vary[name] for name in names})
    for moving, fixed in ((0, 1), (1, 0)):
        for end in (axes[fixed][0], axes[fixed][-1]):
            left_out = []
            for value in axes[moving]:
                with about(f"at {names[moving]} = {value:.10g}, {names[fixed]} = {end:.10g}"):
                    left_out.append(posed.with_parameters({names[moving]: value, names[fixed]: end}).left_out)
            warn_of_omissions_along(names[moving], list(axes[moving]), left_out)
    return names, axes
