"""A solver's field at some points, as users get it: a scalar with its gradient, or the six components of light."""

from __future__ import annotations

import cmath

import numpy as np

from parbic.arrays import Complex
from parbic.errors import InputError
from parbic.structure.row.grating import Grating


def in_users_units(grating: Grating, values: Complex, *, gradient: bool) -> Complex:
    """From the rows of `Field.at`. For both polarisations they are E and Z₀H, which are alike in size in vacuum."""
    if grating.polarization != "both":
        return np.concatenate([values[:1], values[1:] / grating.period]) if gradient else values[0]
    if gradient:
        raise InputError(
            'With polarization "both" the field has all six components of E and H, and no gradient. Leave gradient out.'
        )
    permittivity, reluctivity = grating.contents.units.reference
    return np.concatenate([values[:3], values[3:] * cmath.sqrt(permittivity * reluctivity)])
