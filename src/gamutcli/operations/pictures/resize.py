"""Scale a picture down in linear light, a few rows at a time.

The filter is Pillow's Lanczos. Its ringing would draw halos and invent colours, so each result is clamped: to the range
in ProPhoto of the pixels that it was made from, and to no further outside sRGB than they are.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour.planes import Planes, linear_converter
from gamutcli.colour.profiles import MatrixProfile
from gamutcli.colour.spaces import GAMUT_LIMITS, PROPHOTO, SRGB
from gamutcli.operations.pictures.picture import Picture
from gamutcli.operations.pictures.spill import SpilledRows
from gamutcli.threads import ordered_map, strips

Size = tuple[int, int]  # width, height

LOBES = 3  # the filter reaches this many scaled pixels to each side
CHUNK_PIXELS = 65_536  # worked on at once, so that the temporary arrays stay small
STRIP_ROWS = 96  # of the result, for one thread; the filter reads 2 * LOBES more
# The result is held in memory if it has at most this share of the pixels, as the smaller export then saves more
# than that takes. A larger one goes to a temporary file.
KEPT_SHARE = 0.25
# The result is 16-bit, like a master: signed square roots of linear sRGB, from -4 to 4.
BLACK_CODE, CODES_TO_WHITE = 32768, 16383
TO_SRGB = PROPHOTO.matrix_to(SRGB).astype(np.float32)


def _decode(encoded: NDArray[Any]) -> NDArray[Any]:
    root = (encoded * 65535 - BLACK_CODE) / CODES_TO_WHITE
    return np.asarray(root * np.abs(root))


PROFILE = MatrixProfile(np.eye(3), (_decode,) * 3)


def size_within(size: Size, max_size: int) -> Size:
    """The size with the same proportions whose long side is at most `max_size`. It is never larger."""
    long_side = max(size)
    if long_side <= max_size:
        return size
    width, height = (max(1, (2 * side * max_size + long_side) // (2 * long_side)) for side in size)
    return width, height


def scale_down(
    original: Picture, alpha: NDArray[Any] | None, size: Size, new_size: Size, threads: int
) -> tuple[Picture, NDArray[Any] | None]:
    """The colours and the alpha of a picture of `size`, at `new_size`. Neither is premultiplied."""
    if new_size == size:
        return original, alpha
    scaler = _Scaler(_Axis(size[0], new_size[0]), _Axis(size[1], new_size[1]))
    to_linear = linear_converter(original.profile, PROPHOTO)

    def colours(top: int, bottom: int) -> tuple[Planes, Planes]:
        linear = to_linear(original.rows(top, bottom)).reshape(3, bottom - top, -1)
        limits = np.concatenate([linear, _excess(linear)])
        if alpha is None:
            return linear, limits
        cover = _coverage(alpha[top:bottom])
        return np.concatenate([linear * cover, cover]), np.where(cover > 0, limits, np.float32(np.nan))

    def rows(top: int, bottom: int) -> NDArray[np.uint16]:
        codes = np.empty((bottom - top, new_size[0], 3), np.uint16)
        for place, (values, low, high) in scaler.bands(colours, top, bottom):
            linear = values if alpha is None else values[:3] / np.maximum(values[3], 1e-9)
            linear = np.tensordot(TO_SRGB, _clamp(linear, low[:3], high[:3]), 1)
            linear = _clamp(linear, -high[3], 1 + high[3])
            root = np.copysign(np.sqrt(np.abs(linear)), linear).clip(-2, 2)
            for channel, plane in enumerate(np.rint(root * CODES_TO_WHITE + BLACK_CODE)):
                codes[place, :, channel] = plane
        return codes

    new_alpha = None if alpha is None else _scaled_alpha(alpha, scaler, threads)
    width, height = new_size
    if width * height <= KEPT_SHARE * size[0] * size[1]:
        kept = _fill(np.empty((height, width, 3), np.uint16), rows, threads)
        return Picture(lambda top, bottom: kept[top:bottom], PROFILE), new_alpha
    try:
        spilled = SpilledRows(ordered_map(lambda strip: rows(*strip), strips(height, width), threads), width)
    except OSError:  # no room for it: the rows are computed again whenever they are read
        return Picture(rows, PROFILE), new_alpha
    return Picture(spilled, PROFILE), new_alpha


def _excess(prophoto: Planes) -> Planes:
    """One plane: how far each pixel's furthest channel lies outside sRGB, or 0 if the pixel counts as inside."""
    srgb = np.tensordot(TO_SRGB, prophoto, 1)
    least, most = srgb.min(0, keepdims=True), srgb.max(0, keepdims=True)
    return np.asarray(np.maximum(-least, most - 1) * ((least < GAMUT_LIMITS[0]) | (most > GAMUT_LIMITS[1])))


def _clamp(values: Planes, low: Planes, high: Planes) -> Planes:
    """The limits are NaN where no pixel is visible, and then do nothing."""
    return np.asarray(np.fmin(np.fmax(values, low), high))


def _scaled_alpha(alpha: NDArray[Any], scaler: "_Scaler", threads: int) -> NDArray[Any]:
    """In 8 bits, which is all that an export holds."""

    def coverage(top: int, bottom: int) -> tuple[Planes, Planes]:
        cover = _coverage(alpha[top:bottom])
        return cover, cover

    def rows(top: int, bottom: int) -> NDArray[Any]:
        bands = scaler.bands(coverage, top, bottom)
        return np.concatenate([np.rint(values.clip(low, high)[0] * 255) for _, (values, low, high) in bands])

    return _fill(np.empty((scaler.down.new_length, scaler.across.new_length), np.uint8), rows, threads)


def _coverage(alpha: NDArray[Any]) -> Planes:
    return np.asarray(alpha[None] / np.float32(np.iinfo(alpha.dtype).max), np.float32)


def _fill(picture: NDArray[Any], rows: Callable[[int, int], NDArray[Any]], threads: int) -> NDArray[Any]:
    """In short strips, as even a small result is much work, which the threads should share."""
    bounds = [(top, min(top + STRIP_ROWS, len(picture))) for top in range(0, len(picture), STRIP_ROWS)]
    for (top, bottom), strip in zip(bounds, ordered_map(lambda each: rows(*each), bounds, threads), strict=True):
        picture[top:bottom] = strip
    return picture


class _Axis:
    def __init__(self, length: int, new_length: int) -> None:
        self.length, self.new_length, self.step = length, new_length, length / new_length
        centres = (np.arange(new_length) + 0.5) * self.step - 0.5
        first, last = np.floor(centres - self.step) + 1, np.ceil(centres + self.step) - 1
        taps = np.minimum(first + np.arange((last - first).max() + 1)[:, None], last)
        self.main_lobe = taps.clip(0, length - 1).astype(np.intp)  # (taps, new length): the pixels under it

    def reach(self, start: int, stop: int) -> tuple[int, int]:
        """The pixels that these scaled pixels are made from."""
        return max(int((start - LOBES) * self.step), 0), min(int((stop + LOBES) * self.step) + 1, self.length)


Reader = Callable[[int, int], tuple[Planes, Planes]]  # rows to filter, and rows whose range limits the result
Filtered = tuple[Planes, ...]  # the values, their lower limits and their upper limits


@dataclass(frozen=True)
class _Scaler:
    across: _Axis
    down: _Axis

    @property
    def _chunk_rows(self) -> int:
        return max(CHUNK_PIXELS // self.across.length, 1)

    def bands(self, read: Reader, top: int, bottom: int) -> Iterator[tuple[slice, Filtered]]:
        """Scaled rows, each band with its place in top..bottom. Where the bands lie does not depend on `top`."""
        chunks: dict[int, Filtered] = {}
        height = self._chunk_rows
        for start in range(top - top % height, bottom, height):
            stop = min(start + height, self.down.new_length)
            first, end = self.down.reach(start, stop)
            first -= first % height
            chunks = {row: chunks.get(row) or self._narrow(read, row) for row in range(first, end, height)}
            band = self._shorten(list(chunks.values()), first, start, stop)
            wanted = slice(max(top - start, 0), bottom - start)
            yield slice(max(start - top, 0), stop - top), tuple(part[:, wanted] for part in band)

    def _narrow(self, read: Reader, top: int) -> Filtered:
        values, limits = read(top, min(top + self._chunk_rows, self.down.length))
        flat, width = values.reshape(-1, self.across.length), self.across.new_length
        narrow = _lanczos(flat, (width, len(flat)), (0, 0, self.across.length, len(flat)))
        low, high = np.empty((2, *limits.shape[:2], width), np.float32)
        for channel, plane in enumerate(limits):
            near = plane.take(self.across.main_lobe, 1, mode="wrap")
            np.fmin.reduce(near, 1, out=low[channel])
            np.fmax.reduce(near, 1, out=high[channel])
        return narrow.reshape(len(values), -1, width), low, high

    def _shorten(self, chunks: list[Filtered], first: int, start: int, stop: int) -> Filtered:
        """`chunks` are narrowed rows, from row `first` on."""
        values, lows, highs = (map(np.concatenate, zip(*part, strict=True)) for part in zip(*chunks, strict=True))
        width, near = self.across.new_length, self.down.main_lobe[:, start:stop] - first
        box = 0, start * self.down.step - first, width, min(stop * self.down.step, self.down.length) - first
        return (
            np.stack([_lanczos(plane, (width, stop - start), box) for plane in values]),
            np.stack([np.fmin.reduce(plane[near]) for plane in lows]),
            np.stack([np.fmax.reduce(plane[near]) for plane in highs]),
        )


def _lanczos(plane: Planes, size: Size, box: tuple[float, float, float, float]) -> Planes:
    """Pillow filters with the pixels around `box` too, so bands join without seams."""
    from PIL import Image

    return np.asarray(Image.fromarray(plane).resize(size, Image.Resampling.LANCZOS, box))
