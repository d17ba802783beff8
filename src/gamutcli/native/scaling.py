"""The two passes that scale a picture down: `narrow` filters across, and `shorten` down.

Between them, a row is twelve planes. The first four are filtered: linear ProPhoto times coverage, and coverage. The
other eight limit the filter's ringing, and each takes its greatest value among the visible pixels under the main lobe:
ProPhoto, its negative, and how far the pixel lies below and above sRGB.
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

# As in csrc/scaling.h.
COLOUR, COVER, MOST, LEAST, BELOW, ABOVE = slice(3), 3, slice(4, 7), slice(7, 10), 10, 11
SUMMED_PLANES, PLANES, COLUMN_BATCH = 4, 12, 16
BLACK_CODE, CODES_TO_WHITE = 32768, 16383  # a 16-bit result holds signed square roots of linear sRGB, from -4 to 4
UNSEEN = np.float32(-1e30)  # a limit that any visible pixel overrules


@record
class Filter:
    """Along one axis. Each result is made from the same number of consecutive sources."""

    spans: NDArray[np.int32]  # (results, 3): the first source, and the start and stop of those under the main lobe
    weights: Floats  # (results, taps)

    @property
    def taps(self) -> int:
        return int(self.weights.shape[1])

    def __getitem__(self, results: slice) -> "Filter":
        return Filter(self.spans[results], self.weights[results])


def make_ring(rows: int, width: int) -> Floats:
    """Room for at least so many narrowed rows. Row r is kept at r % len(ring)."""
    return np.zeros((1 << (rows - 1).bit_length(), PLANES, -(-width // COLUMN_BATCH) * COLUMN_BATCH), np.float32)


def narrow(
    pixels: NDArray[Any],
    profile: Profile,
    cover: Floats | None,
    top: int,
    across: Filter,
    ring: Floats,
    variant: str | None = None,
) -> None:
    """Puts the rows from `top` on into the ring. `cover` is their alpha, from 0 to 1."""
    variant, (rows, width, _) = variant or variants()[0], pixels.shape
    if variant != REFERENCE:
        original = original_argument(pixels, profile, TO_PROPHOTO)
        extension.kernel.narrow(variant, original, cover, top, rows, width, _argument(across), TO_SRGB, ring)
        return
    wide = linear_converter(profile, PROPHOTO)(pixels).reshape(3, rows, width)
    columns = _planes(wide, np.ones_like(wide[0]) if cover is None else cover).transpose(2, 0, 1)
    narrowed = _filtered(np.ascontiguousarray(columns), across)
    ring[np.arange(top, top + rows) % len(ring), :, : len(narrowed)] = narrowed.transpose(2, 1, 0)


def shorten(ring: Floats, down: Filter, result: NDArray[Any], variant: str | None = None) -> None:
    """Fills `result`, which is (rows, width, 3), with linear sRGB if it is float32, and else with 16-bit codes."""
    variant, width, as_floats = variant or variants()[0], result.shape[1], result.dtype.kind == "f"
    if variant != REFERENCE:
        extension.kernel.shorten(variant, ring, width, _argument(down), TO_SRGB, result, as_floats)
        return
    linear = np.moveaxis(_limited(_filtered(ring[..., :width], down).swapaxes(0, 1)), 0, -1)
    root = np.copysign(np.sqrt(np.abs(linear)), linear).clip(-2, 2)
    result[...] = linear if as_floats else np.rint(root * CODES_TO_WHITE) + BLACK_CODE


def _planes(wide: Floats, cover: Floats) -> Floats:
    srgb = np.tensordot(TO_SRGB, wide, 1)
    minimum, maximum = srgb.min(0), srgb.max(0)
    limits = [*wide, *-wide, -minimum * (minimum < GAMUT_LIMITS[0]), (maximum - 1) * (maximum > GAMUT_LIMITS[1])]
    return np.stack([*(wide * cover), cover, *np.where(cover > 0, limits, UNSEEN)])


def _filtered(sources: Floats, along: Filter) -> Floats:
    """(results, planes, n) from (sources, planes, n), which may be a ring."""
    first, lobe_start, lobe_stop = along.spans.T[..., None]
    taps = (first + np.arange(along.taps)) % len(sources)
    lobe = np.minimum(lobe_start + np.arange((lobe_stop - lobe_start).max()), lobe_stop - 1) % len(sources)
    sums = np.einsum("rt,rtpn->rpn", along.weights, sources[taps, :SUMMED_PLANES])
    return np.concatenate([sums, sources[lobe, SUMMED_PLANES:].max(1)], 1)


def _limited(planes: Floats) -> Floats:
    """Linear sRGB, within both sets of limits; black where no pixel is visible."""
    wide = (planes[COLOUR] / np.maximum(planes[COVER], 1e-9)).clip(-planes[LEAST], planes[MOST])
    srgb = np.tensordot(TO_SRGB, wide, 1).clip(-planes[BELOW], 1 + planes[ABOVE])
    return np.where(planes[BELOW] >= 0, srgb, np.float32(0))


def _argument(along: Filter) -> tuple[NDArray[np.int32], Floats, int]:
    return along.spans, along.weights, along.taps
