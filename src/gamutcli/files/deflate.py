"""Deflate and CRC-32 for the writers, by ISA-L where it is installed.

ISA-L is several times faster than zlib. Windows for ARM has only zlib.

The strips of a PNG are deflated separately. Each ends on a byte boundary and refers to no other, so they can be joined
into one stream.
"""

import zlib
from functools import cache
from typing import Any, NamedTuple

RAW_DEFLATE = -15  # As zlib's `wbits`, this asks for no header and no checksum.


class EncodedStrip(NamedTuple):
    """A compressed strip of pixels, ready to be written to a JPEG or a PNG."""

    data: bytes
    tables: bytes = b""  # JPEG, first strip only: the segments that come before the data.
    checksum: int = 1  # PNG only: the Adler-32 of the filtered rows.
    filtered_bytes: int = 0  # PNG only: the length of the filtered rows.


class FastZlib(NamedTuple):
    """The fastest zlib-compatible module that is installed, and the compression level to use with it."""

    module: Any  # It has the functions and constants of zlib.
    level: int


@cache
def fast_zlib() -> FastZlib:
    try:
        from isal import isal_zlib
    except ImportError:
        return FastZlib(zlib, 1)
    # Levels 1 and 2 are faster still, but now and then their bytes depend on where the buffers lie in memory.
    return FastZlib(isal_zlib, 3)


def crc32(data: bytes | memoryview, checksum: int = 0) -> int:
    return int(fast_zlib().module.crc32(data, checksum))


def deflate_8_bit_strip(filtered: bytearray) -> bytes:
    """Deflate the filtered rows of one strip of an 8-bit PNG.

    In a filtered photo, run lengths and Huffman codes save as much as zlib's default search, in a sixth of the time.
    """
    deflater = zlib.compressobj(1, zlib.DEFLATED, RAW_DEFLATE, 9, zlib.Z_RLE)
    return deflater.compress(filtered) + deflater.flush(zlib.Z_SYNC_FLUSH)


def deflate_16_bit_strip(filtered: bytearray) -> bytes:
    """Deflate the filtered rows of one strip of a 16-bit PNG.

    The low bytes are mostly noise, so the fastest coder loses next to nothing.
    """
    fast, level = fast_zlib()
    deflater = fast.compressobj(level, fast.DEFLATED, RAW_DEFLATE)
    return bytes(deflater.compress(filtered) + deflater.flush(fast.Z_SYNC_FLUSH))


def compress_tiff_strip(differences: memoryview) -> bytes:
    """Compress a TIFF strip, after its predictor, into a complete zlib stream."""
    fast, level = fast_zlib()
    return bytes(fast.compress(differences, level))
