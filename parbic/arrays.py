"""Names for the array types. A point of the plane is the complex number x₁ + i x₂."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# The precision is left open, because NumPy's annotations widen it in ordinary arithmetic. As with Python's own numbers,
# a real array may stand where a complex one is asked for, and not the other way round.
Complex: TypeAlias = NDArray[np.inexact[Any]]
Real: TypeAlias = NDArray[np.floating[Any]]
Index: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]
# Points in space: complex numbers in an array (n,) for a row, and real coordinates in an array (n, 3) for a slab.
Points: TypeAlias = NDArray[Any]
