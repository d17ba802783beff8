"""The eight turns and flips.

Where a picture lies in its *frame*, the pixels that its model was fitted to. Turns, crops, scales and borders.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Mask
from gamutcli.model.features import Ruler, Rulers
from gamutcli.model.fingerprint import Fingerprint


class Orientation(NamedTuple):
    """Transposes, then mirrors the rows and the columns."""

    transpose: bool = False
    mirror_rows: bool = False
    mirror_columns: bool = False

    def apply(self, picture: NDArray[Any]) -> NDArray[Any]:
        turned = picture.swapaxes(0, 1) if self.transpose else picture
        return turned[:: -1 if self.mirror_rows else 1, :: -1 if self.mirror_columns else 1]

    def undo(self, picture: NDArray[Any]) -> NDArray[Any]:
        mirrored = picture[:: -1 if self.mirror_rows else 1, :: -1 if self.mirror_columns else 1]
        return mirrored.swapaxes(0, 1) if self.transpose else mirrored


ORIENTATIONS = [Orientation(*flags) for flags in product((False, True), repeat=3)]


Indices = NDArray[np.int64]

BLOCK = 8  # lossless JPEG tools move whole blocks of this side


class Border(NamedTuple):
    """In the file's pixels, as it is shown."""

    top: int = 0
    bottom: int = 0
    left: int = 0
    right: int = 0

    def removed_from(self, picture: NDArray[Any]) -> NDArray[Any]:
        return picture[self.top : len(picture) - self.bottom, self.left : picture.shape[1] - self.right]


class Axis(NamedTuple):
    """The frame's rows, or its columns."""

    fitted: int  # the frame's length
    present: int  # the picture's, without its border
    start: float = 0  # where the picture begins, in the frame's pixels
    step: float = 1  # how many of those each of its own covers
    odd: int = 0  # pixels beyond the last whole block, which jpegtran leaves in place when it mirrors the rest

    @property
    def extent(self) -> float:
        return self.present * self.step

    @property
    def is_whole(self) -> bool:
        return abs(self.extent - self.fitted) < 1e-3

    @property
    def ruler(self) -> Ruler:
        return Ruler(self.start + (self.step - 1) / 2, self.step, max(self.fitted - 1, 1))

    def where(self, index: Indices) -> Indices:
        """Where pixels that are in the frame's order lie in the picture, once that is turned back."""
        return np.where(index < self.present - self.odd, index + self.odd, self.present - 1 - index)


class Placement(NamedTuple):
    orientation: Orientation  # takes the picture to the frame's way up
    rows: Axis
    columns: Axis
    border: Border = Border()

    @property
    def is_cropped(self) -> bool:
        return not (self.rows.is_whole and self.columns.is_whole)

    @property
    def is_scaled(self) -> bool:
        return self.rows.step != 1 or self.columns.step != 1

    @property
    def has_odd_edge(self) -> bool:
        return bool(self.rows.odd or self.columns.odd)

    @property
    def rulers(self) -> Rulers:
        return self.rows.ruler, self.columns.ruler

    def probe(self, pixels: NDArray[Any], y: Indices, x: Indices) -> tuple[NDArray[Any], Mask]:
        """Of the frame's pixels at (y, x): the values of those that an unscaled picture has, and which those are."""
        y, x = y - round(self.rows.start), x - round(self.columns.start)
        present = (y >= 0) & (y < self.rows.present) & (x >= 0) & (x < self.columns.present)
        turned = self.orientation.apply(self.border.removed_from(pixels))
        return turned[self.rows.where(y[present]), self.columns.where(x[present])], present

    def to_fitted(self, picture: NDArray[Any]) -> NDArray[Any]:
        """Without its border, and the frame's way up. It may be a view."""
        turned = self.orientation.apply(self.border.removed_from(picture))
        return turned.take(self._order(0), 0).take(self._order(1), 1) if self.has_odd_edge else turned

    def to_present(self, picture: NDArray[Any]) -> NDArray[Any]:
        """Undoes `to_fitted`, but for the border."""
        if self.has_odd_edge:
            picture = picture.take(self._order(0).argsort(), 0).take(self._order(1).argsort(), 1)
        return self.orientation.undo(picture)

    def _order(self, axis: int) -> Indices:
        along = (self.rows, self.columns)[axis]
        return along.where(np.arange(along.present))


def lossless_placements(present: tuple[int, ...], fingerprint: Fingerprint) -> Iterator[Placement]:
    """Every way in which a lossless tool could have turned the frame into a picture of this size."""
    for orientation in ORIENTATIONS:
        height, width = present[::-1] if orientation.transpose else present
        rows = _axes(fingerprint.height, height, orientation.mirror_rows)
        columns = _axes(fingerprint.width, width, orientation.mirror_columns)
        yield from (Placement(orientation, *axes) for axes in product(rows, columns))


def _axes(fitted: int, present: int, mirrored: bool) -> list[Axis]:
    """Where a side is no multiple of 8, jpegtran leaves the odd pixels where they were, or with -trim drops them."""
    odd = fitted % BLOCK if mirrored else 0
    if present == fitted:
        return [Axis(fitted, present, odd=each) for each in dict.fromkeys([0, odd])]
    return [Axis(fitted, present)] if present == fitted - odd else []
