"""The part of a design's report on what a workshop will make of it, in the user's units."""

from __future__ import annotations

import math

from parbic.inverse.outcome import Design
from parbic.inverse.outlook import HIGHEST_Q, Effect
from parbic.results.quantities import length_name

# Where a full solve differs from the model by more than this share, the Q to expect is called rough.
ROUGH = 0.3
# A line that radiates less than this share of its loss changes a spectrum by less than about a third.
FAINT = 0.1


def length_text(result: Design, value: float, digits: int = 4) -> str:
    # Rounded first, a long length is written out and has no exponent.
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:.12g} {length_name(result.grating.unit or '')}".rstrip()


def shift_text(result: Design, relative: float, sign: str = "+") -> str:
    """A relative change of the frequency, as one of the wavelength or the frequency in the unit that was given."""
    given = result.given.in_cycles(result.grating)
    centre = given.from_omega(result.grating, result.omega)
    change = given.from_omega(result.grating, result.omega * (1 + relative)) - centre
    return f"{change if sign else abs(change):{sign}.3g} {given.unit_name(result.grating)}".rstrip()


def outlook_notes(result: Design) -> list[str]:
    return [*_error_notes(result), *_seeing_notes(result)]


def _seeing_notes(result: Design) -> list[str]:
    if not result.succeeded:
        return []
    is_bic = result.brief.quality is None
    notes = ["No beam excites a true BIC, so as drawn it shows no line. For one of a chosen width, give --q."] * is_bic
    outlook = result.outlook
    if outlook is None or outlook.waist is None or outlook.length is None:
        return notes
    line = "the line that the errors open in the median device" if is_bic else "the line"
    cells = float(f"{outlook.length / result.period:.2g}")
    device, extent = ("patch", "across") if result.grating.lattice else ("row", "long")
    note = (
        f"To see {line}, take a beam with a waist of at least {length_text(result, outlook.waist, 2)}, on a {device} "
        f"at least {length_text(result, outlook.length, 2)} {extent}, or {cells:,.0f} periods."
    )
    if outlook.radiated is not None and outlook.radiated < FAINT:
        note += f" Even so it is faint, since only {100 * outlook.radiated:.2g}% of its loss is radiation."
    return [*notes, note]


def _error_notes(result: Design) -> list[str]:
    if (outlook := result.outlook) is None:
        return []
    sigma = length_text(result, outlook.sigma)
    if outlook.failure:
        return [f"There is no Q to expect, since errors of {sigma} are too large to follow. {outlook.failure}"]
    quantity = result.given.in_cycles(result.grating).quantity
    notes = [f"Errors of fabrication move the {quantity}, and lower Q (--etch sets their size):"]
    walls = [each for each in outlook.effects if each.kind == "edges"]
    for effect in outlook.effects:
        if effect.kind != "edges":
            notes.append(_effect_note(result, f"{effect.name} +{length_text(result, effect.size)}", effect))
    if walls:
        worst = min(walls, key=lambda each: (each.quality_factor, -abs(each.shift)))
        notes.append(_effect_note(result, f"the worst single wall, {sigma} outwards ({worst.name})", worst))
    spread = f"With those as standard deviations, the {quantity} scatters by {shift_text(result, outlook.spread, '')}."
    return [*notes, f"{spread} {_expected(result)} `parbic variation` takes your own errors, and gives the yield."]


def _effect_note(result: Design, cause: str, effect: Effect) -> str:
    quality = (
        f"Q = {effect.quality_factor:.2g}" if math.isfinite(effect.quality_factor) else f"Q stays above {HIGHEST_Q:.0e}"
    )
    return f"  {cause}: {shift_text(result, effect.shift)}, and {quality}"


def _expected(result: Design) -> str:
    assert result.outlook is not None
    median = result.outlook.quality_factor
    poor = result.outlook.poor_quality_factor
    if math.isinf(median):
        return "They open no leak that shows, so roughness and the length will set the Q."
    note = f"The Q to expect is {median:.2g}, and 95% of devices exceed {poor:.2g}, before roughness and the ends."
    miss = result.outlook.miss
    return note + f" Those are rough: a full solve differed by {miss:.0%}." * (miss > ROUGH)
