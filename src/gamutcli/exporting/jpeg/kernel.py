"""Our JPEG encoder on the kernel. `variant` names an instruction set, or "numpy" for the reference beside it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour.profiles import Profile
from gamutcli.colour.spaces import out_of_gamut
from gamutcli.exporting.jpeg import huffman, scan
from gamutcli.exporting.jpeg.blocks import ERROR_AXES, quantised_blocks
from gamutcli.exporting.jpeg.huffman import Counts, HuffmanCodes
from gamutcli.exporting.jpeg.quantisation import Quantiser
from gamutcli.files.containers.jpeg import ZIGZAG
from gamutcli.model.features import Codes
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
) -> tuple[bytes, Codes, NDArray[np.bool_]]:
    """The coded data of these rows in sYCC, its YCbCr as it will be decoded, and which pixels are outside sRGB."""
    variant, (height, width, _) = variant or variants()[0], pixels.shape
    if variant == REFERENCE:
        linear = profile.to_linear_srgb(pixels)
        coded = huffman.encode(quantised_blocks(linear, quantiser), codes)
        coding = scan.coding_segments(width, quantiser.steps, codes.definitions())
        return coded, scan.decode_rows(height, coding, coded), out_of_gamut(linear)
    decoded = np.empty((height, width, 3), np.uint8)
    data = np.empty(-(-height // 8) * -(-width // 8) * MOST_BLOCK_BYTES, np.uint8)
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
