"""A slab's mode is found again by its field."""

from dataclasses import replace

import numpy as np
import pytest

from parbic.parallel.team import Team
from parbic.results.refinding import signature, with_signature
from parbic.roots.charts import Plane
from parbic.roots.eigenproblem import Eigenproblem
from parbic.settings import Settings
from tests.problem.lattice.sheet import sheet


@pytest.mark.parametrize(("data", "exists"), [([0, 0, 1], True), ([0, 0.6, 0.8j], True), ([1, 0, 0], False)])
def test_the_neighbour_or_the_mixture_that_has_the_signature(data, exists):
    posed = sheet()
    problem = Eigenproblem(posed.discretise(4.0, Settings(1e-6)), Plane("k", 0.02 + 0j), Team.alone())
    [reached] = problem.branches(problem.refine(4.001 - 0.0144j).bloch)
    assert np.abs(reached.mode.data).argmax() == 1
    wanted = replace(reached.mode, data=np.array(data, dtype=complex))
    found = with_signature(posed, problem, reached.mode, signature(posed, wanted))
    assert (found is not None) == exists
    if exists:
        assert found.normalised().data == pytest.approx(wanted.normalised().data, abs=1e-3)
