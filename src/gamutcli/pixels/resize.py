"""Scales a picture down in linear light, a few rows at a time.

The filter is Lanczos, as in Pillow. Its ringing would draw halos and invent colours, so each result is clamped twice:
to the range in ProPhoto of the pixels that it was made from, and to no further below or above sRGB than they are.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gamutcli.arrays import Floats, Rows
from gamutcli.colour.profiles import LINEAR_SRGB, MatrixProfile, profile_of
from gamutcli.native.scaling import BLACK_CODE, CODES_TO_WHITE, Filter, filter_across, filter_down, make_ring
from gamutcli.pixels.picture import Picture, Size
from gamutcli.pixels.spill import SpilledRows
from gamutcli.threads import fill_strips, ordered_map, strips

LOBES = 3  # The filter reaches this many scaled pixels to each side.
BAND_ROWS = 16  # Rows of the original that are filtered across together. They fill the kernel's widest vector.
# Rows of the result in one thread's task, for which the filter reads 2 * LOBES more. They are few, because even a small
# result is enough work to share between threads.
STRIP_ROWS = 128
# The result is held in memory if it takes at most this many bytes for each pixel of the original, as the smaller export
# then saves more than that. A larger one goes to a temporary file.
MAX_KEPT_BYTES = 1.5
# The brightest white that 16-bit root codes can serve: they end at 4, and a wide primary reaches 2.6 times its white.
BRIGHTEST_CODED_WHITE = 1.5


def _decode_root_codes(encoded: NDArray[Any]) -> NDArray[Any]:
    """Decode the 16-bit results of `filter_down`, which are signed square roots of linear sRGB."""
    root = (encoded * 65535 - BLACK_CODE) / CODES_TO_WHITE
    return np.asarray(root * np.abs(root))


# The profiles of a 16-bit result and of a float one.
ROOT_CODED, LINEAR = MatrixProfile(np.eye(3), (_decode_root_codes,) * 3), MatrixProfile(np.eye(3), (np.asarray,) * 3)


def scale_down(original: Picture, new_size: Size, threads: int) -> Picture:
    """Return the picture at `new_size`.

    The result is 16-bit, like a master. If the original has floats, or integers that stand for values well above white,
    it is float32 linear sRGB instead.
    """
    if new_size == original.size:
        return original
    width, height = new_size
    dtype, profile = (
        (np.dtype(np.float32), LINEAR) if _may_exceed_white(original) else (np.dtype(np.uint16), ROOT_CODED)
    )
    rows = _scaled_rows(original, new_size, dtype)
    alpha = None if original.alpha is None else _scaled_alpha(original.alpha, new_size, threads)
    if width * height * 3 * dtype.itemsize <= MAX_KEPT_BYTES * original.width * original.height:
        return Picture.of(fill_strips(np.empty((height, width, 3), dtype), rows, threads, STRIP_ROWS), profile, alpha)
    try:
        spilled = SpilledRows(ordered_map(lambda strip: rows(*strip), strips(height, width), threads), width, dtype)
    except OSError:  # With no space on disk, the rows are computed again whenever they are read.
        return Picture(width, height, rows, profile, alpha)
    return Picture(width, height, spilled, profile, alpha)


def lanczos(length: int, new_length: int) -> Filter:
    """Return the filter that resamples one axis from `length` pixels to `new_length`."""
    step = length / new_length
    stretch, centres = max(step, 1), (np.arange(new_length) + 0.5) * step - 0.5
    taps = min(int(np.ceil(2 * LOBES * stretch)), length)
    first = (np.floor(centres - LOBES * stretch) + 1).clip(0, length - taps)
    distances = (first[:, None] + np.arange(taps) - centres[:, None]) / stretch
    weights = np.sinc(distances) * np.sinc(distances / LOBES) * (np.abs(distances) < LOBES)
    main_lobe = np.maximum(np.floor(centres - stretch) + 1, 0), np.minimum(np.ceil(centres + stretch), length)
    spans = np.column_stack([first, *main_lobe]).astype(np.int32)
    return Filter(spans, (weights / weights.sum(1, keepdims=True)).astype(np.float32))


def _may_exceed_white(picture: Picture) -> bool:
    """Whether the picture may be too bright for 16-bit root codes."""
    dtype = picture.rows(0, 1).dtype
    if dtype.kind != "u":
        return True
    if not isinstance(picture.profile, MatrixProfile):
        return False
    white = picture.profile.to_linear_srgb(np.full((1, 3), np.iinfo(dtype).max, dtype))
    return bool(white.max() > BRIGHTEST_CODED_WHITE)


def _scaled_rows(original: Picture, new_size: Size, dtype: DTypeLike) -> Rows:
    """Return a function that computes any rows of the scaled picture.

    Bands of the original are filtered across into a ring buffer. A row of the result is filtered down as soon as all
    its source rows are there.
    """
    width, height = new_size
    across, down = lanczos(original.width, width), lanczos(original.height, height)

    def rows(top: int, bottom: int) -> NDArray[Any]:
        result, wanted = np.empty((bottom - top, width, 3), dtype), down[top:bottom]
        ring = make_ring(down.taps + BAND_ROWS, width)
        ends = wanted.spans[:, 0] + down.taps  # One past the last source row of each result row.
        done = 0
        for row, pixels in _bands(original, int(wanted.spans[0, 0]), int(ends[-1])):
            opacity = None if original.alpha is None else _opacity(original.alpha[row : row + len(pixels)])
            filter_across(pixels, original.profile, opacity, row, across, ring)
            if (ready := int(np.searchsorted(ends, row + len(pixels), "right"))) > done:
                filter_down(ring, wanted[done:ready], result[done:ready])
                done = ready
        return result

    return rows


def _bands(picture: Picture, first: int, end: int) -> Iterator[tuple[int, NDArray[Any]]]:
    """Yield rows `first` to `end` in bands, each as its top row and its pixels. They are read in the usual strips."""
    for top, bottom in strips(picture.height, picture.width):
        top, bottom = max(top, first), min(bottom, end)
        if top < bottom:
            pixels = picture.rows(top, bottom)
            yield from ((top + row, pixels[row : row + BAND_ROWS]) for row in range(0, len(pixels), BAND_ROWS))


def _scaled_alpha(alpha: NDArray[Any], new_size: Size, threads: int) -> NDArray[Any]:
    """Scale the alpha channel, to 8 bits, which is all that an export holds."""
    grey = Picture.of(np.broadcast_to(alpha[..., None], (*alpha.shape, 3)), profile_of(LINEAR_SRGB))
    rows = _scaled_rows(grey, new_size, np.float32)
    scaled = np.empty(new_size[::-1], np.uint8)
    return fill_strips(scaled, lambda *strip: np.rint(rows(*strip)[..., 1] * 255), threads, STRIP_ROWS)


def _opacity(alpha: NDArray[Any]) -> Floats:
    return np.ascontiguousarray(alpha / np.float32(np.iinfo(alpha.dtype).max), np.float32)
