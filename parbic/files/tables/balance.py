"""Where modes keep their energy and how they lose it, as columns and notes of a table."""

from __future__ import annotations

from collections.abc import Sequence

from parbic.files.tables.digits import format_value
from parbic.files.tables.table import Column
from parbic.results.mode import Mode
from parbic.results.open_channels import OpenChannel

# People see a Q to this share of itself at best, and a share to this.
QUALITY_SHOWN = 1e-3
SHARE_SHOWN = 1e-4
# With more parts than this, only files hold a column for each.
MOST_PARTS_SHOWN = 8


def balance_columns(modes: Sequence[Mode]) -> list[Column]:
    """None unless the confinement was asked for."""
    known = [mode if mode.balance else None for mode in modes]
    first = next(filter(None, known), None)
    if first is None:
        return []
    lossy = not first.grating.lossless
    columns = [_quality_column(known, name, shown=lossy) for name in ("radiative_q", "material_q")]
    for part in first.confinement:
        shares = [mode and mode.confinement[part] for mode in known]
        errors = [mode and max(mode.confinement_error[part], SHARE_SHOWN) for mode in known]
        shown = any(shares) and len(first.confinement) <= MOST_PARTS_SHOWN
        columns.append(Column(f"confinement[{part}]", shares, errors, shown=shown))
    return columns


def channel_notes(modes: Sequence[Mode]) -> list[str]:
    """A line for each leaky mode whose confinement was asked for."""
    return [
        f"Mode {number} radiates " + ", ".join(map(_channel_text, mode.channels)) + "."
        for number, mode in enumerate(modes, 1)
        if mode.balance and mode.kind == "leaky" and mode.channels
    ]


def _quality_column(modes: Sequence[Mode | None], name: str, *, shown: bool) -> Column:
    def error(mode: Mode) -> float | None:
        """None where all four digits hold. One digit always shows."""
        quality = abs(getattr(mode, name) or 0)
        own = getattr(mode, f"{name}_error") or 0
        return min(own, quality) if own > QUALITY_SHOWN * quality else None

    values = [mode and getattr(mode, name) for mode in modes]
    return Column(name, values, [mode and error(mode) for mode in modes], digits=4, shown=shown)


def _channel_text(channel: OpenChannel) -> str:
    polarization = f" ({channel.polarization})" if channel.polarization else ""
    share = format_value(channel.share, max(channel.share_error, SHARE_SHOWN))
    return f"{share} {channel.side} in order {channel.order}{polarization}"
