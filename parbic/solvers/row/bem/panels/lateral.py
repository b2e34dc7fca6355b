"""Which Green's function a region takes when its field varies as exp(iCx₃).

The field obeys Helmholtz's equation in the plane at the wavenumber κ, where κ² = n²k² − C². It depends on κ² alone,
but the usual kernel holds log κ, which is singular at the cutoff nk = C. Any multiple of J₀(κr) may be added to a
kernel (Ursell, Proc. Camb. Phil. Soc. 74, 117, 1973). So near the cutoff log κ is replaced by a constant.
"""

from __future__ import annotations

import cmath
from dataclasses import dataclass

import numpy as np

from parbic.arrays import Complex
from parbic.solvers.row.bem.panels.kernel import split_kernels
from parbic.solvers.row.bem.panels.pairs import PanelPairs
from parbic.waves.cutoff import is_near_cutoff, transverse

# Near the cutoff, the kernel holds the logarithm of this wavenumber in place of that of κ.
FIXED_WAVENUMBER = 2.0
# No spurious pole lies nearer than this to the real axis.
LEAST_DEPTH = 1e-6


@dataclass(frozen=True)
class Kernel:
    """The choices that must stay the same all over one chart, so that a region's matrix is analytic there.

    outgoing: whether the kernel is the outgoing one. Its spurious poles then lie below the real axis.
    lateral: the wavenumber C. It alone may change within a chart, as it does at a fixed angle.
    central: κ at the chart's centre, from which it is continued.
    entire: whether the chart may hold the cutoff, so that the kernel must depend on κ² alone.
    """

    outgoing: bool
    lateral: complex = 0.0
    central: complex = 0j
    entire: bool = False

    @classmethod
    def around(cls, inner: complex, central_lateral: complex, lateral: complex) -> Kernel:
        """For a chart at whose centre the medium has the wavenumber nk = `inner`."""
        if not lateral:
            return cls(outgoing=inner.imag > 0)
        central = transverse(inner, central_lateral)
        entire = is_near_cutoff(inner, central_lateral)
        return cls(not entire and central.imag > 0, lateral, central, entire)

    def wavenumber(self, inner: complex) -> complex:
        """κ, where the medium has the wavenumber nk = `inner`."""
        if not self.lateral:
            return inner
        own = transverse(inner, self.lateral)
        if self.entire:
            return own
        return own if (own / self.central).real > 0 else -own

    def steepness(self, index: complex) -> float:
        """Roughly how fast the kernel changes with k in a medium of this index. It is singular at the cutoff."""
        if self.entire or not self.lateral:
            return abs(index)
        return abs(index) * (1 + 2 * abs(self.lateral / self.central**2))

    def may_have_poles(self, inner: complex) -> bool:
        """Whether spurious poles may lie where the medium has this wavenumber."""
        height = self.wavenumber(inner).imag
        return self.entire or (height if self.outgoing else -height) <= -LEAST_DEPTH

    def weighted(self, wavenumber: complex, pairs: PanelPairs) -> Complex:
        """G, and r ∂G/∂r less its static part, times the weights of each pair of nodes."""
        close = np.ones_like(pairs.close) if self.entire else pairs.close
        smooth, logarithmic = split_kernels(wavenumber, pairs.squares, close, self.outgoing)
        if self.entire:
            # The kernel holds log κ only in the sum log κ + log r.
            smooth = smooth + logarithmic * cmath.log(FIXED_WAVENUMBER / wavenumber)
        return smooth * pairs.weights + logarithmic * pairs.logs
