"""IPTC IIM datasets, and the Photoshop image resources that wrap them in JPEG and PNG files."""

import struct
from collections.abc import Iterator

from gamutcli.files.framing import MAGIC, Part, take_parts

JPEG_PREFIX = b"Photoshop 3.0\0"
RESOURCE_ID = 0x0404
MARK = 0x1C
PREVIEW_DATASETS = (b"\x02\xc8", b"\x02\xc9", b"\x02\xca")


def from_resources(resources: bytes) -> bytes:
    position = 0
    while resources[position : position + 4] == b"8BIM" and position + 12 <= len(resources):
        identifier, name_length = struct.unpack_from(">HB", resources, position + 4)
        start = position + 6 + (name_length + 2) // 2 * 2 + 4
        size = int.from_bytes(resources[start - 4 : start])
        if identifier == RESOURCE_ID:
            return resources[start : start + size]
        position = start + size + size % 2
    return b""


def as_resources(iptc: bytes) -> bytes:
    return struct.pack(">4sH2xI", b"8BIM", RESOURCE_ID, len(iptc)) + iptc + bytes(len(iptc) % 2)


def clean(iptc: bytes) -> tuple[bytes, list[Part]]:
    """The whole datasets, without padding, preview or payloads; and the payloads."""
    kept, found = [], []
    for name, value in _datasets(iptc):
        if MAGIC in value:
            value, parts = take_parts(value, "comment")
            found += parts
            if not value:
                continue
        if name not in PREVIEW_DATASETS:
            length = struct.pack(">H", len(value)) if len(value) < 0x8000 else struct.pack(">HI", 0x8004, len(value))
            kept.append(bytes([MARK]) + name + length + value)
    return b"".join(kept), found


def _datasets(iptc: bytes) -> Iterator[tuple[bytes, bytes]]:
    position = 0
    while position + 5 <= len(iptc) and iptc[position] == MARK:
        name, size = struct.unpack_from(">2sH", iptc, position + 1)
        start = position + 5
        if size & 0x8000:  # the length of the length
            start += size & 0x7FFF
            size = int.from_bytes(iptc[position + 5 : start])
        position = start + size
        if position <= len(iptc):
            yield name, iptc[start:position]
