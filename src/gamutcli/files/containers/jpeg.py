"""JPEG marker segments (ITU-T T.81, annex B)."""

import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

from gamutcli.files.containers.source import Bytes, damaged, truncated

START_OF_IMAGE, END_OF_IMAGE = b"\xff\xd8", b"\xff\xd9"
SOF0, SOF1, SOF3, RST0, EOI, SOS, DRI, COM = 0xC0, 0xC1, 0xC3, 0xD0, 0xD9, 0xDA, 0xDD, 0xFE
APP0, APP1, APP2, APP13, APP14 = 0xE0, 0xE1, 0xE2, 0xED, 0xEE
FRAME_MARKERS = frozenset(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
ARITHMETIC_FRAME_MARKERS = FRAME_MARKERS - set(range(0xC0, 0xC8))
MAX_BODY = 65533
HEADER_BYTES = 4

_MARKER = re.compile(rb"\xff[^\x00\xff]")


class Segment(NamedTuple):
    marker: int
    body: bytes
    start: int
    end: int  # after SOS, this includes the entropy-coded data
    restarts: tuple[int, ...] = ()  # where that data has its restart markers

    @property
    def is_metadata(self) -> bool:
        return self.marker == COM or APP0 <= self.marker <= APP0 + 15


class Frame(NamedTuple):
    bits: int
    height: int
    width: int
    component_ids: bytes
    sampling: bytes


def segments(data: Bytes) -> Iterator[Segment]:
    """The segments of the first picture. What follows it, such as a gain map or a video, is left alone."""
    position = len(START_OF_IMAGE)
    while found := _MARKER.search(data, position):  # stray bytes between segments are skipped, as libjpeg does
        start, position = found.span()
        marker = data[start + 1]
        if marker == EOI:
            return
        if marker == 0x01 or RST0 <= marker < EOI:  # these have no length
            continue
        end = position + int.from_bytes(data[position : position + 2])
        if max(end, position + 2) > len(data):
            break
        if end < position + 2:
            raise damaged("a JPEG segment has no length")
        body = data[position + 2 : end]
        position, restarts = _end_of_scan(data, end) if marker == SOS else (end, ())
        yield Segment(marker, body, start, position, restarts)
    raise truncated()


def _end_of_scan(data: Bytes, position: int) -> tuple[int, tuple[int, ...]]:
    restarts: list[int] = []
    for found in _MARKER.finditer(data, position):
        if not RST0 <= data[found.start() + 1] < RST0 + 8:
            return found.start(), tuple(restarts)
        restarts.append(found.start())
    raise truncated()


def parse_frame(body: bytes) -> Frame:
    if len(body) < 9 or len(body) != 6 + 3 * body[5]:
        raise damaged("the JPEG frame header has the wrong length")
    bits, height, width = struct.unpack_from(">BHH", body)
    return Frame(bits, height, width, body[6::3], body[7::3])


def encode_segment(marker: int, body: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body


def encode_tables(coding: list[Segment], height: int) -> bytes:
    """The segments that come before the entropy-coded data, for a picture of another height."""
    encoded = []
    for marker, body, *_ in coding:
        if marker in FRAME_MARKERS:
            body = body[:1] + struct.pack(">H", height) + body[3:]
        encoded.append(encode_segment(marker, body))
    return b"".join(encoded)


def restart_marker(index: int) -> bytes:
    return bytes([0xFF, RST0 + index % 8])
