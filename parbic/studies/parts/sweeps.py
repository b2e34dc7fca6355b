"""What spectra and finite arrays share: the samples of a sweep, points at which to give the field, and warnings."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from parbic import limits
from parbic.arrays import Complex, Mask, Real
from parbic.errors import InputError, ParbicWarning
from parbic.problem.open_problem import OpenProblem
from parbic.reading.values import about, real, shown
from parbic.results.components import in_users_units
from parbic.results.points import Places, coordinates
from parbic.structure.row.grating import Grating
from parbic.structure.row.omissions import warn_of_omissions_along


def samples(name: str, values: Any) -> Real:
    """One real number or a flat list of them, as an array."""
    given = values.tolist() if isinstance(values, np.ndarray) else values
    if not isinstance(given, list | tuple | range):
        return np.array([real(name, given)])
    if not given:
        raise InputError(f"{name} holds no value. Give at least one.")
    limits.SWEEP.check(len(given))
    return np.array([real(name, value) for value in given])


def frequencies(posed: OpenProblem, omega: Any) -> Real:
    omegas = samples("omega", omega)
    for end in (omegas.min(), omegas.max()):
        posed.wavenumber(end)
    return omegas


def variation(posed: OpenProblem, vary: Any) -> tuple[str, Real, list[OpenProblem]]:
    """The one parameter that is varied, its values, and the row at each. A value that gives no row is refused now."""
    if not isinstance(vary, Mapping) or len(vary) != 1:
        raise InputError(f'vary takes one parameter and its values, like {{"width": [0.2, 0.3]}}, not {shown(vary)}.')
    [name] = posed.grating.template.known(vary)
    values = samples(name, vary[name])
    rows = []
    limits.VARIATIONS.check(len(values))
    for value in values.tolist():
        with about(f"at {name} = {value:.10g}"):
            rows.append(posed.with_parameters({name: value}))
    warn_of_omissions_along(name, values.tolist(), [row.left_out for row in rows])
    return name, values, rows


def positions(grating: Grating, points: ArrayLike) -> Complex:
    """A user's points of a row in periods, from the user's origin."""
    places = Places.of(grating, points)
    return places.points.reshape(places.shape)


def probes(grating: Grating, at: ArrayLike | None, sample_count: int) -> Real:
    """The points at which each sample's field is wanted, by (point, coordinate)."""
    if at is None:
        return np.empty((0, coordinates(grating)))
    limits.MAP_POINTS.check(len(Places.of(grating, at).points) * sample_count)
    return np.array(at, dtype=float).reshape(-1, coordinates(grating))


def sample_index(index: int | None, sample_count: int) -> int:
    if index is None and sample_count == 1:
        return 0
    if not isinstance(index, int | np.integer) or not -sample_count <= index < sample_count:
        raise InputError(f"index must name one of the {sample_count} samples, counting from 0, not {shown(index)}.")
    return int(index) % sample_count


def field_at(grating: Grating, jet_at: Callable[[Complex], Complex], points: ArrayLike, gradient: bool) -> Complex:
    """A field that is known in periods, at a user's points and in the user's units."""
    places = Places.of(grating, points)
    return in_users_units(grating, places.shaped(jet_at(places.points)), gradient=gradient)


def unconverged(converged: Mask) -> str | None:
    """Why a sweep fell short, if it did."""
    failed = np.count_nonzero(~converged)
    return (
        f"{failed} of {len(converged)} samples did not converge. The error shows how far to trust each."
        if failed
        else None
    )


def warn(shortfall: str | None, error: Real, tolerance: float) -> None:
    """Python callers may not look at the flags, so what fell short is also a warning."""
    message = shortfall
    if message is None and np.any(error > tolerance):
        message = (
            f"{np.count_nonzero(error > tolerance)} of {len(error)} samples have an error above the tolerance, up to "
            f"{error.max():.1e}. Rounding allows no better, as on a narrow line, or the discretisation was fixed."
        )
    if message:
        warnings.warn(message, ParbicWarning, stacklevel=4)
