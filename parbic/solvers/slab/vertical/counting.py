"""What eliminating the regions took out of the determinant of F. With it, the determinant has no poles."""

from __future__ import annotations

import numpy as np

from parbic.arrays import Real
from parbic.solvers.slab.vertical.equations import Equations


def log_factor(equations: Equations, k: complex, resonances: list[tuple[Real, Real]]) -> complex:
    """Its logarithm, up to a factor with no zeros, from the η² at which each region rings by itself.

    By Hodge's decomposition, a TE mode also brings the power of η² that the region's Euler number gives.
    """
    total = 0j
    for region, (with_values_held, with_flux_held) in enumerate(resonances):
        euler_number = equations.maps[region].rim.euler_number
        for column in range(len(equations.basis.columns)):
            stack = equations.stack(column, region, k)
            if not len(stack.stiffness):
                continue
            *electric, others = (each.squares for each in stack.modes(equations.basis.light))
            total += np.log(with_values_held[:, None] - others).sum()
            for squares in electric:
                total += np.log(with_flux_held[:, None] - squares).sum() - euler_number * np.log(squares).sum()
    return complex(total)
