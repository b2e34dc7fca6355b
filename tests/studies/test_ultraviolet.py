"""A grating for the extreme ultraviolet, whose period is 62 wavelengths."""

import cmath
import math

import pytest

from parbic import Grating, Layer, ParbicWarning, Rectangle, spectrum
from parbic.parallel.team import Team
from parbic.problem.posing import pose
from parbic.settings import Settings
from parbic.solvers.row.choice import discretise
from parbic.studies.parts.half_spaces import incident_wave

GOLD = 0.9 + 0.052j
OMEGA = 2 * math.pi / 13.5
ANGLE = 84


def mirror(*bars):
    return Grating(833.0, bars, polarization="E", layers=Layer({"index": GOLD}, top=0), unit="nm")


@pytest.mark.filterwarnings("ignore:The transmittance is 0")
def test_a_long_period_is_served_with_a_warning():
    with pytest.warns(ParbicWarning, match="over 50 wavelengths.*check the units"):
        found = spectrum(mirror(), OMEGA, ANGLE)
    outside = math.cos(math.radians(ANGLE))
    inside = cmath.sqrt(GOLD**2 - 1 + outside**2)
    assert found.reflectance[0] == pytest.approx(abs((outside - inside) / (outside + inside)) ** 2, abs=1e-12)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The period is over")
def test_the_orders_of_a_laminar_grating():
    """One solve, without the refinement that estimates its error, which would take three times as long."""
    grating = mirror(Rectangle((400, 12), {"index": GOLD}, center=(0, 6)))
    wave = incident_wave(pose(grating), OMEGA, ANGLE, "above")
    field = discretise(grating, wave.k, Settings(1e-5)).illuminated([wave], Team.alone())(0)
    reflected = wave.powers(field.outgoing())[0]
    assert reflected.sum() == pytest.approx(0.75078, abs=1e-4)
    assert reflected[wave.orders == -1] == pytest.approx(0.13480, abs=1e-4)
