"""TIFF's image file directories, classic and BigTIFF, which are also the layout of EXIF.

Values are held little-endian whatever the file's order, and keep the type that they came with.
"""

import struct
from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from gamutcli.files.containers.source import Source, damaged
from gamutcli.files.limits import MAX_FIELD_BYTES, MAX_METADATA_BYTES

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, IFD, LONG8, IFD8 = 1, 2, 3, 4, 5, 7, 13, 16, 18
# For each type: the bytes in a word, and the words in a value.
LAYOUTS = {
    **dict.fromkeys((BYTE, ASCII, 6, UNDEFINED), (1, 1)),
    **dict.fromkeys((SHORT, 8), (2, 1)),
    **dict.fromkeys((LONG, 9, 11, IFD), (4, 1)),
    **dict.fromkeys((RATIONAL, 10), (4, 2)),
    **dict.fromkeys((12, LONG8, 17, IFD8), (8, 1)),
}
UNSIGNED = {BYTE, SHORT, LONG, RATIONAL, IFD, LONG8, IFD8}
SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
MAX_ENTRIES = 4096


class Tag(NamedTuple):
    kind: int
    data: bytes

    @classmethod
    def of(cls, kind: int, *numbers: int) -> "Tag":
        return cls(kind, np.array(numbers, f"<u{LAYOUTS[kind][0]}").tobytes())

    @classmethod
    def text(cls, value: bytes) -> "Tag":
        return cls(ASCII, value + b"\0")

    @property
    def numbers(self) -> list[int]:
        """Empty unless the type is unsigned. A rational gives two."""
        if self.kind not in UNSIGNED:
            return []
        return list(np.frombuffer(self.data, f"<u{LAYOUTS[self.kind][0]}").tolist())


Tree: TypeAlias = Mapping[int, "Tag | Tree"]


class Directory:
    """One directory of a file. A value is read only when it is asked for."""

    def __init__(self, source: Source, offset: int, order: str, big: bool) -> None:
        self.source, self.order, self.big = source, order, big
        self._unread_allowance = MAX_METADATA_BYTES
        self._entries: dict[int, tuple[int, int, int]] = {}  # code: type, bytes, offset
        counter, entry = (struct.Struct(order + layout) for layout in (("Q", "HHQQ") if big else ("H", "HHII")))
        (count,) = counter.unpack(source.read(offset, counter.size))
        if count > MAX_ENTRIES:
            raise damaged("a TIFF directory is too long")
        position = offset + counter.size
        inline = 8 if big else 4
        for code, kind, values, pointer in entry.iter_unpack(source.read(position, count * entry.size)):
            position += entry.size
            if kind in LAYOUTS:
                size = values * LAYOUTS[kind][0] * LAYOUTS[kind][1]
                self._entries.setdefault(code, (kind, size, position - inline if size <= inline else pointer))
        link = source.read(position, inline) if position + inline <= source.size else b""
        self.next_offset = int.from_bytes(link, "little" if order == "<" else "big")

    @classmethod
    def first(cls, source: Source) -> "Directory":
        signature = source.read(0, 4)
        if signature not in SIGNATURES:
            raise damaged("no TIFF signature")
        order, big = "<" if signature.startswith(b"II") else ">", b"+" in signature
        (offset,) = (
            struct.unpack(order + "Q", source.read(8, 8)) if big else struct.unpack(order + "I", source.read(4, 4))
        )
        return cls(source, offset, order, big)

    def at(self, offset: int) -> "Directory":
        return Directory(self.source, offset, self.order, self.big)

    def __contains__(self, code: int) -> bool:
        return code in self._entries

    def codes_past_the_end(self) -> set[int]:
        return {code for code, (_, size, offset) in self._entries.items() if offset + size > self.source.size}

    def raw(self, code: int, limit: int = MAX_FIELD_BYTES) -> bytes | None:
        """The bytes as stored. None if the tag is absent, too large, or outside the file."""
        if code not in self._entries:
            return None
        _, size, offset = self._entries[code]
        if size > min(limit, self._unread_allowance) or offset + size > self.source.size:
            return None
        self._unread_allowance -= size  # many tags may point at the same large block
        return self.source.read(offset, size)

    def tag(self, code: int) -> Tag | None:
        data = self.raw(code)
        if not data:
            return None
        kind = self._entries[code][0]
        word = LAYOUTS[kind][0]
        return Tag(kind, np.frombuffer(data, f"{self.order}u{word}").astype(f"<u{word}").tobytes())

    def tags(self, codes: Iterable[int]) -> dict[int, Tag]:
        return {code: tag for code in codes if (tag := self.tag(code))}

    def numbers(self, code: int) -> list[int]:
        return tag.numbers if (tag := self.tag(code)) else []

    def number(self, code: int, default: int = 0) -> int:
        return next(iter(self.numbers(code)), default)


def encode_header(first_directory: int, big: bool = False) -> bytes:
    if big:
        return struct.pack("<4sHHQ", b"II+\0", 8, 0, first_directory)
    return struct.pack("<4sI", b"II*\0", first_directory)


def encode_directory(tree: Tree, offset: int, big: bool = False) -> bytes:
    """A directory for the even file position `offset`, followed by its values and sub-directories."""
    counter, word, inline = ("<Q", "Q", 8) if big else ("<H", "I", 4)
    table = struct.pack(counter, len(tree))
    heap_offset = offset + len(table) + len(tree) * (4 + 2 * inline) + inline
    heap = bytearray()
    for code, value in sorted(tree.items()):
        position = heap_offset + len(heap)
        if not isinstance(value, Tag):
            heap += encode_directory(value, position, big)
            value = Tag.of(IFD8 if big else LONG, position)
        field = value.data
        if len(field) > inline:
            heap += field + bytes(len(field) % 2)
            field = struct.pack("<" + word, position)
        count = len(value.data) // (LAYOUTS[value.kind][0] * LAYOUTS[value.kind][1])
        table += struct.pack(f"<HH{word}{inline}s", code, value.kind, count, field)
    return table + bytes(inline) + heap
