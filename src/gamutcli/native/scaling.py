"""The two passes that scale a picture down, on the kernel or in NumPy: `filter_across`, and then `filter_down`.

Between the passes, each row is twelve planes in a ring buffer. The first four are filtered: linear ProPhoto times
opacity, and opacity. The other eight limit the filter's ringing: ProPhoto, its negative, and how far the pixel lies
below and above sRGB. Each of those takes its maximum over the visible pixels under the filter's main lobe.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Floats
from gamutcli.colour.planes import linear_converter
from gamutcli.colour.profiles import Profile
from gamutcli.colour.spaces import GAMUT_LIMITS, PROPHOTO
from gamutcli.native import extension
from gamutcli.native.pixels import REFERENCE, original_argument, variants
from gamutcli.native.score import TO_PROPHOTO, TO_SRGB
from gamutcli.records import record

# The planes. These constants are as in csrc/scaling.h.
COLOUR, OPACITY, MAX, NEGATED_MIN, BELOW, ABOVE = slice(3), 3, slice(4, 7), slice(7, 10), 10, 11
SUMMED_PLANES, PLANES, COLUMN_BATCH = 4, 12, 16
BLACK_CODE, CODES_TO_WHITE = 32768, 16383  # A 16-bit result holds signed square roots of linear sRGB from -4 to 4.
NO_LIMIT = np.float32(-1e30)  # The limits of a transparent pixel, which any visible pixel overrules.


@record
class Filter:
    """A resampling filter along one axis. Each result is a weighted sum of `taps` consecutive source pixels."""

    spans: NDArray[np.int32]  # (results, 3): the first source, and the start and stop of those under the main lobe.
    weights: Floats  # (results, taps)

    @property
    def taps(self) -> int:
        return int(self.weights.shape[1])

    def __getitem__(self, results: slice) -> "Filter":
        return Filter(self.spans[results], self.weights[results])


def make_ring(rows: int, width: int) -> Floats:
    """Return a ring buffer for at least `rows` rows between the passes. Row r is kept at r % len(ring)."""
    return np.zeros((1 << (rows - 1).bit_length(), PLANES, -(-width // COLUMN_BATCH) * COLUMN_BATCH), np.float32)


def filter_across(
    pixels: NDArray[Any],
    profile: Profile,
    opacity: Floats | None,
    top: int,
    across: Filter,
    ring: Floats,
    variant: str | None = None,
) -> None:
    """Filter (rows, width, 3) pixels horizontally, into the ring's rows from `top` on. `opacity` is from 0 to 1."""
    variant = variant or variants()[0]
    rows, width, _ = pixels.shape
    if variant != REFERENCE:
        original = original_argument(pixels, profile, TO_PROPHOTO)
        extension.kernel.filter_across(
            variant, original, opacity, top, rows, width, _filter_argument(across), TO_SRGB, ring
        )
        return
    prophoto = linear_converter(profile, PROPHOTO)(pixels).reshape(3, rows, width)
    columns = _planes(prophoto, np.ones_like(prophoto[0]) if opacity is None else opacity).transpose(2, 0, 1)
    filtered = _filtered(np.ascontiguousarray(columns), across)
    ring[np.arange(top, top + rows) % len(ring), :, : len(filtered)] = filtered.transpose(2, 1, 0)


def filter_down(ring: Floats, down: Filter, result: NDArray[Any], variant: str | None = None) -> None:
    """Filter the ring's rows vertically into `result`, which is (rows, width, 3).

    A float32 result gets linear sRGB, and a 16-bit one gets its signed square roots.
    """
    variant = variant or variants()[0]
    width, as_floats = result.shape[1], result.dtype.kind == "f"
    if variant != REFERENCE:
        extension.kernel.filter_down(variant, ring, width, _filter_argument(down), TO_SRGB, result, as_floats)
        return
    planes = _filtered(ring[..., :width], down).swapaxes(0, 1)
    linear = np.moveaxis(_limit_ringing(planes), 0, -1)
    root = np.copysign(np.sqrt(np.abs(linear)), linear).clip(-2, 2)
    result[...] = linear if as_floats else np.rint(root * CODES_TO_WHITE) + BLACK_CODE


def _planes(prophoto: Floats, opacity: Floats) -> Floats:
    """Return the twelve planes, (12, rows, width), from (3, rows, width) linear ProPhoto."""
    srgb = np.tensordot(TO_SRGB, prophoto, 1)
    minimum, maximum = srgb.min(0), srgb.max(0)
    below, above = -minimum * (minimum < GAMUT_LIMITS[0]), (maximum - 1) * (maximum > GAMUT_LIMITS[1])
    limits = [*prophoto, *-prophoto, below, above]
    return np.stack([*(prophoto * opacity), opacity, *np.where(opacity > 0, limits, NO_LIMIT)])


def _filtered(sources: Floats, along: Filter) -> Floats:
    """Filter (sources, planes, n), which may be a ring buffer, along its first axis to (results, planes, n)."""
    first, lobe_start, lobe_stop = along.spans.T[..., None]
    taps = (first + np.arange(along.taps)) % len(sources)
    lobe = np.minimum(lobe_start + np.arange((lobe_stop - lobe_start).max()), lobe_stop - 1) % len(sources)
    sums = np.einsum("rt,rtpn->rpn", along.weights, sources[taps, :SUMMED_PLANES])
    return np.concatenate([sums, sources[lobe, SUMMED_PLANES:].max(1)], 1)


def _limit_ringing(planes: Floats) -> Floats:
    """Return linear sRGB, clamped to both sets of limits. It is black where no source pixel is visible."""
    prophoto = (planes[COLOUR] / np.maximum(planes[OPACITY], 1e-9)).clip(-planes[NEGATED_MIN], planes[MAX])
    srgb = np.tensordot(TO_SRGB, prophoto, 1).clip(-planes[BELOW], 1 + planes[ABOVE])
    return np.where(planes[BELOW] >= 0, srgb, np.float32(0))


def _filter_argument(along: Filter) -> tuple[NDArray[np.int32], Floats, int]:
    return along.spans, along.weights, along.taps
