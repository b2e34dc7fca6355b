"""Names for the array types. A point of the plane is the complex number x₁ + i x₂."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# The precision is left open because NumPy's annotations widen it in ordinary arithmetic. Many of its operations
# are annotated as giving Any. The union admits those, while a value's uses are still checked as an array's.
Complex: TypeAlias = NDArray[Any] | Any
Real: TypeAlias = NDArray[Any] | Any
Index: TypeAlias = NDArray[Any] | Any
Mask: TypeAlias = NDArray[np.bool_] | Any
