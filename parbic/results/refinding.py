"""Finding a slab's mode again by its field, where its eigenvalue alone could lead to a close neighbour."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from parbic.arrays import Complex
from parbic.problem.fields import Field
from parbic.problem.lattice.field import spread_points
from parbic.problem.open_problem import OpenProblem
from parbic.roots.charts import Box
from parbic.roots.eigenproblem import Eigenproblem

# A signature holds the field at so many points.
SIGNATURE_POINTS = 8
# Fields that differ by less than this share are one mode's. A coarse field errs by a few hundredths.
ALIKE = 0.15
# In kL. No discretisation moves an eigenvalue further than this.
REACH = 5e-3


def signature(posed: OpenProblem, mode: Field) -> tuple[complex, ...]:
    """Numbers that know a slab's mode on any discretisation. A row's needs none."""
    if posed.lattice is None:
        return ()
    values = mode.fingerprint(spread_points(posed.lattice, posed.faces, SIGNATURE_POINTS), ALIKE**2)
    return tuple((values / (np.linalg.norm(values) or 1)).tolist())


def with_signature(posed: OpenProblem, problem: Eigenproblem, found: Field, known: Sequence[complex]) -> Field | None:
    """The field that was found, if it has the signature. Else a neighbour's, or a mixture of those of a split pair."""
    if _mixture(posed, [found], known) is not None:
        return found
    corner = REACH * (1 + 1j)
    roots, _ = problem.search(Box(found.bloch.k - corner, found.bloch.k + corner))
    fields = [branch.mode for root in roots if root.physical for branch in problem.branches(root.bloch)]
    for field in fields:
        if _mixture(posed, [field], known) is not None:
            return field
    weights = _mixture(posed, fields, known) if fields else None
    if weights is None:
        return None
    return fields[np.abs(weights).argmax()].with_data(np.tensordot(weights, [each.data for each in fields], axes=1))


def _mixture(posed: OpenProblem, fields: Sequence[Field], known: Sequence[complex]) -> Complex | None:
    """The weights with which the fields make up the signature, if they can."""
    assert posed.lattice
    points = spread_points(posed.lattice, posed.faces, SIGNATURE_POINTS)
    columns = np.column_stack([field.fingerprint(points, ALIKE**2) for field in fields])
    weights = np.linalg.lstsq(columns, np.array(known), rcond=ALIKE**4)[0]
    return weights if np.linalg.norm(columns @ weights - known) <= ALIKE else None
