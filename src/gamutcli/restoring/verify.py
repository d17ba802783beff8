"""Check a file's pixels against the fingerprint in its payload, to see whether they are still as exported.

A fingerprint has a thumbnail of cell means, a few single pixels called probes, and for a PNG a checksum. A JPEG's
payload also has check pixels, which show whether its YCbCr still holds colours beyond sRGB.
"""

import zlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Mask
from gamutcli.colour import sycc
from gamutcli.files import ImageFile
from gamutcli.model.features import RADIUS, Codes
from gamutcli.model.fingerprint import (
    PROBE_BITS,
    TOLERANCE,
    CheckPixels,
    Fingerprint,
    ToRgb,
    cell_means,
    has_signature,
    probe_positions,
)
from gamutcli.restoring.geometry import Placement, lossless_placements
from gamutcli.threads import strips

# These are in 8-bit codes. Accurate JPEG decoders differ by up to 3, in few pixels.
SAME_PROBES = {"mean": 0.2, "max": 3}
SAME_CELLS = 1.0  # Rounding the thumbnail accounts for half of this.
MIN_PROBES = 3  # So many must agree where some were cropped away or are hidden.
# Ringing swings both ways, so within a block it averages about 0.4 of its RMS. Colour does not average out.
RINGING_LIMIT = 1.5  # As a multiple of the RMS error that rounding every coefficient would give.
MIN_BLOCKS = 2  # So many blocks must pass that limit.


def exact_match(
    fingerprint: Fingerprint, pixels: Codes, threads: int = 1, to_rgb: ToRgb = np.asarray
) -> Placement | None:
    """Return the placement under which these are the exported pixels, at most turned or flipped, or else None."""
    placements = lossless_placements(pixels.shape[:2], fingerprint)
    likely = agreeing_placements(fingerprint, pixels, placements, to_rgb)
    return next((each for each in likely if _thumbnail_agrees(fingerprint, pixels, each, threads, to_rgb)), None)


def agreeing_placements(
    fingerprint: Fingerprint,
    pixels: Codes,
    placements: Iterable[Placement],
    to_rgb: ToRgb = np.asarray,
    hidden: Mask | None = None,
    min_probes: int = 1,
) -> list[Placement]:
    """Return the placements under which at least `min_probes` probes are left and agree, best first."""
    y, x = probe_positions(fingerprint.height, fingerprint.width, len(fingerprint.probes))
    half, scored = 1 << (PROBE_BITS - 1), []
    for placement in placements:
        found, present = placement.probe(pixels, y, x)
        # A probe keeps only the low bits of each code, so differences wrap around.
        errors = np.abs((to_rgb(found).astype(int) - fingerprint.probes[present] + half) % (2 * half) - half)
        if hidden is not None:
            errors = errors[~placement.probe(hidden, y, x)[0]]
        if len(errors) >= min_probes and errors.mean() <= SAME_PROBES["mean"] and errors.max() <= SAME_PROBES["max"]:
            scored.append((errors.mean(), placement))
    return [placement for _, placement in sorted(scored, key=lambda pair: pair[0])]


def _thumbnail_agrees(
    fingerprint: Fingerprint, pixels: Codes, placement: Placement, threads: int, to_rgb: ToRgb
) -> bool:
    """Whether the thumbnail agrees under this placement, and the checksum too if there is one."""
    side, axes = len(fingerprint.thumbnail), (placement.rows, placement.columns)
    if placement.has_odd_edge or placement.is_cropped:
        padded = np.pad(placement.to_frame(pixels), [*((0, axis.frame_length - axis.length) for axis in axes), (0, 0)])
        whole_cells = tuple(slice(side * axis.length // axis.frame_length) for axis in axes)
        errors = np.abs(cell_means(padded, side, threads, to_rgb) - fingerprint.thumbnail)[whole_cells]
    else:
        errors = np.abs(placement.orientation.apply(cell_means(pixels, side, threads, to_rgb)) - fingerprint.thumbnail)
    if errors.max(initial=0) > SAME_CELLS:
        return False
    return not fingerprint.checksum or has_checksum(fingerprint, to_rgb(placement.to_frame(pixels)))


def has_checksum(fingerprint: Fingerprint, pixels: Codes) -> bool:
    return zlib.crc32(np.ascontiguousarray(pixels).data) == fingerprint.checksum


def hidden_pixels(alpha: NDArray[Any] | None) -> Mask | None:
    """Return the mask of fully transparent pixels, or None if there are none."""
    return None if alpha is None or alpha.all() else np.asarray(alpha == 0)


def visible_match(fingerprint: Fingerprint, pixels: Codes, hidden: Mask) -> tuple[Placement, Codes] | None:
    """Match a picture in which only the colours of fully transparent pixels have changed, as by a PNG optimiser.

    Returns the placement, and the pixels with likely colours put into the hidden ones. The network needs those, because
    it reads each pixel's surroundings.
    """
    placements = lossless_placements(pixels.shape[:2], fingerprint)
    whole_frames = (each for each in placements if not (each.has_odd_edge or each.is_cropped))
    for placement in agreeing_placements(fingerprint, pixels, whole_frames, hidden=hidden, min_probes=MIN_PROBES):
        means = []  # With the hidden pixels black and then white, the two must enclose the thumbnail.
        for code in (0, 255):
            filled = np.where(hidden[..., None], np.uint8(code), pixels)
            if has_checksum(fingerprint, placement.to_frame(filled)):
                return placement, filled
            means.append(
                placement.orientation.apply(cell_means(filled, len(fingerprint.thumbnail))) - fingerprint.thumbnail
            )
        # Where only the checksum differs, the change is as likely a small retouch.
        hidden_changed = exact_match(replace(fingerprint, checksum=0), pixels) is None
        if hidden_changed and means[0].max() <= SAME_CELLS and means[1].min() >= -SAME_CELLS:
            return placement, _spread_outwards(pixels, hidden)
    return None


def _spread_outwards(pixels: Codes, hidden: Mask) -> Codes:
    """Give each hidden pixel within the network's reach the colour of the nearest visible one."""
    pixels, known = pixels.copy(), ~hidden
    views = (pixels, known), (pixels.swapaxes(0, 1), known.T)
    before, after = np.s_[:-1], np.s_[1:]
    for _ in range(RADIUS):
        for (values, has_value), (source, target) in product(views, ((before, after), (after, before))):
            reached = has_value[source] & ~has_value[target]
            values[target][reached] = values[source][reached]
            has_value[target] |= reached
    return pixels


def own_ycbcr(file: ImageFile) -> Codes | None:
    """Decode the YCbCr of a JPEG that has gamut's quantisation tables. For any other file, return None."""
    return file.ycbcr() if file.ycbcr and file.profile.is_srgb and has_signature(file.jpeg_tables) else None


def check_pixels_agree(check_pixels: CheckPixels, ycbcr: Codes, placement: Placement) -> bool | None:
    """Whether the check pixels still have the YCbCr that they had at export; None if all were cropped away."""
    found, present = placement.probe(
        ycbcr, check_pixels["row"].astype(np.int64), check_pixels["column"].astype(np.int64)
    )
    errors = np.abs(found.astype(int) - check_pixels["ycbcr"][present])
    return bool(errors.max() <= TOLERANCE) if errors.size else None


def exceeds_ringing(ycbcr: Codes, tables: Sequence[Sequence[int]]) -> bool:
    """Whether whole blocks lie outside sRGB. This is the test for a file that has lost its check pixels.

    Every JPEG has some out-of-range YCbCr, because ringing carries pixels past 0 and 255, and a program that saves the
    picture again leaves nothing else. Taking that for colour would paint what was never there.
    """
    variances = np.square(tables).mean(1) / 12
    limits = RINGING_LIMIT * np.sqrt(np.square(sycc.FROM_YCBCR) @ (variances + 1 / 12))
    height, width, found = len(ycbcr) // 8 * 8, ycbcr.shape[1] // 8 * 8, 0
    for top, bottom in strips(height, width) if width else []:
        codes = sycc.unclamped_rgb(ycbcr[top:bottom, :width])
        overshoot = np.abs(codes - codes.clip(0, 255)).reshape(-1, 8, 3 * width).mean(1).reshape(-1, 8, 3).mean(1)
        found += int(np.count_nonzero((overshoot > limits).any(1)))
        if found >= MIN_BLOCKS:
            return True
    return False
