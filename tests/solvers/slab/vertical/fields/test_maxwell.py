import numpy as np
import pytest

from tests.solvers.slab.vertical.cells import GLASS, bare_mode, pillars

pytestmark = pytest.mark.slow
TILTED = {"shape": "ellipse", "semi_axes": [0.375, 0.2], "angle_deg": 20}


@pytest.mark.parametrize(
    ("permittivity", "point", "accuracy"),
    [
        (12.25, (0.1, 0.05, 0.2), 0.01),
        (1, (0.4, 2.4, 0.1), 0.01),
        (1.45**2, (0.3, 0.1, -0.07), 0.1),
        (1, (1, 0, 3), 1e-6),
    ],
)
def test_a_field_obeys_maxwells_equations(light_mode, permittivity, point, accuracy):
    step = 1e-4
    values = light_mode.at(np.array(point) + step * np.vstack([np.zeros(3), np.eye(3), -np.eye(3)]))
    electric, magnetic = np.split((values[:, 1:4] - values[:, 4:]) / (2 * step), 2)
    k = light_mode.bloch.k
    allowed = accuracy * np.abs(k * values).max()
    for slopes, other in ((electric, 1j * k * values[3:, 0]), (magnetic, -1j * k * permittivity * values[:3, 0])):
        assert (slopes.T - slopes)[[1, 2, 0], [2, 0, 1]] == pytest.approx(other, abs=allowed)


@pytest.fixture(scope="module")
def light_mode():
    return bare_mode(pillars(TILTED, 0.4, {"index": 3.5}, GLASS), 0.3 + 0.1j, 3.315)
