"""What a payload remembers of its pixels. JPEG decoders differ, so only a lossless file is hashed exactly.

A few pixels with a large excess, which show whether a JPEG still has the YCbCr that gamut wrote.

The fingerprint cannot: it is of the clamped RGB, which another encoder can reproduce while losing the excess.

The pattern in our JPEG's quantisation tables, by which a file that lost its metadata is known as ours.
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

PROBE_BITS = 4
ROWS_TOGETHER = 32  # their codes add up within 16 bits, which is fast

ToRgb = Callable[[Codes], Codes]  # a fingerprint is of RGB, so YCbCr is converted, a few rows at a time


@record
class Fingerprint:
    height: int
    width: int
    thumbnail: Codes  # (side, side, 3): mean codes. It survives scaling and recompression, but no edit.
    probes: Codes  # (count, 3): the low bits of scattered pixels. They survive neither.
    checksum: int  # of the pixels, or 0 if they need not be exact


def take_fingerprint(
    pixels: Codes, side: int, probes: int, exact: bool, threads: int = 1, to_rgb: ToRgb = np.asarray
) -> Fingerprint:
    height, width, _ = pixels.shape
    thumbnail = np.rint(cell_means(pixels, side, threads, to_rgb)).astype(np.uint8)
    low_bits = to_rgb(pixels[probe_positions(height, width, probes)]) % (1 << PROBE_BITS)
    return Fingerprint(height, width, thumbnail, low_bits, zlib.crc32(pixels.data) if exact else 0)


def probe_positions(height: int, width: int, count: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Rows and columns, spread evenly by steps of the plastic number's inverse powers."""
    index = np.arange(1, count + 1, dtype=np.int64)
    return index * 37345 % 65536 * height >> 16, index * 49471 % 65536 * width >> 16


def cell_means(pixels: Codes, side: int, threads: int = 1, to_rgb: ToRgb = np.asarray) -> NDArray[np.float64]:
    """(side, side, 3). A pixel on a border counts towards each cell by its area there."""

    def band_means(band: int) -> NDArray[np.float64]:
        columns = _band_mean(pixels, band, side, to_rgb)
        return np.stack([_band_mean(columns, cell, side) for cell in range(side)])

    return np.stack(list(ordered_map(band_means, range(side), threads)))


def _band_mean(values: NDArray[Any], band: int, bands: int, convert: ToRgb = np.asarray) -> NDArray[np.float64]:
    start, stop = band * len(values) / bands, (band + 1) * len(values) / bands
    first, end = int(start), int(np.ceil(stop))
    total, is_codes = np.zeros(values.shape[1:]), values.dtype == np.uint8
    together = ROWS_TOGETHER if is_codes else end - first
    for top in range(first, end, together):
        total += convert(values[top : min(top + together, end)]).sum(0, np.uint16 if is_codes else None)
    total -= (start - first) * convert(values[first]) + (end - stop) * convert(values[end - 1])
    return total / (stop - start)


CHECK_PIXEL = np.dtype([("row", "<u2"), ("column", "<u2"), ("ycbcr", "u1", 3)])
TOLERANCE = 1  # accurate decoders differ by a code

CheckPixels = NDArray[np.void]


def choose_check_pixels(ycbcr: Codes, candidates: Positions, count: int) -> CheckPixels:
    """The one with the largest excess from each of `count` runs of the candidates."""
    height, width, _ = ycbcr.shape
    rows, columns = np.divmod(candidates, width)
    codes = sycc.unclamped_rgb(ycbcr[rows, columns])
    # A lossless turn may trim the rows and columns beyond the last whole block.
    excess = np.maximum(-codes, codes - 255).max(1) - 1000 * ((rows >= height // 8 * 8) | (columns >= width // 8 * 8))
    chosen = [run[excess[run].argmax()] for run in np.array_split(np.arange(len(rows)), min(count, len(rows)))]
    check_pixels = np.empty(len(chosen), CHECK_PIXEL)
    check_pixels["row"], check_pixels["column"] = rows[chosen], columns[chosen]
    check_pixels["ycbcr"] = ycbcr[rows[chosen], columns[chosen]]
    return check_pixels


# The last three steps of Y, Cb and Cr, less the one at (6, 6). Tools that strip, turn or crop a JPEG without loss
# keep its tables, and a turn only transposes them.
SIGNATURE = np.array([[[0, 2], [2, 1]], [[0, 1], [1, 3]], [[0, 2], [2, 0]]])


def has_signature(tables: Sequence[Sequence[int]] | None) -> bool:
    """`tables` are the 64 steps of each of a JPEG's components, row by row."""
    if tables is None or len(tables) != 3:
        return False
    steps = np.reshape(tables, (3, 8, 8))
    symmetric = np.array_equal(steps, steps.swapaxes(1, 2))
    return symmetric and np.array_equal(steps[:, 6:, 6:] - steps[:, 6:7, 6:7], SIGNATURE)
