"""What can be known of a slab's design at the start: its wavevector, its open orders, and the conditions to meet.

Each open amplitude is complex. A level mirror makes those below follow from those above, and an upright mirror along
the wavevector shuts half of them. A symmetry that reverses the wavevector makes them real but for a known phase, by the
reversal of time (Zhen, Hsu, Lu, Stone and Soljačić, Phys. Rev. Lett. 113, 257401, 2014).
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from parbic.arrays import Complex
from parbic.errors import InputError
from parbic.geometry.lattice import Lattice
from parbic.inverse.request import DesignRequest
from parbic.problem.channels import Wavevector
from parbic.results.direction import Direction, heading
from parbic.structure.row.grating import Grating
from parbic.structure.row.painted.cell import Medium
from parbic.structure.slab.symmetry import Isometry, mirror_height, plane_symmetries

# Wavevectors that agree to this are the same.
SAME_WAVEVECTOR = 1e-9
# Nearer to a light line than this share, the grazing order's amplitude is too ill-conditioned to drive to zero.
GRAZING = 1e-6
# The range of the period is examined at so many values. It ends this share short of where another order opens.
PERIODS_EXAMINED = 200
SHORT_OF_ANOMALY = 0.01


def wavevector_in(slab: Grating, request: DesignRequest) -> complex:
    """B + iC. With an angle, it follows the period."""
    direction = Direction(Wavevector(request.beta or 0.0, request.lateral), request.angle, request.azimuth)
    along, lateral = direction.at(slab, request.omega)
    return complex(along.real, lateral)


def heading_in(slab: Grating, request: DesignRequest) -> complex:
    """The unit vector along the azimuth."""
    wavevector = wavevector_in(slab, request)
    return wavevector / abs(wavevector) if wavevector else complex(*heading(request.azimuth))


def is_centre(lattice: Lattice, wavevector: complex) -> bool:
    """Whether it is Γ, but for a reciprocal vector."""
    return len(lattice.orders_within(SAME_WAVEVECTOR, wavevector)) > 0


def keeps(isometry: Isometry, lattice: Lattice, wavevector: complex, sign: int = 1) -> bool:
    """Whether it takes the wavevector to itself, or with the sign −1 to its opposite."""
    return is_centre(lattice, complex(isometry.turned(wavevector)) - sign * wavevector)


def open_waves(slab: Grating, request: DesignRequest, margin: float = 0.0) -> list[Complex]:
    """The wavevectors of the orders that are open above, and below, at a frequency that is higher by this share."""
    k = slab.wavenumber(request.omega).real * (1 + margin)
    wavevector = wavevector_in(slab, request)
    lattice = slab.slab.lattice
    return [
        lattice.wavevectors(lattice.orders_within(medium.index.real * k if medium else -1.0, wavevector), wavevector)
        for medium in slab.slab.half_spaces_at(request.omega)
    ]


def open_count(slab: Grating, request: DesignRequest, margin: float = 0.0) -> int:
    """Of the orders above and below."""
    return sum(map(len, open_waves(slab, request, margin)))


def require_open(slab: Grating, request: DesignRequest) -> None:
    """Refuse a frequency and a wavevector at which no order is open, or one grazes."""
    if not any(slab.slab.half_spaces_at(request.omega)):
        raise InputError("Walls close the slab above and below, so every mode is guided and none can be a BIC.")
    wavevector = wavevector_in(slab, request)
    place = f"kL = {slab.wavenumber(request.omega).real:.8g} and β = ({wavevector.real:.8g}, {wavevector.imag:.8g})"
    if open_count(slab, request, -GRAZING) != open_count(slab, request, GRAZING):
        raise InputError(f"At {place} an order grazes the slab. Move β or ω.")
    if not open_count(slab, request):
        raise InputError(
            f"At {place} no order is open, so a mode there is guided and cannot be a BIC. "
            "Choose |β| below kL, or a higher frequency."
        )


def conditions(slab: Grating, request: DesignRequest) -> int:
    """How many real conditions a slab with these symmetries must meet, with the frequency."""
    if request.quality is not None:
        return 2
    lattice = slab.slab.lattice
    wavevector = wavevector_in(slab, request)
    isometries = plane_symmetries(slab.slab)
    is_light = slab.polarization is not None
    sides = open_waves(slab, request)[: 1 if mirror_height(slab.slab) is not None else 2]
    waves = np.concatenate(sides)
    at_centre = is_centre(lattice, wavevector)
    along = heading_in(slab, request) if at_centre else wavevector
    mirror = next((each for each in isometries if each.mirrored and keeps(each, lattice, along)), None)
    channels = len(waves) * (2 if is_light else 1)
    if mirror:
        # The orders beside the mirror come in pairs. A sound that is odd shuts those on it, and light one of s and p.
        on_mirror = int(np.count_nonzero(np.abs(mirror.turned(waves) - waves) < SAME_WAVEVECTOR))
        channels = len(waves) if is_light else (len(waves) - on_mirror) // 2 + on_mirror * request.merged
    is_reversed = at_centre or any(keeps(each, lattice, wavevector, -1) for each in isometries)
    real = channels if is_reversed else max(0, 2 * channels - 1)
    is_turned = any(not each.mirrored and abs(each.turn - 1) > SAME_WAVEVECTOR for each in isometries)
    if at_centre and is_turned and all(len(each) <= 1 for each in sides):
        return 1 + real * request.merged
    return 1 + real * (1 + request.merged)


def bare(wafer: Grating, period: float) -> Grating:
    """The flat layers alone, with another period and a lattice of the same shape."""
    lattice = wafer.lattice
    if isinstance(lattice, tuple):
        lattice = (lattice[0] * period / wafer.period, lattice[1] * period / wafer.period)
    return replace(wafer, period=period, scatterers=(), lattice=lattice)


def mask_periods(wafer: Grating, request: DesignRequest) -> tuple[float, float]:
    """The part of the period's range that has room for a mode and for the features, with the fewest open orders.

    A resonance may leak through any number, and so keeps to the fewest that are open above.
    """
    shortest, longest = request.periods or (wafer.period, wafer.period)
    tightest = 2 * request.min_feature / float(np.abs(wafer.slab.lattice.reduced).min())
    if longest <= tightest:
        raise InputError(
            f"A hole and a wall of {request.min_feature:g} each need a period above {tightest:.4g}, and the longest "
            f"allowed is {longest:g}. Lower min_feature, or allow a longer period."
        )
    periods = np.unique(np.geomspace(max(shortest, tightest), longest, PERIODS_EXAMINED))
    cells = [bare(wafer, period) for period in periods.tolist()]
    if not any(open_count(cell, request) for cell in cells):
        require_open(cells[-1], request)
    usable = np.array([_may_hold_mode(cell, request) and open_count(cell, request) > 0 for cell in cells])
    if not usable.any():
        raise InputError(
            f"With a period of at most {longest:g}, every order but the one that leaves decays within all the layers, "
            "so no mode can be held in them. Allow a longer period, with --period LO:HI."
        )
    if len(periods) == 1:
        require_open(cells[0], request)
    waves = [open_waves(cell, request, SHORT_OF_ANOMALY) for cell in cells]
    counts = np.array([len(above) + len(below) * (request.quality is None) for above, below in waves])
    first = int(np.argmax(usable & (counts == counts[usable].min())))
    last = first + int(np.argmin(np.append(counts[first:] == counts[first], False))) - 1
    return float(periods[first]), float(periods[last])


def _may_hold_mode(cell: Grating, request: DesignRequest) -> bool:
    """Whether a second order travels in some layer. Beside a wall, a mode needs none."""
    k = cell.wavenumber(request.omega)
    fillings = [flat.filling for flat in cell.slab.flats]
    indices = [each.fixed(k).index.real for each in fillings if isinstance(each, Medium)]
    if len(indices) < len(fillings):
        return True
    return len(cell.slab.lattice.orders_within(max(indices) * k.real, wavevector_in(cell, request))) > 1


def mirror_direction(slab: Grating, request: DesignRequest, isometries: tuple[Isometry, ...]) -> float | None:
    """The angle in radians of an upright mirror that lies along the azimuth, if there is one."""
    along = heading_in(slab, request)
    if any(each.mirrored and abs(each.turned(along) - along) < SAME_WAVEVECTOR for each in isometries):
        return math.remainder(float(np.angle(along)), math.pi)
    return None
