"""The stamp in an export: checksums of the file as it was written, and the settings that it was made with.

It is a JPEG segment or a PNG chunk of its own, apart from the payload, so no reader of the model needs to know of it.

The seal that ends a file written by `expand`: a label, and the CRC-32 of the bytes before it.

A tag would be copied by editors into files with other pixels. A seal holds only while the file is unchanged.
In a PNG it is a private chunk that is marked as unsafe to copy; in a TIFF, bytes that no directory points to.
"""

import json
import struct
from collections.abc import Mapping
from pathlib import Path
from typing import BinaryIO, NamedTuple

from gamutcli.errors import InputError
from gamutcli.files.containers import jpeg, png
from gamutcli.files.containers.source import Bytes, ByteSource
from gamutcli.files.deflate import crc32
from gamutcli.files.metadata import exif_tags
from gamutcli.files.metadata.record import Metadata

LABEL = b"gamutcli stamp\0"
JPEG_MARKER = jpeg.APP0 + 9
PNG_CHUNK = b"gaMs"  # private, and safe to copy: it must outlive a change of the pixels to show it
# The picture data's length and CRC-32, the CRC-32 of the rest of the file, and last the CRC-32 of the stamp itself.
CHECKS, OWN_CHECK = struct.Struct(">QII"), struct.Struct(">I")
MAX_BYTES = 4096
CAMERA_TAGS = (exif_tags.MAKE, exif_tags.MODEL)
CAPTURE_TAGS = (0x9003, 0x9291, 0xA431)  # DateTimeOriginal, SubSecTimeOriginal, BodySerialNumber

Settings = Mapping[str, str | int | float | bool | None]


class Stamp(NamedTuple):
    intact: bool | None  # the picture data is byte for byte what gamut wrote. None: gamut copied data that was not
    untouched: bool  # and so is all the rest of the file
    settings: Settings


class _Place(NamedTuple):
    start: int
    end: int
    body: bytes


def capture_code(metadata: Metadata) -> int | None:
    """The same for every edit of one exposure. It has only 16 bits, so that it does not give away a stripped date."""
    if CAPTURE_TAGS[0] not in metadata.exif_tags:
        return None
    tags = [*map(metadata.image_tags.get, CAMERA_TAGS), *map(metadata.exif_tags.get, CAPTURE_TAGS)]
    return crc32(b"\n".join(tag.data.strip(b"\0 ") if tag else b"" for tag in tags)) & 0xFFFF


def blank_stamp(is_png: bool, settings: Settings) -> bytes:
    """The segment or chunk at its final size, for `fill_stamp` to complete."""
    return _framed(is_png, bytes(CHECKS.size), json.dumps(dict(settings), separators=(",", ":")).encode())


def fill_stamp(pieces: list[bytes], vouch: bool = True) -> bytes:
    """The finished file. Without `vouch`, the stamp says nothing of the picture data."""
    data = b"".join(pieces)
    place = _find(data)
    assert place is not None
    length, picture = _picture_checksum(data, len(data)) if vouch else (0, 0)
    checks = CHECKS.pack(length, picture, _checksum_around(data, place))
    stamp = _framed(_is_png(data), checks, place.body[CHECKS.size : -OWN_CHECK.size])
    return b"".join([memoryview(data)[: place.start], stamp, memoryview(data)[place.end :]])


def read_stamp(file: Path | bytes) -> Stamp | None:
    """None if the file has no stamp, or a damaged one, or cannot be read."""
    try:
        data = ByteSource(file).mapped()
        if (place := _find(data)) is None:
            return None
        settings, (length, picture, rest) = _settings(place), CHECKS.unpack_from(place.body)
        intact = _picture_checksum(data, length) == (length, picture) if length else None
        return Stamp(intact, _checksum_around(data, place) == rest, settings)
    except (OSError, InputError, ValueError, RecursionError, struct.error):
        return None


def read_settings(file: Path) -> Settings:
    """Those of the stamp, if any, without reading the picture data."""
    try:
        return _settings(place) if (place := _find(ByteSource(file).mapped())) else {}
    except (OSError, InputError, ValueError, RecursionError):
        return {}


def _settings(place: _Place) -> Settings:
    settings = json.loads(place.body[CHECKS.size : -OWN_CHECK.size])
    if _sealed(place.body[: -OWN_CHECK.size]) != place.body or not isinstance(settings, dict):
        raise ValueError("the stamp is damaged")
    return settings


def _framed(is_png: bool, checks: bytes, settings: bytes) -> bytes:
    body = LABEL + _sealed(checks + settings)
    return png.encode_chunk(PNG_CHUNK, body) if is_png else jpeg.encode_segment(JPEG_MARKER, body)


def _sealed(body: bytes) -> bytes:
    return body + OWN_CHECK.pack(crc32(body))


def _is_png(data: Bytes) -> bool:
    return data[: len(png.SIGNATURE)] == png.SIGNATURE


def _find(data: Bytes) -> _Place | None:
    if _is_png(data):
        start = len(png.SIGNATURE)
        for chunk in png.chunks(data):
            end = start + png.CHUNK_BYTES + len(chunk.body)
            if chunk.kind == PNG_CHUNK and chunk.body[: len(LABEL)] == LABEL:
                return _Place(start, end, bytes(chunk.body[len(LABEL) : MAX_BYTES]))
            start = end
    elif data[:2] == jpeg.START_OF_IMAGE:
        for segment in jpeg.segments(data, until_scan=True):
            if segment.marker == JPEG_MARKER and segment.body.startswith(LABEL):
                return _Place(segment.start, segment.end, segment.body[len(LABEL) : MAX_BYTES])
    return None


def _picture_checksum(data: Bytes, maximum: int) -> tuple[int, int]:
    """Its length and CRC-32. In a JPEG it runs on to the end, over any gain map, but for what was appended later."""
    view, checksum = memoryview(data), 0
    if _is_png(data):
        parts = [chunk.body for chunk in png.chunks(data) if chunk.kind in (b"IHDR", b"IDAT")]
    else:
        opening = list(jpeg.segments(data, until_scan=True))
        parts = [view[segment.start : segment.end] for segment in opening if not segment.is_metadata]
        parts.append(view[opening[-1].end :][: max(maximum - sum(map(len, parts)), 0)])
    for part in parts:
        checksum = crc32(part, checksum)
    return sum(map(len, parts)), checksum


def _checksum_around(data: Bytes, place: _Place) -> int:
    view = memoryview(data)
    return crc32(view[place.end :], crc32(view[: place.start]))


SEAL_LABEL = b"gamutcli expand\0"
SEAL_CHUNK = b"gaMT"
UNCHECKED_BYTES = 16  # a TIFF's header is filled in last
READ_BYTES = 4 << 20


def _seal_bytes(checksum: int, is_png: bool) -> bytes:
    seal = SEAL_LABEL + checksum.to_bytes(4)
    return png.encode_chunk(SEAL_CHUNK, seal) + png.END if is_png else seal


class SealedWriter:
    """Writes to a stream, and keeps the checksum of what has passed."""

    def __init__(self, stream: BinaryIO) -> None:
        self.position = 0
        self._stream, self._checksum = stream, 0

    def write(self, data: bytes | memoryview) -> None:
        self._checksum = crc32(memoryview(data)[max(UNCHECKED_BYTES - self.position, 0) :], self._checksum)
        self._stream.write(data)
        self.position += len(data)

    def finish(self, is_png: bool) -> None:
        """A PNG gets its IEND too."""
        self._stream.write(_seal_bytes(self._checksum, is_png))


def is_sealed(source: ByteSource) -> bool:
    if source.size < UNCHECKED_BYTES + len(_seal_bytes(0, True)):
        return False
    is_png = source.read(0, len(png.SIGNATURE)) == png.SIGNATURE
    end = source.size - len(_seal_bytes(0, is_png))
    ending = source.read(end, source.size - end)
    if SEAL_LABEL not in ending:
        return False
    checksum = 0
    for start in range(UNCHECKED_BYTES, end, READ_BYTES):
        checksum = crc32(source.read(start, min(READ_BYTES, end - start)), checksum)
    return ending == _seal_bytes(checksum, is_png)
