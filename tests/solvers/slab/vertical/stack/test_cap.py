import numpy as np
import pytest

from parbic.solvers.slab.vertical.profiles import Demand, End
from parbic.solvers.slab.vertical.stack.cap import Cap, cap_for

CAP = Cap(np.array([15.0, 60.0, 400.0]))


def test_a_cap_is_exact_for_its_own_decays():
    squares = CAP.decays**2
    assert CAP.admittance_ratio(squares) * squares == pytest.approx(CAP.decays, rel=1e-10)
    distances = np.array([0.0, 0.003, 0.05])
    assert CAP.response(squares, distances)[0] == pytest.approx(np.exp(-np.outer(CAP.decays, distances)), abs=1e-10)


def test_between_them_it_errs_by_its_reflection():
    decays = np.geomspace(15, 400, 30)
    reflection = (((decays[:, None] - CAP.decays) / (decays[:, None] + CAP.decays)) ** 2).prod(axis=1)
    assert np.all(np.abs(CAP.admittance_ratio(decays**2) * decays - 1) <= 2.5 * reflection + 1e-10)


def test_each_level_of_refinement_adds_a_function():
    counts = [cap_for(14.0, 7.0, End(distance=2.0), Demand(1e-3, level)).count for level in range(3)]
    assert counts == [1, 2, 3]
