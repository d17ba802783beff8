"""Gathers what the sheet shows of a comparison: small maps, and a sample of the colours.

Neither grows with the picture. Each pixel of a map is the mean over a square cell of the picture's pixels.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Floats

MAP_PIXELS = 500_000  # The most that a map may have.
MAX_MAP_SIDE = 2000  # The longest side that a map may have.
SAMPLED_COLOURS = 30_000
COUNT, COLOUR, OUTSIDE, ERRORS = 0, slice(1, 4), 4, slice(5, None)  # The channels of the maps.


@dataclass(frozen=True)
class Patch:
    """One strip's contribution to the maps and to the sample of colours."""

    row: int  # The first row of cells that the strip touches.
    sums: Floats  # (rows of cells, columns of cells, channels).
    colours: Floats  # (pictures, N, 3).


class PlotData:
    """The maps and sampled colours of one comparison, gathered strip by strip."""

    def __init__(self, height: int, width: int) -> None:
        self._height, self._width = height, width
        self._cell_side = int(np.ceil(max((height * width / MAP_PIXELS) ** 0.5, max(height, width) / MAX_MAP_SIDE)))
        self._patches: list[Patch] = []

    def patch(self, top: int, colours: Sequence[Floats], outside: NDArray[np.bool_], errors: Sequence[Floats]) -> Patch:
        """Summarise the strip that starts at row `top`, for `add`. This is thread-safe.

        `colours` holds the original's colours and then each version's, as (N, 3) linear ProPhoto. `outside` marks the
        pixels outside sRGB, and `errors` holds each version's squared errors.
        """
        count = len(outside)
        row_starts = np.unique((top + np.arange(count // self._width)) // self._cell_side, return_index=True)[1]
        column_starts = np.arange(0, self._width, self._cell_side)

        def cell_sums(values: Floats) -> Floats:
            bands = np.split(values.reshape(count // self._width, self._width, -1), row_starts[1:])
            return np.add.reduceat(np.stack([band.sum(0) for band in bands]), column_starts, 1)

        planes = [np.ones(count, np.float32), colours[0], outside.astype(np.float32), *errors]
        quota = min(count, -(-SAMPLED_COLOURS * count // (self._height * self._width)))
        sample = np.random.default_rng(top).choice(count, quota, replace=False)
        sampled = np.stack([version[sample] for version in colours])
        return Patch(top // self._cell_side, np.dstack([cell_sums(plane) for plane in planes]), sampled)

    def add(self, patch: Patch) -> None:
        self._patches.append(patch)

    def maps(self) -> tuple[Floats, Floats, list[Floats]]:
        """Return the maps of the original's mean colour, the share outside sRGB, and each version's RMS error."""
        sums = np.zeros((-(-self._height // self._cell_side), *self._patches[0].sums.shape[1:]), np.float32)
        for patch in self._patches:  # A row of cells may span two strips.
            sums[patch.row : patch.row + len(patch.sums)] += patch.sums
        means = sums / sums[..., COUNT, None]
        return means[..., COLOUR], means[..., OUTSIDE], list(np.sqrt(means[..., ERRORS]).transpose(2, 0, 1))

    def colours(self) -> Floats:
        """Return the same sampled pixels of the original and of each version, shuffled, as (pictures, N, 3)."""
        colours = np.concatenate([patch.colours for patch in self._patches], 1)
        return np.random.default_rng(0).permutation(colours, 1)
