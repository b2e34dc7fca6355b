"""Names for the array types. A point of the plane is the complex number x₁ + i x₂."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# The precision is left open because NumPy's annotations widen it in ordinary arithmetic.
Complex: TypeAlias = NDArray[Any]
Real: TypeAlias = NDArray[Any]
Index: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[np.bool_]
