"""Sets up our JPEG encoder for one photo, so that it spends the bytes that libjpeg would at the same quality."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour.profiles import Profile
from gamutcli.files import EncodedStrip
from gamutcli.files.writing import jpeg
from gamutcli.fitting.sampling import StripMasks
from gamutcli.jpeg.huffman import Counts, best_codes, estimated_bytes
from gamutcli.jpeg.quantisation import quantiser
from gamutcli.model.model import Codes
from gamutcli.native.jpeg import count_symbols, encode_rows
from gamutcli.native.pixels import clip
from gamutcli.operations.pictures.picture import Picture

SAMPLE_BANDS, SAMPLE_TILES, TILE_WIDTH = 32, 16, 64  # 4,096 blocks, which give the size to about one per cent
SIZE_SHARE = 0.985  # of libjpeg's size; the rest is room for the error of the sample
TRIALS, TOLERANCE = 5, 0.01
SCALE_PER_PERCENT, LEEWAY = 0.32, 2.5  # the scale that suits most photos, and the factor by which one may differ
# JPEG noise carries a pixel that was outside sRGB this far in, so the network must reach as far.
MARGIN_STEPS, MARGINS = 4, (12, 128)


class SyccEncoder:
    def __init__(self, picture: Picture, height: int, width: int, quality: int) -> None:
        self._picture, self._height = picture, height
        sample = _sample(picture, height, width)
        scale, counts = _matching_scale(sample, picture.profile, quality)
        self.quantiser, self._codes = quantiser(scale), best_codes(counts)
        self.margin = int(np.clip(MARGIN_STEPS * scale, *MARGINS))
        self._coding = jpeg.coding_segments(width, self.quantiser.steps, self._codes.definitions())

    def encode_strip(self, top: int, bottom: int) -> tuple[EncodedStrip, Codes, StripMasks]:
        """The strip, its YCbCr as it will be decoded, and which of its pixels are outside sRGB."""
        data, outside = encode_rows(self._picture.rows(top, bottom), self._picture.profile, self.quantiser, self._codes)
        return *jpeg.coded_strip(top, outside.shape, self._height, self._coding, data), StripMasks(top, outside)


def _sample(picture: Picture, height: int, width: int) -> NDArray[Any]:
    """Whole blocks from all over the picture, as a smaller picture."""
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


def _matching_scale(sample: NDArray[Any], profile: Profile, quality: int) -> tuple[float, Counts]:
    """The scale, of a few that are tried, that brings the sample nearest to the size of its clipped export."""
    clipped, _ = jpeg.encode_strip(0, clip(sample, profile, np.eye(3))[0], len(sample), quality)
    percent = 5000 / quality if quality < 50 else 200 - 2 * quality  # by which libjpeg scales its own tables
    allowance, usual = SIZE_SHARE * len(clipped.data), max(SCALE_PER_PERCENT * percent, 1)
    trials: dict[float, tuple[float, Counts]] = {}
    scale = usual
    for _ in range(TRIALS):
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
