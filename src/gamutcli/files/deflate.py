"""ISA-L's deflate and CRC-32, which are several times faster than zlib's. Windows for ARM has only zlib's.

A compressed strip on its way into a file.

Deflate for pixels. A piece ends on a byte and refers to no other, so pieces join into one stream.
"""

import zlib
from functools import cache
from typing import Any, NamedTuple


class FastZlib(NamedTuple):
    module: Any  # with the functions and constants of zlib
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


class EncodedStrip(NamedTuple):
    data: bytes
    tables: bytes = b""  # JPEG, first strip only: the segments that come before the data
    checksum: int = 1  # PNG: the Adler-32 of the filtered rows,
    filtered_bytes: int = 0  # and their length


RAW = -15  # no header and no checksum


def piece_of_8_bit(filtered: bytearray) -> bytes:
    """In a filtered photo, runs and Huffman codes find as much as zlib's default search, in a sixth of the time."""
    deflater = zlib.compressobj(1, zlib.DEFLATED, RAW, 9, zlib.Z_RLE)
    return deflater.compress(filtered) + deflater.flush(zlib.Z_SYNC_FLUSH)


def piece_of_16_bit(filtered: bytearray) -> bytes:
    """The low bytes are mostly noise, so the fastest coder loses next to nothing."""
    fast, level = fast_zlib()
    deflater = fast.compressobj(level, fast.DEFLATED, RAW)
    return bytes(deflater.compress(filtered) + deflater.flush(fast.Z_SYNC_FLUSH))


def zlib_stream_of_16_bit(differences: memoryview) -> bytes:
    fast, level = fast_zlib()
    return bytes(fast.compress(differences, level))
