"""What a payload remembers of its pixels. JPEG decoders differ, so only a lossless file is hashed exactly."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.model.features import Codes
from gamutcli.threads import ordered_map

PROBE_BITS = 4
ROWS_TOGETHER = 32  # their codes add up within 16 bits, which is fast

ToRgb = Callable[[Codes], Codes]  # a fingerprint is of RGB, so YCbCr is converted, a few rows at a time


@dataclass(frozen=True, eq=False)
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
