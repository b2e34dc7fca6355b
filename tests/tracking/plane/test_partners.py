"""Zeros that lie closer together than the samples, for far fields that are polynomials."""

import numpy as np
import pytest

from parbic.tracking.plane.partners import BEND_PROBES, PROBES, Valley, zeros_of_quadratic


def test_one_of_four_bics_that_are_about_to_merge_leads_to_the_other_three():
    def far_field(x, y):
        return np.array([x * y, 0.04 - x * x - 4 * y * y])

    known = np.array([0.2, 0.0])
    slopes = np.array([[0.0, 0.2], [-0.4, 0.0]])
    offsets = zeros_of_quadratic(slopes, np.array([far_field(*(known + probe)) for probe in BEND_PROBES]))
    found = sorted((known + offset).round(3).tolist() for offset in offsets)
    assert np.array(found) == pytest.approx(np.array([[-0.2, 0], [0, -0.1], [0, 0.1]]), abs=2e-3)


def test_the_middle_one_of_three_in_a_valley_leads_to_the_other_two():
    probes = np.array([[x * (x * x - 0.09), 0.5 * x * x] for x in PROBES])
    valley = Valley(probes, across=np.array([0.0, 2.0]), along=np.array([-0.09, 0.0]))
    assert np.array(valley.other_zeros(beyond=0.0)) == pytest.approx(np.array([[-0.0225, -0.3], [-0.0225, 0.3]]))
