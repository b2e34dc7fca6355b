"""From an eigenvalue to the mode that users get: its kind, its Q, its speed and their errors."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from parbic.problem.derivatives import Derivatives
from parbic.problem.fields import Field, Protection
from parbic.problem.open_problem import OpenProblem
from parbic.results.mode import DECIBELS_PER_NEPER, RADIATING, Kind, Mode
from parbic.results.open_channels import Emission, open_channels
from parbic.results.quality import Quality, quality_from_radiation, sharper_quality
from parbic.results.refinding import signature
from parbic.roots.data_error import DataError, MeasuredEigenvalue
from parbic.roots.eigenvalues import Eigenvalue
from parbic.settings import Settings
from parbic.structure.row.painted.cell import CLEAR
from parbic.waves.lattice_bloch import SAME_LENGTH

# dω/dβ is a velocity only while it is nearly real. In a stop band, or for a mode that dies within a cell, it is not.
NEARLY_REAL = 0.5
# A faint loss alone gives |Im β · dω/dβ| of about loss · ω. A decay this many times faster is that of a stop band.
STOP_BAND = 10.0
# The rounding in dk/dβ, which decides for a standing wave, where the slope itself is zero.
SLOPE_NOISE = 1e-12
# Two orders whose β differ by less than this are one, whatever the tolerance.
SAME_PHASE = 1e-9
# Amplitudes up to so many tolerances may be the error of a discretisation that lacks a symmetry.
STRAY_TOLERANCES = 30


def describe(posed: OpenProblem, settings: Settings, eigenvalue: Eigenvalue, best: Derivatives | None = None) -> Mode:
    """The mode of an eigenvalue. `best` is `eigenvalue.best.derivatives()`, where the caller has it already."""
    best = best or eigenvalue.best.derivatives()
    check = eigenvalue.check.derivatives()
    emitted = Emission.of(best.mode)
    checked = Emission.of(check.mode)
    in_beta = eigenvalue.best.problem.plane.variable == "beta"
    omega = posed.omega(eigenvalue.k)
    beta = eigenvalue.beta
    unit = posed.omega(1)
    posed.require_data(omega.real)
    radiation = emitted.radiation
    with np.errstate(all="ignore"):
        slope, other = (complex(np.divide(unit, derivatives.by_k)) for derivatives in (best, check))
    if posed.lattice and abs(slope) < SLOPE_NOISE * abs(unit):
        slope = other = 0j
    protection = protection_of(posed, settings, best.mode, radiation)
    kind = _kind(posed, eigenvalue, best.mode, radiation, settings.bic_threshold, slope)
    if protection not in (None, "none") and kind == "leaky":
        # What it seems to radiate is the error of a discretisation that lacks the symmetry.
        kind = "bic"
    if protection == "translation":
        # The orders that seem open are not those of the smaller cell's mode.
        kind = "guided"
    own = _own_wavevector(posed, best.mode) if kind == "leaky" and not posed.patterned else None
    uncertainty = 2 * abs(slope - other) + SLOPE_NOISE * abs(unit)
    moving = kind != "evanescent" and abs(slope.imag) <= NEARLY_REAL * abs(slope.real) + uncertainty
    quality = _quality(posed, eigenvalue, kind, slope, best, check)
    has_quality = moving or not in_beta
    mode = Mode(
        omega=complex(omega.real) if in_beta else omega,
        beta=beta,
        kind=kind,
        radiation=radiation,
        error=eigenvalue.error * (1 if in_beta else abs(unit)),
        converged=eigenvalue.converged,
        grating=posed.grating,
        settings=settings,
        variable="beta" if in_beta else "omega",
        radiation_error=abs(radiation - checked.radiation),
        quality_factor=quality.value if has_quality else None,
        quality_is_bound=has_quality and quality.is_bound,
        attenuation_db=DECIBELS_PER_NEPER * beta.imag if in_beta else None,
        group_velocity=slope.real * posed.grating.period if moving else None,
        group_velocity_error=abs(slope - other) * posed.grating.period if moving else None,
        _copy=eigenvalue.best.index,
        beta_lateral=posed.lateral,
        _incident=None if own is None else own.real,
        _incident_lateral=own.imag if own is not None and posed.lattice else None,
        _quality_share=quality.share,
        protection=protection,
        _signature=signature(posed, best.mode),
        open_channels=open_channels(posed, beta, emitted.outflow, checked.outflow) if kind in RADIATING else (),
    )
    if isinstance(eigenvalue, MeasuredEigenvalue):
        return _with_data_error(mode, eigenvalue.data_error, abs(slope))
    return mode


def protection_of(posed: OpenProblem, settings: Settings, mode: Field, radiation: float) -> Protection | None:
    """That of a patterned slab's mode at Γ, but for a reciprocal vector. Elsewhere it is None unless there is one."""
    if not (posed.lattice and posed.patterned and mode.bloch.open_orders().size):
        return None
    at_centre = posed.lattice.orders_within(SAME_LENGTH, complex(mode.bloch.beta[0].real, posed.lateral))
    if len(at_centre):
        return posed.protection(mode)
    faint = radiation <= max(STRAY_TOLERANCES * settings.tolerance, settings.bic_threshold)
    protection = posed.protection(mode) if faint else "none"
    return None if protection == "none" else protection


def _kind(
    posed: OpenProblem, eigenvalue: Eigenvalue, field: Field, radiation: float, threshold: float, slope: complex
) -> Kind:
    """`slope` is dω/dβ, and `threshold` the most that a BIC may radiate."""
    # In flat layers a mode is one order alone, and the others that are open mean nothing to it.
    if field.bloch.open_orders().size and (posed.patterned or radiation > threshold):
        return "bic" if radiation <= threshold else "leaky"
    omega = posed.omega(eigenvalue.k).real
    decay = eigenvalue.beta.imag
    loss = posed.loss_at(omega)
    stopped = posed.lossless_at(omega) or (loss < 2 * CLEAR and decay * abs(slope) > STOP_BAND * loss * omega)
    return "evanescent" if stopped and decay > eigenvalue.resolution else "guided"


def _quality(
    posed: OpenProblem, eigenvalue: Eigenvalue, kind: Kind, slope: complex, best: Derivatives, check: Derivatives
) -> Quality:
    """From the decay where that is resolved, else from the radiated power, else as a bound."""
    in_beta = eigenvalue.best.problem.plane.variable == "beta"
    omega = posed.omega(eigenvalue.k)
    unit = abs(posed.omega(1))
    lossless = posed.lossless_at(omega.real)
    gains = posed.gains_at(omega.real)
    decay = eigenvalue.beta.imag if in_beta else -omega.imag / unit
    # At real β, Im ω = −Im β · dω/dβ. So a mode that travels the way it grows also grows in time, which takes gain.
    speed = slope.real if gains else abs(slope.real)
    rate_per_decay = speed if in_beta else unit
    if posed.lattice and lossless:
        # A slab's eigenvalue has fewer digits than a row's, and a floor in its imaginary part.
        if kind != "leaky":
            return Quality(math.inf)
        if sharper := sharper_quality(best, check, eigenvalue.error):
            return sharper
    if rate_per_decay and abs(decay) > eigenvalue.resolution:
        return Quality(omega.real / (2 * decay * rate_per_decay))
    if kind == "leaky" and lossless and (in_beta or not eigenvalue.beta.imag):
        return quality_from_radiation(best, check)
    if rate_per_decay and (kind == "leaky" or not (lossless or gains)):
        fastest = (abs(decay) + eigenvalue.resolution) * abs(rate_per_decay)
        return Quality(omega.real / (2 * fastest), is_bound=True)
    return Quality(math.inf)


def met_at(mode: Mode, along: float) -> Mode:
    """With the angle of the wave that has this β, which may be the mode's own in another zone, or its mirror image."""
    another_order = mode._incident is not None and abs(abs(mode._incident) - abs(along)) > SAME_PHASE
    return mode if another_order else replace(mode, _incident=along)


def _own_wavevector(posed: OpenProblem, mode: Field) -> complex:
    """Re β + iC of the one order that a mode of flat layers consists of. No other order's wave meets it."""
    orders = mode.bloch.open_orders()
    order = orders[mode.outflow(orders).sizes(orders).max(axis=0).argmax()]
    shift = order @ posed.lattice.reciprocal if posed.lattice else math.tau * order
    return complex(mode.bloch.beta[0].real + 1j * posed.lateral + shift)


def _with_data_error(mode: Mode, error: DataError, slope: float) -> Mode:
    """The error is that of β or of kL, and `slope` is |dω/dβ|."""
    in_beta = mode.variable == "beta"
    unit = 1.0 if in_beta else abs(mode.grating.omega(1))
    # A steeper index slows the mode by the share by which it would move its frequency.
    speed_share = error.by_slope * (slope if in_beta else unit) / abs(mode.omega)
    decay = max(abs((mode.beta if in_beta else mode.omega).imag), mode.error)
    quality_error = None
    if mode.quality_factor and math.isfinite(mode.quality_factor) and not mode.quality_is_bound:
        quality_error = abs(mode.quality_factor) * (unit * error.imag / decay + speed_share * in_beta)
    return replace(
        mode,
        data_error=unit * math.hypot(error.real, error.imag),
        data_error_imag=unit * error.imag,
        quality_factor_data_error=quality_error,
        group_velocity_data_error=None if mode.group_velocity is None else abs(mode.group_velocity) * speed_share,
        misfit=error.misfit or None,
    )
