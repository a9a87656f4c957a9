"""Names for the array types in use. Each is fixed at the boundary, so kernels compile once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Lengths = NDArray[Any]
"""A pair table's lengths, which alone may be either float64 or float32."""
Indices = NDArray[np.int32]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Texts = NDArray[np.object_]
Records = NDArray[Any]
"""A structured array. Inside a kernel its fields are attributes: `stops[i].demand`."""
UnsignedIndices = NDArray[np.uint32]
"""These spare numba its test for negative indices."""
