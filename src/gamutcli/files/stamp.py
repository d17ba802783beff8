"""The stamp in an export and the seal on a restored picture: checksums that show whether a file has changed.

The stamp holds checksums of the export as it was written, and the settings that it was made with. It is a JPEG segment
or a PNG chunk of its own, apart from the payload, so no reader of the model needs to know of it. See docs/stamp.md.

The seal ends a file written by `expand`. It is a label and the CRC-32 of the bytes before it. Editors would copy a tag
into files with other pixels, whereas a seal is valid only while the file is unchanged. In a PNG it is a private chunk
that is marked as unsafe to copy; in a TIFF, bytes that no directory points to.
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
PNG_CHUNK = b"gaMs"  # Private, and marked as safe to copy: it must survive an edit of the pixels to reveal that edit.
# Before the settings come the picture data's length and CRC-32, and the CRC-32 of the file around the stamp. After them
# comes the CRC-32 of the stamp itself.
FILE_CHECKSUMS, STAMP_CHECKSUM = struct.Struct(">QII"), struct.Struct(">I")
MAX_BYTES = 4096
CAMERA_TAGS = (exif_tags.MAKE, exif_tags.MODEL)
CAPTURE_TAGS = (0x9003, 0x9291, 0xA431)  # DateTimeOriginal, SubSecTimeOriginal, BodySerialNumber.

SEAL_LABEL = b"gamutcli expand\0"
SEAL_CHUNK = b"gaMT"
UNCHECKED_BYTES = 16  # The seal skips these first bytes, because a TIFF's header is filled in last.
READ_BYTES = 4 << 20

Settings = Mapping[str, str | int | float | bool | None]


class Stamp(NamedTuple):
    """What an export's stamp says about the file in its present state."""

    # Whether the picture data is byte for byte what gamut wrote. None if gamut copied data that was not.
    intact: bool | None
    untouched: bool  # Whether the whole file around the stamp is unchanged.
    settings: Settings


class _StampLocation(NamedTuple):
    """Where the stamp's segment or chunk lies in the file, and what follows its label."""

    start: int
    end: int
    body: bytes


def capture_code(metadata: Metadata) -> int | None:
    """Return a hash of the camera and the time of capture, which is the same for every edit of one exposure.

    It has only 16 bits, so that it does not give away a date that was stripped. None if the photo has no date.
    """
    if CAPTURE_TAGS[0] not in metadata.exif_tags:
        return None
    tags = [*map(metadata.image_tags.get, CAMERA_TAGS), *map(metadata.exif_tags.get, CAPTURE_TAGS)]
    return crc32(b"\n".join(tag.data.strip(b"\0 ") if tag else b"" for tag in tags)) & 0xFFFF


def blank_stamp(is_png: bool, settings: Settings) -> bytes:
    """Return the stamp's segment or chunk at its final size, with zeros for `fill_stamp` to replace by checksums."""
    return _encode_stamp(is_png, bytes(FILE_CHECKSUMS.size), json.dumps(dict(settings), separators=(",", ":")).encode())


def fill_stamp(pieces: list[bytes], checksum_picture: bool = True) -> bytes:
    """Join the pieces of a file, and fill in the checksums of its blank stamp.

    If the flag is false, the checksum of the picture data is left out, so the stamp makes no claim about that data.
    """
    data = b"".join(pieces)
    location = _find_stamp(data)
    assert location is not None
    length, picture = _picture_checksum(data, len(data)) if checksum_picture else (0, 0)
    checksums = FILE_CHECKSUMS.pack(length, picture, _checksum_around(data, location))
    stamp = _encode_stamp(_is_png(data), checksums, location.body[FILE_CHECKSUMS.size : -STAMP_CHECKSUM.size])
    return b"".join([memoryview(data)[: location.start], stamp, memoryview(data)[location.end :]])


def read_stamp(file: Path | bytes) -> Stamp | None:
    """Check a file against its stamp. Return None if it has no stamp, or a damaged one, or cannot be read."""
    try:
        data = ByteSource(file).mapped()
        if (location := _find_stamp(data)) is None:
            return None
        settings = _parse_settings(location)
        length, picture, rest = FILE_CHECKSUMS.unpack_from(location.body)
        intact = _picture_checksum(data, length) == (length, picture) if length else None
        return Stamp(intact, _checksum_around(data, location) == rest, settings)
    except (OSError, InputError, ValueError, RecursionError, struct.error):
        return None


def read_settings(file: Path) -> Settings:
    """Return the settings in the file's stamp, if it has one, without reading the picture data."""
    try:
        return _parse_settings(location) if (location := _find_stamp(ByteSource(file).mapped())) else {}
    except (OSError, InputError, ValueError, RecursionError):
        return {}


def _parse_settings(location: _StampLocation) -> Settings:
    settings = json.loads(location.body[FILE_CHECKSUMS.size : -STAMP_CHECKSUM.size])
    if _with_own_checksum(location.body[: -STAMP_CHECKSUM.size]) != location.body or not isinstance(settings, dict):
        raise ValueError("the stamp is damaged")
    return settings


def _encode_stamp(is_png: bool, checksums: bytes, settings: bytes) -> bytes:
    body = LABEL + _with_own_checksum(checksums + settings)
    return png.encode_chunk(PNG_CHUNK, body) if is_png else jpeg.encode_segment(JPEG_MARKER, body)


def _with_own_checksum(body: bytes) -> bytes:
    return body + STAMP_CHECKSUM.pack(crc32(body))


def _is_png(data: Bytes) -> bool:
    return data[: len(png.SIGNATURE)] == png.SIGNATURE


def _find_stamp(data: Bytes) -> _StampLocation | None:
    if _is_png(data):
        start = len(png.SIGNATURE)
        for chunk in png.chunks(data):
            end = start + png.CHUNK_BYTES + len(chunk.body)
            if chunk.kind == PNG_CHUNK and chunk.body[: len(LABEL)] == LABEL:
                return _StampLocation(start, end, bytes(chunk.body[len(LABEL) : MAX_BYTES]))
            start = end
    elif data[:2] == jpeg.START_OF_IMAGE:
        for segment in jpeg.segments(data, until_scan=True):
            if segment.marker == JPEG_MARKER and segment.body.startswith(LABEL):
                return _StampLocation(segment.start, segment.end, segment.body[len(LABEL) : MAX_BYTES])
    return None


def _picture_checksum(data: Bytes, max_bytes: int) -> tuple[int, int]:
    """Return the length and the CRC-32 of the picture data.

    In a JPEG, the data runs on over any gain map to the end of the file. `max_bytes` leaves out whatever was appended
    later.
    """
    view, checksum = memoryview(data), 0
    if _is_png(data):
        parts = [chunk.body for chunk in png.chunks(data) if chunk.kind in (b"IHDR", b"IDAT")]
    else:
        opening = list(jpeg.segments(data, until_scan=True))
        parts = [view[segment.start : segment.end] for segment in opening if not segment.is_metadata]
        parts.append(view[opening[-1].end :][: max(max_bytes - sum(map(len, parts)), 0)])
    for part in parts:
        checksum = crc32(part, checksum)
    return sum(map(len, parts)), checksum


def _checksum_around(data: Bytes, location: _StampLocation) -> int:
    """Return the CRC-32 of the whole file except the stamp."""
    view = memoryview(data)
    return crc32(view[location.end :], crc32(view[: location.start]))


class SealedWriter:
    """Writes to a stream while keeping a running checksum, so that it can end the file with a seal."""

    def __init__(self, stream: BinaryIO) -> None:
        self.position = 0
        self._stream, self._checksum = stream, 0

    def write(self, data: bytes | memoryview) -> None:
        self._checksum = crc32(memoryview(data)[max(UNCHECKED_BYTES - self.position, 0) :], self._checksum)
        self._stream.write(data)
        self.position += len(data)

    def finish(self, is_png: bool) -> None:
        """Write the seal and, for a PNG, the IEND chunk after it."""
        self._stream.write(_seal_bytes(self._checksum, is_png))


def is_sealed(source: ByteSource) -> bool:
    """Whether the file ends with a seal that matches its contents."""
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


def _seal_bytes(checksum: int, is_png: bool) -> bytes:
    seal = SEAL_LABEL + checksum.to_bytes(4)
    return png.encode_chunk(SEAL_CHUNK, seal) + png.END if is_png else seal
