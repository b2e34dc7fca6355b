"""The wavevector in the plane of a structure, from β or from the angles of a wave from above, and those from it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from parbic import limits
from parbic.errors import InputError
from parbic.problem.channels import Side, Wavevector
from parbic.reading.measures import split_unit
from parbic.reading.values import about, number, real, shown
from parbic.results.quantities import Given
from parbic.structure.row.grating import Grating
from parbic.structure.row.painted.cell import is_clear

# A mode with a larger Im β loses 70 dB in a cell, and its lattice sums lose their digits to cancellation.
DEEPEST = 8.0
# Past this, reducing β to one zone would lose digits that the tolerance needs.
LARGEST_PHASE = 1e4
NORMAL = Wavevector(0.0)
NEEDS_BOTH = (
    'Light with an azimuth or a lateral wavenumber mixes the two polarisations, so it cannot be "{}" alone. Write '
    'polarization = "both" in the case.'
)


def phase(name: str, value: Any) -> complex:
    """A Bloch phase that a user gave."""
    beta = number(name, value)
    if abs(beta.imag) > DEEPEST or abs(beta.real) > LARGEST_PHASE:
        raise InputError(
            f"{name} = {beta:g} is out of range. It is a phase per period, in radians, with a real part of at most "
            f"{LARGEST_PHASE:g} and an imaginary part of at most {DEEPEST:g}."
        )
    return beta


def lateral_wavenumber(grating: Grating, value: Any) -> float:
    """C as a user gave it. None stands for 0."""
    lateral = 0.0 if value is None else real("the lateral wavenumber", value)
    if abs(lateral) > limits.LATERAL.most:
        raise InputError(f"The lateral wavenumber, times the period, can be at most {limits.LATERAL.most:g} in size.")
    if lateral:
        _require_mixing(grating)
    # Adding 0 turns −0 into 0.
    return lateral + 0.0


def wavevector(grating: Grating, name: str, value: Any, lateral: Any = None) -> Wavevector:
    """From B or a pair (B, C), which is `beta`, or `near` where β is the unknown. C may be `lateral` instead."""
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if isinstance(value, str):
        with about(name):
            _, unit = split_unit(value)
        if unit:
            raise InputError(
                f"{name} is a Bloch phase here, in radians per period, and cannot be {value!r}. A guess with a unit "
                "goes with beta or angle, which make the frequency the unknown."
            )
    if not isinstance(value, list | tuple):
        return Wavevector(_along(grating, name, value), lateral_wavenumber(grating, lateral))
    if len(value) != 2:
        raise InputError(f"{name} must be one number B, or two, (B, C), not {shown(value)}.")
    if lateral is not None:
        raise InputError(f"The lateral wavenumber is given twice: in {name}, and as lateral. Leave one out.")
    return Wavevector(_along(grating, name, value[0]), lateral_wavenumber(grating, value[1]))


def _along(grating: Grating, name: str, value: Any) -> complex:
    along = phase(name, value)
    if grating.lattice and along.imag:
        raise InputError(f"On a slab the wavevector is real, so {name} cannot be {along:g}. The frequency is complex.")
    return along


def azimuth_in_degrees(grating: Grating, value: Any) -> float:
    """φ as a user gave it. None stands for 0."""
    azimuth = 0.0 if value is None else real("azimuth", value)
    if abs(azimuth) > 360:
        raise InputError(f"azimuth is in degrees from the direction of the row, from -360 to 360, not {azimuth:g}.")
    if azimuth % 180:
        _require_mixing(grating)
    return azimuth


def heading(azimuth: float) -> tuple[float, float]:
    """(cos φ, sin φ), with an exact 0 at each multiple of 90°."""
    turn = math.radians(azimuth)
    return math.cos(turn) if azimuth % 180 != 90 else 0.0, math.sin(turn) if azimuth % 180 else 0.0


def _require_mixing(grating: Grating) -> None:
    if grating.polarization in ("E", "H"):
        raise InputError(NEEDS_BOTH.format(grating.polarization))


def wavenumber_above(grating: Grating, omega: float, side: Side = "above") -> float | None:
    """Re kL of a plane wave that comes from above, or from `side`. None where a wall or an absorber lets none by."""
    medium = grating.either_layout.half_spaces_at(omega)[side == "below"]
    if medium is None:
        return None
    inner = complex(medium.index * grating.contents.units.wavenumber(omega))
    return inner.real if is_clear(inner) else None


@dataclass(frozen=True)
class Direction:
    """A fixed wavevector, or with an `angle` that of a wave from one `side`, which grows with the frequency."""

    fixed: Wavevector = NORMAL
    angle: float | None = None
    azimuth: float = 0.0
    side: Side = "above"

    @classmethod
    def of(
        cls, grating: Grating, beta: Any = None, angle: Any = None, azimuth: Any = None, lateral: Any = None
    ) -> Direction | None:
        """From a function's keywords. It is None without `beta` and `angle`: `lateral` is then the caller's to read."""
        if angle is None:
            if azimuth is not None:
                raise InputError("azimuth goes with angle. With a Bloch phase, give the lateral wavenumber, as B,C.")
            return None if beta is None else cls(wavevector(grating, "beta", beta, lateral))
        if beta is not None:
            raise InputError("Give either beta or angle, not both.")
        if lateral is not None:
            raise InputError("With angle, the azimuth sets the lateral wavenumber. Leave lateral out.")
        degrees = real("angle", angle)
        if abs(degrees) >= 90:
            raise InputError(f"angle is in degrees from the normal, between −90 and 90, not {degrees:g}.")
        return cls(angle=degrees, azimuth=azimuth_in_degrees(grating, azimuth))

    @property
    def moves(self) -> bool:
        """Whether the wavevector depends on the frequency. If not, it is `fixed`."""
        return bool(self.angle)

    def at(self, grating: Grating, omega: float) -> Wavevector:
        """The wavevector at a real frequency."""
        if not self.angle:
            return self.fixed
        above = wavenumber_above(grating, omega, self.side)
        if above is None:
            raise InputError(
                "An angle is that of a wave from above, and none can come through a wall or a half-space that absorbs. "
                "Give beta."
            )
        size = above * math.sin(math.radians(self.angle))
        along, lateral = heading(self.azimuth)
        return Wavevector(size * along + 0.0, size * lateral + 0.0)

    def noted(self, given: Given) -> Given:
        """The record of a question, with these angles in it."""
        return replace(given, angle=self.angle, azimuth=self.azimuth)
