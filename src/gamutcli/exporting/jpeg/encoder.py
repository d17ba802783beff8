"""Encodes a picture as an sYCC JPEG of about the size that libjpeg would write at the same quality.

`variant` names one of the kernel's instruction sets, or is "numpy" for the reference.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour.profiles import Profile
from gamutcli.colour.spaces import out_of_gamut
from gamutcli.exporting.jpeg import huffman, scan
from gamutcli.exporting.jpeg.quantise import ERROR_AXES, Quantiser, coarseness, quantised_blocks, quantiser
from gamutcli.files import EncodedStrip
from gamutcli.files.containers.jpeg import ZIGZAG
from gamutcli.fitting.samples import StripMasks
from gamutcli.model.features import Codes
from gamutcli.native import extension
from gamutcli.native.pixels import REFERENCE, as_floats, clip, original_argument, variants
from gamutcli.pixels.picture import Picture

MAX_BLOCK_BYTES = 3 * 32 * 8  # As in csrc/kernel.h.
SAMPLE_BANDS, SAMPLE_TILES, TILE_WIDTH = 32, 16, 64  # These make 4,096 blocks, which give the size to about 1%.
SIZE_SHARE = 0.985  # Of libjpeg's size. The rest allows for the error of the sample.
MAX_TRIALS, SIZE_TOLERANCE = 5, 0.01
# The scale of the tables that suits most photos, per unit of `coarseness`, and the factor by which one may differ.
SCALE_PER_PERCENT, LEEWAY = 0.32, 2.5
# JPEG noise carries a pixel that was outside sRGB this many quantisation steps into it, so the model's margin must
# reach as far. The range is in codes.
MARGIN_STEPS, MARGIN_RANGE = 4, (12, 128)


class SyccEncoder:
    """Encodes one picture's strips, with quantisation tables and Huffman codes that are chosen on a sample of it."""

    def __init__(self, picture: Picture, quality: float) -> None:
        self._picture, sample = picture, sample_blocks(picture)
        scale, counts = _matching_scale(sample, picture.profile, quality)
        self.quantiser, self._codes = quantiser(scale), huffman.best_codes(counts)
        self.margin = int(np.clip(MARGIN_STEPS * scale, *MARGIN_RANGE))
        self._coding = scan.coding_segments(picture.width, self.quantiser.steps, self._codes.definitions())

    def encode_strip(self, top: int, bottom: int) -> tuple[EncodedStrip, Codes, StripMasks]:
        """Return the strip, its YCbCr as it will be decoded, and which of its pixels are outside sRGB."""
        picture = self._picture
        data, ycbcr, outside = encode_rows(picture.rows(top, bottom), picture.profile, self.quantiser, self._codes)
        return scan.coded_strip(top, outside.shape, picture.height, self._coding, data), ycbcr, StripMasks(top, outside)


def count_symbols(
    pixels: NDArray[Any], profile: Profile, quantiser: Quantiser, variant: str | None = None
) -> huffman.Counts:
    """Return how often each Huffman symbol would occur if these pixels were encoded."""
    variant = variant or variants()[0]
    if variant == REFERENCE:
        return huffman.count_symbols(quantised_blocks(profile.to_linear_srgb(pixels), quantiser))
    counts = np.zeros((4, 256), np.int64)
    _run_kernel(variant, pixels, profile, quantiser, None, counts)
    return counts


def encode_rows(
    pixels: NDArray[Any],
    profile: Profile,
    quantiser: Quantiser,
    codes: huffman.HuffmanCodes,
    variant: str | None = None,
) -> tuple[bytes, Codes, NDArray[np.bool_]]:
    """Return these rows' coded data in sYCC, their YCbCr as it will be decoded, and which pixels are outside sRGB."""
    variant, (height, width, _) = variant or variants()[0], pixels.shape
    if variant == REFERENCE:
        linear = profile.to_linear_srgb(pixels)
        coded = huffman.encode(quantised_blocks(linear, quantiser), codes)
        coding = scan.coding_segments(width, quantiser.steps, codes.definitions())
        return coded, scan.decode_rows(height, coding, coded), out_of_gamut(linear)
    decoded = np.empty((height, width, 3), np.uint8)
    data = np.empty(-(-height // 8) * -(-width // 8) * MAX_BLOCK_BYTES, np.uint8)
    code_tables = np.stack([codes.lengths, codes.words])
    size, outside = _run_kernel(variant, pixels, profile, quantiser, code_tables, data, decoded)
    stuffed = data[:size].tobytes().replace(b"\xff", b"\xff\0")  # A bare 0xFF would start a marker.
    return stuffed, decoded, np.unpackbits(outside, 1, width).view(bool)


def sample_blocks(picture: Picture) -> NDArray[Any]:
    """Return whole blocks from all over the picture, as a smaller picture. A small or thin one is returned whole."""
    width, height = picture.size
    if height * width <= SAMPLE_BANDS * 8 * SAMPLE_TILES * TILE_WIDTH or min(height, width) < TILE_WIDTH:
        return picture.rows(0, height)
    tiles = min(SAMPLE_TILES, width // TILE_WIDTH)
    count = min(SAMPLE_BANDS * SAMPLE_TILES // tiles, height // 8)
    bands = []
    for band in range(count):
        top = int((band + 0.5) * (height // 8) / count) * 8
        stagger = band * 0.618 % 1  # This keeps the tiles from lining up in columns.
        lefts = ((np.arange(tiles) + stagger) * (width // TILE_WIDTH) / tiles).astype(int) * TILE_WIDTH
        bands.append(picture.rows(top, top + 8).take((lefts[:, None] + np.arange(TILE_WIDTH)).ravel(), 1))
    return np.concatenate(bands)


def _run_kernel(
    variant: str,
    pixels: NDArray[Any],
    profile: Profile,
    quantiser: Quantiser,
    codes: NDArray[np.int32] | None,
    result: NDArray[Any],
    decoded: Codes | None = None,
) -> tuple[int, NDArray[np.uint8]]:
    """Fill `result` with the coded data, or with the symbols' counts if there are no `codes`.

    Return the size of the data, and a packed mask of the pixels outside sRGB.
    """
    height, width, _ = pixels.shape
    original, outside = original_argument(pixels, profile, np.eye(3)), np.empty((height, -(-width // 8)), np.uint8)
    tables = np.array(ZIGZAG, np.uint8), as_floats(quantiser.steps), as_floats(quantiser.dead_zones), ERROR_AXES
    size = extension.kernel.encode_jpeg(variant, original, height, width, tables, codes, outside, result, decoded)
    return size, outside


def _matching_scale(sample: NDArray[Any], profile: Profile, quality: float) -> tuple[float, huffman.Counts]:
    """Search for the scale of the tables at which the sample is as large as libjpeg makes its clipped colours.

    Return the best of the few scales that are tried, and the symbols' counts at it.
    """
    clipped = clip(sample, profile, np.eye(3))[0]
    integers = sorted({math.floor(quality), math.ceil(quality)})
    sizes = [len(scan.encode_strip(0, clipped, len(sample), each)[0].data) for each in integers]
    allowance = SIZE_SHARE * float(np.interp(quality, integers, sizes))
    usual = max(SCALE_PER_PERCENT * coarseness(quality), 1)
    trials: dict[float, tuple[float, huffman.Counts]] = {}
    scale = usual
    # A fractional quality comes from --max-bytes, whose search needs the size to follow the quality closely.
    for _ in range(MAX_TRIALS if len(integers) == 1 else 3 * MAX_TRIALS):
        counts = count_symbols(sample, profile, quantiser(scale))
        share = huffman.estimated_bytes(counts) / allowance
        trials[scale] = share, counts
        if abs(share - 1) < SIZE_TOLERANCE:
            break
        # The size goes with about the square root of the scale. Steps are whole numbers, so it does so by jumps.
        finer = [each for each in trials if trials[each][0] > 1]
        coarser = [each for each in trials if each not in finer]
        scale = math.sqrt(max(finer) * min(coarser)) if finer and coarser else scale * share**1.7
        scale = min(max(scale, usual / LEEWAY), usual * LEEWAY)
    scale = min(trials, key=lambda each: abs(trials[each][0] - 1))
    return scale, trials[scale][1]
