"""Read WebP files, lossy or lossless (RFC 9649)."""

import struct
from collections.abc import Iterator

import imagecodecs

from gamutcli.files.containers.source import Bytes, ByteSource, damaged, truncated
from gamutcli.files.metadata.collector import CONTENT_CREDENTIALS, Collector
from gamutcli.files.reading.colour import embedded_profile
from gamutcli.files.reading.decoded import ANIMATION, Decoded
from gamutcli.files.reading.guard import codec_errors
from gamutcli.files.samples import split_alpha

HEADER_BYTES = 30  # Enough to include the size in the first chunk.


def size(source: ByteSource) -> tuple[int, int]:
    return _canvas_size(source.read(0, min(source.size, HEADER_BYTES)))


def decode(source: ByteSource, found: Collector, threads: int) -> Decoded:
    data, profile, frames = source.read_all(), b"", 0
    for kind, body in _chunks(data):
        if kind == b"ICCP":
            profile = profile or data[body]
        elif kind == b"EXIF":
            found.add_exif(data[body])
        elif kind in (b"XMP ", b"XMP\0"):
            found.add_xmp(data[body])
        elif kind == b"PSAI":  # Photoshop's resources.
            found.add_iptc(data[body])
        elif kind == b"C2PA":
            found.warn_foreign([CONTENT_CREDENTIALS])
        frames += kind == b"ANMF"
    if frames > 1:
        found.warn(ANIMATION)
    with codec_errors():
        pixels = imagecodecs.webp_decode(data, index=0, hasalpha=True if frames else None)
    if pixels.shape[1::-1] != size(source):
        raise damaged("its size is stated in two ways")
    return Decoded(*split_alpha(pixels), lambda: embedded_profile(profile), found.orientation)


def _chunks(data: Bytes) -> Iterator[tuple[bytes, slice]]:
    """Yield the type of each chunk, and where its body lies."""
    position, end = 12, 8 + int.from_bytes(data[4:8], "little")
    if end > len(data) + 1:  # Not every writer pads the last chunk.
        raise truncated()
    while position + 8 <= min(end, len(data)):
        kind, size = struct.unpack_from("<4sI", data, position)
        if position + 8 + size > len(data):
            raise truncated()
        yield kind, slice(position + 8, position + 8 + size)
        position += 8 + size + size % 2


def _canvas_size(start: bytes) -> tuple[int, int]:
    """Return the canvas size in the file's first HEADER_BYTES. libwebp refuses a picture that does not fit it."""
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
