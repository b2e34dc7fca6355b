"""A wave through a host that absorbs, whose powers are taken on the outermost boundaries."""

import numpy as np
import pytest

import parbic
from parbic import Circle, Fluid, Grating, Layer

HOST = Fluid(1.0, 1 - 0.1j)
pytestmark = pytest.mark.filterwarnings("ignore:.*(defined only to|above the tolerance)")


@pytest.mark.parametrize("lattice", [None, "square"])
def test_a_film_has_airy_s_powers_on_its_two_faces(lattice):
    film = Grating(1.0, host=HOST, layers=Layer(Fluid(2.0, 0.7), bottom=0.4, top=0.9), lattice=lattice)
    k = 2.5 / np.sqrt(1 - 0.1j)
    beta = k.real * np.sin(np.radians(25))
    inside = np.sqrt(2.5**2 * 2 / 0.7 - beta**2)
    outside = np.sqrt(k**2 - beta**2)
    face = (outside - inside / 2) / (outside + inside / 2)
    passage = np.exp(0.5j * inside)
    echoes = 1 - (face * passage) ** 2
    lit = parbic.spectrum(film, 2.5, 25)
    assert lit.reflectance == pytest.approx(abs(face * (1 - passage**2) / echoes) ** 2, abs=1e-6)
    assert lit.transmittance == pytest.approx(abs((1 - face**2) * passage / echoes) ** 2, abs=1e-6)
    assert "= 0.9 above" in lit.notes[0] and len(lit.notes) == 1


@pytest.mark.slow
def test_loops_panels_and_a_long_grating_under_a_wide_beam_agree():
    row = Grating(1.0, Circle(0.3, Fluid(4.0, 1 - 0.02j), center=(0.1, 2)), host=HOST)
    loops, panels = (parbic.spectrum(row, 5.0, 35, method=method, tolerance=1e-6) for method in ("auto", "layered"))
    beam = parbic.spectrum(row, 5.0, 35, waist=200, cells=2000, tolerance=1e-4)
    assert len(loops.orders) == 2 and loops.transmittance[0] > 0.1
    for other in (panels, beam):
        assert other.reflectance == pytest.approx(loops.reflectance, abs=2e-5)
        assert other.transmittance == pytest.approx(loops.transmittance, abs=2e-5)
    assert panels.absorption_by_part["host"] == pytest.approx(loops.absorption_by_part["host"], abs=1e-5)
