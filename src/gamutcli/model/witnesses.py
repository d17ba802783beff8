"""A few pixels with a large excess, which show whether a JPEG still has the YCbCr that gamut wrote.

The fingerprint cannot: it is of the clamped RGB, which another encoder can reproduce while losing the excess.
"""

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour import sycc
from gamutcli.model.features import Codes, Positions

WITNESS = np.dtype([("row", "<u2"), ("column", "<u2"), ("ycbcr", "u1", 3)])
TOLERANCE = 1  # accurate decoders differ by a code

Witnesses = NDArray[np.void]


def choose_witnesses(ycbcr: Codes, candidates: Positions, count: int) -> Witnesses:
    """The one with the largest excess from each of `count` runs of the candidates."""
    height, width, _ = ycbcr.shape
    rows, columns = np.divmod(candidates, width)
    codes = sycc.unclamped_rgb(ycbcr[rows, columns])
    # A lossless turn may trim the rows and columns beyond the last whole block.
    excess = np.maximum(-codes, codes - 255).max(1) - 1000 * ((rows >= height // 8 * 8) | (columns >= width // 8 * 8))
    chosen = [run[excess[run].argmax()] for run in np.array_split(np.arange(len(rows)), min(count, len(rows)))]
    witnesses = np.empty(len(chosen), WITNESS)
    witnesses["row"], witnesses["column"] = rows[chosen], columns[chosen]
    witnesses["ycbcr"] = ycbcr[rows[chosen], columns[chosen]]
    return witnesses
