"""Read and write TIFF's image file directories (IFDs), classic and BigTIFF. EXIF uses the same structure.

A `Tag` holds its value little-endian, whatever the file's byte order, and keeps the type that it came with.
"""

import math
import struct
from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from gamutcli.files.containers.source import ByteSource, damaged
from gamutcli.files.limits import MAX_FIELD_BYTES, MAX_METADATA_BYTES

# The tags that say how pixels are stored.
SUBFILE_TYPE, WIDTH, HEIGHT, BITS, COMPRESSION, PHOTOMETRIC = 254, 256, 257, 258, 259, 262
FILL_ORDER, STRIP_OFFSETS, SAMPLES, ROWS_PER_STRIP, STRIP_BYTES, PLANAR = 266, 273, 277, 278, 279, 284
PREDICTOR, COLOUR_MAP, TILE_WIDTH, SUB_DIRECTORIES = 317, 320, 322, 330
EXTRA_SAMPLES, SAMPLE_FORMAT, YCBCR_COEFFICIENTS, REFERENCE_BLACK_WHITE, DNG_VERSION = 338, 339, 529, 532, 50706
OLD_SUBFILE_TYPE, TILE_OFFSETS, YCBCR_SUBSAMPLING, GDAL_METADATA = 255, 324, 530, 42112
BASELINE = range(SUBFILE_TYPE, REFERENCE_BLACK_WHITE + 1)  # This includes the extensions of TIFF 6.0.

# Values of PHOTOMETRIC, COMPRESSION, EXTRA_SAMPLES, SAMPLE_FORMAT and PREDICTOR, in that order.
WHITE_IS_ZERO, BLACK_IS_ZERO, RGB, PALETTE, MASK, CMYK, YCBCR, CIELAB, ICC_LAB = 0, 1, 2, 3, 4, 5, 6, 8, 9
UNCOMPRESSED, LZW, OLD_JPEG, JPEG, DEFLATE, PACKBITS, OLD_DEFLATE = 1, 5, 6, 7, 8, 32773, 32946
JPEG_COMPRESSIONS = (OLD_JPEG, JPEG, 33007, 34892)
PREMULTIPLIED_ALPHA, STRAIGHT_ALPHA, COREL_ALPHA = 1, 2, 999
UNSIGNED, FLOAT = 1, 3
HORIZONTAL_DIFFERENCES = 2
GAIN_MAP = 52553  # The PHOTOMETRIC of the sub-directory that holds Lightroom's gain map.

# The types of a tag's values.
BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, IFD, LONG8, IFD8 = 1, 2, 3, 4, 5, 7, 13, 16, 18
UTF8 = 129  # New in Exif 3.0.
# For each type: the bytes in a word, and the words in a value.
TYPE_SIZES = {
    **dict.fromkeys((BYTE, ASCII, 6, UNDEFINED, UTF8), (1, 1)),
    **dict.fromkeys((SHORT, 8), (2, 1)),
    **dict.fromkeys((LONG, 9, 11, IFD), (4, 1)),
    **dict.fromkeys((RATIONAL, 10), (4, 2)),
    **dict.fromkeys((12, LONG8, 17, IFD8), (8, 1)),
}
UNSIGNED_TYPES = {BYTE, SHORT, LONG, RATIONAL, IFD, LONG8, IFD8}
REAL_FORMATS = {SHORT: "<H", LONG: "<I", RATIONAL: "<II", 8: "<h", 9: "<i", 10: "<ii", 11: "<f", 12: "<d"}
SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
MAX_ENTRIES = 4096


class Tag(NamedTuple):
    """A tag's type and its value, little-endian."""

    kind: int
    data: bytes
    # A MakerNote holds offsets. Here they count from the start of `data`, and writing adds its position in the file.
    pointers: tuple[int, ...] = ()  # Where in `data` those offsets are.
    order: str = "<"  # Their byte order.

    @classmethod
    def of(cls, kind: int, *numbers: int) -> "Tag":
        return cls(kind, np.array(numbers, f"<u{TYPE_SIZES[kind][0]}").tobytes())

    @classmethod
    def text(cls, value: bytes) -> "Tag":
        return cls(ASCII, value + b"\0")

    @property
    def numbers(self) -> list[int]:
        """Return the values, or none unless the type is unsigned. A rational gives its numerator and denominator."""
        if self.kind not in UNSIGNED_TYPES:
            return []
        return list(np.frombuffer(self.data, f"<u{TYPE_SIZES[self.kind][0]}").tolist())

    def placed_at(self, position: int) -> bytes:
        """Return the data with its offsets adjusted for being written at this position."""
        data = bytearray(self.data)
        for pointer in self.pointers:
            (offset,) = struct.unpack_from(self.order + "I", data, pointer)
            struct.pack_into(self.order + "I", data, pointer, (offset + position) % 2**32)
        return bytes(data)


Tree: TypeAlias = Mapping[int, "Tag | Tree"]


class Directory:
    """One directory of a file. A value is read only when it is asked for."""

    def __init__(self, source: ByteSource, offset: int, order: str, big: bool) -> None:
        self.source, self.offset, self.order, self.big = source, offset, order, big
        self._unread_allowance = MAX_METADATA_BYTES
        self._entries: dict[int, tuple[int, int, int]] = {}  # By code: the type, size in bytes and offset.
        self._of_unknown_type: list[int] = []
        counter, entry = (struct.Struct(order + layout) for layout in (("Q", "HHQQ") if big else ("H", "HHII")))
        (count,) = counter.unpack(source.read(offset, counter.size))
        if count > MAX_ENTRIES:
            raise damaged("a TIFF directory is too long")
        position = offset + counter.size
        inline = 8 if big else 4
        for code, kind, values, pointer in entry.iter_unpack(source.read(position, count * entry.size)):
            position += entry.size
            if kind in TYPE_SIZES:
                size = values * TYPE_SIZES[kind][0] * TYPE_SIZES[kind][1]
                self._entries.setdefault(code, (kind, size, position - inline if size <= inline else pointer))
            elif values:
                self._of_unknown_type.append(code)
        link = source.read(position, inline) if position + inline <= source.size else b""
        self.next_offset = int.from_bytes(link, "little" if order == "<" else "big")

    @classmethod
    def first(cls, source: ByteSource) -> "Directory":
        signature = source.read(0, 4)
        if signature not in SIGNATURES:
            raise damaged("no TIFF signature")
        order, big = "<" if signature.startswith(b"II") else ">", b"+" in signature
        (offset,) = (
            struct.unpack(order + "Q", source.read(8, 8)) if big else struct.unpack(order + "I", source.read(4, 4))
        )
        return cls(source, offset, order, big)

    def at(self, offset: int) -> "Directory":
        """Return the directory at another offset of the same file."""
        return Directory(self.source, offset, self.order, self.big)

    def __contains__(self, code: int) -> bool:
        return code in self._entries

    def codes(self) -> list[int]:
        """Return the codes of the tags that are not empty, whether or not they can be read."""
        return sorted({*(code for code, (_, size, _) in self._entries.items() if size), *self._of_unknown_type})

    def offset_of(self, code: int) -> int:
        return self._entries[code][2]

    def pointer(self, code: int) -> int:
        """Return the offset of a tag's sub-directory, whichever type the writer gave the tag, or 0 if there is none."""
        if code in self._of_unknown_type:
            raise damaged("a TIFF tag has no known type")
        if code not in self._entries or self._entries[code][0] in UNSIGNED_TYPES - {BYTE}:
            return self.number(code)
        _, size, offset = self._entries[code]
        return offset if size > 8 else int.from_bytes(self.raw(code) or b"", "little" if self.order == "<" else "big")

    def codes_past_the_end(self) -> set[int]:
        return {code for code, (_, size, offset) in self._entries.items() if offset + size > self.source.size}

    def raw(self, code: int, limit: int = MAX_FIELD_BYTES) -> bytes | None:
        """Return a tag's bytes as stored, or None if it is absent, too large, or outside the file."""
        if code not in self._entries:
            return None
        _, size, offset = self._entries[code]
        if size > min(limit, self._unread_allowance) or offset + size > self.source.size:
            return None
        self._unread_allowance -= size  # Many tags may point at the same large block.
        return self.source.read(offset, size)

    def tag(self, code: int) -> Tag | None:
        data = self.raw(code)
        if not data:
            return None
        kind = self._entries[code][0]
        word = TYPE_SIZES[kind][0]
        return Tag(kind, np.frombuffer(data, f"{self.order}u{word}").astype(f"<u{word}").tobytes())

    def tags(self, codes: Iterable[int]) -> dict[int, Tag]:
        return {code: tag for code in codes if (tag := self.tag(code))}

    def numbers(self, code: int) -> list[int]:
        return tag.numbers if (tag := self.tag(code)) else []

    def number(self, code: int, default: int = 0) -> int:
        return next(iter(self.numbers(code)), default)

    def real(self, code: int) -> float:
        """Return a tag's first integer, fraction or float as a float, or 0 if it has none."""
        tag = self.tag(code)
        if tag is None or tag.kind not in REAL_FORMATS:
            return 0
        value, *denominator = struct.unpack_from(REAL_FORMATS[tag.kind], tag.data)
        return float(value / (denominator[0] or math.inf) if denominator else value)


def encode_header(first_directory: int, big: bool = False) -> bytes:
    if big:
        return struct.pack("<4sHHQ", b"II+\0", 8, 0, first_directory)
    return struct.pack("<4sI", b"II*\0", first_directory)


def encode_directory(tree: Tree, offset: int, big: bool = False) -> bytes:
    """Encode a directory, followed by its values and sub-directories, for the even file position `offset`."""
    counter, word, inline = ("<Q", "Q", 8) if big else ("<H", "I", 4)
    table = struct.pack(counter, len(tree))
    heap_offset = offset + len(table) + len(tree) * (4 + 2 * inline) + inline
    heap = bytearray()
    for code, value in sorted(tree.items()):
        position = heap_offset + len(heap)
        if not isinstance(value, Tag):
            heap += encode_directory(value, position, big)
            value = Tag.of(IFD8 if big else LONG, position)
        field = value.placed_at(position)
        if len(field) > inline:
            heap += field + bytes(len(field) % 2)
            field = struct.pack("<" + word, position)
        count = len(value.data) // (TYPE_SIZES[value.kind][0] * TYPE_SIZES[value.kind][1])
        table += struct.pack(f"<HH{word}{inline}s", code, value.kind, count, field)
    return table + bytes(inline) + heap
