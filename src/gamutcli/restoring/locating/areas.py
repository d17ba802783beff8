"""The mean of any rectangle of a picture, from a summed-area table (Crow, SIGGRAPH 1984)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Doubles = NDArray[np.float64]


class AreaMeans:
    """The table is of blocks of pixels, at most `side` each way. Within a block it is interpolated."""

    def __init__(self, values: NDArray[np.uint8], side: int) -> None:
        tall, wide = (-(-length // side) for length in values.shape[:2])
        blocks = _add_runs(_add_runs(values, tall, 255).swapaxes(0, 1), wide, 255 * tall).swapaxes(0, 1)
        self._edges = [np.append(np.arange(0, n, run), n) for n, run in zip(values.shape, (tall, wide), strict=False)]
        self._table = np.zeros((len(blocks) + 1, blocks.shape[1] + 1, values.shape[2]))
        self._table[1:, 1:] = blocks
        for axis in (0, 1):
            self._table.cumsum(axis, out=self._table)

    def sums(self, rows: Doubles, columns: Doubles) -> Doubles:
        """(rows, columns, channels): of all that lies above and to the left of each crossing of these lines."""
        (top, down), (left, across) = _split(rows, self._edges[0]), _split(columns, self._edges[1])
        flat, stride = self._table.reshape(-1, self._table.shape[2]), self._table.shape[1]
        corner, across = top[:, None] * stride + left, across[:, None]
        upper, lower = (
            flat.take(at, 0) * (1 - across) + flat.take(at + 1, 0) * across for at in (corner, corner + stride)
        )
        return np.asarray(upper + down[:, None, None] * (lower - upper))

    def between(self, rows: Doubles, columns: Doubles, reach: int = 1) -> Doubles:
        """The means of the rectangles from each line to the one `reach` further on, as far as the picture goes."""
        rows, columns = rows.clip(0, self._edges[0][-1]), columns.clip(0, self._edges[1][-1])
        sums = self.sums(rows, columns)
        bands = sums[reach:] - sums[:-reach]
        areas = np.outer(rows[reach:] - rows[:-reach], columns[reach:] - columns[:-reach])
        return np.asarray((bands[:, reach:] - bands[:, :-reach]) / np.maximum(areas, 1e-3)[..., None])


def _add_runs(values: NDArray[Any], run: int, largest: int) -> NDArray[Any]:
    """The sums of each `run` rows, in the narrowest type that holds them, which is fastest."""
    total = values[::run].astype(np.min_scalar_type(largest * run))
    for first in range(1, run):
        part = values[first::run]
        total[: len(part)] += part
    return total


def _split(lines: Doubles, edges: NDArray[np.int64]) -> tuple[NDArray[np.intp], Doubles]:
    """Each line's block, and how far through that it lies."""
    place = np.interp(lines, edges, np.arange(len(edges)))
    block = np.minimum(place.astype(np.intp), len(edges) - 2)
    return block, place - block
