"""Values from an independent code of vertical modes, which Fourier modal and finite-element codes confirm."""

import pytest

import parbic
from tests.solvers.slab.vertical.cells import HOLES, PILLARS, PLATE, circle, film

pytestmark = pytest.mark.slow
THIN = film({"index": 3.45}, 0.2, circle(0.25))
HEXAGONAL = film({"index": 2.02}, 324.2 / 336, circle(80 / 336), lattice="hexagonal", host={"index": 1.46})


@pytest.mark.parametrize(
    ("slab", "beta", "omega", "kind"),
    [
        (HOLES, (0.6, 0), 2.2509804 - 0.0004112j, "leaky"),
        (THIN, (0.3, 0.2), 2.8085809 - 0.0018084j, "leaky"),
        (PILLARS, (0, 0), 2.9413909, "bic"),
        (HEXAGONAL, (0, 0), 3.8124406, "bic"),
    ],
)
def test_a_mode_has_the_reference_frequency(slab, beta, omega, kind):
    [mode] = parbic.modes(slab, beta=beta, near=round(omega.real, 3), tolerance=1e-5)
    assert mode.omega == pytest.approx(omega, abs=1e-6)
    assert abs(mode.omega - omega) < mode.error + 2e-7
    assert (mode.kind, mode.converged) == (kind, True)


@pytest.mark.parametrize(
    ("slab", "omega", "direction", "options", "reflectance", "digits"),
    [
        (HOLES, 2.0, (20, 30), {"incident": "s"}, 0.0150741, 2e-7),
        (HOLES, 2.0, (20, 30), {"incident": "p"}, 0.0114743, 2e-7),
        (PILLARS, 3.0, (15, 25), {"incident": "p", "tolerance": 1e-4}, 0.120381, 1e-4),
        (PLATE, 3.5, (20, 30), {"tolerance": 1e-5}, 0.72003, 1e-5),
    ],
)
def test_a_plane_wave_has_the_reference_reflectance(slab, omega, direction, options, reflectance, digits):
    found = parbic.spectrum(slab, omega, angle=direction[0], azimuth=direction[1], **options)
    assert found.reflectance == pytest.approx(reflectance, abs=digits)
    assert found.reflectance + found.transmittance == pytest.approx(1, abs=1e-7)
