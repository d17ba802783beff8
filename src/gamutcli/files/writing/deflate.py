"""Deflate for pixels. A piece ends on a byte and refers to no other, so pieces join into one stream."""

import zlib

RAW = -15  # no header and no checksum
# ISA-L's levels 1 and 2 are faster still, but now and then their bytes depend on where its buffers lie in memory.
ISAL_LEVEL = 3


def piece_of_8_bit(filtered: bytearray) -> bytes:
    """In a filtered photo, runs and Huffman codes find as much as zlib's default search, in a sixth of the time."""
    deflater = zlib.compressobj(1, zlib.DEFLATED, RAW, 9, zlib.Z_RLE)
    return deflater.compress(filtered) + deflater.flush(zlib.Z_SYNC_FLUSH)


def piece_of_16_bit(filtered: bytearray) -> bytes:
    """The low bytes are mostly noise, so the fastest coder loses next to nothing."""
    from isal import isal_zlib

    deflater = isal_zlib.compressobj(ISAL_LEVEL, isal_zlib.DEFLATED, RAW)
    return deflater.compress(filtered) + deflater.flush(isal_zlib.Z_SYNC_FLUSH)


def zlib_stream_of_16_bit(differences: memoryview) -> bytes:
    from isal import isal_zlib

    return isal_zlib.compress(differences, ISAL_LEVEL)
