"""`Picture`: an image whose rows are produced on demand, so that it need not be in memory as a whole."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Floats
from gamutcli.colour.profiles import LINEAR_SRGB, Profile, profile_of
from gamutcli.model.features import Positions
from gamutcli.records import record
from gamutcli.threads import fill_strips

Size = tuple[int, int]  # Width, height.

BLEND_GAMMA = 2.2  # Editors and browsers blend encoded values, not linear light.


@record
class Picture:
    """A master, a scaled copy or a restored file, which several threads can read in strips of rows."""

    width: int
    height: int
    rows: Callable[[int, int], NDArray[Any]]  # (top, bottom) -> C-contiguous (rows, width, 3). Thread-safe.
    profile: Profile
    alpha: NDArray[Any] | None = None  # (height, width) integers. The colours are not premultiplied.

    @classmethod
    def of(cls, pixels: NDArray[Any], profile: Profile, alpha: NDArray[Any] | None = None) -> "Picture":
        """Wrap a (height, width, 3) array, which need not be contiguous."""
        return cls(pixels.shape[1], len(pixels), lambda top, bottom: contiguous(pixels[top:bottom]), profile, alpha)

    @property
    def size(self) -> Size:
        return self.width, self.height

    def whole(self, threads: int) -> NDArray[np.uint16]:
        """Return all the rows of a 16-bit picture as one array."""
        return fill_strips(np.empty((self.height, self.width, 3), np.uint16), self.rows, threads)

    def sampled(self, side: int) -> NDArray[Any]:
        """Return (side, side, 3) evenly spaced pixels, with their values as stored."""
        fractions = (np.arange(side) + 0.5) / side
        columns, rows = (fractions * self.width).astype(int), (fractions * self.height).astype(int)
        return np.stack([self.rows(row, row + 1)[0, columns] for row in rows.tolist()])

    def linear_at(self, top: int, bottom: int, offsets: Positions) -> Floats:
        """Return the linear sRGB of some pixels in rows `top` to `bottom`. `offsets` count from the first of them."""
        return self.profile.to_linear_srgb(self.rows(top, bottom).reshape(-1, 3).take(offsets, 0))

    def on_white(self) -> "Picture":
        """Return the picture composited over white, or itself if it has no alpha."""
        if (alpha := self.alpha) is None:
            return self

        def rows(top: int, bottom: int) -> Floats:
            opacity = alpha[top:bottom, :, None] / np.float32(np.iinfo(alpha.dtype).max)
            encoded = _signed_power(self.profile.to_linear_srgb(self.rows(top, bottom)), 1 / BLEND_GAMMA)
            return _signed_power(encoded * opacity + (1 - opacity), BLEND_GAMMA)

        return replace(self, rows=rows, profile=profile_of(LINEAR_SRGB), alpha=None)


def size_within(size: Size, max_size: int) -> Size:
    """Return `size` scaled down in proportion, if need be, so that its long side is at most `max_size`."""
    long_side = max(size)
    if long_side <= max_size:
        return size
    width, height = (max(1, (2 * side * max_size + long_side) // (2 * long_side)) for side in size)
    return width, height


def contiguous(view: NDArray[Any]) -> NDArray[Any]:
    """Return a (rows, width, 3) view as a C-contiguous array, faster than `np.ascontiguousarray` would."""
    if view.flags.c_contiguous:
        return view
    copy = np.empty(view.shape, view.dtype)
    # NumPy is several times faster along long runs than along runs of three. In a picture on its side,
    # each pixel of a run is in another stored row, so the runs must stay short enough for the cache.
    sideways = abs(view.strides[1]) > abs(view.strides[0])
    run = 256 if sideways else view.shape[1]
    for left in range(0, view.shape[1], run):
        for channel in range(3):
            copy[:, left : left + run, channel] = view[:, left : left + run, channel]
    return copy


def _signed_power(values: NDArray[Any], exponent: float) -> Floats:
    return np.asarray(np.sign(values) * np.abs(values) ** exponent, np.float32)
