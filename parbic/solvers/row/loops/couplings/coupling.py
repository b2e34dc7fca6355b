"""The seam between the two periodic methods: how the rest of the row acts back on one cell.

Both write the field that arrives from the other cells as  incident · C(β) · moments · x,  where x is the cell's
boundary data. Only the small matrix C depends on β.
"""

from dataclasses import dataclass
from typing import Protocol

from parbic.arrays import Complex, Index
from parbic.waves.bloch import Bloch


@dataclass(frozen=True)
class Transfer:
    """C = regular + left · diag(1/gamma) · right at each point of a `Bloch`, with one pole for each bordered side.

    Every part is analytic through that side's branch point, as a function of its root.
    """

    regular: Complex  # (points, incident fields, moments)
    left: Complex  # (points, incident fields, poles)
    right: Complex  # (points, poles, moments)
    gamma: Complex  # (points, poles)


class Coupling(Protocol):
    def transfer(self, bloch: Bloch) -> Transfer: ...

    @property
    def incident(self) -> Complex:
        """The boundary data of the incident fields, by (nodes, 2, fields)."""

    @property
    def moments(self) -> Complex:
        """Rows that act on flattened boundary data."""

    @property
    def near_cells(self) -> int:
        """`distant_field` leaves out the cells −near_cells … near_cells. No other cell reaches |x₁| ≤ ½."""

    def on_nodes(self, nodes: Index) -> tuple[Complex, Complex]:
        """The part of `incident` and of `moments` that belongs to these nodes."""

    def field_by_beta(self, bloch: Bloch, data: Complex) -> Complex:
        """The β-derivative of the other cells' field and of its ∂₁ and ∂₂, by (3, columns, outermost nodes)."""

    def distant_field(self, bloch: Bloch, data: Complex, points: Complex) -> Complex:
        """The field of the distant cells and its ∂₁ and ∂₂, by (3, points, columns).

        The points have |x₁| ≤ ½, and lie within `rayleigh.CLEARANCE` of the heights that the scatterers span.
        """
