"""A small picture that stands in for a large one, where the whole would take too long."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

TILE = 256
GRID = 32  # Tiles start on this grid, so that a JPEG's blocks stay whole.


def mosaic(picture: NDArray[Any], across: int) -> NDArray[Any]:
    """Return `across` x `across` tiles from evenly spread places. A side no longer than the result is kept whole."""
    for axis in (0, 1):
        length = picture.shape[axis]
        if length > across * TILE:
            starts = ((np.arange(across) + 0.5) * length / across - TILE / 2).astype(int) // GRID * GRID
            picture = picture.take((starts[:, None] + np.arange(TILE)).ravel(), axis)
    return picture
