"""In the style of a gain map: what clipping took away, as a small JPEG beside the picture."""

import io
from bisect import bisect_right
from dataclasses import dataclass

import numpy as np
from PIL import Image

from bench.case import TO_PROPHOTO, Case, Floats, Outcome, Positions, at, chunks, pick

MAP_PIXELS = (2_000_000, 600_000, 200_000, 60_000, 20_000)  # Each size is tried, and the best is kept.
JUDGED_PIXELS = 50_000
# Only channels this near to 0 or 255 are corrected, which keeps the blurred map off their unclipped neighbours.
REACH = {"png": 0, "jpg": 16}
HEADER_BYTES = 8  # For the range of the map's values.


@dataclass(frozen=True)
class Map:
    """What clipping took away, scaled down and compressed."""

    values: Floats  # As decoded.
    size: int  # In bytes.


def residual_image(case: Case, budget: int) -> Outcome:
    master, maps = case.master, []
    lost = master.mapped(lambda linear: linear - linear.clip(0, 1))
    planes = [Image.fromarray(lost[..., channel]) for channel in range(3)]
    for pixels in sorted({min(pixels, master.outside.size) for pixels in MAP_PIXELS}, reverse=True):
        shrink = (pixels / master.outside.size) ** 0.5
        size = max(round(master.width * shrink), 1), max(round(master.height * shrink), 1)
        planes = [plane.resize(size, Image.Resampling.LANCZOS, reducing_gap=2) for plane in planes]
        maps.append(_compress(np.dstack([np.asarray(plane) for plane in planes]), budget))

    judged = pick(master.outside, JUDGED_PIXELS, seed=1)
    truth = master.colours(judged)
    fitting = [each for each in maps if each.size <= budget]
    best = min(fitting, key=lambda each: float(np.square(_restore(case, each, judged) - truth).sum()))
    colours = [_restore(case, best, master.positions[part]) for part in chunks(len(master.positions))]
    return Outcome(np.concatenate(colours), best.size)


def _compress(values: Floats, budget: int) -> Map:
    """Compress the values as a JPEG of the highest quality that the budget allows. Zero falls exactly on a code."""
    low, high = min(float(values.min()), 0), max(float(values.max()), 0)
    step = max(high - low, 1e-6) / 254
    zero = np.ceil(-low / step)
    picture = Image.fromarray(np.rint(values / step + zero).clip(0, 255).astype(np.uint8))

    def encode(quality: int) -> bytes:
        stream = io.BytesIO()
        picture.save(stream, "JPEG", quality=quality, subsampling=0, optimize=True)
        return stream.getvalue()

    quality = bisect_right(range(1, 101), budget - HEADER_BYTES, key=lambda quality: len(encode(quality)))
    data = encode(max(quality, 1))
    decoded = (np.asarray(Image.open(io.BytesIO(data))) - zero) * step
    return Map(decoded.astype(np.float32), len(data) + HEADER_BYTES)


def _restore(case: Case, stored: Map, positions: Positions) -> Floats:
    """Return the plain export plus the interpolated map at `positions`, in linear ProPhoto."""
    master, (rows, columns, _) = case.master, stored.values.shape
    y, x = np.divmod(positions, master.width)
    v = ((y + 0.5) * rows / master.height - 0.5).clip(0, rows - 1)
    u = ((x + 0.5) * columns / master.width - 0.5).clip(0, columns - 1)
    change = np.zeros((len(positions), 3), np.float32)
    for row, row_share in ((np.floor(v), 1 - v % 1), (np.ceil(v), v % 1)):
        for column, share in ((np.floor(u), 1 - u % 1), (np.ceil(u), u % 1)):
            change += at(stored.values, (row * columns + column).astype(np.int64)) * (row_share * share)[:, None]
    codes, reach = at(case.plain.pixels, positions), REACH[case.container]
    change *= np.where(change < 0, codes <= reach, codes >= 255 - reach)
    return np.asarray((case.plain.linear_at(positions) + change) @ TO_PROPHOTO, np.float32)
