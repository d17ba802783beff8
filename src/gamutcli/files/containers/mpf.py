"""The Multi-Picture Format (CIPA DC-007): an APP2 segment that says where a JPEG file's further pictures are."""

import struct

from gamutcli.errors import InputError
from gamutcli.files.containers.ifd import LONG, UNDEFINED, Directory
from gamutcli.files.containers.jpeg import APP2, HEADER_BYTES, Segment, encode_segment
from gamutcli.files.containers.source import ByteSource

PREFIX = b"MPF\0"
VERSION, COUNT, ENTRIES = 0xB000, 0xB001, 0xB002
ENTRY = "III4x"  # Attributes, size and offset.
PRIMARY = 0x00030000
MULTI_FRAME = 2
SEGMENT_BYTES = 90
MAX_PICTURES = 16


def further_pictures(segment: Segment) -> list[int]:
    """Return the file offsets of the pictures after the first. Their sizes are ignored, as editors leave them stale."""
    entries = _entries(segment.body[len(PREFIX) :])[1:MAX_PICTURES]
    return [_origin(segment.start) + offset for _, _, offset in entries if offset]


def other_views(index: bytes) -> list[int]:
    """Return the numbers of the further pictures that are views in a stereo pair, a panorama or a series of angles.

    Previews and gain maps are not among them.
    """
    return [number for number, (kind, _, _) in enumerate(_entries(index)[1:], 2) if kind >> 16 & 0xFF == MULTI_FRAME]


def encode(position: int, first_bytes: int, second_bytes: int) -> bytes:
    """Encode the segment for a file of two pictures, back to back.

    `position` is where the segment will lie. `first_bytes` includes the segment itself.
    """
    tags = struct.pack(">HHI4s", VERSION, UNDEFINED, 4, b"0100") + struct.pack(">HHII", COUNT, LONG, 1, 2)
    tags += struct.pack(">HHII", ENTRIES, UNDEFINED, 32, 50)
    entries = struct.pack(">" + 2 * ENTRY, PRIMARY, first_bytes, 0, 0, second_bytes, first_bytes - _origin(position))
    return encode_segment(APP2, PREFIX + b"MM\0*" + struct.pack(">IH", 8, 3) + tags + bytes(4) + entries)


def _entries(index: bytes) -> list[tuple[int, ...]]:
    """Return each picture's attributes, size and offset. `index` is the segment's body after the prefix."""
    try:
        directory = Directory.first(ByteSource(index))
    except InputError:
        return []
    table, entry = directory.raw(ENTRIES) or b"", struct.Struct(directory.order + ENTRY)
    return list(entry.iter_unpack(table[: len(table) // entry.size * entry.size]))


def _origin(segment_start: int) -> int:
    """Return the file position from which the segment's offsets count."""
    return segment_start + HEADER_BYTES + len(PREFIX)
