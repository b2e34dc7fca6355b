"""The named parameters of a case as perturbations. A parameter may move any boundary and change any material."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from parbic.arrays import Real
from parbic.problem.gradient import Perturbation, Situation
from parbic.problem.open_problem import OpenProblem
from parbic.structure.row.grating import Grating


def scales(grating: Grating, names: Sequence[str]) -> Real:
    """For each parameter a change that is large for it: its value or the width of its bounds, or else the period."""
    found = []
    for name in names:
        bounds = grating.template.parameters[name]
        value = abs(grating.parameters[name])
        width = bounds.max - bounds.min
        found.append(max(value, width) if 0 < width < math.inf else max(value, grating.period * 0.1))
    return np.array(found)


def at_fixed_frequency(posed: OpenProblem, omega: float, names: Sequence[str]) -> list[Perturbation]:
    """For a mode whose β is the unknown. A parameter that changes the period or the host changes kL too."""

    def moved(name: str, offset: float) -> Situation:
        neighbour = posed.with_parameters({name: posed.grating.parameters[name] + offset}, bounded=False)
        return Situation(neighbour, neighbour.wavenumber(omega))

    sizes = scales(posed.grating, names).tolist()
    return [Perturbation(name, partial(moved, name), size) for name, size in zip(names, sizes, strict=True)]
