"""Array types. Shapes are given in docstrings; samples are always (channels, times)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Raw = NDArray[Any]
