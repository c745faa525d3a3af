"""Names for the array types that the package passes around."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]
Span = tuple[float, float]

# Called with what is being done and the share of the work budget spent, 0 to 1.
Progress = Callable[[str, float], None]
