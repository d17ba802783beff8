"""Names for the kinds of array that several layers pass to each other."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Mask = NDArray[np.bool_]
# Given `top` and `bottom`, it returns those rows of a picture as a C-contiguous (rows, width, 3). It is thread-safe.
Rows = Callable[[int, int], NDArray[Any]]
