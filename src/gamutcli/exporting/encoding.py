"""The sRGB half of an export: convert, compress, and decode again, one strip at a time."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gamutcli.exporting.jpeg.encoder import SyccEncoder
from gamutcli.exporting.writer import SrgbWriter
from gamutcli.files import EncodedStrip
from gamutcli.fitting.sampling import StripMasks, TrainingImage
from gamutcli.model.features import Codes
from gamutcli.model.model import Kind
from gamutcli.native.pixels import AT_LIMIT, OUTSIDE, clip
from gamutcli.pixels.picture import Picture
from gamutcli.progress import Progress
from gamutcli.threads import ordered_map, strips

StripEncoder = Callable[[int, int], tuple[EncodedStrip, Codes, StripMasks]]


def encode(
    original: Picture, writer: SrgbWriter, kind: Kind, threads: int, progress: Progress
) -> tuple[list[EncodedStrip], TrainingImage]:
    """The compressed picture, and what a fit needs to know of it."""
    encode_rows: StripEncoder = partial(_clipped_strip, original, writer, kind)
    margin = 1
    if kind.reads_ycbcr:
        encoder = SyccEncoder(original, writer.quality)
        encode_rows, margin = encoder.encode_strip, encoder.margin
    decoded = np.empty((writer.height, writer.width, 3), np.uint8)

    def encode_strip(bounds: tuple[int, int]) -> tuple[EncodedStrip, StripMasks]:
        encoded, decoded[slice(*bounds)], masks = encode_rows(*bounds)
        return encoded, masks

    compressed, all_masks = [], []
    for encoded, masks in ordered_map(encode_strip, strips(writer.height, writer.width), threads):
        compressed.append(encoded)
        all_masks.append(masks)
        progress(masks.bottom / writer.height)
    return compressed, TrainingImage(kind, decoded, all_masks, original.linear_at, margin)


def _clipped_strip(
    original: Picture, writer: SrgbWriter, kind: Kind, top: int, bottom: int
) -> tuple[EncodedStrip, Codes, StripMasks]:
    srgb, classes = clip(original.rows(top, bottom), original.profile, kind.adaptation)
    at_limit = classes == AT_LIMIT if kind.mends_only_limits else None
    return *writer.encode_strip(top, srgb), StripMasks(top, classes == OUTSIDE, at_limit)
