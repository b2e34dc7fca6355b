"""Checks and conversions that every study makes on its arguments."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from parbic.arrays import Complex, Real
from parbic.eigen.problem import EigenSolver
from parbic.eigen.sakurai_sugiura import SakuraiSugiura
from parbic.errors import InputError
from parbic.parallel.team import Team
from parbic.problem.lattice.discretisation import ONLY_FREQUENCY
from parbic.problem.open_problem import OpenProblem
from parbic.problem.posing import pose
from parbic.reading.values import positive
from parbic.results.direction import DEEPEST, lateral_wavenumber, wavevector
from parbic.results.points import Places
from parbic.results.quantities import Frequencies, Given
from parbic.roots.charts import Plane
from parbic.roots.eigenproblem import Eigenproblem
from parbic.settings import Options, Settings
from parbic.structure.row.grating import Grating
from parbic.structure.row.omissions import warn_of_omissions
from parbic.structure.row.painted.cell import Medium

EMPTY = "The cell is empty, so it has no mode. Add a scatterer or a layer."
# In periods. A point is moved by this, so that on a boundary its field and its medium are those of one side.
OFF_BOUNDARIES = (7e-10, 3e-10, -1e-9)


def begin(
    grating: Grating | OpenProblem, comm: Any, options: Options, varied: bool = False, lateral: float | None = None
) -> tuple[OpenProblem, Settings, Team]:
    """What every study starts from. All ranks take the root's grating, so that their nodes agree to the bit.

    It warns of the parts that are left out, unless a parameter is `varied`, so that other rows are solved instead.
    `lateral` is the lateral wavenumber, times the period.
    """
    posed = pose(grating)
    if lateral is not None:
        posed = posed.at_lateral(lateral_wavenumber(posed.grating, lateral))
    if unknown := options.keys() - Options.__annotations__.keys():
        raise TypeError(f"Unknown keyword {min(unknown)!r}. The settings are {', '.join(Options.__annotations__)}.")
    # NumPy's narrow types would overflow, or round, in the arithmetic that follows.
    plain: Any = {name: value.item() if isinstance(value, np.generic) else value for name, value in options.items()}
    settings = posed.settings(plain)
    team = Team.of(comm)
    shared = team.on_root(lambda: posed)
    if any(team.gather(lambda: shared != posed)):
        raise InputError(
            "The ranks were given different gratings. To work on one grating for each rank, pass comm=MPI.COMM_SELF."
        )
    if not varied:
        warn_of_omissions(shared.left_out, stacklevel=5)
    return shared, settings, team


def structure_of(grating: Grating | OpenProblem) -> Grating:
    """A study's first argument, checked, for reading the others before `begin`."""
    return pose(grating).grating


class GuessOfBeta(NamedTuple):
    """A question about the mode nearest a guess of β, at one frequency and one lateral wavenumber."""

    omega: float
    beta: complex
    lateral: float | None
    given: Given

    @classmethod
    def of(cls, grating: Grating | OpenProblem, frequencies: tuple[Any, Any, Any], near: Any, lateral: Any) -> Self:
        """`frequencies` are a function's omega, wavelength and frequency. A problem that is posed keeps its lateral."""
        asked = Frequencies.of(structure_of(grating), *frequencies)
        omega = asked.one()
        if near is None:
            raise InputError("Give near, a guess of the mode's β. modes lists them.")
        guess = wavevector(asked.grating, "near", near, lateral)
        return cls(omega, guess.along, guess.lateral or None, asked.given)


def depth(max_imag: float) -> float:
    if positive("max_imag", max_imag) > DEEPEST:
        raise InputError(f"max_imag can be at most {DEEPEST:g}, not {max_imag:g}.")
    return float(max_imag)


def problem_in_beta(
    posed: OpenProblem, omega: float, settings: Settings, team: Team, solver: EigenSolver | None = None
) -> Eigenproblem:
    """The first discretisation of the problem for β at a real frequency."""
    if posed.lattice:
        raise InputError(ONLY_FREQUENCY)
    k = posed.wavenumber(positive("omega", omega))
    if posed.empty:
        raise InputError(EMPTY)
    return Eigenproblem(posed.discretise(k, settings), Plane("beta", k), team, solver or SakuraiSugiura())


def cell_points(grating: Grating, points: ArrayLike) -> Complex:
    """Pairs (x₁, x₂) in the user's units, as complex numbers in periods from the cell's centre."""
    places = Places.of(grating, points)
    return places.points.reshape(places.shape) - grating.layout.origin


def slab_motion(posed: OpenProblem, omega: complex, at: Callable[[Real], Complex], points: Real) -> Complex:
    """The `motion` of a slab's field: its gradient over the density. `at` gives the pressure and that gradient."""
    points = points + OFF_BOUNDARIES
    k = posed.wavenumber(omega)
    fillings = posed.grating.slab.filling_at(points)
    lightness = {each: 1 / each.fixed(k).density if isinstance(each, Medium) else 0.0 for each in set(fillings)}
    return at(points)[1:] * np.array([lightness[each] for each in fillings])


def displacement_unit(grating: Grating, omega: complex) -> complex:
    """What turns a solver's `motion` into the displacement, for a field that is a pressure in the case's units."""
    if grating.polarization:
        raise InputError("Light has no displacement. Use field with gradient=True for its other components.")
    return 1 / (grating.contents.units.reference[0] * omega**2 * grating.period)
