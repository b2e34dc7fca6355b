"""Named parameters of a case as the variables of a design."""

from __future__ import annotations

import numpy as np

from parbic.arrays import Real
from parbic.structure.row.grating import Grating
from parbic.structure.row.workshop.features import Features
from parbic.structure.row.workshop.narrowest import features_of
from parbic.studies.parts.parameter_slopes import scales

# Random starts stay within this many scales of the user's values, where a parameter has no bound.
UNBOUNDED_REACH = 0.5
# Features are kept this much wider than the least, which leaves room for the last steps.
SPARE = 1.02


class NamedParameters:
    """A variable is a parameter's change from the user's own value, over its scale."""

    def __init__(self, start: Grating, names: tuple[str, ...], least_feature: float = 0.0) -> None:
        self._least_feature = least_feature
        self._start = start
        self._names = names
        declared = start.template.parameters
        self._least = np.array([declared[name].min for name in names])
        self._most = np.array([declared[name].max for name in names])
        self._own = np.array([start.parameters[name] for name in names])
        self._scales = scales(start, names)

    @property
    def bounds(self) -> tuple[Real, Real]:
        return (self._least - self._own) / self._scales, (self._most - self._own) / self._scales

    def random(self, rng: np.random.Generator) -> Real:
        low, high = np.nan_to_num(self.bounds, neginf=-UNBOUNDED_REACH, posinf=UNBOUNDED_REACH)
        return np.asarray(rng.uniform(low, high))

    def grating(self, vector: Real) -> Grating:
        values = np.clip(self._own + vector * self._scales, self._least, self._most)
        return self._start.with_parameters(dict(zip(self._names, values.tolist(), strict=True)))

    def penalty(self, vector: Real) -> float:
        if not self._least_feature:
            return 0.0
        return max(0.0, SPARE - self.features(vector).smallest / self._least_feature)

    def features(self, vector: Real) -> Features:
        return features_of(self.grating(vector))
