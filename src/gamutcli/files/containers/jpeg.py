"""JPEG marker segments (ITU-T T.81, annex B)."""

import re
import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from gamutcli.errors import InputError
from gamutcli.files.containers.source import Bytes, damaged, truncated

START_OF_IMAGE, END_OF_IMAGE = b"\xff\xd8", b"\xff\xd9"
SOF0, SOF1, RST0, SOI, EOI, SOS, DQT, DRI, COM = 0xC0, 0xC1, 0xD0, 0xD8, 0xD9, 0xDA, 0xDB, 0xDD, 0xFE
APP0, APP1, APP2, APP13, APP14 = 0xE0, 0xE1, 0xE2, 0xED, 0xEE
FRAME_MARKERS = frozenset(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
MAX_BODY = 65533
HEADER_BYTES = 4
# Where each coefficient of the zigzag sequence lies in a block (figure A.6).
ZIGZAG = sorted(range(64), key=lambda at: (at // 8 + at % 8, at // 8 if (at // 8 + at % 8) % 2 else at % 8))

_MARKER = re.compile(rb"\xff[^\x00\xff]")


class Segment(NamedTuple):
    """A marker segment, and where it lies in the file."""

    marker: int
    body: bytes
    start: int
    end: int  # For SOS, this is the end of the entropy-coded data that follows.
    restarts: tuple[int, ...] = ()  # The positions of the restart markers in that data.

    @property
    def is_metadata(self) -> bool:
        return self.marker == COM or APP0 <= self.marker <= APP0 + 15


class Frame(NamedTuple):
    """The frame header (SOF). The last three fields have one byte for each component."""

    marker: int
    bits: int
    height: int
    width: int
    component_ids: bytes
    sampling: bytes
    table_ids: bytes

    @property
    def is_progressive(self) -> bool:
        return self.marker & 3 == 2

    @property
    def is_lossless(self) -> bool:
        return self.marker & 3 == 3

    @property
    def is_hierarchical(self) -> bool:
        return bool(self.marker & 4)

    @property
    def is_arithmetic(self) -> bool:
        return bool(self.marker & 8)


def segments(data: Bytes, until_scan: bool = False) -> Iterator[Segment]:
    """Yield the segments of the first picture. What follows it, such as a gain map or a video, is not read."""
    position, scanned = len(START_OF_IMAGE), False
    while found := _MARKER.search(data, position):  # Like libjpeg, this skips stray bytes between segments.
        start, position = found.span()
        marker = data[start + 1]
        if marker == EOI or (until_scan and marker == SOS):
            return
        if marker == SOI and scanned:  # The next picture starts here.
            break
        scanned |= marker == SOS
        if marker == 0x01 or RST0 <= marker < EOI:  # These markers have no length.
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
    """Return where the entropy-coded data ends, and the positions of its restart markers."""
    restarts: list[int] = []
    for found in _MARKER.finditer(data, position):
        if not RST0 <= data[found.start() + 1] < RST0 + 8:
            return found.start(), tuple(restarts)
        restarts.append(found.start())
    return len(data) - (data[-1:] == b"\xff"), tuple(restarts)


def first_frame(found: Iterable[Segment]) -> Frame:
    for marker, body, *_ in found:
        if marker in FRAME_MARKERS:
            if len(body) < 9 or len(body) != 6 + 3 * body[5]:
                raise damaged("the JPEG frame header has the wrong length")
            bits, height, width = struct.unpack_from(">BHH", body)
            return Frame(marker, bits, height, width, body[6::3], body[7::3], body[8::3])
    raise InputError("the JPEG file holds no picture; copy or export it again")


def quantisation_tables(found: Iterable[Segment], frame: Frame) -> tuple[tuple[int, ...], ...] | None:
    """Return each component's 64 steps, row by row, or None if a table is missing, as in a lossless file."""
    tables: dict[int, tuple[int, ...]] = {}
    used: dict[int, tuple[int, ...]] = {}
    for marker, body, *_ in found:
        if marker == SOS:  # A component keeps the table that was in force at its first scan.
            for index, (component, table) in enumerate(zip(frame.component_ids, frame.table_ids, strict=True)):
                if component in body[1:-3:2] and table in tables:
                    used.setdefault(index, tables[table])
        position = 0
        while marker == DQT and position < len(body):
            layout = struct.Struct(">64H" if body[position] >> 4 else "64B")
            if position + 1 + layout.size <= len(body):
                steps = dict(zip(ZIGZAG, layout.unpack_from(body, position + 1), strict=True))
                tables[body[position] & 15] = tuple(steps[at] for at in range(64))
            position += 1 + layout.size
    return tuple(used[index] for index in sorted(used)) if len(used) == len(frame.component_ids) else None


def encode_segment(marker: int, body: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body


def encode_tables(coding: list[Segment], height: int) -> bytes:
    """Encode the segments that come before the entropy-coded data, with another height in the frame header."""
    encoded = []
    for marker, body, *_ in coding:
        if marker in FRAME_MARKERS:
            body = body[:1] + struct.pack(">H", height) + body[3:]
        encoded.append(encode_segment(marker, body))
    return b"".join(encoded)


def restart_marker(index: int) -> bytes:
    return bytes([0xFF, RST0 + index % 8])
