"""The pattern in our JPEG's quantisation tables, by which a file that lost its metadata is known as ours."""

from collections.abc import Sequence

import numpy as np

# The last three steps of Y, Cb and Cr, less the one at (6, 6). Tools that strip, turn or crop a JPEG without loss
# keep its tables, and a turn only transposes them.
SIGNATURE = np.array([[[0, 2], [2, 1]], [[0, 1], [1, 3]], [[0, 2], [2, 0]]])


def has_signature(tables: Sequence[Sequence[int]] | None) -> bool:
    """`tables` are the 64 steps of each of a JPEG's components, row by row."""
    if tables is None or len(tables) != 3:
        return False
    steps = np.reshape(tables, (3, 8, 8))
    symmetric = np.array_equal(steps, steps.swapaxes(1, 2))
    return symmetric and np.array_equal(steps[:, 6:, 6:] - steps[:, 6:7, 6:7], SIGNATURE)
