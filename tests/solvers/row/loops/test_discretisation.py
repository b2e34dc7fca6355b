import pytest

import parbic
from parbic import Circle, Dielectric, Fluid, Grating, ParbicWarning, Rectangle


def test_a_search_in_omega_on_a_deep_metal_passes_its_count_and_agrees_with_the_closed_form():
    rods = Grating(1.0, [Circle(0.25, Dielectric(-100 + 5j))], polarization="H")
    exact, found = (
        parbic.modes(rods, (2.2, 2.9), beta=3.1, max_imag=0.2, bem=bem, tolerance=1e-6) for bem in ("auto", "nystrom")
    )
    assert found.complete and len(exact) > 0
    assert [mode.omega for mode in found] == pytest.approx([mode.omega for mode in exact], abs=1e-6)


@pytest.mark.parametrize("elements", [4, 8, 102])
def test_constant_elements_are_as_many_as_asked_and_their_error_is_honest_however_few(elements):
    bars = Grating(1.0, [Rectangle((0.5, 0.4), Fluid(4.0, 1.0))])
    [exact] = parbic.modes(bars, 2.0, near=2.1, tolerance=1e-7)
    with pytest.warns(ParbicWarning, match="above the tolerance"):
        found = parbic.modes(bars, 2.0, near=2.1, bem="constant", nodes=elements)
    assert found.nodes == elements
    assert abs(abs(found[0].beta) - abs(exact.beta)) <= 3 * found[0].error


def test_a_truncation_too_low_to_hold_a_mode_is_pointed_out():
    rods = Grating(1.0, [Circle(0.3, Dielectric(10.0))], polarization="E")
    assert parbic.modes(rods, (3.9, 4.0), beta=0, max_imag=0.01)
    with pytest.warns(ParbicWarning, match="some may be missing"):
        assert not parbic.modes(rods, (3.9, 4.0), beta=0, max_imag=0.01, truncation=1)


def test_a_wavy_outline_beside_a_gap_stays_on_whole_loops():
    from parbic import Circle, Fluid, Fourier, Grating, Settings
    from parbic.solvers.row.choice import discretise

    rows = [[1, 0.2, 0], *([n, 0.002 / n, 0] for n in range(5, 41, 4))]
    pair = [Fourier([[0, x, 0], *rows], Fluid(4, 1)) for x in (-0.204, 0.204)]
    assert discretise(Grating(1, pair), 4, Settings()).method != "layered"
    assert discretise(Grating(1, [Circle(0.499, "hard")]), 2, Settings()).method == "layered"
