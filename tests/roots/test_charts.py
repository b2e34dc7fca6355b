import numpy as np
import pytest

from parbic.roots.charts import Box, Plane
from parbic.roots.eigenvalues import strip
from parbic.waves.bloch import Bloch

IN_BETA = [(Plane("beta", k), strip(complex(k), 1.5)) for k in (1e-4, 2, np.pi, 2 * np.pi + 1e-6, 7 + 0.3j)]
IN_K = [(Plane("k", beta), Box(0.6 - 1j, 8 + 0j)) for beta in (0, 1e-9, 1, np.pi, 1 + 0.2j)]


@pytest.mark.parametrize(("plane", "region"), IN_BETA + IN_K)
def test_the_charts_cover_the_region_on_the_physical_sheet(plane, region):
    charts, orders = plane.cover(region), np.arange(-4, 5)
    size = region.high - region.low
    area = sum((box.high - box.low).real * (box.high - box.low).imag for boxes in charts.values() for box in boxes)
    assert area == pytest.approx(size.real * size.imag, rel=1e-12)
    for chart, boxes in charts.items():
        for box in boxes:
            offset = (box.center - chart.center) / chart.radius
            z = np.array([1, -1]) * np.sqrt(offset) if chart.unfolded else np.array([offset])
            [z] = z[chart.physical(z)]
            assert box.farthest(chart.center) <= chart.radius
            expected = Bloch.physical(*plane.point(box.center)).gammas(orders)
            assert chart.bloch(np.array([z])).gammas(orders) == pytest.approx(expected, rel=1e-4)
