"""WebP's chunks (RFC 9649)."""

import struct
from collections.abc import Iterator

from gamutcli.files.containers.source import Bytes, damaged, truncated

HEADER_BYTES = 30  # up to the end of the first chunk's statement of the size


def chunks(data: Bytes) -> Iterator[tuple[bytes, slice]]:
    """The type of each chunk, and where its body lies."""
    position, end = 12, 8 + int.from_bytes(data[4:8], "little")
    if end > len(data) + 1:  # not every writer pads the last chunk
        raise truncated()
    while position + 8 <= min(end, len(data)):
        kind, size = struct.unpack_from("<4sI", data, position)
        if position + 8 + size > len(data):
            raise truncated()
        yield kind, slice(position + 8, position + 8 + size)
        position += 8 + size + size % 2


def canvas_size(start: bytes) -> tuple[int, int]:
    """Of the file's first HEADER_BYTES. libwebp refuses a picture that does not fit it."""
    kind, body = start[12:16], start[20:]
    if len(body) < (5 if kind == b"VP8L" else 10):
        raise truncated()
    if kind == b"VP8X":
        return int.from_bytes(body[4:7], "little") + 1, int.from_bytes(body[7:10], "little") + 1
    if kind == b"VP8L":
        sides = int.from_bytes(body[1:5], "little")
        return (sides & 0x3FFF) + 1, (sides >> 14 & 0x3FFF) + 1
    if kind == b"VP8 ":
        width, height = struct.unpack_from("<HH", body, 6)
        return width & 0x3FFF, height & 0x3FFF
    raise damaged("it holds no WebP picture")
