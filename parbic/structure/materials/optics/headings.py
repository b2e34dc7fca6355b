"""What the heading of one column says: its quantity, its unit and its scale."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from parbic.reading.spreadsheet import normalized
from parbic.reading.values import METRES, MICRO

# hc, in electronvolts times micrometres.
EV_MICROMETRES = 1.2398419843320026
# c, in micrometres per second.
LIGHT_SPEED = 299_792_458e6
# No heading is longer than this, and a longer text is not searched.
LONGEST = 100


@dataclass(frozen=True)
class Unit:
    """A unit of the spectral axis, with its spellings.

    A value x is the wavelength x / `size` if the unit is a length, and else `size` / x. It is then in `length`.
    """

    quantity: str
    spellings: str
    length: str
    size: float = 1.0

    def wavelength(self, value: float) -> float:
        return value / self.size if self.quantity == "wavelength" else self.size / value


def _per(length: str) -> str:
    return rf"{length} ?\^?\{{?-1\}}?|1? ?/ ?{length}|per {length}"


UNITS = {
    "nm": Unit("wavelength", r"nm|nanomet(?:er|re)s?", "nm"),
    "um": Unit("wavelength", r"um|mum|microns?|mi[ck]romet(?:er|re)s?", "um"),
    "Å": Unit("wavelength", r"å|a|ang|[aå]ngstr(?:o|ö|oe)ms?", "nm", 10),
    "mm": Unit("wavelength", r"mm|millimet(?:er|re)s?", "mm"),
    "cm": Unit("wavelength", r"cm|centimet(?:er|re)s?", "cm"),
    "m": Unit("wavelength", r"m|met(?:er|re)s?", "m"),
    "eV": Unit("energy", r"ev|electron ?volts?", "um", EV_MICROMETRES),
    "meV": Unit("energy", r"mev", "um", EV_MICROMETRES * 1e3),
    "keV": Unit("energy", r"kev", "nm", EV_MICROMETRES),
    "1/cm": Unit("wavenumber", _per("cm"), "um", 1e4),
    "THz": Unit("frequency", r"thz", "um", LIGHT_SPEED / 1e12),
    "GHz": Unit("frequency", r"ghz", "um", LIGHT_SPEED / 1e9),
    "Hz": Unit("frequency", r"hz", "um", LIGHT_SPEED),
    "rad/s": Unit("frequency", r"rad ?/ ?s", "um", LIGHT_SPEED * math.tau),
}
AXES = ("wavelength", "energy", "wavenumber", "frequency")

_EPSILON = r"(?:e|ε|eps|epsilon|(?:relative )?permittivity|dielectric (?:function|constant))"
_INDEX = r"(?:(?:refractive|refr?\.?) ?index|index(?: of refraction)?|brechungsindex|brechzahl)"
_NAMES = {
    "wavelength": r"(?:vacuum )?(?:wl|wvl|wav|wave|wave ?len(?:gth)?s?|lam|lambda|λ|wellenl(?:ä|ae)nge)(?: ?0|,? λ)?",
    "energy": r"(?:photon ?)?energ(?:y|ie|ies)(?:,? e)?|e|h ?[vν]|hnu|[ħh] ?[ωw]",
    "wavenumber": r"wave ?numbers?",
    "frequency": r"freq(?:uency|\.)?|f|nu|ν|omega|ω|angular frequency",
    "n": rf"n|n'|n ?re(?:al)?|re(?:al)? ?n|(?:real )?{_INDEX}(?:,? n)?",
    "k": r"k|kappa|κ|n''|n ?im(?:ag)?|im(?:ag)? ?n|ext(?:inction|\.)?(?: ?(?:coef+(?:icient|\.)?|index))?(?:,? [kκ])?"
    r"|extinktionskoeffizient",
    "e1": rf"{_EPSILON} ?(?:1|'|r|re|real)|re(?:al)? ?{_EPSILON}",
    "e2": rf"{_EPSILON} ?(?:2|''|i|im|imag|imaginary)|im(?:ag|aginary)? ?{_EPSILON}",
    "alpha": r"alpha|α|abs(?:orption|\.)?(?: ?coef+(?:icient|\.)?)?(?:,? α)?",
}
# Spectroscopists give these quantities in these units.
_CUSTOMARY = (("frequency", "1/cm"), ("frequency", "eV"), ("frequency", "meV"), ("energy", "1/cm"))
_NO_UNIT = r"|-+|1|a\.? ?u\.?|arb\.?(?: units?)?|none|unitless|dimensionless|no units?"
_FACTOR = r"10 ?(?:\^|\*\*) ?[+-]?[0-9]{1,2}|10-[0-9]{1,2}|1(?:\.0)?e[+-]?[0-9]{1,2}|10{1,12}|0\.0{0,12}1"
_MARKS = str.maketrans({"′": "'", "’": "'", '"': "''", "”": "''", "×": "x", "·": "x", "_": " ", "<": "", ">": ""})


@dataclass(frozen=True)
class Heading:
    """A cell times `scale` is the `quantity` in `unit`. That is a key of UNITS, or for alpha the length it is per.

    `scale` is None where the heading gives none. `negated` marks a column headed -k.
    """

    quantity: str
    unit: str | None = None
    scale: float | None = None
    negated: bool = False

    @property
    def is_axis(self) -> bool:
        return self.quantity in AXES

    def __str__(self) -> str:
        unit = f"1/{self.unit}" if self.quantity == "alpha" else self.unit
        measure = [f"{self.scale:g}"] if self.scale not in (None, 1) else []
        measure += [unit] if unit else []
        if self.is_axis and not unit:
            measure.append("the case's unit")
        name = {"e1": "Re ε", "e2": "Im ε"}.get(self.quantity, self.quantity)
        return f"{name} in {'units of ' * (self.scale not in (None, 1))}{' '.join(measure)}" if measure else name


def plain(text: str) -> str:
    """The text in lower case, with one spelling of each sign."""
    return " ".join(normalized(text).translate(MICRO).casefold().translate(_MARKS).split())


def unit_named(text: str) -> str | None:
    """The key of UNITS that this text spells."""
    return next((name for name, unit in UNITS.items() if re.fullmatch(unit.spellings, plain(text))), None)


def is_measure(cell: str) -> bool:
    """Whether the cell holds a unit or a scale and nothing else, as in a row of units."""
    _, rest = _split_factor(_unbracketed(plain(cell)))
    return bool(unit_named(rest) or re.fullmatch(_NO_UNIT, rest) or _absorption_length(rest))


def heading(cell: str) -> Heading | None:
    """What the cell says, or None unless every part of it is understood."""
    if len(cell) > LONGEST:
        return None
    text = re.sub(r"^(-?(?:re|im|real|imag)) ?[(\[{]([^()\[\]{}]+)[)\]}]", r"\1 \2", plain(cell))
    negated = text.startswith("-")
    text = text.removeprefix("-")
    # The longest name comes first, so that n'' is not taken for n.
    for end in range(len(text), 0, -1):
        name = text[:end]
        rest = text[end:]
        if name[-1].isalpha() and rest[:1].isalpha() and not re.match(r"x ?1", rest):
            continue
        quantity = next((each for each, names in _NAMES.items() if re.fullmatch(names, name)), None)
        if quantity and (not negated or quantity in ("k", "e2")) and (found := _measured(quantity, rest.strip())):
            return Heading(found.quantity, found.unit, found.scale, negated)
    unit = unit_named(_unbracketed(text))
    return Heading(UNITS[unit].quantity, unit) if unit and len(text) > 1 and not negated else None


def _measured(quantity: str, rest: str) -> Heading | None:
    """The heading of this quantity, from what follows its name."""
    # Authors write k × 1000 over a column that holds a thousand times k.
    if product := re.fullmatch(rf"[x*] ?({_FACTOR})", rest):
        factor = _number(product[1])
        return Heading(quantity, None, 1 / factor) if factor > 1 and quantity not in (*AXES, "alpha") else None
    rest = _unbracketed(re.sub(r"^(?:,|in |/)", "", rest))
    if rest and re.fullmatch(_NAMES[quantity], rest) and not unit_named(rest):
        return Heading(quantity) if quantity != "alpha" else None
    scale, word = _split_factor(rest)
    if quantity == "alpha":
        length = _absorption_length(word)
        return Heading(quantity, length, scale) if length else None
    if quantity not in AXES:
        # Some mean by k (×1000) that k was multiplied, and others that the reader should multiply.
        doubtful = scale is not None and scale > 1 and rest[0] in "x*"
        return Heading(quantity, None, scale) if re.fullmatch(_NO_UNIT, word) and not doubtful else None
    if not word:
        return Heading(quantity, None, scale)
    unit = unit_named(word)
    # Ellipsometers call their axis the wavelength, whatever its unit.
    if unit and (quantity in ("wavelength", UNITS[unit].quantity) or (quantity, unit) in _CUSTOMARY):
        return Heading(UNITS[unit].quantity, unit, scale)
    return None


def _unbracketed(text: str) -> str:
    return " ".join(re.sub(r"[()\[\]{}]", " ", re.sub(r"\^ ?[({]([+-]?[0-9]+)[)}]", r"^\1", text)).split())


def _split_factor(text: str) -> tuple[float | None, str]:
    if text == "1":
        return 1.0, ""
    match = re.fullmatch(rf"[x*]? ?({_FACTOR})(?![0-9.])[ x*]*(.*)", text)
    return (_number(match[1]), match[2]) if match else (None, text)


def _number(factor: str) -> float:
    power = re.fullmatch(r"10 ?(?:\^|\*\*|(?=-)) ?(.+)", factor)
    return float(f"1e{power[1]}" if power else factor)


def _absorption_length(text: str) -> str | None:
    return next((length for length in METRES if re.fullmatch(_per(length), text)), None)
