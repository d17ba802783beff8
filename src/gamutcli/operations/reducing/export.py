"""The sRGB half of reduce: convert, compress, and decode again, one strip at a time."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gamutcli.colour.spaces import PROPHOTO, SRGB
from gamutcli.files import EncodedStrip, SrgbWriter
from gamutcli.fitting.sampling import StripMasks, Subject
from gamutcli.model.model import PAPER_MATRIX, Codes, Kind
from gamutcli.native.pixels import AT_LIMIT, OUTSIDE, clip
from gamutcli.operations.pictures.picture import Picture
from gamutcli.operations.reducing.sycc_encoder import SyccEncoder
from gamutcli.threads import ordered_map, strips

StripEncoder = Callable[[int, int], tuple[EncodedStrip, Codes, StripMasks]]


def model_kind(container: str, paper: bool, sycc: bool) -> Kind:
    if paper:
        return Kind.PAPER
    return Kind.LOSSLESS if container == "png" else Kind.SYCC if sycc else Kind.LOSSY


def export(
    original: Picture, writer: SrgbWriter, kind: Kind, threads: int, progress: Callable[[float], None]
) -> tuple[list[EncodedStrip], Subject]:
    """The compressed picture, and what a fit needs to know of it."""
    encode: StripEncoder = partial(_clipped_strip, original, writer, kind)
    margin = 1
    if kind is Kind.SYCC:
        encoder = SyccEncoder(original, writer.height, writer.width, writer.quality)
        encode, margin = encoder.encode_strip, encoder.margin
    decoded = np.empty((writer.height, writer.width, 3), np.uint8)

    def export_strip(bounds: tuple[int, int]) -> tuple[EncodedStrip, StripMasks]:
        encoded, decoded[slice(*bounds)], masks = encode(*bounds)
        return encoded, masks

    compressed, all_masks = [], []
    for encoded, masks in ordered_map(export_strip, strips(writer.height, writer.width), threads):
        compressed.append(encoded)
        all_masks.append(masks)
        progress(masks.bottom / writer.height)
    return compressed, Subject(kind, decoded, all_masks, original.linear_at, margin)


def _clipped_strip(
    original: Picture, writer: SrgbWriter, kind: Kind, top: int, bottom: int
) -> tuple[EncodedStrip, Codes, StripMasks]:
    # The paper adapts the white point by CAT02, where ICC profiles use Bradford.
    adapt = PAPER_MATRIX @ SRGB.matrix_to(PROPHOTO) if kind is Kind.PAPER else np.eye(3)
    srgb, classes = clip(original.rows(top, bottom), original.profile, adapt)
    at_limit = classes == AT_LIMIT if kind is Kind.LOSSLESS else None
    return *writer.encode_strip(top, srgb), StripMasks(top, classes == OUTSIDE, at_limit)
