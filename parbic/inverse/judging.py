"""Whether a designed cell meets the request. The verification has the last word, whichever method made the cell."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from parbic.errors import ParbicWarning
from parbic.inverse.outcome import Design
from parbic.inverse.solves import phase_distance

# A β is met if the verified one is this close, or within so many times its own error.
BETA_MET = 1e-6
ERRORS_ALLOWED = 10


@contextmanager
def without_warnings() -> Iterator[None]:
    """For solves whose results are kept, since each carries its own error and its own flag."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ParbicWarning)
        yield


def shortfall_of(design: Design, beta: float | None) -> str | None:
    """How a verified design falls short, if it does. `beta` is the one that the verification must find, if any."""
    found = design.verification
    assert found is not None
    request = design.brief
    smallest = design.features.smallest
    if found.failure:
        return found.failure
    if found.shorter_period:
        return "The cell nearly repeats within its period, so its mode is little more than a guided one."
    if request.quality is None and found.kind != "bic":
        return f"The best shape's mode is {found.kind}, with radiation {found.radiation:.2g}."
    if beta is not None and phase_distance(found.beta, beta) > max(BETA_MET, ERRORS_ALLOWED * found.mode.error):
        return f"The BIC lies at β = {found.beta.real:.8g}, not at {beta:.8g}."
    if smallest < request.least_feature:
        return f"The smallest feature is {smallest:.4g}, below the {request.min_feature:.4g} asked for."
    return None
