"""Three ways to recognise the pixels that gamut exported.

- The *fingerprint*, in the payload, says whether these are the pixels that the model was fitted to. JPEG decoders
  differ, so only a lossless file is hashed exactly.
- The *check pixels*, in the payload of the sYCC kind, say whether a JPEG still has the YCbCr that gamut wrote. The
  fingerprint cannot: it is taken from the clamped RGB, which another encoder can reproduce while it loses the
  out-of-range YCbCr.
- The *signature*, a pattern in the quantisation tables, marks a JPEG as gamut's even after it has lost its metadata.
"""

import zlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour import sycc
from gamutcli.model.features import Codes, Positions
from gamutcli.records import record
from gamutcli.threads import ordered_map

PROBE_BITS = 4  # A probe holds this many low bits of each channel.
_ROWS_PER_SUM = 32  # The codes of this many rows can be summed in 16 bits, which is fast.

# A fingerprint is always taken from RGB, so YCbCr is converted, a few rows at a time.
ToRgb = Callable[[Codes], Codes]

CHECK_PIXEL = np.dtype([("row", "<u2"), ("column", "<u2"), ("ycbcr", "u1", 3)])
TOLERANCE = 1  # Accurate JPEG decoders differ by this many codes.

CheckPixels = NDArray[np.void]

# For Y, Cb and Cr: the 2 x 2 highest-frequency steps of the quantisation table, minus the step at (6, 6). Tools that
# strip, rotate or crop a JPEG without loss keep its tables, and a rotation only transposes them.
SIGNATURE = np.array([[[0, 2], [2, 1]], [[0, 1], [1, 3]], [[0, 2], [2, 0]]])


@record
class Fingerprint:
    """A summary of the pixels that a model was fitted to."""

    height: int
    width: int
    thumbnail: Codes  # (side, side, 3): mean codes. They survive scaling and recompression, but no edit.
    probes: Codes  # (count, 3): the low bits of scattered pixels. They survive neither scaling nor recompression.
    checksum: int  # The CRC-32 of the pixels, or 0 if they need not match exactly.


def take_fingerprint(
    pixels: Codes, side: int, probes: int, exact: bool, threads: int = 1, to_rgb: ToRgb = np.asarray
) -> Fingerprint:
    """Summarise `pixels` in a `side` x `side` thumbnail, a number of `probes` and, if `exact`, a checksum."""
    height, width, _ = pixels.shape
    thumbnail = np.rint(cell_means(pixels, side, threads, to_rgb)).astype(np.uint8)
    low_bits = to_rgb(pixels[probe_positions(height, width, probes)]) % (1 << PROBE_BITS)
    return Fingerprint(height, width, thumbnail, low_bits, zlib.crc32(pixels.data) if exact else 0)


def probe_positions(height: int, width: int, count: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return the probes' rows and columns.

    They are spread evenly by a low-discrepancy sequence, whose steps are the inverse powers of the plastic number.
    """
    index = np.arange(1, count + 1, dtype=np.int64)
    return index * 37345 % 65536 * height >> 16, index * 49471 % 65536 * width >> 16


def cell_means(pixels: Codes, side: int, threads: int = 1, to_rgb: ToRgb = np.asarray) -> NDArray[np.float64]:
    """Cut the picture into `side` x `side` equal cells, and return their mean codes, (side, side, 3).

    A pixel on a border counts towards each cell by its area there.
    """

    def band_means(band: int) -> NDArray[np.float64]:
        columns = _band_mean(pixels, band, side, to_rgb)
        return np.stack([_band_mean(columns, cell, side) for cell in range(side)])

    return np.stack(list(ordered_map(band_means, range(side), threads)))


def _band_mean(values: NDArray[Any], band: int, bands: int, convert: ToRgb = np.asarray) -> NDArray[np.float64]:
    """Cut the first axis into `bands` equal parts, and return the mean over part number `band`."""
    start, stop = band * len(values) / bands, (band + 1) * len(values) / bands
    first, end = int(start), int(np.ceil(stop))
    total, is_codes = np.zeros(values.shape[1:]), values.dtype == np.uint8
    rows_per_sum = _ROWS_PER_SUM if is_codes else end - first
    for top in range(first, end, rows_per_sum):
        total += convert(values[top : min(top + rows_per_sum, end)]).sum(0, np.uint16 if is_codes else None)
    # The first and the last row may lie partly outside the band.
    total -= (start - first) * convert(values[first]) + (end - stop) * convert(values[end - 1])
    return total / (stop - start)


def choose_check_pixels(ycbcr: Codes, candidates: Positions, count: int) -> CheckPixels:
    """Split the candidates into `count` runs, and return from each the pixel that lies furthest outside sRGB."""
    height, width, _ = ycbcr.shape
    rows, columns = np.divmod(candidates, width)
    codes = sycc.unclamped_rgb(ycbcr[rows, columns])
    out_of_range = np.maximum(-codes, codes - 255).max(1)
    # A lossless rotation may trim the rows and columns beyond the last whole block, so those are a last resort.
    may_be_trimmed = (rows >= height // 8 * 8) | (columns >= width // 8 * 8)
    scores = out_of_range - 1000 * may_be_trimmed
    runs = np.array_split(np.arange(len(rows)), min(count, len(rows)))
    chosen = [run[scores[run].argmax()] for run in runs]
    check_pixels = np.empty(len(chosen), CHECK_PIXEL)
    check_pixels["row"], check_pixels["column"] = rows[chosen], columns[chosen]
    check_pixels["ycbcr"] = ycbcr[rows[chosen], columns[chosen]]
    return check_pixels


def has_signature(tables: Sequence[Sequence[int]] | None) -> bool:
    """Whether these are gamut's quantisation tables. Each has the 64 steps of one component, row by row."""
    if tables is None or len(tables) != 3:
        return False
    steps = np.reshape(tables, (3, 8, 8))
    symmetric = np.array_equal(steps, steps.swapaxes(1, 2))
    return symmetric and np.array_equal(steps[:, 6:, 6:] - steps[:, 6:7, 6:7], SIGNATURE)
