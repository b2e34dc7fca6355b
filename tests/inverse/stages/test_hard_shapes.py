"""The level set for a hard material."""

from pathlib import Path

import numpy as np
import pytest
import shapely

import parbic
from parbic.inverse.variables.level_set import LevelSet
from parbic.inverse.variables.region import DesignRegion

RODS = parbic.load(Path(__file__).parents[3] / "examples" / "hard_rods.toml")


def test_a_sealed_cavity_is_filled_with_all_that_it_holds():
    disc = shapely.Point(0, 0).buffer
    level_set = LevelSet.around((disc(0.4) - disc(0.25)) | disc(0.1), DesignRegion(0.45, 0.45, True, True, 0.03))
    assert len(level_set.layout().curves) == 3
    [outline] = level_set.layout(rigid=True).cell("hard").outlines
    assert np.abs(outline) == pytest.approx(0.4, abs=0.01)


@pytest.mark.slow
def test_a_design_removes_and_adds_parts_and_can_be_resumed():
    saved = []
    request = {"omega": 5.85, "beta": 0.3, "near": 0.33, "min_feature": 0.03}
    result = parbic.design(RODS, **request, checkpoint=saved.append)
    changes = np.diff([step.loops for step in result.history])
    assert changes.min() < 0 < changes.max()
    assert result.succeeded and result.radiation < 1e-8 and result.features.smallest >= 0.03
    assert {shape.material for shape in result.grating.scatterers} == {"hard"}
    assert parbic.design(RODS, **request, resume=saved[-1:]).grating == result.grating
    with pytest.raises(parbic.InputError, match="another question"):
        parbic.design(RODS, **request | {"beta": 0.31}, resume=saved[-1:])
