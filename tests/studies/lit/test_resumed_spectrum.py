"""A spectrum that is interrupted goes on from its checkpoint."""

import dataclasses

import numpy as np
import pytest

import parbic
from tests.solvers.slab.vertical.cells import PLATE

LOSSY = [parbic.Circle(0.15, parbic.Fluid(4.0, 1 - 0.1j), center=(x, 0.1)) for x in (0.0, 0.4)]


class StopError(Exception):
    pass


def stop_at_two(_, done, total):
    if done == 2:
        raise StopError


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "point"), [(parbic.Grating(1.0, LOSSY), (0.1, 0.6)), (PLATE, (0.1, 0.1, 0.6))], ids=["row", "slab"]
)
def test_it_solves_only_the_rest_and_gives_the_same(cell, point, tmp_path):
    path = tmp_path / "sweep.part"
    question = {"omega": [2.0, 2.5, 3.0], "angle": 20, "at": [point], "tolerance": 1e-3}
    whole = parbic.spectrum(cell, **question)
    with pytest.raises(StopError):
        parbic.spectrum(cell, checkpoint=parbic.Checkpoint(path), progress=stop_at_two, **question)
    counts = []
    resumed = parbic.spectrum(
        cell, checkpoint=parbic.Checkpoint(path), progress=lambda _, done, total: counts.append(done), **question
    )
    assert counts == [3]
    for field in dataclasses.fields(whole):
        if isinstance(expected := getattr(whole, field.name), np.ndarray):
            found = getattr(resumed, field.name)
            assert found.dtype == expected.dtype
            np.testing.assert_allclose(found, expected, atol=1e-12)
    with pytest.raises(parbic.InputError, match="differs in its wave"):
        parbic.spectrum(cell, checkpoint=parbic.Checkpoint(path), side="below", **question)
