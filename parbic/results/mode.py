"""One mode, as users get it."""

from __future__ import annotations

import cmath
import dataclasses
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from parbic.arrays import Complex, Real
from parbic.errors import ConvergenceError
from parbic.parallel.team import Team
from parbic.presenters import presenter
from parbic.problem.discretisation import Discretisation
from parbic.problem.fields import FIELD_NOISE, Field, Protection
from parbic.problem.open_problem import OpenProblem
from parbic.problem.posing import pose
from parbic.results.arguments import displacement_unit, slab_motion
from parbic.results.components import in_users_units
from parbic.results.direction import wavenumber_above
from parbic.results.failures import computing
from parbic.results.losses import NEVER_LOST, Balance, Budgets, Estimated, SplitQuality
from parbic.results.open_channels import Emission, OpenChannel, open_channels
from parbic.results.points import Places, from_origin
from parbic.results.quantities import Given, usual
from parbic.results.refinding import with_signature
from parbic.roots.charts import Plane
from parbic.roots.eigenproblem import Eigenproblem
from parbic.roots.eigenvalues import UNRESOLVED, derivatives_near, phase_distance
from parbic.settings import Settings
from parbic.structure.materials.optics.continuation import Polynomials
from parbic.structure.row.grating import Grating

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Kind = Literal["guided", "evanescent", "leaky", "bic"]
RADIATING = ("leaky", "bic")

DECIBELS_PER_NEPER = 20 / math.log(10)
# The relative rounding in sin θ.
SINE_NOISE = 1e-15


@dataclass(frozen=True)
class Mode:
    """A field without a source that varies as exp(i(β x₁/L − ωt)) from cell to cell.

    Attributes:
        omega: the angular frequency, in the units of the case. It is complex where it was the unknown.
        beta: the Bloch phase, in radians per period.
        beta_lateral: the wavenumber along x₃, times the period.
        converged: whether `error` met the tolerance.
        kind: with an open order "bic" or "leaky", else "guided", or "evanescent" where it decays without loss.
        radiation: the largest amplitude of an open order over the largest field on the boundaries.
        error: an estimate of the absolute error of the eigenvalue, which is the quantity that `variable` names.
        quality_factor: Re ω / (−2 Im ω), which is negative for a mode that grows in time. Where β is the eigenvalue, Im
            ω is that at real β, to first order. Where that is lost in `error`, a leaky mode's Q comes from the
            power that it radiates. It is infinite only for a mode that neither leaks nor is absorbed.
        quality_is_bound: the tolerance is too loose to give Q, and `quality_factor` is the least that it can be.
        attenuation_db: the decay of the field per cell, where β is the eigenvalue.
        data_error: how uncertain measured tables leave the eigenvalue. It is no part of `error`, and no tolerance
            lowers it. None where no table is used, and in `bands`.
        data_error_imag: the same for the imaginary part alone, which is often far smaller.
        quality_factor_data_error: how uncertain they leave Q.
        group_velocity_data_error: how uncertain they leave the group velocity.
        misfit: where ω is complex, how far the tables lie from their smoothed form, r.m.s. and relative in ε.
        group_velocity: Re dω/d(β/L), in the case's units, or over the speed of light. For a slab it is the part along
            the wavevector, and along x at Γ.
        wavelength: that of Re ω in the case's unit: in vacuum for light, and else in the host, unless it is dispersive.
        frequency: Re ω in cycles per unit time, or in hertz for light, which needs the case's unit of length.
        linewidth: the full width at half maximum: the wavelength over |Q| for light, and the frequency over |Q| for
            sound. Where `quality_is_bound`, it is the most that it can be.
        angle: θ in degrees of the plane wave from above that has the mode's Re ω and Re β. None if there is none.
            It has the sign of β, unless there is a lateral wavenumber. Where an angle was asked for, it is that one.
        azimuth: φ in degrees of that wave, which is 0 without a lateral wavenumber.
        wavelength_error: what `error` does to the wavelength.
        frequency_error: what it does to the frequency.
        linewidth_error: what it does to the linewidth.
        angle_error: what it does to the angle, in degrees.
        channels: each plane wave that it sends out, with its `side`, `order`, `polarization`, complex `amplitude` and
            `share` of the radiated power. They are stored as `open_channels`, which an older file lacks.
        confinement: the share of its energy in the host, each layer and each scatterer, by name. The open orders
            count only between the outermost boundaries. It takes two more solves, on the calling rank.
        radiative_q: the Q that radiation alone would give.
        material_q: the Q that absorption alone would give. The inverses of the two add up to 1 / `quality_factor`.
            Where the mode both leaks and is absorbed, they take the solves of `confinement`.
        confinement_error: an estimate of the absolute error of each share.
        radiative_q_error: the same for the radiative Q.
        material_q_error: the same for the material Q.
        protection: for a slab's mode at Γ, the symmetry that forbids it to radiate: "rotation", "mirror", "translation"
            or "none". Elsewhere it is None unless one does. With "translation" the mode is a smaller cell's guided one.
        balance: the confinement and the two Qs as they are stored, after `confinement=True`.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> [mode] = parbic.modes(discs, 4.0)
        >>> mode.converged, mode.error < 1e-10, round(mode.quality_factor)
        (True, True, 26)
    """

    omega: complex
    beta: complex
    kind: Kind
    radiation: float
    error: float
    converged: bool
    grating: Grating = dataclasses.field(repr=False)
    settings: Settings = dataclasses.field(repr=False)
    variable: Literal["beta", "omega"] = "beta"
    radiation_error: float = 0.0
    quality_factor: float | None = None
    attenuation_db: float | None = None
    group_velocity: float | None = None
    group_velocity_error: float | None = None
    _copy: int = dataclasses.field(default=0, repr=False)
    misfit: float | None = None
    # Fields from here on go by keyword, so that those of a subclass keep their places.
    _: dataclasses.KW_ONLY
    quality_is_bound: bool = False
    data_error: float | None = None
    data_error_imag: float | None = None
    quality_factor_data_error: float | None = None
    group_velocity_data_error: float | None = None
    beta_lateral: float = 0.0
    _incident: float | None = dataclasses.field(default=None, repr=False)
    _incident_lateral: float | None = dataclasses.field(default=None, repr=False)
    # The relative error of a Q that comes from the radiated power although the decay is resolved.
    _quality_share: float | None = dataclasses.field(default=None, repr=False)
    _signature: tuple[complex, ...] = dataclasses.field(default=(), repr=False, compare=False)
    protection: Protection | None = None
    open_channels: tuple[OpenChannel, ...] | None = dataclasses.field(default=None, repr=False, compare=False)
    balance: Balance | None = dataclasses.field(default=None, repr=False, compare=False)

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
    def wavelength_error(self) -> float | None:
        return self.wavelength and self.wavelength * self._omega_error / self.omega.real

    @property
    def frequency_error(self) -> float | None:
        return self.frequency and self.frequency * self._omega_error / self.omega.real

    @property
    def linewidth(self) -> float | None:
        if not self.quality_factor:
            return None
        return usual(self.grating).from_omega(self.grating, self.omega.real) / abs(self.quality_factor)

    @property
    def linewidth_error(self) -> float | None:
        width = self.linewidth
        if width is None:
            return None
        if self.quality_is_bound:
            return width
        in_beta = self.variable == "beta"
        speed = abs(self.group_velocity or 0)
        decay_error = self.error * speed / self.grating.period if in_beta else self.error
        centre = usual(self.grating).from_omega(self.grating, self.omega.real)
        error = 2 * centre * decay_error / self.omega.real
        if self._quality_share is not None:
            error = width * self._quality_share
        elif width and self.radiation and abs((self.beta if in_beta else self.omega).imag) <= UNRESOLVED * self.error:
            # Such a decay did not give Q. The radiated power did, which goes like the square of the amplitudes.
            error = min(error, 2 * width * self.radiation_error / self.radiation)
        speed_share = (self.group_velocity_error or 0) / speed if in_beta and speed else 0.0
        return error + width * (speed_share + 2 * self._omega_error / self.omega.real)

    @property
    def angle(self) -> float | None:
        sines = self._sines
        if sines is None:
            return None
        return math.degrees(math.asin(abs(sines) if sines.imag else sines.real))

    @property
    def azimuth(self) -> float | None:
        sines = self._sines
        if sines is None:
            return None
        return math.degrees(cmath.phase(sines)) if sines.imag else 0.0

    @property
    def angle_error(self) -> float | None:
        sines = self._sines
        above = wavenumber_above(self.grating, self.omega.real)
        if sines is None or above is None:
            return None
        sine = abs(sines)
        error = self._beta_error / above + sine * (self._omega_error / self.omega.real + SINE_NOISE)
        return math.degrees(math.asin(sine) - math.asin(max(sine - error, -1)))

    @property
    def _omega_error(self) -> float:
        return self.error if self.variable == "omega" else 0.0

    @property
    def _beta_error(self) -> float:
        return self.error if self.variable == "beta" else 0.0

    @property
    def _sines(self) -> complex | None:
        """sin θ (cos φ + i sin φ) of the wave from above that meets it."""
        above = wavenumber_above(self.grating, self.omega.real)
        if above is None or self.kind not in ("leaky", "bic"):
            return None
        along = self.beta.real if self._incident is None else self._incident
        sines = complex(along, self.beta_lateral if self._incident_lateral is None else self._incident_lateral) / above
        return sines if abs(sines) < 1 else None

    @property
    def channels(self) -> tuple[OpenChannel, ...]:
        if self.open_channels is not None or self.kind not in RADIATING:
            return self.open_channels or ()
        with computing():
            best, check = (Emission.of(each).outflow for each in (self._solution, self._finer))
            return open_channels(pose(self.grating, self.beta_lateral), self.beta, best, check)

    @property
    def confinement(self) -> dict[str, float]:
        return dict(zip(self._balance.parts, self._balance.confinement, strict=True))

    @property
    def confinement_error(self) -> dict[str, float]:
        return dict(zip(self._balance.parts, self._balance.confinement_error, strict=True))

    @property
    def radiative_q(self) -> float | None:
        return self._split_quality.radiative.value

    @property
    def radiative_q_error(self) -> float | None:
        return self._split_quality.radiative.error

    @property
    def material_q(self) -> float | None:
        return self._split_quality.material.value

    @property
    def material_q_error(self) -> float | None:
        return self._split_quality.material.error

    @property
    def _balance(self) -> Balance:
        return self.balance or self._budgets.balance(self._posed.parts, self._split_quality)

    @property
    def _split_quality(self) -> SplitQuality:
        if self.balance:
            return self.balance.split_quality
        if not self.quality_factor:
            return SplitQuality(Estimated(None, None), Estimated(None, None))
        whole = Estimated(self.quality_factor, self._quality_error)
        if pose(self.grating, self.beta_lateral).lossless_at(self.omega.real):
            return SplitQuality(whole, NEVER_LOST)
        known = math.isfinite(self.quality_factor) and not self.quality_is_bound
        if self.kind == "leaky":
            return self._budgets.split(whole if known else None)
        return SplitQuality(NEVER_LOST, whole if known else self._budgets.split(None).material)

    @property
    def _quality_error(self) -> float:
        if self.quality_is_bound:
            return math.inf
        width = self.linewidth
        return abs(self.quality_factor or 0) * (self.linewidth_error or 0) / width if width else 0.0

    @computing()
    def field(self, points: ArrayLike, *, gradient: bool = False) -> Complex:
        """The field at points (…, 2), scaled so that its largest value on the boundaries of one cell is 1.

        With `gradient`, a first axis of length 3 holds the field and its derivatives along x₁ and x₂. Inside a hard
        or soft scatterer the field is 0, and in a solid it is the mean pressure in the plane.
        For a slab the points are (…, 3), light has (Ex, Ey, Ez) and then Z₀H, and a gradient has three parts.
        `field_error` gives its error. The work is done on the calling rank alone.
        """
        places = self._places(points)
        return in_users_units(self.grating, places.shaped(self._solution.at(places.points)), gradient=gradient)

    @computing()
    def field_error(self, points: ArrayLike, *, gradient: bool = False) -> Real:
        """An estimate of the absolute error of each value of `field`, from a solve on a finer discretisation."""
        places = self._places(points)
        own, finer = (each.at(places.points) for each in (self._solution, self._finer))
        # The finer field errs too, by less than half as much.
        error = 2 * np.abs(own - finer) + FIELD_NOISE * np.maximum(1, np.abs(own))
        return np.abs(in_users_units(self.grating, places.shaped(error), gradient=gradient))

    @computing()
    def displacement(self, points: ArrayLike) -> Complex:
        """For sound, the displacement along x₁ and x₂ that goes with `field`, as a first axis of length 2.

        A slab's has three parts.
        """
        places = self._places(points)
        unit = displacement_unit(self.grating, self.omega)
        if self.grating.lattice:
            return unit * places.shaped(slab_motion(self._posed, self.omega, self._solution.at, places.points.real))
        return unit * places.shaped(self._solution.motion(places.points))

    def _places(self, points: ArrayLike) -> Places:
        """From the solvers' origin."""
        places = Places.of(self.grating, points)
        return places._replace(points=from_origin(places.points, pose(self.grating).origin))

    @cached_property
    def _solution(self) -> Field:
        return self._solved(refinements=0)

    @cached_property
    def _finer(self) -> Field:
        return self._solved(refinements=1)

    @cached_property
    def _budgets(self) -> Budgets:
        with computing():
            posed, start = self._with_parts_apart()
            check = posed.budget(self._found_on(start))
            finer = self._found_on(start.refined())
            self._require_same(posed, finer, start.settings.tolerance)
            return Budgets(posed.budget(finer), check)

    def _require_same(self, posed: OpenProblem, found: Field, tolerance: float) -> None:
        """Another method found it, as the nearest to this one. A double root errs by the root of the tolerance."""
        distance = abs(found.bloch.k - posed.wavenumber(self.omega)) + phase_distance(found.bloch.beta[0], self.beta)
        unit = 1 if self.variable == "beta" else abs(posed.omega(1))
        if distance > UNRESOLVED * ((self.error + (self.data_error or 0)) / unit + math.sqrt(tolerance)):
            raise ConvergenceError(f"The mode at β = {self.beta:.6g} could not be found again to find its energy.")

    def _with_parts_apart(self) -> tuple[OpenProblem, Discretisation]:
        """The problem that gives a budget, and its first discretisation."""
        whole = self._posed
        posed = whole.with_parts_apart(range(len(whole.parts)))
        return posed, posed.discretise(posed.wavenumber(self.omega), posed.budget_settings(self.settings)).on_one_rank()

    @property
    def _posed(self) -> OpenProblem:
        posed = pose(self.grating, self.beta_lateral)
        if self.variable == "omega":
            return posed.continued(Polynomials.tangent(posed.tables, self.omega))
        return posed

    def _solved(self, refinements: int) -> Field:
        posed = self._posed
        discretisation = posed.discretise(posed.wavenumber(self.omega), self.settings).on_one_rank().for_fields()
        for _ in range(refinements):
            discretisation = discretisation.refined()
        return self._found_on(discretisation).normalised()

    def _found_on(self, discretisation: Discretisation) -> Field:
        k = discretisation.k
        plane, guess = (Plane("beta", k), self.beta) if self.variable == "beta" else (Plane("k", self.beta), k)
        problem = Eigenproblem(discretisation, plane, Team.alone())
        found = derivatives_near(problem, guess)
        field = found[self._copy % len(found)].mode if found else None
        if field is not None and any(self._signature):
            field = with_signature(self._posed, problem, field, self._signature)
        if field is None:
            raise ConvergenceError(f"The mode at β = {self.beta:.6g} could not be found again to evaluate its field.")
        return field

    def plot(self, ax: Axes | None = None, *, section: str | None = None) -> Axes | Figure:
        """Draw the field on `ax` and return it, or without `ax` return a new pyplot figure.

        A slab is drawn in a `section`, such as "z=0.1" or "y=0" in the case's unit of length.
        """
        return presenter("figure of a mode")(self, ax, section)

    def __str__(self) -> str:
        return presenter("line of a mode")(self)

    def _repr_html_(self) -> str:
        return presenter("HTML of a mode")(self)


def unconverged_modes(modes: Iterable[Mode]) -> str | None:
    """A sentence that counts the modes that did not converge, if there are any."""
    failed = sum(not mode.converged for mode in modes)
    return f"{failed} of the modes did not converge. The error shows how far to trust each." if failed else None
