"""Numbers, points, ranges and sweeps as they are typed on the command line."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from parbic import limits
from parbic.arrays import Real
from parbic.errors import InputError
from parbic.reading.measures import split_unit
from parbic.reading.values import METRES, about, parse_complex
from parbic.structure.materials.given import Material, as_material

# What --near gives: a number, a pair (B, C), or a text with a unit.
Guess: TypeAlias = Any


def parse_path(text: str) -> Path:
    return Path(os.path.expanduser(text))


def parse_real(text: str) -> float:
    value = parse_complex(text)
    if value.imag:
        raise InputError(f"{text!r} must be a real number.")
    return value.real


def parse_length(text: str, case_unit: str | None) -> float:
    """A number in the case's unit, or a length with its own, like 5nm."""
    number, unit = split_unit(text)
    if unit is None:
        return parse_real(text)
    if unit not in METRES or case_unit is None:
        raise InputError(f'{text} needs a unit of length, and a case that names its own, like unit = "um".')
    # Twelve digits drop the rounding of the scale, so that 80 nm is 0.08 µm exactly.
    return float(f"{parse_real(number) * METRES[unit] / METRES[case_unit]:.12g}")


def parse_count(text: str) -> int:
    value = parse_real(text)
    if not value.is_integer():
        raise InputError(f"{text!r} must be a whole number.")
    return int(value)


def parse_counts(text: str) -> list[int]:
    return [parse_count(part) for part in text.split(",")]


def parse_point(text: str) -> tuple[float, float]:
    parts = text.split(",")
    if len(parts) != 2:
        raise InputError(f"{text!r} is not a point. Write X,Y with decimal points, like -0.1,0.25.")
    return parse_real(parts[0]), parse_real(parts[1])


def parse_place(text: str) -> tuple[float, ...]:
    """A point of a row, or with three numbers of a slab."""
    parts = text.split(",")
    return tuple(map(parse_real, parts)) if len(parts) == 3 else parse_point(text)


def parse_wavevector(text: str) -> complex | tuple[complex, float]:
    """B, which may be complex, or B,C with a real C. Brackets may enclose either number, or both."""
    if "," not in text:
        return parse_complex(text)
    plain = text.strip()
    enclosed = plain.startswith("(") and plain.endswith(")") and ")" not in plain[:-1]
    parts = (plain[1:-1] if enclosed else plain).split(",")
    if len(parts) != 2:
        raise InputError(f"{text!r} is not a wavevector. Write B, or B,C with decimal points, like 0.5,0.25.")
    with about(f"in {text!r}"):
        return parse_complex(parts[0]), parse_real(parts[1])


def parse_guess(text: str) -> complex | tuple[complex, float] | str:
    """A number or B,C. One with a unit stays a text, as a Python function takes it."""
    number, unit = split_unit(text)
    if unit is None:
        return parse_wavevector(text)
    parse_real(number)
    return text


def parse_polarisation(text: str) -> str | list[complex]:
    """s, p, or their two amplitudes S,P."""
    parts = text.split(",")
    if len(parts) == 2:
        return [parse_complex(part) for part in parts]
    if text.strip().lower() not in ("s", "p"):
        raise InputError(f"{text!r} is not a polarisation. Write s, p or their two amplitudes, like 1,1i.")
    return text


def parse_range(text: str) -> tuple[float, float]:
    parts = text.split(":")
    if len(parts) != 2:
        raise InputError(f"{text!r} is not a range. Write LO:HI, like 2:6.")
    with about(f"in {text!r}"):
        low, high = map(parse_real, parts)
    if not low < high:
        raise InputError(f"in {text!r}, LO must be less than HI.")
    return low, high


def parse_sweep(text: str) -> Real:
    """One value, or LO:HI:COUNT with both ends included."""
    parts = text.split(":")
    if len(parts) == 1:
        return np.array([parse_real(text)])
    if len(parts) != 3:
        raise InputError(f"{text!r} is not a sweep. Write LO:HI:COUNT, like 0.5:10.5:200.")
    with about(f"in {text!r}"):
        low = parse_real(parts[0])
        high = parse_real(parts[1])
        count = parse_count(parts[2])
        limits.SWEEP.check(count)
    if low == high and count == 1:
        return np.array([low])
    if not (0 < high - low < np.inf and count >= 2):
        raise InputError(f"in {text!r}, LO must be less than HI, and COUNT at least 2 to include both ends.")
    return np.linspace(low, high, count)


def parse_assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{text!r} gives no value. Write NAME=VALUE, like width=0.3.")
    return name.strip(), value


def parse_variation(text: str) -> tuple[str, Real]:
    """NAME=LO:HI:COUNT. The values may also fall."""
    name, equals, sweep = text.partition("=")
    if not equals:
        raise InputError(f"{text!r} gives no values. Write NAME=LO:HI:COUNT, like width=0.2:0.4:21.")
    parts = sweep.split(":")
    if len(parts) == 3 and parse_real(parts[0]) > parse_real(parts[1]):
        return name.strip(), parse_sweep(":".join([parts[1], parts[0], parts[2]]))[::-1]
    return name.strip(), parse_sweep(sweep)


def parse_names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def parse_material(text: str) -> Material:
    """A name, or constants as KEY=VALUE,KEY=VALUE. The braces and quotes of a case file may stay."""
    plain = text.translate(str.maketrans("", "", "{}\"'")).strip()
    if "=" not in plain:
        return as_material(plain)
    pairs = [[side.strip() for side in part.split("=")] for part in plain.split(",")]
    if any(len(pair) != 2 for pair in pairs) or len({pair[0] for pair in pairs}) != len(pairs):
        raise InputError(f"{text!r} is not a material. Give each key once, like density=4,bulk_modulus=1.")
    return as_material(dict(pairs))
