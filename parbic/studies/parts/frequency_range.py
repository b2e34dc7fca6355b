"""The eigenvalues ω within a range of frequency, at a fixed wavevector."""

from __future__ import annotations

from parbic.roots.charts import Box
from parbic.roots.eigenvalues import Eigenvalue, Eigenvalues
from parbic.roots.in_frequency import FrequencySearch

# A bound state lies on the real axis, and rounding may lift it. So modes this far above the region, in kL, are kept.
HEADROOM = 0.01


def in_range(search: FrequencySearch, omegas: tuple[float, float], deepest: float) -> tuple[Eigenvalues, str]:
    """Those with Re ω in a range, down to −Im kL = `deepest`, and what was left out."""
    posed = search.posed
    low, high = omegas
    ends = [posed.wavenumber(low), posed.wavenumber(high)]
    # Only gain or a complex β can lift a mode above the real ω axis. A lossy host tilts that axis in k.
    growing = bool(search.plane_of(posed).fixed.imag) or posed.gains_at(low, high)
    top = ends[1].imag + deepest * growing
    tilt = (top + deepest) * abs(ends[1].imag) / ends[1].real
    region = Box(complex(ends[0].real, -deepest), complex(ends[1].real + tilt, max(top, 0)))

    def keep(item: Eigenvalue) -> bool:
        return low <= posed.omega(item.k).real <= high and -deepest <= item.k.imag <= region.high.imag + HEADROOM

    return search.within(region, ends[1], keep)
