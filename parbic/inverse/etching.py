"""What becomes of a design when it is over- or under-etched.

Where a BIC moves along its band, the secant method finds the zero of its amplitudes. Where it is gone, the highest Q is
found by the bounded search of Brent, Algorithms for Minimization without Derivatives (1973), chapter 5.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from parbic.arrays import Complex
from parbic.errors import ConvergenceError, InputError
from parbic.inverse.goal import is_standing
from parbic.inverse.judging import without_warnings
from parbic.inverse.outcome import Etched
from parbic.inverse.request import DesignRequest
from parbic.inverse.variables.mask import with_wider_grooves
from parbic.parallel.team import Team
from parbic.problem.posing import shape_solver
from parbic.problem.shapes import ShapeMode, ShapeSolver
from parbic.reading.values import positive
from parbic.results.mode import Mode
from parbic.results.result import Progress
from parbic.settings import Settings
from parbic.structure.row.grating import Grating
from parbic.structure.row.painted.cell import Cell
from parbic.structure.row.variants import with_cell
from parbic.structure.row.workshop.etching import etched
from parbic.structure.row.workshop.flaws import as_made, flaws_of
from parbic.structure.row.workshop.narrowest import is_cut_out
from parbic.studies.modes import modes

# Radiation is followed to well below the threshold of a BIC.
TRACKING = Settings(tolerance=1e-8)
# The mode is followed in steps that move β by at most this much.
STRIDE = 0.1
MOST_STEPS = 15
# The band is searched for about this far in β on either side.
NEARBY = 0.5
# The band flattens towards its edges, so the search goes only this share of the way to one.
TOWARDS_EDGE = 0.4
# The secant method has met a minimum that is no zero once its step changes the amplitudes by less than this share.
SETTLED = 1e-2
# The secant's first step, and the accuracy of the highest Q, as shares of the stretch that is searched.
FIRST_SECANT = 1 / 20
PEAK_ACCURACY = 1 / 500


def etch_depths(etch: Any, min_feature: float) -> tuple[float, ...]:
    """Each depth that the user gave, and then its negative."""
    given = etch if isinstance(etch, Iterable) else [etch]
    depths = sorted({positive("etch", depth) for depth in given})
    if depths and min_feature and depths[-1] >= min_feature / 2:
        raise InputError(
            f"Etching by {depths[-1]:g} could remove a feature of {min_feature:g}. "
            "Keep the depth below half of min_feature."
        )
    return tuple(sign * depth for depth in depths for sign in (1, -1))


def etching_report(
    mode: Mode, depths: tuple[float, ...], team: Team, progress: Progress, request: DesignRequest | None = None
) -> tuple[Etched, ...]:
    """One entry for each depth. With a `request` the mode keeps its β, and without one it is a free shape's BIC."""

    def entry(depth: float, group: Team) -> Etched:
        progress("Etching", depths.index(depth), len(depths))
        etching = _Etching(mode, depth, group)
        try:
            with without_warnings():
                return etching.at_its_beta(request) if request else etching.of_free_shape()
        except (InputError, ConvergenceError) as error:
            return Etched(depth, failure=str(error))

    return tuple(team.deal(entry, depths, "etch depths"))


@dataclass(frozen=True, eq=False)
class _Etching:
    """The design's mode, in its row without loss, and one depth in the case's units."""

    mode: Mode
    depth: float
    team: Team

    def at_its_beta(self, request: DesignRequest) -> Etched:
        if request.pattern is None:
            grating = _with_walls_etched(self.mode.grating, self.depth)
        else:
            grating = with_wider_grooves(self.mode.grating, self.depth, request.wall_angle)
        wavevector = (self.mode.beta.real, self.mode.beta_lateral)
        found = self._solved(grating, self.mode.settings.tolerance, beta=wavevector, near=self.mode.omega)
        return Etched(self.depth, found)

    def of_free_shape(self) -> Etched:
        ideal = self.mode.grating
        omega = self.mode.omega.real
        depth_in_periods = self.depth / ideal.period
        grating = with_cell(ideal, etched(ideal.layout.cell, depth_in_periods), ideal.contents.materials)
        if is_standing(self.mode.beta.real):
            edge = math.pi * round(self.mode.beta.real / math.pi)
            standing = self._solved(grating, TRACKING.tolerance, beta=edge, near=self.mode.omega)
            return Etched(self.depth, standing, standing)

        carried = _carried(ideal.layout.cell, depth_in_periods, ideal.wavenumber(omega).real, self.mode.beta, self.team)
        entry = Etched(self.depth, self._solved(grating, TRACKING.tolerance, omega=omega, near=carried.beta))
        try:
            best = _least_leaky(_Band(carried, self.team), self.mode.settings.bic_threshold)
            moved_omega = grating.omega(best.k).real
            return replace(entry, best=self._solved(grating, TRACKING.tolerance, omega=moved_omega, near=best.beta))
        except (InputError, ConvergenceError) as error:
            return replace(entry, failure=str(error))

    def _solved(self, grating: Grating, tolerance: float, **place: Any) -> Mode:
        threshold = self.mode.settings.bic_threshold
        return modes(grating, **place, tolerance=tolerance, bic_threshold=threshold, comm=self.team)[0]


def _with_walls_etched(grating: Grating, depth: float) -> Grating:
    """A positive depth narrows what stands, and widens what is cut out."""
    shapes = [shape for shape in grating.scatterers if not shape.vanishes(grating.period)]
    widens = all(is_cut_out(grating, shape) for shape in shapes)
    return as_made(grating, flaws_of(grating, {"width:all": abs(depth)}), [2 * depth if widens else -2 * depth])


def _followed(solver: ShapeSolver, k: float, guess: complex) -> ShapeMode:
    found = solver.mode_near(k, guess)
    if found is None or abs(found.beta - guess) > 2 * STRIDE:
        raise ConvergenceError(f"The mode was lost near β = {guess:.4g}, at a band edge or a light line.")
    return found


def _carried(cell: Cell, depth: float, k: float, beta: complex, team: Team) -> ShapeMode:
    """The mode of the etched cell, followed there by the shape derivative."""
    mode = _followed(shape_solver(cell, k, TRACKING, team), k, beta)
    needed = math.ceil(abs(mode.by_etching() * depth) / STRIDE)
    steps = min(MOST_STEPS, max(1, needed))
    for step in range(1, steps + 1):
        solver = shape_solver(etched(cell, depth * step / steps), k, TRACKING, team)
        mode = _followed(solver, k, mode.beta + mode.by_etching() * depth / steps)
    return mode


class _Band:
    """The etched cell's band near the design, from kL = `low` to `high`, followed from the nearest mode known."""

    def __init__(self, start: ShapeMode, team: Team) -> None:
        self.k = start.k
        # An offset curve has a long tail of Fourier orders, for which the first estimate of the nodes is too low.
        self._solver = shape_solver(start.cell, self.k, TRACKING, team, refinements=1)
        self.modes = [_followed(self._solver, self.k, start.beta)]
        phase = start.beta.real % math.pi
        backwards = min(NEARBY, TOWARDS_EDGE * phase)
        forwards = min(NEARBY, TOWARDS_EDGE * (math.pi - phase))
        k_by_beta = (1 / start.by_k).real
        self.low, self.high = sorted([self.k - backwards * k_by_beta, self.k + forwards * k_by_beta])

    def at(self, k: float) -> ShapeMode:
        while (nearest := min(self.modes, key=lambda mode: abs(mode.k - k))).k != k:
            longest = STRIDE / abs(nearest.by_k)
            next_k = min(max(k, nearest.k - longest), nearest.k + longest)
            guess = nearest.beta + nearest.by_k * (next_k - nearest.k)
            self.modes.append(_followed(self._solver, next_k, guess))
        return nearest

    def amplitudes(self, k: float) -> Complex:
        return self.at(k).amplitudes_like(self.modes[0])


def _least_leaky(band: _Band, threshold: float) -> ShapeMode:
    """A search that loses the mode has still tried some of the band, and the best of that is reported."""
    with suppress(ConvergenceError):
        _seek_zero(band)
    best = min(band.modes, key=lambda mode: mode.radiation())
    if best.radiation() <= threshold:
        return best
    with suppress(ConvergenceError):
        minimize_scalar(
            lambda k: _damping(band.at(k)),
            bounds=(band.low, band.high),
            method="bounded",
            options={"xatol": PEAK_ACCURACY * (band.high - band.low)},
        )
    return min(band.modes, key=_damping)


def _seek_zero(band: _Band) -> None:
    """Follow the band to where its amplitudes are least. They are linear in k there, so a zero is found sharply."""
    previous = band.k
    k = band.k + FIRST_SECANT * (band.high - band.k)
    for _ in range(MOST_STEPS):
        amplitudes = band.amplitudes(k)
        slope = (amplitudes - band.amplitudes(previous)) / (k - previous)
        step = -np.vdot(slope, amplitudes).real / np.vdot(slope, slope).real
        previous = k
        k = float(np.clip(k + step, band.low, band.high))
        change = abs(k - previous) * np.linalg.norm(slope)
        if change < SETTLED * np.linalg.norm(amplitudes) or band.at(k).radiation() < TRACKING.tolerance:
            return


def _damping(mode: ShapeMode) -> float:
    """1 / 2Q, to first order in Im β."""
    return abs(mode.beta.imag * (1 / mode.by_k).real / mode.k)
