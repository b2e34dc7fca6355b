"""Where a sweep suggests that a band's radiation has a zero or a deep minimum."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from parbic.tracking.joining import JoinedBands, Link
from parbic.tracking.line import Line
from parbic.tracking.survey import Sample, SampledMode

# A mode whose kL at real β has a larger imaginary part is more than a step of any useful sweep away from a BIC.
DAMPED = 0.05
# A minimum is looked at if this many more steps like its largest one would bring the amplitudes to zero.
STEPS_TO_ZERO = 2.0
# How far in β a band is followed to either side of a sample: at least, and at most where the sweep lost it.
SHORTEST_REACH = 0.03
LOOSE_REACH = 0.6


@dataclass(frozen=True)
class Stretch:
    """A part of a band, from `behind` a position on a line to `ahead` of it, with guesses of kL and its slope there.

    It goes on beyond that for as long as kL stays within `flat` of its first value.
    """

    k: complex
    line: Line
    position: float
    velocity: complex
    behind: float
    ahead: float
    flat: float = 0.0


def at_real_beta(mode: SampledMode) -> complex:
    """The band's complex kL at Re β, to first order."""
    signature = mode.signatures[0]
    return signature.k - 1j * signature.beta.imag * mode.velocity


def suspects(samples: Sequence[Sample], joined: JoinedBands, min_q: float) -> list[Stretch]:
    """Stretches around the samples that are nearest to a zero, or to a minimum whose Q may reach `min_q`."""
    stretches = []
    for index, sample in enumerate(samples):
        spacing = max(abs(other.place - sample.place) for other in samples[max(index - 1, 0) : index + 2])
        for mode in sample.modes:
            links = [link for side in (joined.before, joined.after) if (link := side.get(mode)) and link.unbroken]
            if is_suspect(mode, links, min_q):
                signature = mode.signatures[0]
                reach = 1.5 * max((abs(link.step) for link in links), default=0)
                if signature.line.oblique:
                    reach = 1.5 * spacing
                elif len(links) < 2:
                    rise = 1.5 * spacing / sample.place * abs(signature.k)
                    reach = max(reach, rise / max(abs(mode.velocity), rise / LOOSE_REACH, 1e-300))
                reach = min(max(reach, SHORTEST_REACH), math.pi)
                k = at_real_beta(mode)
                stretches.append(Stretch(k, signature.line, signature.position, mode.velocity, reach, reach))
    return stretches


def is_suspect(mode: SampledMode, links: Sequence[Link], min_q: float) -> bool:
    leak = mode.signatures[0].leak
    k = at_real_beta(mode)
    if not mode.signatures[0].amplitudes.size or abs(k.imag) > DAMPED:
        return False
    least = True
    change = 0.0
    for link in links:
        here, there = link.ends if link.earlier is mode else link.ends[::-1]
        chord = there.in_phase_with(here) - here.amplitudes
        length = float(np.linalg.norm(chord))
        # Both ends judge by the same numbers, so that one of them is the lesser.
        if here.leak > there.leak:
            least = False
        elif length:
            along = np.clip(-np.vdot(chord, here.amplitudes).real / length**2, 0, 1)
            if np.linalg.norm(here.amplitudes + along * chord) <= leak / 2:
                return True
        change = max(change, length)
    # The estimate of Q from one sample is rough, hence the margin.
    return least and (not links or leak <= STEPS_TO_ZERO * change or 2 * abs(k.imag) * min_q <= 3 * k.real)
