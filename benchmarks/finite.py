"""Finite gratings and beams, against their goals.

benchmarks/run finite
"""

import sys
import time

from threadpoolctl import threadpool_limits

import parbic
from parbic.parallel.team import Team
from parbic.problem.posing import pose
from parbic.studies.finite.band import patch_modes

BAR = parbic.Rectangle((0.6, 0.45), {"index": 3.48}, center=(0, 0.225))
BARS = parbic.Grating(1.0, BAR, polarization="E", layers=parbic.Layer({"index": 1.45}, top=0))
DISCS = parbic.Grating(1.0, parbic.Circle(0.3, parbic.Fluid(4.0, 1.0)))
BIC = 2.4454272
# By finite elements, to the digits shown.
REFERENCE = {12: 2.4369093 - 0.0023408j, 40: 2.4445964 - 0.00016690j, 400: 2.4454186 - 1.456e-6j}


def modes() -> bool:
    """They match the reference, tend to the endless BIC, and cost as log N does."""
    [endless] = parbic.modes(BARS, beta=0, near=BIC)
    counts = [12, 40, 100, 400, 10_000]
    seconds = {}
    met = True
    for count, patch in zip(counts, patch_modes(pose(BARS), endless, counts, Team.alone()), strict=True):
        start = time.process_time()
        [mode] = parbic.modes(BARS, cells=count, near=BIC)
        seconds[count] = time.process_time() - start
        missed = abs(mode.omega - REFERENCE.get(count, mode.omega))
        met &= missed < 3e-7 and mode.converged
        compared = f"{missed:.0e} from the reference, " if count in REFERENCE else ""
        print(
            f"{count:6} cells: ω = {mode.omega:.10f} ± {mode.error:.0e}, Q = {mode.quality_factor:.4g}, "
            f"{abs(mode.omega - endless.omega):.1e} from the endless mode, {compared}"
            f"estimated Q {mode.omega.imag / patch.omega.imag - 1:+.1%}, {seconds[count]:.1f} s"
        )
    ratio = seconds[10_000] / seconds[100]
    print(f"10,000 cells take {ratio:.2f} times as long as 100")
    return met and ratio <= 3


def estimate_on_a_slope() -> None:
    """Where the mode travels, what the ends reflect matters, and the estimate does not know it."""
    found = parbic.modes(BARS, cells=[40, 400], beta=0.5, near=2.41, tolerance=1e-6)
    for mode, patch in zip(found, patch_modes(pose(BARS), found.endless, [40, 400], Team.alone()), strict=True):
        off = mode.omega.imag / patch.omega.imag - 1
        print(f"{mode.cells:6} cells at β = 0.5: Q = {mode.quality_factor:.4g}, estimated Q {off:+.1%}")


def routes() -> bool:
    """On floating shapes, the chain agrees with whole loops."""
    loops, chain = (parbic.array(DISCS, 2.0, 20, (-1, 0), method=each, tolerance=1e-8) for each in ("auto", "layered"))
    gap = abs(chain.transmittance - loops.transmittance)[0]
    print(f"20 discs: the two routes differ by {gap:.0e} in the transmittance, with an error of {chain.error[0]:.0e}")
    return bool(gap <= chain.error[0] + loops.error[0])


def beams() -> bool:
    """Wide beams tend to the plane wave, and long gratings to the endless one."""
    gaps = []
    for waist in (30, 300, 3000):
        endless, finite = (
            parbic.spectrum(BARS, 2.44, 3, waist=waist, cells=n) for n in (None, min(30 * waist, 20_000))
        )
        gaps.append(abs(endless.reflectance - finite.reflectance)[0])
        print(
            f"waist {waist:4}: R = {endless.reflectance[0]:.7f}, {endless.plane_reflectance[0]:.7f} for a plane wave, "
            f"and {gaps[-1]:.0e} from that of {finite.cells:,} cells"
        )
    return max(gaps) < 1e-6


if __name__ == "__main__":
    with threadpool_limits(1):
        goals = [modes(), routes(), beams()]
        estimate_on_a_slope()
    sys.exit(0 if all(goals) else "A goal was missed.")
