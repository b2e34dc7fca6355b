"""A finite grating behind the seam: its modes, and its powers under a beam."""

from __future__ import annotations

import numpy as np

from parbic.arrays import Real
from parbic.problem.beam import Beam, BeamPowers
from parbic.problem.finite import Resonance
from parbic.problem.refinement import settle
from parbic.settings import Settings
from parbic.solvers.row.chain.discretisation import ChainDiscretisation, Outline, check_settings
from parbic.solvers.row.chain.far_field import LitByBeam
from parbic.solvers.row.chain.link import Link
from parbic.solvers.row.chain.resonance import resonance
from parbic.structure.row.grating import Grating


class ChainGrating:
    def __init__(self, grating: Grating, count: int, settings: Settings) -> None:
        check_settings(settings)
        self._grating = grating
        self._count = count
        self._settings = settings
        self._outline = Outline.of(grating.layout)

    def resonance(self, guess: complex) -> Resonance:
        return resonance(self._outline, self._count, guess, self._settings)

    def under(self, beam: Beam, omega: float) -> BeamPowers:
        k = complex(self._grating.wavenumber(omega))
        host_density = self._grating.contents.units.reference[0]

        def compute(discretisation: ChainDiscretisation, _: object) -> Real:
            return LitByBeam(Link(discretisation, k), self._count, beam, host_density).powers()

        first = ChainDiscretisation.first(self._outline, k, self._settings, self._count)
        found = settle(first, compute, lambda one, other: np.abs(one - other).sum(keepdims=True))
        reflectance, transmittance = found.value.tolist()
        return BeamPowers(reflectance, transmittance, float(found.error[0]), bool(found.converged[0]))
