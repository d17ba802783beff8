"""The methods that store next to nothing beside the picture."""

from bisect import bisect_left
from functools import cache

import imagecodecs
import numpy as np

from bench.case import LINEAR, TO_PROPHOTO, Case, Floats, Outcome, at, srgb_codes
from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import P3, PROPHOTO, SRGB

SOFT_MARGIN = 0.1
QUALITIES = range(1, 101)
SRGB_TO_P3 = SRGB.matrix_to(P3).T.astype(np.float32)  # For rows of linear RGB, like the next.
P3_TO_PROPHOTO = P3.matrix_to(PROPHOTO).T.astype(np.float32)


def clip(case: Case) -> Outcome:
    """Convert an ordinary sRGB export back, with no recovery."""
    return Outcome(case.plain.linear_at(case.master.positions) @ TO_PROPHOTO, 0)


def soft_clip(case: Case, margin: float = SOFT_MARGIN) -> Outcome:
    """Squeeze each linear channel's out-of-range values into its outer `margin`, and stretch them back on reading.

    Only the minimum and maximum of each channel are stored.
    """
    master = case.master
    channels = [master.linear[..., channel] for channel in range(3)]
    lowest, highest = np.array([(min(each.min(), 0), max(each.max(), 1)) for each in channels], np.float32).T
    low_slope, high_slope = margin / (margin - lowest), margin / (margin + highest - 1)

    def bend(values: Floats, low: Floats, high: Floats) -> Floats:
        below, above = np.minimum(values - margin, 0), np.maximum(values - 1 + margin, 0)
        return np.asarray(values + below * (low - 1) + above * (high - 1), np.float32)

    exported = case.export(master.mapped(lambda linear: srgb_codes(bend(linear, low_slope, high_slope))))
    restored = bend(exported.linear_at(master.positions), 1 / low_slope, 1 / high_slope)
    added = lowest.nbytes + highest.nbytes
    return Outcome(restored @ TO_PROPHOTO, added, exported.file_bytes + added)


def prophoto_jpeg(case: Case) -> Outcome:
    """Store the photo as an 8-bit ProPhoto JPEG, whose profile counts as its added bytes."""
    codes = case.master.mapped(lambda linear: np.rint(PROPHOTO.curve.encode(linear @ TO_PROPHOTO) * 255).astype("u1"))
    exported, added = case.export(codes), len(icc_bytes(PROPHOTO))
    return Outcome(case.master.from_prophoto(exported.pixels, 255), added, exported.file_bytes + added)


def p3_jpeg(case: Case, file_bytes: int) -> Outcome:
    """Store the photo as an ordinary Display P3 JPEG, at the quality whose size comes nearest to `file_bytes`.

    A P3 screen shows all that the file holds, so this is its score both as shown and as converted back.
    """
    master, profile_bytes = case.master, len(icc_bytes(P3))
    codes = master.mapped(lambda linear: srgb_codes(linear @ SRGB_TO_P3))  # Display P3 has the curve of sRGB.

    @cache
    def encoded(quality: int) -> bytes:
        return bytes(imagecodecs.jpeg8_encode(codes, quality, subsampling="444", optimize=True))

    def size(quality: int) -> int:
        return len(encoded(quality)) + profile_bytes

    above = bisect_left(QUALITIES, file_bytes, key=size)
    quality = min(QUALITIES[max(above - 1, 0) : above + 1], key=lambda each: abs(size(each) - file_bytes))
    decoded = imagecodecs.jpeg8_decode(encoded(quality))
    return Outcome(LINEAR[at(decoded, master.positions)] @ P3_TO_PROPHOTO, profile_bytes, size(quality))
