"""What became of a table of targets, with a row for each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from parbic.files.tables.table import Column, Table

# The numbers of a design's document that a row repeats, with the digits that people see.
RESULTS = {"wavelength": 7, "frequency": 7, "angle": 5, "period": 6, "quality_factor": 5, "radiation": 2, "error": 1}
UNSHOWN = ("error",)


@dataclass(frozen=True)
class Outcome:
    """`asked` holds the row's cells, and `design` the JSON document of its design, if it has one."""

    name: str
    asked: dict[str, str]
    status: str
    reason: str | None = None
    design: dict[str, Any] | None = None


def targets_table(outcomes: Sequence[Outcome]) -> Table:
    designs = [outcome.design or {} for outcome in outcomes]
    columns = [
        Column("name", [outcome.name for outcome in outcomes]),
        Column("status", [outcome.status for outcome in outcomes]),
    ]
    for name, digits in RESULTS.items():
        columns.append(Column(name, [each.get(name) for each in designs], digits=digits, shown=name not in UNSHOWN))
    columns.append(Column("narrowest_feature", [_narrowest(each) for each in designs], digits=4))
    for name in dict.fromkeys(name for each in designs for name in each.get("parameters", ())):
        columns.append(Column(f"parameter_{name}", [each.get("parameters", {}).get(name) for each in designs]))
    for key in dict.fromkeys(key for outcome in outcomes for key in outcome.asked):
        cells = [_number_or_text(outcome.asked.get(key)) for outcome in outcomes]
        columns.append(Column(f"asked_{key.replace(' ', '_')}", cells, shown=False))
    columns.append(Column("reason", [outcome.reason for outcome in outcomes], shown=False))
    columns.append(Column("warnings", [" ".join(each.get("warnings", ())) for each in designs], shown=False))
    notes = [f"{outcome.name}: {outcome.reason}" for outcome in outcomes if outcome.reason]
    warned = zip(outcomes, designs, strict=True)
    notes += [f"{outcome.name}: Warning: {text}" for outcome, each in warned for text in each.get("warnings", ())]
    return Table(columns, "The targets", notes)


def _narrowest(design: dict[str, Any]) -> float | None:
    sizes = (design.get("features", {}).get(name) for name in ("wall", "gap", "hole"))
    return min((size for size in sizes if size is not None), default=None)


def _number_or_text(cell: str | None) -> float | str | None:
    try:
        return float(cell or "")
    except ValueError:
        return cell
