"""The quick coupling of searches, against the periodised one, with which it shares no lattice sum."""

import numpy as np
import pytest

from parbic import Circle, Ellipse, Grating, Settings
from parbic.parallel.team import Team
from parbic.solvers.row.loops.discretisation import LoopDiscretisation
from parbic.waves.bloch import Bloch
from tests.reference import HEAVY, TALL_ELLIPSE

CELLS = {
    "tall": TALL_ELLIPSE,
    "hard": Grating(1, Ellipse((0.3, 0.7), "hard")),
    "leaning": Grating(1, Ellipse((0.9, 0.15), HEAVY, angle_deg=60)),
    "holed": Grating(1, [Ellipse((0.3, 0.6), HEAVY, angle_deg=5), Circle(0.1, "soft", center=(0.05, 0.2))]),
}


def both(name, k):
    full = LoopDiscretisation.first(CELLS[name].cell, k, Settings(tolerance=1e-9))
    quick = full.for_searching(1.0)
    assert quick.split is not None
    return full, quick


def determinant(operator, bloch):
    return np.linalg.det(operator.matrices(bloch)[0])


@pytest.mark.parametrize("beta", [0.9 + 0.5j, 0, 2 * np.pi - 4 + 1e-6])
@pytest.mark.parametrize("name", CELLS)
def test_the_determinant_in_beta_is_the_periodised_one(name, beta):
    (full, quick), bloch = both(name, 4), Bloch.physical(4, beta)
    operator = full.operator(4, Team())
    assert determinant(quick.borrowed(lambda: operator, 4), bloch) == pytest.approx(
        determinant(operator, bloch), rel=1e-7
    )


@pytest.mark.parametrize("k", [3 - 0.4j, 5.5])
@pytest.mark.parametrize("name", ["tall", "hard", "holed"])
def test_the_determinant_in_k_is_the_periodised_one(name, k):
    full, quick = (determinant(each.boundary_operator(k), Bloch.physical(k, 0.4)) for each in both(name, 5.5))
    assert quick == pytest.approx(full, rel=1e-7)


def test_a_very_tall_cell_or_a_deep_search_keeps_the_periodised_coupling():
    tall = LoopDiscretisation.first(Grating(1, Ellipse((0.2, 2.5), HEAVY)).cell, 4, Settings(tolerance=1e-6))
    assert tall.for_searching(0.1).split is None
    assert both("tall", 4)[0].for_searching(8).split is None
