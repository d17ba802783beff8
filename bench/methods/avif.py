"""For those who can give up JPEG and sRGB: 10-bit 4:4:4 AVIF in ProPhoto, at a given file size."""

from bisect import bisect_left
from functools import cache
from math import log
from typing import Any

import imagecodecs
import numpy as np
from numpy.typing import NDArray

from bench.case import TO_PROPHOTO, Case, Outcome
from bench.mosaic import mosaic
from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import PROPHOTO

WHITE = 1023
SPEED = 8  # libavif's default of 6 is better still, and takes three times as long.
QUALITIES = range(100)  # 100 is lossless, in another pixel format.
NEAR_ENOUGH = 0.05  # In the logarithm of the size. Neighbouring qualities can be twice that apart.


def prophoto_avif(case: Case, file_bytes: int) -> Outcome:
    """Store the photo as an AVIF of about `file_bytes`.

    The quality is chosen on a mosaic of small tiles, and chosen once more if the whole picture then misses the size.
    """
    master, profile_bytes = case.master, len(icc_bytes(PROPHOTO))
    codes = master.mapped(lambda linear: np.rint(PROPHOTO.curve.encode(linear @ TO_PROPHOTO) * WHITE).astype("u2"))
    small = mosaic(codes, 3)

    @cache
    def small_bytes(quality: int) -> int:
        return len(_encode(small, quality, master.threads))

    def miss(size: float) -> float:
        return abs(log((size + profile_bytes) / file_bytes))

    def quality_for(growth: float) -> int:
        """Return the best quality, if the whole picture takes `growth` times the bytes of the mosaic."""
        above = bisect_left(QUALITIES, (file_bytes - profile_bytes) / growth, key=small_bytes)
        return min(QUALITIES[max(above - 1, 0) : above + 1], key=lambda quality: miss(small_bytes(quality) * growth))

    quality = quality_for(codes.size / small.size)
    data = _encode(codes, quality, master.threads)
    if miss(len(data)) > NEAR_ENOUGH and (better := quality_for(len(data) / small_bytes(quality))) != quality:
        data = min(data, _encode(codes, better, master.threads), key=lambda file: miss(len(file)))
    colours = master.from_prophoto(imagecodecs.avif_decode(data, numthreads=master.threads), WHITE)
    return Outcome(colours, profile_bytes, len(data) + profile_bytes)


def _encode(codes: NDArray[Any], quality: int, threads: int) -> bytes:
    return bytes(
        imagecodecs.avif_encode(codes, quality, speed=SPEED, bitspersample=10, pixelformat="yuv444", numthreads=threads)
    )
