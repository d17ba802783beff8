"""Where a picture lies in its frame: its orientation, crop, scale and border.

The frame is the picture as it was exported, whose pixels the model was fitted to.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Mask
from gamutcli.model.features import Ruler, Rulers
from gamutcli.model.fingerprint import Fingerprint

Indices = NDArray[np.int64]

# The remedy for a picture that has no placement in which its model can be applied.
EDIT_AFTERWARDS = "expand the file as it was exported, then edit the result"
BLOCK = 8  # Lossless JPEG tools move whole blocks of this side.


class Orientation(NamedTuple):
    """One of the eight ways to turn or flip a picture: transpose it first, then mirror its rows and its columns."""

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


class Border(NamedTuple):
    """The width of a border on each side, in the file's own pixels and as the file is shown."""

    top: int = 0
    bottom: int = 0
    left: int = 0
    right: int = 0

    def removed_from(self, picture: NDArray[Any]) -> NDArray[Any]:
        return picture[self.top : len(picture) - self.bottom, self.left : picture.shape[1] - self.right]


class Axis(NamedTuple):
    """How a picture lies along the frame's rows, or along its columns."""

    frame_length: int  # In the frame's pixels.
    length: int  # The picture's length in its own pixels, without its border.
    start: float = 0  # Where the picture begins, in the frame's pixels.
    step: float = 1  # How many of the frame's pixels each of the picture's covers.
    odd: int = 0  # The pixels beyond the last whole block, which jpegtran leaves in place when it mirrors the rest.

    @property
    def extent(self) -> float:
        """The length that the picture covers, in the frame's pixels."""
        return self.length * self.step

    @property
    def is_whole(self) -> bool:
        return abs(self.extent - self.frame_length) < 1e-3

    @property
    def ruler(self) -> Ruler:
        return Ruler(self.start + (self.step - 1) / 2, self.step, max(self.frame_length - 1, 1))

    def where(self, index: Indices) -> Indices:
        """Map indices in the frame's order to indices in the picture, once that has the frame's orientation."""
        return np.where(index < self.length - self.odd, index + self.odd, self.length - 1 - index)


class Placement(NamedTuple):
    """How a file's pixels map onto the frame."""

    orientation: Orientation  # Applying it gives the picture the frame's orientation.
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
        """Look up the frame's pixels at (y, x) in an unscaled picture.

        Returns the values of those that the picture still has, and a mask that says which those are.
        """
        y, x = y - round(self.rows.start), x - round(self.columns.start)
        present = (y >= 0) & (y < self.rows.length) & (x >= 0) & (x < self.columns.length)
        turned = self.orientation.apply(self.border.removed_from(pixels))
        return turned[self.rows.where(y[present]), self.columns.where(x[present])], present

    def to_frame(self, picture: NDArray[Any]) -> NDArray[Any]:
        """Return the picture without its border, and in the frame's orientation. The result may be a view."""
        turned = self.orientation.apply(self.border.removed_from(picture))
        return turned.take(self._order(0), 0).take(self._order(1), 1) if self.has_odd_edge else turned

    def from_frame(self, picture: NDArray[Any]) -> NDArray[Any]:
        """Undo `to_frame`, except that the border is not put back."""
        if self.has_odd_edge:
            picture = picture.take(self._order(0).argsort(), 0).take(self._order(1).argsort(), 1)
        return self.orientation.undo(picture)

    def _order(self, axis: int) -> Indices:
        along = (self.rows, self.columns)[axis]
        return along.where(np.arange(along.length))


def lossless_placements(shape: tuple[int, ...], fingerprint: Fingerprint) -> Iterator[Placement]:
    """Yield every way in which a lossless tool could have turned the frame into a picture of this shape."""
    for orientation in ORIENTATIONS:
        height, width = shape[::-1] if orientation.transpose else shape
        rows = _axes(fingerprint.height, height, orientation.mirror_rows)
        columns = _axes(fingerprint.width, width, orientation.mirror_columns)
        yield from (Placement(orientation, *axes) for axes in product(rows, columns))


def _axes(frame_length: int, length: int, mirrored: bool) -> list[Axis]:
    """If a side is no multiple of 8, jpegtran leaves the odd pixels where they were, or with -trim drops them."""
    odd = frame_length % BLOCK if mirrored else 0
    if length == frame_length:
        return [Axis(frame_length, length, odd=each) for each in dict.fromkeys([0, odd])]
    return [Axis(frame_length, length)] if length == frame_length - odd else []
