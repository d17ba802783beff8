"""The methods that store next to nothing beside the picture."""

import time

import imagecodecs
import numpy as np

from bench.case import QUALITY, TO_PROPHOTO, Case, Outcome, at
from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.profiles import LINEAR_SRGB, profile_of
from gamutcli.colour.spaces import PROPHOTO
from gamutcli.model.model import Codes, Kind
from gamutcli.model.network import Floats
from gamutcli.operations.export import Original
from gamutcli.threads import ordered_map, strips

SOFT_MARGIN = 0.1


def clip(case: Case) -> Outcome:
    return Outcome(case.plain.linear_at(case.master.positions) @ TO_PROPHOTO, 0, case.plain.seconds)


def soft_clip(case: Case, margin: float = SOFT_MARGIN) -> Outcome:
    """Squeezes each linear channel's excess into its outer `margin`, and stores the six extremes."""
    master, started = case.master, time.perf_counter()
    channels = [master.linear[..., channel] for channel in range(3)]
    lowest, highest = np.array([(min(each.min(), 0), max(each.max(), 1)) for each in channels], np.float32).T
    low_slope, high_slope = margin / (margin - lowest), margin / (margin + highest - 1)
    seconds = time.perf_counter() - started

    def bend(values: Floats, low: Floats, high: Floats) -> Floats:
        below, above = np.minimum(values - margin, 0), np.maximum(values - 1 + margin, 0)
        return np.asarray(values + below * (low - 1) + above * (high - 1), np.float32)

    def squeezed(top: int, bottom: int) -> Floats:
        return bend(master.linear[top:bottom], low_slope, high_slope)

    exported = case.export(Kind.PLAIN, Original(squeezed, profile_of(LINEAR_SRGB)))
    restored = bend(exported.linear_at(master.positions), 1 / low_slope, 1 / high_slope)
    return Outcome(restored @ TO_PROPHOTO, lowest.nbytes + highest.nbytes, seconds + exported.seconds)


def prophoto_jpeg(case: Case) -> Outcome:
    """No sRGB at all. Its bytes are the file's size less the sRGB JPEG's, and so are mostly negative."""
    master, started = case.master, time.perf_counter()

    def convert(strip: tuple[int, int]) -> Codes:
        linear = master.linear[slice(*strip)].reshape(-1, 3) @ TO_PROPHOTO
        return np.asarray(np.rint(PROPHOTO.curve.encode(linear) * 255), np.uint8).reshape(-1, master.width, 3)

    codes = np.concatenate(list(ordered_map(convert, strips(master.height, master.width), master.threads)))
    data = imagecodecs.jpeg8_encode(codes, QUALITY, subsampling="444", optimize=False)
    seconds = master.read_seconds + time.perf_counter() - started
    colours = PROPHOTO.curve.decode(at(imagecodecs.jpeg8_decode(data), master.positions) / np.float32(255))
    return Outcome(colours, len(data) + len(icc_bytes(PROPHOTO)) - case.plain.file_bytes, seconds)
