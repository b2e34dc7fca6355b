"""The periods at which a guided mode of the averaged film folds onto the wanted wavevector.

A slab's lowest resonances are the guided modes of its film, which the lattice scatters into the light cone (Fan and
Joannopoulos, Phys. Rev. B 65, 235112, 2002). The modes come from finite differences across the stack. They are good to
several per cent, and only say where to look.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import eigh_tridiagonal

from parbic.arrays import Mask, Real
from parbic.inverse.request import DesignRequest
from parbic.inverse.slab.room import bare, wavevector_in
from parbic.structure.row.grating import Grating
from parbic.structure.row.painted.cell import Medium

# The stack is cut off this many wavelengths beyond the film, and each wavelength has so many points.
BEYOND = 1.0
POINTS_PER_WAVELENGTH = 200
# A mode of the film has at least this share of its square there.
LEAST_SHARE = 0.15
# Only so many modes of each polarisation count, the slowest first.
MOST_MODES = 2
PERIODS_TRIED = 60


def folding_periods(
    etched: Grating, request: DesignRequest, heights: tuple[float, float], share: float, periods: tuple[float, float]
) -> list[float]:
    """Those of the slowest mode come first. The holes of `etched` take this share of the plan between the heights."""
    lattice = etched.slab.lattice
    k = etched.wavenumber(request.omega).real
    wavevectors = [wavevector_in(bare(etched, period), request) for period in periods]
    trials = np.linspace(*periods, PERIODS_TRIED)
    found: list[float] = []
    for index in _guided_indices(etched, k, heights, share):
        radii = index * k * trials / etched.period
        orders = lattice.orders_within(radii[-1] + math.tau, wavevectors[1])
        folded = np.interp(trials, periods, wavevectors)[:, None] + orders[orders.any(axis=1)] @ lattice.reciprocal
        crossings = np.diff(np.sign(np.abs(folded) - radii[:, None]), axis=0).any(axis=1)
        found += trials[:-1][crossings].tolist()
    return found


def _guided_indices(etched: Grating, k: float, heights: tuple[float, float], share: float) -> list[float]:
    """Over the host's. There is none where a wall lies near the film."""
    layout = etched.slab
    bottom, top = (height / etched.period for height in heights)
    wavelength = math.tau / k
    step = (top - bottom) / math.ceil((top - bottom) / wavelength * POINTS_PER_WAVELENGTH)
    beyond = round(BEYOND * wavelength / step) * step
    places = np.arange(bottom - beyond + step / 2, top + beyond, step)
    flats = np.searchsorted([flat.top for flat in layout.flats], places)
    fillings = [*(layout.flats[flat].filling for flat in flats), layout.bodies[0].filling]
    media = [each.fixed(k) for each in fillings if isinstance(each, Medium)]
    if len(media) < len(fillings):
        return []
    within = (places > bottom) & (places < top)

    def averaged(values: list[complex]) -> Real:
        *own, in_holes = np.real(values)
        return np.asarray(own + share * within * (in_holes - np.array(own)))

    density = averaged([each.density for each in media])
    compliance = averaged([1 / each.bulk_modulus for each in media])
    polarisations = [(density, compliance), (compliance, density)][: 2 if etched.polarization else 1]
    beside = np.convolve(within, [1, 1, 1], "same").astype(bool) & ~within
    cladding = math.sqrt((density * compliance)[beside].max())
    indices = [index for each in polarisations for index in _modes(*each, k * step, within)]
    return sorted((index for index in indices if index > cladding), reverse=True)


def _modes(density: Real, compliance: Real, phase: float, within: Mask) -> list[float]:
    """The indices n of (u′/ρ)′ + k² (c − n²/ρ) u = 0. `phase` is k times the step."""
    links = 2 / (density[1:] + density[:-1]) / phase**2
    diagonal = density * (compliance - np.append(links, links[-1]) - np.append(links[0], links))
    roots = np.sqrt(density)
    squares, shapes = eigh_tridiagonal(diagonal, links * roots[1:] * roots[:-1], select="v", select_range=(0, np.inf))
    held = squares[within @ shapes**2 > LEAST_SHARE]
    return [math.sqrt(each) for each in held[::-1][:MOST_MODES]]
