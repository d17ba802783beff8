"""What the sheet needs of a comparison, in memory that does not grow with the picture: small maps and some colours."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Floats

MAP_PIXELS = 500_000
MAP_SIDE = 2000
SAMPLED_COLOURS = 30_000
COUNT, COLOUR, OUTSIDE, ERRORS = 0, slice(1, 4), 4, slice(5, None)  # the channels of the maps


@dataclass(frozen=True)
class Patch:
    """One strip's part of a survey."""

    row: int
    sums: Floats
    colours: Floats


class PlotData:
    def __init__(self, height: int, width: int) -> None:
        self._height, self._width = height, width
        self._cell = int(np.ceil(max((height * width / MAP_PIXELS) ** 0.5, max(height, width) / MAP_SIDE)))
        self._patches: list[Patch] = []

    def patch(self, top: int, colours: Sequence[Floats], outside: NDArray[np.bool_], errors: Sequence[Floats]) -> Patch:
        """Thread-safe. `colours` are the original's and then each version's, as (N, 3) linear ProPhoto."""
        count = len(outside)
        row_starts = np.unique((top + np.arange(count // self._width)) // self._cell, return_index=True)[1]
        column_starts = np.arange(0, self._width, self._cell)

        def cell_sums(values: Floats) -> Floats:
            bands = np.split(values.reshape(count // self._width, self._width, -1), row_starts[1:])
            return np.add.reduceat(np.stack([band.sum(0) for band in bands]), column_starts, 1)

        planes = [np.ones(count, np.float32), colours[0], outside.astype(np.float32), *errors]
        quota = min(count, -(-SAMPLED_COLOURS * count // (self._height * self._width)))
        sample = np.random.default_rng(top).choice(count, quota, replace=False)
        sampled = np.stack([version[sample] for version in colours])
        return Patch(top // self._cell, np.dstack([cell_sums(plane) for plane in planes]), sampled)

    def add(self, patch: Patch) -> None:
        self._patches.append(patch)

    def maps(self) -> tuple[Floats, Floats, list[Floats]]:
        """Means over each cell: the original's colour, the share outside sRGB, and each version's RMS error."""
        sums = np.zeros((-(-self._height // self._cell), *self._patches[0].sums.shape[1:]), np.float32)
        for patch in self._patches:  # a row of cells may span two strips
            sums[patch.row : patch.row + len(patch.sums)] += patch.sums
        means = sums / sums[..., COUNT, None]
        return means[..., COLOUR], means[..., OUTSIDE], list(np.sqrt(means[..., ERRORS]).transpose(2, 0, 1))

    def colours(self) -> Floats:
        """(pictures, N, 3): the same pixels of the original and of each version, in random order."""
        colours = np.concatenate([patch.colours for patch in self._patches], 1)
        return np.random.default_rng(0).permutation(colours, 1)
