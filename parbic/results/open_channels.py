"""How the power that a mode radiates divides between the open orders, the two sides and the polarisations."""

from __future__ import annotations

import cmath
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from parbic.problem.channels import Order, Outflow, Side
from parbic.problem.fields import FIELD_NOISE, Field
from parbic.problem.open_problem import OpenProblem

# In the plane of the row, E along the rods is an s wave, and H along them a p wave.
POLARIZATION_OF: dict[str | None, Literal["s", "p"]] = {"E": "s", "H": "p"}


@dataclass(frozen=True)
class OpenChannel:
    """One plane wave that a mode sends out.

    Attributes:
        side: "above" or "below".
        order: m, so that the wave has the Bloch phase β + 2πm. For a slab it is a pair, as in `Spectrum`.
        polarization: "s" or "p" for light, and None for sound.
        amplitude: on the scale of the mode's `field`, on the outermost boundary of that side, with its phase at x₁ = 0.
        share: of the power that all the channels carry.
        amplitude_error: an estimate of the absolute error of the amplitude's size.
        share_error: the same for the share.
    """

    side: Side
    order: Order
    polarization: Literal["s", "p"] | None
    amplitude: complex
    share: float
    amplitude_error: float
    share_error: float


class Emission(NamedTuple):
    """What a mode with a peak of 1 sends into its open orders. `radiation` is the largest amplitude of an order."""

    outflow: Outflow
    radiation: float

    @classmethod
    def of(cls, mode: Field) -> Emission:
        orders = mode.bloch.open_orders()
        outflow = mode.outflow(orders)
        if not orders.size:
            return cls(outflow, 0.0)
        scaled = replace(outflow, amplitudes=outflow.amplitudes / mode.peak(), tangential=None)
        return cls(scaled, float(scaled.sizes(orders).max()))


def open_channels(posed: OpenProblem, beta: complex, best: Outflow, check: Outflow) -> tuple[OpenChannel, ...]:
    """From one mode on two discretisations."""
    checked = dict(zip(check.channels, np.abs(check.amplitudes), strict=True))
    sizes = np.abs(best.amplitudes)
    errors = np.abs(sizes - [checked.get(channel, 0.0) for channel in best.channels]) + FIELD_NOISE
    total = best.powers.sum()
    shares = best.powers / (total or 1.0)
    power_errors = np.abs(best.admittances) * errors * (2 * sizes + errors)
    spread = (1 - shares) * power_errors + shares * (power_errors.sum() - power_errors)
    share_errors = np.minimum(1.0, spread / total) if total else np.ones(len(shares))
    found = []
    for number in np.flatnonzero(best.admittances):
        side, order, polarization = best.channels[number]
        # A slab's solvers share the user's origin.
        to_origin = (
            1 if isinstance(order, tuple) else cmath.exp(-1j * (beta.real + cmath.tau * order) * posed.origin.real)
        )
        channel = OpenChannel(
            side=side,
            order=order,
            polarization=polarization or POLARIZATION_OF.get(posed.grating.polarization),
            amplitude=complex(best.amplitudes[number] * to_origin),
            share=float(shares[number]),
            amplitude_error=float(errors[number]),
            share_error=float(abs(share_errors[number])),
        )
        found.append(channel)
    return tuple(found)
