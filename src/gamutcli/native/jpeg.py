"""Our JPEG encoder on the kernel. `variant` names an instruction set, or "numpy" for the reference in jpeg/."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour.profiles import Profile
from gamutcli.colour.spaces import out_of_gamut
from gamutcli.jpeg import huffman
from gamutcli.jpeg.blocks import ERROR_AXES, ZIGZAG, quantised_blocks
from gamutcli.jpeg.huffman import Counts, HuffmanCodes
from gamutcli.jpeg.quantisation import Quantiser
from gamutcli.native import extension
from gamutcli.native.pixels import REFERENCE, as_floats, original_argument, variants

MOST_BLOCK_BYTES = 3 * 32 * 8  # as in csrc/kernel.h


def count_symbols(pixels: NDArray[Any], profile: Profile, quantiser: Quantiser, variant: str | None = None) -> Counts:
    variant = variant or variants()[0]
    if variant == REFERENCE:
        return huffman.count_symbols(quantised_blocks(profile.to_linear_srgb(pixels), quantiser))
    counts = np.zeros((4, 256), np.int64)
    _run(variant, pixels, profile, quantiser, None, counts)
    return counts


def encode_rows(
    pixels: NDArray[Any], profile: Profile, quantiser: Quantiser, codes: HuffmanCodes, variant: str | None = None
) -> tuple[bytes, NDArray[np.bool_]]:
    """The coded data of these rows in sYCC, and which of their pixels are outside sRGB."""
    variant, (height, width, _) = variant or variants()[0], pixels.shape
    if variant == REFERENCE:
        linear = profile.to_linear_srgb(pixels)
        return huffman.encode(quantised_blocks(linear, quantiser), codes), out_of_gamut(linear)
    data = np.empty(-(-height // 8) * -(-width // 8) * MOST_BLOCK_BYTES, np.uint8)
    size, outside = _run(variant, pixels, profile, quantiser, np.stack([codes.lengths, codes.words]), data)
    return data[:size].tobytes().replace(b"\xff", b"\xff\0"), np.unpackbits(outside, 1, width).view(bool)


def _run(
    variant: str,
    pixels: NDArray[Any],
    profile: Profile,
    quantiser: Quantiser,
    codes: NDArray[np.int32] | None,
    result: NDArray[Any],
) -> tuple[int, NDArray[np.uint8]]:
    height, width, _ = pixels.shape
    original, outside = original_argument(pixels, profile, np.eye(3)), np.empty((height, -(-width // 8)), np.uint8)
    tables = ZIGZAG.astype(np.uint8), as_floats(quantiser.steps), as_floats(quantiser.dead_zones), ERROR_AXES
    return extension.kernel.encode_jpeg(variant, original, height, width, tables, codes, outside, result), outside
