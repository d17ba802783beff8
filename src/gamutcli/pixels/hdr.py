"""HDR pictures: a master as linear HDR, its statistics, its tone-mapped version, and its encodings for output."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Floats
from gamutcli.colour.profiles import profile_of, transfer_of
from gamutcli.colour.spaces import Space
from gamutcli.hdr.curves import HLG_SYSTEM_GAMMA, PQ_PEAK, REFERENCE_WHITE, pq_encode
from gamutcli.hdr.gain import GainParameters, parameters_for
from gamutcli.native.hdr import LINEAR_HDR, TONE_MAPPED, HdrStats, display_light, strip_stats, tone_map
from gamutcli.pixels.picture import Picture, Size
from gamutcli.pixels.resize import scale_down
from gamutcli.threads import ordered_map, strips

# The low bits of a float32's mantissa that are rounded away. An export is far less precise than the 12 bits that are
# left, and a file of such floats compresses to half the size.
DROPPED_BITS = 11
PQ_RANGE = np.array([2.0**-36, 1], np.float32)  # As shares of PQ_PEAK. Anything darker has code 0.


class HdrMaster(NamedTuple):
    """The HDR picture that an export's gain map must reproduce, with the map's parameters."""

    hdr: Picture  # As `linear_hdr` returns it, and opaque.
    parameters: GainParameters
    white: float  # SDR white, in nits.

    @classmethod
    def of(cls, hdr: Picture, stats: HdrStats, white: float) -> "HdrMaster":
        opaque = hdr if hdr.alpha is None else linear_hdr(hdr.on_white(), white)
        return cls(opaque, parameters_for(stats.peak, stats.min_ratio, stats.max_ratio), white)


def linear_hdr(master: Picture, white: float, exposure: float = 1) -> Picture:
    """Convert a master to float32 linear BT.2020 with SDR white at 1. In a PQ or HLG master, that is `white` nits."""
    transfer = transfer_of(master.profile)
    system_gamma = HLG_SYSTEM_GAMMA if transfer == "HLG" else 1
    exposure *= REFERENCE_WHITE / white if transfer else 1

    def rows(top: int, bottom: int) -> Floats:
        return display_light(master.rows(top, bottom), master.profile, system_gamma, exposure, ceiling_for(white))

    return replace(master, rows=rows, profile=LINEAR_HDR)


def scale_hdr(hdr: Picture, size: Size, white: float, threads: int) -> Picture:
    """Scale a picture of linear HDR down to `size`. The result is linear HDR too."""
    return hdr if size == hdr.size else linear_hdr(scale_down(hdr, size, threads), white)


def ceiling_for(white: float) -> float:
    """Return the largest linear HDR value that is kept, which is the most that PQ can hold."""
    return PQ_PEAK / min(white, REFERENCE_WHITE)


def hdr_stats(hdr: Picture, sdr: Picture | None, threads: int) -> HdrStats:
    """Measure the peaks of `hdr`, and the range of its ratios to `sdr`.

    Without `sdr`, the ratios are to `hdr` tone-mapped for an infinite peak, as the real peak is not known yet.
    """

    def stats_of_strip(strip: tuple[int, int]) -> HdrStats:
        rows = hdr.rows(*strip)
        return strip_stats(rows, (sdr.rows(*strip), sdr.profile) if sdr else (tone_map(rows, math.inf), TONE_MAPPED))

    all_stats = ordered_map(stats_of_strip, strips(hdr.height, hdr.width), threads)
    peaks, srgb_peaks, min_ratios, max_ratios = zip(*all_stats, strict=True)
    return HdrStats(max(peaks), max(srgb_peaks), min(min_ratios), max(max_ratios))


def tone_mapped(hdr: Picture, srgb_peak: float) -> Picture:
    """Return the SDR version of a picture of linear HDR. `srgb_peak` is from its `hdr_stats`."""
    return replace(hdr, rows=lambda *strip: tone_map(hdr.rows(*strip), srgb_peak), profile=TONE_MAPPED)


def for_float_file(picture: Picture) -> Picture:
    """Round a picture of linear floats to 12 bits of mantissa, so that its file compresses well.

    The rounding is in place, so `picture.rows` must return a new array each time.
    """

    def rows(top: int, bottom: int) -> Floats:
        words = picture.rows(top, bottom).view(np.uint32)
        words += np.uint32(1 << (DROPPED_BITS - 1))
        words &= np.uint32(2**32 - (1 << DROPPED_BITS))
        return words.view(np.float32)

    return replace(picture, rows=rows)


def pq_coded(picture: Picture, space: Space, white: float) -> Picture:
    """Encode a picture as 16-bit PQ. It must be linear, with the primaries of `space`."""
    first, table = _pq_table()

    def rows(top: int, bottom: int) -> NDArray[np.uint16]:
        shares = picture.rows(top, bottom) * np.float32(white / PQ_PEAK)
        indices = shares.clip(*PQ_RANGE, out=shares).view(np.int32)
        indices >>= DROPPED_BITS
        indices -= first
        return np.asarray(table.take(indices, mode="wrap"))  # No index is out of range, and this mode is the fastest.

    return replace(picture, rows=rows, profile=profile_of(space))


@lru_cache(1)
def _pq_table() -> tuple[int, NDArray[np.uint16]]:
    """Return the first index, and a table of PQ codes over PQ_RANGE that is indexed by a float32's leading bits.

    Looking a code up is far faster than computing PQ's powers.
    """
    first, last = PQ_RANGE.view(np.int32) >> DROPPED_BITS
    middles = (np.arange(first, last + 1, dtype=np.int32) << DROPPED_BITS) + (1 << (DROPPED_BITS - 1))
    codes = np.rint(pq_encode(middles.view(np.float32).astype(np.float64)) * 65535).astype(np.uint16)
    codes[0] = 0
    return int(first), codes
