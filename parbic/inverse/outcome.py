"""The result of a design."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

from parbic.arrays import Complex, Real
from parbic.inverse.outlook import Outlook
from parbic.inverse.request import DesignRequest
from parbic.inverse.state import DesignStep
from parbic.inverse.wafer import buffer_of, tunnels
from parbic.results.mode import Mode
from parbic.results.result import Result
from parbic.structure.row.grating import Grating
from parbic.structure.row.layers import layer_name
from parbic.structure.row.workshop.features import Features
from parbic.studies.spectrum import Spectrum
from parbic.studies.verify import Verification


@dataclass(frozen=True)
class Etched:
    """What an error in etching leaves of a design.

    Attributes:
        depth: in the case's units. A positive depth removes material.
        at_design: the mode at the design's frequency, for a travelling BIC of the level set, and else at its β.
        best: for such a free shape, the BIC that has moved along the band, or else the highest Q within about 0.5 in β.
        failure: why one of them is missing.
    """

    depth: float
    at_design: Mode | None = None
    best: Mode | None = None
    failure: str | None = None


@dataclass(frozen=True)
class HandleQ:
    """The Q of all that goes down into the handle, and of the orders alone that tunnel there."""

    total: float
    tunnelling: float


@dataclass(frozen=True)
class PowerLaw:
    """How Q grows towards a BIC: as the distance from it to the power −`exponent`. An ordinary BIC has 2.

    Attributes:
        error: an estimate of the absolute error of the exponent.
        distances: from the BIC along the azimuth, in radians per period. They are negative towards the normal.
        quality_factors: those of the modes there, without the materials' loss.
    """

    exponent: float
    error: float
    distances: tuple[float, ...]
    quality_factors: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Picture:
    """The mode over one period, to about three digits. It is for figures: `Mode.field` gives numbers."""

    points: Real
    values: Complex


@dataclass(frozen=True, eq=False)
class Vortex:
    """What a slab's mode radiates around its BIC, to about three digits. It is for figures.

    Attributes:
        moves: how each sample's wavevector differs from the BIC's, as B + iC.
        amplitudes: of the wave that leaves in order (0, 0), by sample and then Ex and Ey, or the pressure.
    """

    moves: Complex
    amplitudes: Complex
    quality_factors: Real


@dataclass(frozen=True, eq=False)
class Design(Result):
    """A designed row, with its verification.

    Attributes:
        grating: the designed row, in the materials of the start.
        verification: the mode solved afresh by every method that applies, without the materials' loss. Its `grating` is
            that lossless row. It is None only where a design that fell short has lost its mode.
        shortfall: why the design failed, or None if it is a verified BIC that meets the brief.
        features: measured on the final curves, in the case's units.
        history: every step of every attempt, up to the one that is reported, which is `attempt`.
        with_loss: for a lossy material, the mode at the same β with its complex ω, and so the Q that the loss leaves.
        etching: one entry for each depth asked for, over- and under-etched.
        resonance: the mode with its complex ω at the real β, where a Q was asked for, where β is 0 or π, or where a
            mask, parameters or a rigid shape fell short.
        on_grid: for a mask, the mode with its complex ω once the edges and the period lie on the mask's grid.
        line: where a Q was asked for, the spectrum across the resonance, to about three digits, or two for a slab.
        outlook: for a design that succeeded, what errors of fabrication do to its line and its Q.
        power_law: for a merged BIC, how its Q was measured to fall along the azimuth.
        cell: for a slab's mask, what its cell holds, such as "one round hole".
        finer_q: for a slab's BIC, the radiative Q on a finer discretisation than any on which it was changed.
        protection: for a slab's BIC that a symmetry gives, "rotation" or "mirror".
        excited_by: for a slab's resonance, the polarisation of the light from above that excites it.
        vortex: for a slab's BIC, the far field around it.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> result = parbic.design(discs, omega=4.0, near=-1.39 + 0.13j)
        >>> result.radiation < 1e-8, result.features.smallest >= 0.02
        (True, True)
    """

    start: Grating
    brief: DesignRequest
    verification: Verification | None
    shortfall: str | None
    features: Features
    history: tuple[DesignStep, ...]
    attempt: int
    with_loss: Mode | None = None
    etching: tuple[Etched, ...] = ()
    picture: Picture | None = None
    resonance: Mode | None = None
    on_grid: Mode | None = None
    line: Spectrum | None = None
    outlook: Outlook | None = None
    power_law: PowerLaw | None = None
    cell: str | None = None
    finer_q: float | None = None
    protection: str | None = None
    excited_by: str | None = None
    vortex: Vortex | None = None

    @property
    def parameters(self) -> dict[str, float]:
        """The values of the parameters that were varied."""
        return {name: self.grating.parameters[name] for name in self.brief.vary}

    @property
    def fill(self) -> str | None:
        """What fills a mask's grooves: "host", or a layer's name. One without a name is "layer N", counted from 1."""
        if self.brief.pattern is None:
            return None
        if (index := self.brief.fill_layer) is None:
            return "host"
        return self.start.layers[index].name or layer_name(index + 1, None)

    @property
    def period(self) -> float:
        return self.grating.period

    @property
    def quality_factor(self) -> float | None:
        """Without the materials' loss."""
        return self.mode.quality_factor if self.mode else None

    @property
    def handle_q(self) -> HandleQ | None:
        """For a mask's resonance over a handle, the Q that the leak into it would give by itself."""
        mode = self.resonance
        if self.brief.pattern is None or mode is None or mode.kind != "leaky" or not mode.quality_factor:
            return None
        if mode.grating.lattice or buffer_of(mode.grating, self.brief) is None:
            return None
        shares = {each.order: 0.0 for each in mode.channels if isinstance(each.order, int)}
        for each in mode.channels:
            if each.side == "below" and isinstance(each.order, int):
                shares[each.order] += each.share
        tunnelled = sum(
            share
            for order, share in shares.items()
            if tunnels(mode.grating, self.brief, mode.beta.real + math.tau * order, mode.beta_lateral)
        )
        return HandleQ(
            *(mode.quality_factor / each if each else math.inf for each in (sum(shares.values()), tunnelled))
        )

    @property
    def succeeded(self) -> bool:
        return self.shortfall is None

    @property
    def omega(self) -> float:
        return self.brief.omega

    @property
    def mode(self) -> Mode | None:
        return self.resonance or (self.verification.mode if self.verification else None)

    @property
    def beta(self) -> complex:
        return self.mode.beta if self.mode else complex(math.nan, math.nan)

    @property
    def beta_lateral(self) -> float:
        return self.mode.beta_lateral if self.mode else math.nan

    @property
    def radiation(self) -> float:
        if self.resonance:
            return self.resonance.radiation
        return self.verification.radiation if self.verification else math.nan

    @property
    def iterations(self) -> int:
        """The steps that changed a shape. Each run of a stage begins with an entry for the shape it was given."""
        return sum((a.attempt, a.stage) == (b.attempt, b.stage) for a, b in pairwise(self.history))
