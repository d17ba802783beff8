"""PNG chunks (W3C PNG, third edition)."""

import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from gamutcli.files.containers.source import Bytes, damaged, truncated

SIGNATURE = b"\x89PNG\r\n\x1a\n"
CHUNK_BYTES = 12  # Length, type and checksum.
HEADER_BYTES = 33  # The signature and IHDR.
ZLIB_HEADER = b"\x78\x01"
LAST_DEFLATE_BLOCK = b"\x03\x00"  # An empty block that is marked as the last.
RGB, GREY_ALPHA, RGBA = 2, 4, 6
SUB_FILTER, PAETH_FILTER = 1, 4


class Chunk(NamedTuple):
    """A chunk's type, its data, and the CRC-32 that the file states for them."""

    kind: bytes
    body: memoryview
    checksum: int

    @property
    def intact(self) -> bool:
        return zlib.crc32(self.body, zlib.crc32(self.kind)) == self.checksum


class Header(NamedTuple):
    """The fields of IHDR."""

    width: int
    height: int
    bits: int
    colour_type: int
    interlaced: int = 0

    def encode(self) -> bytes:
        """Return the start of a file: the signature and IHDR."""
        body = struct.pack(">IIBBxxB", self.width, self.height, self.bits, self.colour_type, self.interlaced)
        return SIGNATURE + encode_chunk(b"IHDR", body)


def parse_header(start: bytes) -> Header:
    if len(start) < HEADER_BYTES:
        raise truncated()
    header = Header(*struct.unpack_from(">IIBBxxB", start, 16))
    if header.encode() != start[:HEADER_BYTES]:
        raise damaged("the PNG header is wrong")
    return header


def chunks(data: Bytes) -> Iterator[Chunk]:
    """Yield every chunk before IEND."""
    position = len(SIGNATURE)
    while position + CHUNK_BYTES <= len(data):
        length, kind = struct.unpack_from(">I4s", data, position)
        if kind == b"IEND":
            return
        start, position = position + 8, position + CHUNK_BYTES + length
        if position <= len(data):
            yield Chunk(kind, memoryview(data)[start : start + length], int.from_bytes(data[position - 4 : position]))
    raise truncated()


def encode_chunk(kind: bytes, body: bytes | memoryview) -> bytes:
    checksum = zlib.crc32(body, zlib.crc32(kind))
    return b"".join([struct.pack(">I4s", len(body), kind), body, struct.pack(">I", checksum)])


END = encode_chunk(b"IEND", b"")


def inflate(data: bytes, limit: int) -> tuple[bytes, bool]:
    """Return at most `limit` bytes of a zlib stream, and whether the stream was undamaged and ended within them."""
    stream = zlib.decompressobj()
    try:
        return stream.decompress(data, max(limit, 1)), stream.eof
    except zlib.error:
        return b"", False


def combine_adler32(first: int, second: int, second_length: int) -> int:
    """Return the checksum of two blocks end to end, given the checksum of each (RFC 1950, section 8.2)."""
    modulus = 65521
    carried = (first & 0xFFFF) - 1
    low = (carried + (second & 0xFFFF)) % modulus
    high = ((first >> 16) + (second >> 16) + second_length * carried) % modulus
    return high << 16 | low
