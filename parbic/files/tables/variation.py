"""Random cells as a table with a row for each, and their statistics as what people see."""

from __future__ import annotations

from parbic.files.tables.sweep import direction_text, frequency_text
from parbic.files.tables.table import Column, Table
from parbic.results.quantities import usual
from parbic.structure.row.workshop.flaws import ALL, OF_WALLS, drawn_value
from parbic.studies.scatter.statistics import LEVELS
from parbic.studies.variation import Variation

# A note names no more cells than this.
MOST_NAMED = 8
FATES = {"closes": "a part closes", "invalid": "parts collide, or the case is invalid", "lost": "the mode was lost"}


def table(result: Variation) -> Table:
    mode = result.mode
    title = f"{len(result)} random cells at {direction_text(result.given, mode.beta, mode.beta_lateral)}"
    notes = [_as_drawn(result), *_contributions(result), *_yield(result), *_failures(result), *_basis(result)]
    return Table(_percentiles(result), title, notes, in_files=_cells(result))


def _cells(result: Variation) -> list[Column]:
    columns = [Column("cell", range(len(result)))]
    for flaw, errors in zip(result.flaws, result.errors.T, strict=True):
        name = flaw.label.replace(" ", "_")
        columns.append(Column(f"drawn_{name}", errors + drawn_value(result.grating, flaw)))
    names = ("omega", usual(result.grating).quantity, "beta", "beta_lateral", "error", "quality_factor")
    for name in (*names, "quality_factor_error", "quality_is_bound", "linewidth", "solved", "converged"):
        columns.append(Column(name, [mode and getattr(mode, name) for mode in result]))
    reasons = {each.index: each.reason for each in result.failures}
    return [*columns, Column("failure", [reasons.get(index) for index in range(len(result))])]


def _as_drawn(result: Variation) -> str:
    mode = result.mode
    place = frequency_text(result.grating, result.given.in_cycles(result.grating), mode.omega.real, mode.error)
    is_dark = mode.kind == "bic" and result.grating.contents.lossless_at(mode.omega.real)
    return f"As drawn: {place}, " + ("a BIC." if is_dark else f"Q = {mode.quality_factor or 0:.4g}.")


def _percentiles(result: Variation) -> list[Column]:
    if not (found := result.percentiles):
        return []
    given = result.given.in_cycles(result.grating)
    unit = given.unit_name(result.grating)
    scale = 1 / given.unit_size(result.grating)
    return [
        Column("percentile", LEVELS),
        Column(given.quantity, list(found[given.quantity].values()), digits=6, unit=unit, scale=scale),
        Column("quality_factor", list(found["quality_factor"].values()), digits=3),
    ]


def _contributions(result: Variation) -> list[str]:
    given = result.given.in_cycles(result.grating)
    centre = given.from_omega(result.grating, result.mode.omega.real)
    sigmas = {flaw.source: flaw.sigma for flaw in result.flaws}
    notes = []
    for each in result.contributions:
        shift = f"{each.shift * centre:.3g} {given.unit_name(result.grating)}".rstrip()
        note = (
            f"{each.name}, with σ = {sigmas[each.name]:g}, moves the line by {shift} r.m.s. It causes "
            f"{each.shift_share:.0%} of the line's variance, and {each.quality_share:.0%} of that of 1/√Q."
        )
        notes.append(note + " That is rough, since at ±σ a cell has no mode." * bool(each.missing))
    return notes


def _yield(result: Variation) -> list[str]:
    if (share := result.yield_) is None:
        return []
    note = f"Yield: {share.value:.1%}, between {share.low:.1%} and {share.high:.1%} with 95% confidence."
    return [note + f" That allows for {share.undecided} cells that could fall either way." * bool(share.undecided)]


def _failures(result: Variation) -> list[str]:
    notes = []
    for fate, words in FATES.items():
        if failed := [each for each in result.failures if each.fate == fate]:
            named = ", ".join(str(each.index) for each in failed[:MOST_NAMED]) + ", …" * (len(failed) > MOST_NAMED)
            notes.append(f"In {len(failed)} cells {words} (numbers {named}). The first: {failed[0].reason}")
    return notes


def _basis(result: Variation) -> list[str]:
    found = list(filter(None, result))
    solved = sum(mode.solved for mode in found)
    notes = [f"{solved} cells were solved in full."]
    if solved < len(found):
        notes[0] += f" The other {len(found) - solved} come from a model that was checked against such solves."
    if bounds := sum(mode.quality_is_bound for mode in found):
        notes.append(f"In {bounds} cells Q is too high to resolve, and the percentiles take its lower bound.")
    for flaw in result.flaws:
        if flaw.kind == "parameter" and flaw.source in OF_WALLS:
            notes.append(
                f"{flaw.source} is the case's parameter here. For the error of that name, write {flaw.source}{ALL}."
            )
    return [*notes, "Every period of one structure has the same errors. Roughness is left out."]
