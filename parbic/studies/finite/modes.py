"""The mode of a finite number of cells: solved for a row, and estimated from the band for a slab."""

from __future__ import annotations

import dataclasses
import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from parbic import limits
from parbic.errors import InputError, ParbicWarning
from parbic.parallel.team import Team
from parbic.problem.finite import FINITE_TOLERANCE, Resonance
from parbic.problem.open_problem import OpenProblem
from parbic.reading.values import shown
from parbic.results.arguments import begin, structure_of
from parbic.results.mode import Mode
from parbic.results.quantities import Given, guess_of_omega, usual
from parbic.results.result import ModeSequence, Progress, Result, counter
from parbic.settings import Options, Settings
from parbic.structure.materials.optics.continuation import Polynomials
from parbic.structure.row.grating import Grating
from parbic.studies.finite.band import patch_modes
from parbic.studies.modes import modes

# A Q that is less certain than this share gets a warning.
VAGUE = 0.1
# With fewer cells, an envelope is no longer smooth on the scale of one.
FEWEST_IN_PATCH = 4


@dataclass(frozen=True)
class FiniteMode:
    """A field without a source of a finite grating, which varies in time as exp(−iωt).

    Attributes:
        cells: their number. A slab has so many along each lattice vector.
        omega: the complex angular frequency, in the units of the case.
        error: an estimate of its absolute error.
        imaginary_error: the same for Im ω alone. For an estimate, it includes all that the edges are taken to lose.
        converged: whether every solve met the tolerance.
        estimate: it was not solved for, but estimated from the band of the endless structure.
        quality_factor: Re ω / (−2 Im ω).
        quality_factor_error: what `imaginary_error` does to it.
        quality_is_bound: Im ω is lost in its error, and `quality_factor` is the least that Q can be.
        wavelength: that of Re ω, as for a `Mode`.
        frequency: the same.
        linewidth: the full width at half maximum, of the wavelength for light and of the frequency for sound.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> [mode] = parbic.modes(discs, cells=10, near=5.158, tolerance=1e-5)
        >>> mode.cells, mode.converged, mode.estimate
        (10, True, False)
    """

    cells: int
    omega: complex
    error: float
    imaginary_error: float
    converged: bool
    estimate: bool
    grating: Grating = dataclasses.field(repr=False)

    @property
    def quality_is_bound(self) -> bool:
        return not self.estimate and abs(self.omega.imag) <= self.imaginary_error

    @property
    def quality_factor(self) -> float:
        decay = abs(self.omega.imag) + self.imaginary_error if self.quality_is_bound else -self.omega.imag
        return self.omega.real / (2 * decay) if decay else math.inf

    @property
    def quality_factor_error(self) -> float:
        if self.quality_is_bound or not self.omega.imag:
            return math.inf
        return abs(self.quality_factor * self.imaginary_error / self.omega.imag)

    @property
    def wavelength(self) -> float | None:
        if self.grating.host.dispersive and not self.grating.polarization:
            return None
        return Given("wavelength").from_omega(self.grating, self.omega.real)

    @property
    def frequency(self) -> float | None:
        if self.grating.polarization and self.grating.unit is None:
            return None
        return Given("frequency").from_omega(self.grating, self.omega.real)

    @property
    def linewidth(self) -> float:
        return usual(self.grating).from_omega(self.grating, self.omega.real) / abs(self.quality_factor)


@dataclass(frozen=True)
class FiniteModes(Result, ModeSequence[FiniteMode]):
    """One mode for each number of cells, in the order in which they were given.

    Attributes:
        near: the ω that each is nearest to.
        endless: the mode of the endless structure that has this ω, where `beta` or `angle` was given.
        notes: what a reader should know of them.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> short, long = parbic.modes(discs, cells=[10, 20], beta=0, near=5.16, tolerance=1e-5)
        >>> long.quality_factor > 3 * short.quality_factor
        True
    """

    modes: tuple[FiniteMode, ...]
    near: complex
    endless: Mode | None = None
    notes: tuple[str, ...] = ()

    def _listed(self) -> tuple[FiniteMode, ...]:
        return self.modes


def cell_count(cells: Any) -> int:
    """As a user gave it."""
    if not isinstance(cells, int | np.integer) or isinstance(cells, bool) or cells < 1:
        raise InputError(f"cells must be a whole number of at least 1, not {shown(cells)}.")
    limits.ARRAY_CELLS.check(int(cells))
    return int(cells)


def finite_modes(
    grating: Grating,
    cells: Any,
    near: Any,
    direction: dict[str, Any],
    progress: Progress | None,
    comm: Any,
    options: Options,
) -> FiniteModes:
    """`direction` holds the keywords of `modes` that name a point of a band. See there for the rest."""
    structure = structure_of(grating)
    counts = _counts(structure, cells)
    if near is None:
        raise InputError("With cells, give a guess of the frequency as near. The endless grating's mode is a good one.")
    guess, given = guess_of_omega(structure, near)
    structure.wavenumber(guess)
    direction = {name: value for name, value in direction.items() if value is not None}
    if structure.lattice:
        direction = direction or {"beta": 0.0}
    else:
        options = {"tolerance": FINITE_TOLERANCE, **options}
    posed, settings, team = begin(grating, comm, options, varied=bool(direction))
    if not structure.lattice:
        _check_row(posed, settings, direction)
    endless = None
    if direction:
        found = modes(grating, near=near, comm=team, **direction, **options)
        [endless] = found
        guess = endless.omega
        given = found.given
    if endless and structure.lattice:
        listed = _estimated(posed, endless, counts, team)
    else:
        done = counter(progress, "Lengths", len(counts))
        listed = team.deal(
            lambda n, group: group.on_root(lambda: _solved(posed, n, guess, settings)), counts, "lengths", done
        )
    result = FiniteModes(posed.grating, settings, tuple(listed), complex(guess), endless, _notes(posed), given=given)
    for message in filter(None, [shortfall(result), _vagueness(result)]):
        warnings.warn(message, ParbicWarning, stacklevel=4)
    return result


def shortfall(result: FiniteModes) -> str | None:
    failed = [f"{mode.cells:,}" for mode in result if not mode.converged]
    return f"The mode did not converge for {', '.join(failed)} cells. Its error shows how far." if failed else None


def _vagueness(result: FiniteModes) -> str | None:
    vague = [mode for mode in result if mode.imaginary_error > VAGUE * abs(mode.omega.imag) and not mode.estimate]
    if not vague:
        return None
    lengths = ", ".join(f"{mode.cells:,}" for mode in vague)
    return f"For {lengths} cells, Q is uncertain by more than {VAGUE:.0%}. A lower tolerance gives it better."


def _counts(structure: Grating, cells: Any) -> list[int]:
    given = cells.tolist() if isinstance(cells, np.ndarray) else cells
    listed = given if isinstance(given, list | tuple | range) and given else [given]
    limits.LENGTHS.check(len(listed))
    counts = [cell_count(each) for each in listed]
    if structure.lattice and min(counts) < FEWEST_IN_PATCH:
        raise InputError(f"A patch of a slab is estimated from its band, which takes {FEWEST_IN_PATCH} cells or more.")
    return counts


def _check_row(posed: OpenProblem, settings: Settings, direction: dict[str, Any]) -> None:
    """Refuse what has no finite mode, before the endless one is solved."""
    posed.cut_to(1, settings)
    if not posed.patterned or posed.transparent:
        raise InputError("Nothing varies along this row, so a finite number of its cells has no mode. Add a scatterer.")
    beta = direction.get("beta", 0.0)
    leaves_plane = direction.get("lateral") or (np.size(beta) == 2 and np.ravel(beta)[1])
    if leaves_plane or direction.get("azimuth", 0) % 180:
        raise InputError("A finite row is solved with no lateral wavenumber. Leave it out, and the azimuth too.")


def _solved(posed: OpenProblem, count: int, guess: complex, settings: Settings) -> FiniteMode:
    def nearest(centre: complex) -> Resonance:
        """With each table replaced by its tangent at this ω."""
        own = posed.continued(Polynomials.tangent(posed.tables, centre)) if posed.tables else posed
        return own.cut_to(count, settings).resonance(posed.wavenumber(guess))

    found = nearest(guess)
    lag = 0.0
    if posed.tables:
        # The tangent was taken at the guess. What a second one changes bounds what a third would.
        first = found
        found = nearest(posed.omega(first.k))
        lag = abs(found.k - first.k) * min(1, abs(found.k - first.k) / (abs(first.k - posed.wavenumber(guess)) or 1))
    unit = abs(posed.omega(1))
    error = (found.error + lag) * unit
    # A lossy host turns k against ω, and so mixes the errors of its two parts.
    imaginary_error = error if posed.omega(1).imag or lag else found.imaginary_error * unit
    converged = found.converged and lag <= settings.tolerance
    return FiniteMode(count, complex(posed.omega(found.k)), error, imaginary_error, converged, False, posed.grating)


def _estimated(posed: OpenProblem, endless: Mode, counts: list[int], team: Team) -> list[FiniteMode]:
    return [
        FiniteMode(count, patch.omega, patch.error, patch.imaginary_error, patch.converged, True, endless.grating)
        for count, patch in zip(counts, patch_modes(posed, endless, counts, team), strict=True)
    ]


def _notes(posed: OpenProblem) -> tuple[str, ...]:
    if posed.lattice:
        return (
            "These are estimates from the band of the endless slab, for so many cells along each lattice vector. "
            "What the edges lose is known only in its order of magnitude, which the error shows.",
        )
    if posed.tables:
        return (
            "The error leaves out what the measured tables leave uncertain. The endless mode's data_error tells it.",
        )
    return ()
