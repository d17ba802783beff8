"""The methods that store next to nothing beside the picture."""

import numpy as np

from bench.case import TO_PROPHOTO, Case, Floats, Outcome, srgb_codes
from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import PROPHOTO

SOFT_MARGIN = 0.1


def clip(case: Case) -> Outcome:
    return Outcome(case.plain.linear_at(case.master.positions) @ TO_PROPHOTO, 0)


def soft_clip(case: Case, margin: float = SOFT_MARGIN) -> Outcome:
    """Squeezes each linear channel's excess into its outer `margin`, and stores the six extremes."""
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
    """No sRGB at all. What it adds is its profile."""
    codes = case.master.mapped(lambda linear: np.rint(PROPHOTO.curve.encode(linear @ TO_PROPHOTO) * 255).astype("u1"))
    exported, added = case.export(codes), len(icc_bytes(PROPHOTO))
    return Outcome(case.master.from_prophoto(exported.pixels, 255), added, exported.file_bytes + added)
