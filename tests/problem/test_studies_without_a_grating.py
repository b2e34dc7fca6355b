"""The studies know only the seam, so they run on a problem that has no boundary at all."""

import numpy as np
import pytest

import parbic
from tests.problem.resonators import exact_bic, resonators

K, BETA = exact_bic(0.2)


def test_modes_finds_the_bic_in_beta_and_in_omega():
    [mode] = parbic.modes(resonators(), K, near=BETA + 0.01)
    assert mode.kind == "bic"
    assert mode.beta == pytest.approx(BETA, abs=1e-10)
    found = parbic.modes(resonators(), (2.5, 3.5), beta=BETA)
    assert found.complete
    assert [each.kind for each in found] == ["bic", "leaky"]
    assert found[0].omega == pytest.approx(K, abs=1e-10)


def test_bands_and_bics_find_it_between_their_samples():
    for found in (parbic.bands(resonators(), np.linspace(2.7, 2.8, 5)).bics, parbic.bics(resonators(), (2.7, 2.85))):
        [bic] = [each for each in found if abs(each.beta - BETA) < 0.1]
        assert bic.omega == pytest.approx(K, abs=1e-9)
        assert bic.beta == pytest.approx(BETA, abs=1e-8)


def test_track_finds_the_coupling_that_makes_it():
    [bic] = parbic.track(resonators(), {"coupling": [0.17, 0.19, 0.22, 0.24]}, beta=BETA, near=2.8).bics
    assert bic.value == pytest.approx(0.2, abs=1e-8)
    assert bic.omega == pytest.approx(K, abs=1e-8)


def test_what_is_no_structure_is_refused():
    with pytest.raises(parbic.InputError, match="Expected a Grating, not str"):
        parbic.modes("case.toml", 1.0)
