"""What saves, draws and shows gratings and results, by name.

The code that does it lies in higher layers and needs heavy libraries. So it is looked up here on first use, and what
it presents imports none of it.
"""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any

PRESENTERS = {
    "file": "parbic.files.save:save",
    "figure": "parbic.plots.frame:plot",
    "figure of a mode": "parbic.plots.modes:plot_mode",
    "line of a mode": "parbic.files.tables.modes:mode_as_line",
    "picture of a cell": "parbic.plots.cell:picture",
    "HTML of a result": "parbic.files.tables.html:result_as_html",
    "HTML of a mode": "parbic.files.tables.html:mode_as_html",
}


def presenter(name: str) -> Callable[..., Any]:
    return resolve_name(PRESENTERS[name])
