"""Our JPEG encoder on the kernel. `variant` names an instruction set, or "numpy" for the reference beside it.

Sets up our JPEG encoder for one photo, so that it spends the bytes that libjpeg would at the same quality.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour.profiles import Profile
from gamutcli.colour.spaces import out_of_gamut
from gamutcli.exporting.jpeg import huffman, scan
from gamutcli.exporting.jpeg.huffman import Counts, HuffmanCodes, best_codes, estimated_bytes
from gamutcli.exporting.jpeg.quantise import ERROR_AXES, Quantiser, coarseness, quantised_blocks, quantiser
from gamutcli.files import EncodedStrip
from gamutcli.files.containers.jpeg import ZIGZAG
from gamutcli.fitting.samples import StripMasks
from gamutcli.model.features import Codes
from gamutcli.native import extension
from gamutcli.native.pixels import REFERENCE, as_floats, clip, original_argument, variants
from gamutcli.pixels.picture import Picture

MAX_BLOCK_BYTES = 3 * 32 * 8  # as in csrc/kernel.h


def count_symbols(pixels: NDArray[Any], profile: Profile, quantiser: Quantiser, variant: str | None = None) -> Counts:
    variant = variant or variants()[0]
    if variant == REFERENCE:
        return huffman.count_symbols(quantised_blocks(profile.to_linear_srgb(pixels), quantiser))
    counts = np.zeros((4, 256), np.int64)
    _run(variant, pixels, profile, quantiser, None, counts)
    return counts


def encode_rows(
    pixels: NDArray[Any], profile: Profile, quantiser: Quantiser, codes: HuffmanCodes, variant: str | None = None
) -> tuple[bytes, Codes, NDArray[np.bool_]]:
    """The coded data of these rows in sYCC, its YCbCr as it will be decoded, and which pixels are outside sRGB."""
    variant, (height, width, _) = variant or variants()[0], pixels.shape
    if variant == REFERENCE:
        linear = profile.to_linear_srgb(pixels)
        coded = huffman.encode(quantised_blocks(linear, quantiser), codes)
        coding = scan.coding_segments(width, quantiser.steps, codes.definitions())
        return coded, scan.decode_rows(height, coding, coded), out_of_gamut(linear)
    decoded = np.empty((height, width, 3), np.uint8)
    data = np.empty(-(-height // 8) * -(-width // 8) * MAX_BLOCK_BYTES, np.uint8)
    size, outside = _run(variant, pixels, profile, quantiser, np.stack([codes.lengths, codes.words]), data, decoded)
    return data[:size].tobytes().replace(b"\xff", b"\xff\0"), decoded, np.unpackbits(outside, 1, width).view(bool)


def _run(
    variant: str,
    pixels: NDArray[Any],
    profile: Profile,
    quantiser: Quantiser,
    codes: NDArray[np.int32] | None,
    result: NDArray[Any],
    decoded: Codes | None = None,
) -> tuple[int, NDArray[np.uint8]]:
    height, width, _ = pixels.shape
    original, outside = original_argument(pixels, profile, np.eye(3)), np.empty((height, -(-width // 8)), np.uint8)
    tables = np.array(ZIGZAG, np.uint8), as_floats(quantiser.steps), as_floats(quantiser.dead_zones), ERROR_AXES
    size = extension.kernel.encode_jpeg(variant, original, height, width, tables, codes, outside, result, decoded)
    return size, outside


SAMPLE_BANDS, SAMPLE_TILES, TILE_WIDTH = 32, 16, 64  # 4,096 blocks, which give the size to about one per cent
SIZE_SHARE = 0.985  # of libjpeg's size; the rest is room for the error of the sample
TRIALS, TOLERANCE = 5, 0.01
SCALE_PER_PERCENT, LEEWAY = 0.32, 2.5  # the scale that suits most photos, and the factor by which one may differ
# JPEG noise carries a pixel that was outside sRGB this far in, so the network must reach as far.
MARGIN_STEPS, MARGINS = 4, (12, 128)


class SyccEncoder:
    def __init__(self, picture: Picture, quality: float) -> None:
        self._picture, sample = picture, sample_blocks(picture)
        scale, counts = _matching_scale(sample, picture.profile, quality)
        self.quantiser, self._codes = quantiser(scale), best_codes(counts)
        self.margin = int(np.clip(MARGIN_STEPS * scale, *MARGINS))
        self._coding = scan.coding_segments(picture.width, self.quantiser.steps, self._codes.definitions())

    def encode_strip(self, top: int, bottom: int) -> tuple[EncodedStrip, Codes, StripMasks]:
        """The strip, its YCbCr as it will be decoded, and which of its pixels are outside sRGB."""
        picture = self._picture
        data, ycbcr, outside = encode_rows(picture.rows(top, bottom), picture.profile, self.quantiser, self._codes)
        return scan.coded_strip(top, outside.shape, picture.height, self._coding, data), ycbcr, StripMasks(top, outside)


def sample_blocks(picture: Picture) -> NDArray[Any]:
    """Whole blocks from all over the picture, as a smaller picture."""
    width, height = picture.size
    if height * width <= SAMPLE_BANDS * 8 * SAMPLE_TILES * TILE_WIDTH or min(height, width) < TILE_WIDTH:
        return picture.rows(0, height)
    tiles = min(SAMPLE_TILES, width // TILE_WIDTH)
    count = min(SAMPLE_BANDS * SAMPLE_TILES // tiles, height // 8)
    bands = []
    for band in range(count):
        top = int((band + 0.5) * (height // 8) / count) * 8
        stagger = band * 0.618 % 1  # so that the tiles do not line up in columns
        lefts = ((np.arange(tiles) + stagger) * (width // TILE_WIDTH) / tiles).astype(int) * TILE_WIDTH
        bands.append(picture.rows(top, top + 8).take((lefts[:, None] + np.arange(TILE_WIDTH)).ravel(), 1))
    return np.concatenate(bands)


def _matching_scale(sample: NDArray[Any], profile: Profile, quality: float) -> tuple[float, Counts]:
    """The scale, of a few that are tried, that brings the sample nearest to the size of its clipped export."""
    clipped, wholes = clip(sample, profile, np.eye(3))[0], sorted({math.floor(quality), math.ceil(quality)})
    sizes = [len(scan.encode_strip(0, clipped, len(sample), whole)[0].data) for whole in wholes]
    allowance = SIZE_SHARE * float(np.interp(quality, wholes, sizes))
    usual = max(SCALE_PER_PERCENT * coarseness(quality), 1)
    trials: dict[float, tuple[float, Counts]] = {}
    scale = usual
    # A fraction comes from the search for a size, which needs the size to follow the quality closely.
    for _ in range(TRIALS if len(wholes) == 1 else 3 * TRIALS):
        counts = count_symbols(sample, profile, quantiser(scale))
        share = estimated_bytes(counts) / allowance
        trials[scale] = share, counts
        if abs(share - 1) < TOLERANCE:
            break
        # The size goes with about the square root of the scale. Steps are whole numbers, so it does so by jumps.
        finer, coarser = ([each for each in trials if (trials[each][0] > 1) == over] for over in (True, False))
        scale = math.sqrt(max(finer) * min(coarser)) if finer and coarser else scale * share**1.7
        scale = min(max(scale, usual / LEEWAY), usual * LEEWAY)
    scale = min(trials, key=lambda each: abs(trials[each][0] - 1))
    return scale, trials[scale][1]
