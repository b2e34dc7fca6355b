"""What panels keep between frequencies belongs to one problem, and changes no answer."""

import gc
import pickle
import weakref

import parbic
from parbic.problem.posing import pose

BARS = parbic.Grating(1.0, parbic.Rectangle((0.5, 0.3), parbic.Fluid(4, 1)), layers=parbic.Layer("hard", top=-0.4))
LOOSE = parbic.Settings(1e-3)


def test_a_problem_shares_its_integrals_among_frequencies_and_directions():
    posed = pose(BARS)
    first = posed.discretise(3.0, LOOSE).numbering
    assert posed.discretise(3.01, LOOSE).numbering is first
    assert posed.at_lateral(0.1).discretise(3.0, LOOSE).numbering is first
    assert pickle.loads(pickle.dumps(posed)).discretise(3.0, LOOSE).numbering is not first


def test_nothing_outlives_the_problem_although_its_grating_does():
    kept = weakref.ref(pose(BARS).discretise(3.0, LOOSE).numbering)
    gc.collect()
    assert kept() is None


def test_earlier_frequencies_change_no_answer():
    [alone] = parbic.spectrum(BARS, 3.0, 20, tolerance=1e-3).reflected_amplitude
    last = parbic.spectrum(BARS, [2.0, 2.9, 3.0], 20, tolerance=1e-3).reflected_amplitude[-1]
    assert abs(last - alone).max() < 1e-14
