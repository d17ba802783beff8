"""HDR pictures: the light of a master, its extremes, and what is made of it."""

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

# An export holds far less than the 12 bits of mantissa that are left, and a file of them compresses to half the size.
DROPPED_BITS = 11
PQ_RANGE = np.array([2.0**-36, 1], np.float32)  # of PQ_PEAK; anything darker has code 0


class HdrMaster(NamedTuple):
    """What an export's gain map is made from."""

    hdr: Picture  # As `linear_hdr` returns it, and opaque.
    parameters: GainParameters
    white: float  # The nits of SDR white.

    @classmethod
    def of(cls, hdr: Picture, stats: HdrStats, white: float) -> "HdrMaster":
        opaque = hdr if hdr.alpha is None else linear_hdr(hdr.on_white(), white)
        return cls(opaque, parameters_for(stats.peak, stats.min_ratio, stats.max_ratio), white)


def scale_hdr(hdr: Picture, size: Size, white: float, threads: int) -> Picture:
    return hdr if size == hdr.size else linear_hdr(scale_down(hdr, size, threads), white)


def ceiling_for(white: float) -> float:
    """The brightest light that is kept: what PQ can hold."""
    return PQ_PEAK / min(white, REFERENCE_WHITE)


def linear_hdr(master: Picture, white: float, exposure: float = 1) -> Picture:
    """Float32 linear BT.2020, with SDR white at 1. In a PQ or HLG master, that is `white` nits."""
    transfer = transfer_of(master.profile)
    system_gamma = HLG_SYSTEM_GAMMA if transfer == "HLG" else 1
    exposure *= REFERENCE_WHITE / white if transfer else 1

    def rows(top: int, bottom: int) -> Floats:
        return display_light(master.rows(top, bottom), master.profile, system_gamma, exposure, ceiling_for(white))

    return replace(master, rows=rows, profile=LINEAR_HDR)


def hdr_stats(hdr: Picture, sdr: Picture | None, threads: int) -> HdrStats:
    """Without `sdr`, the ratios are to the picture tone-mapped for any peak, as the real one is not known yet."""

    def of_strip(strip: tuple[int, int]) -> HdrStats:
        rows = hdr.rows(*strip)
        return strip_stats(rows, (sdr.rows(*strip), sdr.profile) if sdr else (tone_map(rows, math.inf), TONE_MAPPED))

    peaks, srgb_peaks, minimum, maximum = zip(
        *ordered_map(of_strip, strips(hdr.height, hdr.width), threads), strict=True
    )
    return HdrStats(max(peaks), max(srgb_peaks), min(minimum), max(maximum))


def tone_mapped(hdr: Picture, srgb_peak: float) -> Picture:
    return replace(hdr, rows=lambda *strip: tone_map(hdr.rows(*strip), srgb_peak), profile=TONE_MAPPED)


def for_float_file(picture: Picture) -> Picture:
    """`picture` has linear floats, and must make new rows each time, as they are rounded in place."""

    def rows(top: int, bottom: int) -> Floats:
        words = picture.rows(top, bottom).view(np.uint32)
        words += np.uint32(1 << (DROPPED_BITS - 1))
        words &= np.uint32(2**32 - (1 << DROPPED_BITS))
        return words.view(np.float32)

    return replace(picture, rows=rows)


def pq_coded(picture: Picture, space: Space, white: float) -> Picture:
    """In 16 bits. `picture` is linear, with the primaries of `space`."""
    first, table = _pq_table()

    def rows(top: int, bottom: int) -> NDArray[np.uint16]:
        shares = picture.rows(top, bottom) * np.float32(white / PQ_PEAK)
        places = shares.clip(*PQ_RANGE, out=shares).view(np.int32)
        places >>= DROPPED_BITS
        places -= first
        return np.asarray(table.take(places, mode="wrap"))  # no place is out of range, and this mode is the fastest

    return replace(picture, rows=rows, profile=profile_of(space))


@lru_cache(1)
def _pq_table() -> tuple[int, NDArray[np.uint16]]:
    """The code of each float by its leading bits, from the first of PQ_RANGE on. Powers would take far longer."""
    first, last = PQ_RANGE.view(np.int32) >> DROPPED_BITS
    middles = (np.arange(first, last + 1, dtype=np.int32) << DROPPED_BITS) + (1 << (DROPPED_BITS - 1))
    codes = np.rint(pq_encode(middles.view(np.float32).astype(np.float64)) * 65535).astype(np.uint16)
    codes[0] = 0
    return int(first), codes
