"""Deflate for pixels. A piece ends on a byte and refers to no other, so pieces join into one stream."""

import zlib

from gamutcli.files.fast_zlib import fast_zlib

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
