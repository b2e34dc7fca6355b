"""Cylinder waves on a scatterer's boundary: the way into its scattering matrix, and the way out.

The regular waves light the scatterer, and the moments read the outgoing waves from its boundary data. So its
scattering matrix is moments · response(incident). Endless rows, finite rows and the separate scatterers of one cell
all take it from here.

Source: P. A. Martin, Multiple Scattering, Cambridge University Press (2006).
"""

from functools import cached_property

from parbic.arrays import Complex, Index
from parbic.solvers.row.bem.boundary import Boundary, pairing
from parbic.waves.cylinder import log_scale, outgoing_moments, regular_waves


class CylinderWaves:
    """The waves of orders −order … order about `centre`, scaled for a disc of `radius`. By default it is the cell's."""

    def __init__(
        self, boundary: Boundary, k: complex, order: int, centre: complex = 0, radius: float | None = None
    ) -> None:
        self.boundary = boundary
        self.k = complex(k)
        self.order = order
        self.centre = centre
        size = abs(k) * (boundary.cell.radius if radius is None else radius)
        # A wave's gradient needs one order more.
        self._wider_scale = log_scale(size, order + 1)
        self.scale = self._wider_scale[:-1]

    def jet_at(self, points: Complex) -> Complex:
        """The regular waves and their ∂₁ and ∂₂, by (3, wave, point)."""
        return regular_waves(self.k, points - self.centre, self._wider_scale)

    @cached_property
    def jet(self) -> Complex:
        """The same at the outermost nodes."""
        return self.jet_at(self.boundary.points[self.boundary.outermost])

    @cached_property
    def incident(self) -> Complex:
        """The regular waves as boundary data, by (node, 2, wave)."""
        return self.boundary.incident(self.jet)

    @cached_property
    def moments(self) -> Complex:
        """The rows that take flattened boundary data to the coefficients of the outgoing waves."""
        return outgoing_moments(self.boundary.pairing(self.incident))

    def on_nodes(self, nodes: Index) -> tuple[Complex, Complex]:
        """`incident` and `moments` for some nodes alone."""
        boundary = self.boundary
        incident = boundary.data_of(self.jet_at(boundary.points[nodes]), nodes)
        return incident, outgoing_moments(pairing(incident, boundary.steps[nodes]))
