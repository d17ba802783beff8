"""ISO base media boxes (ISO 14496-12), and the image items that AVIF and HEIC keep in them (ISO 23008-12)."""

import re
from collections.abc import Iterator
from contextlib import suppress

from gamutcli.errors import InputError
from gamutcli.files.containers.source import Bytes, damaged, truncated
from gamutcli.files.limits import MAX_CHANNELS, MAX_FIELD_BYTES, MAX_METADATA_BYTES

MAX_EXTENTS = 100_000  # A grid has one for each tile.
MAX_METADATA_ITEMS = 8
PICTURE_TYPES = (b"av01", b"hvc1", b"grid", b"iovl", b"iden", b"jpeg")


def boxes(data: Bytes) -> Iterator[tuple[bytes, slice]]:
    """Yield the type of each box, and where its body lies."""
    position = 0
    while position + 8 <= len(data):
        size, kind = int.from_bytes(data[position : position + 4]), data[position + 4 : position + 8]
        header = 16 if size == 1 else 8
        if size < 2:
            size = int.from_bytes(data[position + 8 : position + 16]) if size else len(data) - position
        if size < header:
            raise damaged("a box is shorter than its header")
        if position + size > len(data):
            raise truncated()
        yield kind, slice(position + header, position + size)
        position += size


def is_sequence(data: Bytes) -> bool:
    """Whether the file holds an animation."""
    return any(kind == b"moov" for kind, _ in _leading_boxes(data))


def without_sequence(data: bytes) -> bytes:
    """Return a copy of the file with its tracks hidden, so that a decoder sees only the still picture."""
    edited = bytearray(data)
    for kind, body in _leading_boxes(data):
        if kind == b"moov":
            at = data.rindex(kind, body.start - 12, body.start)
            edited[at : at + 4] = b"free"
        elif kind == b"ftyp":
            edited[body] = data[body].replace(b"avis", b"avif").replace(b"msf1", b"mif1")
    return bytes(edited)


def _leading_boxes(data: Bytes) -> Iterator[tuple[bytes, slice]]:
    """Yield the boxes up to the first invalid one, since phones append data of their own."""
    with suppress(InputError):
        yield from boxes(data)


def exif_of(item: bytes) -> bytes:
    """Return the EXIF in an item or box, which starts with the offset of its TIFF header."""
    return item[4 + int.from_bytes(item[:4]) :]


class _Fields:
    """Reads a box's big-endian fields one after another, starting with its version and flags."""

    def __init__(self, data: bytes) -> None:
        self._data, self._position = data, 0
        self.version, self.flags = self.number(1), self.number(3)

    def number(self, size: int) -> int:
        self._position += size
        if self._position > len(self._data):
            raise damaged("a box is too short")
        return int.from_bytes(self._data[self._position - size : self._position])

    def rest(self) -> bytes:
        return self._data[self._position :]


def _children(data: bytes) -> list[tuple[bytes, bytes]]:
    return [(kind, data[body]) for kind, body in boxes(data)]


class Items:
    """The items in a file's `meta` box, which give the primary picture's properties and metadata."""

    def __init__(self, data: Bytes) -> None:
        meta = next((body for kind, body in boxes(data) if kind == b"meta"), None)
        if meta is None and is_sequence(data):
            raise InputError("an animation with no still picture in it is not supported; export one frame")
        if meta is None or meta.stop - meta.start > MAX_METADATA_BYTES:
            raise damaged("it lists no picture")
        self._data = data
        self._boxes = dict(_children(_Fields(data[meta]).rest()))
        fields = _Fields(self._boxes.get(b"pitm", b""))
        self._primary = fields.number(4 if fields.version else 2)

    def properties(self) -> list[tuple[bytes, bytes]]:
        """Return the primary picture's properties as (type, body), in the order in which they apply.

        A grid's own properties are followed by the colour and codec properties of its first tile.
        """
        inherited = [entry for tile in self._tiles()[:1] for entry in self._properties_of(tile)]
        return self._properties_of(self._primary) + [entry for entry in inherited if entry[0] in (b"colr", b"av1C")]

    def exif(self) -> Iterator[bytes | None]:
        """Yield each block of EXIF, or None in place of what is over a limit."""
        return (item and exif_of(item) for item in self._metadata(b"Exif", b""))

    def xmp(self) -> Iterator[bytes | None]:
        """Yield each XMP packet, or None in place of what is over a limit."""
        return self._metadata(b"mime", b"application/rdf+xml")

    def first_coded(self, max_bytes: int) -> tuple[list[tuple[bytes, bytes]], bytes]:
        """Return the properties and the first coded bytes of the picture or, for a grid, of its first tile."""
        wanted = (*self._tiles(), self._primary)[0]
        for item, method, start, size in self._extents():
            if item == wanted:
                return self._properties_of(item), self._extent(method, start, min(size, max_bytes))
        return [], b""

    def other_pictures(self) -> list[int]:
        """Return the IDs of further pictures that stand alone: not a thumbnail, tile, channel or gain map."""
        parts = {item for kind in (b"thmb", b"auxl") for item, _ in self._references(kind)}
        parts.update(item for _, targets in self._references(b"dimg") for item in targets)
        pictures = (item for item, entry, hidden in self._listing() if entry[:4] in PICTURE_TYPES and not hidden)
        return [item for item in pictures if item not in parts and item != self._primary]

    def auxiliary_kinds(self) -> list[str]:
        """Return the URN of each auxiliary channel of the picture, such as alpha or depth."""
        items = [item for item, targets in self._references(b"auxl") if self._primary in targets][:MAX_CHANNELS]
        bodies = (dict(self._properties_of(item)).get(b"auxC", b"") for item in items)
        return [found[0].decode() for body in bodies if (found := re.match(rb"[!-~]{1,100}", body[4:]))]

    def check_whole(self) -> None:
        """Raise InputError if any item's data runs past the end of the file."""
        if any(start + size > len(self._data) for _, method, start, size in self._extents() if method == 0):
            raise truncated()

    def _tiles(self) -> list[int]:
        return next((targets for item, targets in self._references(b"dimg") if item == self._primary), [])

    def _extent(self, method: int, start: int, size: int) -> bytes:
        return (self._boxes.get(b"idat", b"") if method else self._data)[start : start + size]

    def _properties_of(self, wanted: int) -> list[tuple[bytes, bytes]]:
        children = _children(self._boxes.get(b"iprp", b""))
        table = _children(dict(children).get(b"ipco", b""))
        for fields in (_Fields(body) for kind, body in children if kind == b"ipma"):
            size, mask = (2, 0x7FFF) if fields.flags & 1 else (1, 0x7F)
            for _ in range(fields.number(4)):
                item = fields.number(4 if fields.version else 2)
                indices = [fields.number(size) & mask for _ in range(fields.number(1))]
                if item == wanted:
                    return [table[index - 1] for index in indices if 0 < index <= len(table)]
        return []

    def _references(self, wanted: bytes) -> Iterator[tuple[int, list[int]]]:
        """Yield each reference of this type as the item that it is from and the items that it is to."""
        fields = _Fields(self._boxes.get(b"iref", bytes(4)))
        size = 4 if fields.version else 2
        for kind, body in _children(fields.rest()):
            if kind == wanted:
                targets = [int.from_bytes(body[at : at + size]) for at in range(size + 2, len(body), size)]
                yield int.from_bytes(body[:size]), targets

    def _listing(self) -> Iterator[tuple[int, bytes, bool]]:
        """Yield each item's ID, the bytes of its type and names, and whether it is hidden."""
        listing = _Fields(self._boxes.get(b"iinf", bytes(6)))
        listing.number(4 if listing.version else 2)
        for _, body in _children(listing.rest()):
            entry = _Fields(body)
            item, _protection = entry.number(4 if entry.version > 2 else 2), entry.number(2)
            yield item, entry.rest(), bool(entry.flags & 1)

    def _metadata(self, item_type: bytes, content_type: bytes) -> Iterator[bytes | None]:
        """Yield the picture's metadata items of one type, skipping those that describe a gain map or a matte."""
        others = {item for item, targets in self._references(b"cdsc") if self._primary not in targets}
        entries = ((item, entry) for item, entry, _ in self._listing() if item not in others)
        items = [item for item, entry in entries if entry.startswith(item_type) and content_type in entry]
        yield from map(self._read, items[:MAX_METADATA_ITEMS])
        if items[MAX_METADATA_ITEMS:]:
            yield None

    def _read(self, wanted: int) -> bytes | None:
        """Return an item's data, or None if it is too large."""
        content = bytearray()
        for item, method, start, size in self._extents():
            if item == wanted:
                if len(content) + size > MAX_FIELD_BYTES:
                    return None
                content += self._extent(method, start, size)
        return bytes(content)

    def _extents(self) -> Iterator[tuple[int, int, int, int]]:
        """Yield each extent's item, construction method (0: in the file, 1: in `idat`), offset and length."""
        fields = _Fields(self._boxes.get(b"iloc", b""))
        (offset_size, length_size), (base_size, index_size) = (divmod(fields.number(1), 16) for _ in range(2))
        id_size = 4 if fields.version == 2 else 2
        total = 0
        for _ in range(fields.number(id_size)):
            item = fields.number(id_size)
            method = fields.number(2 if fields.version else 0) & 15
            _data_reference, base, count = fields.number(2), fields.number(base_size), fields.number(2)
            if (total := total + count) > MAX_EXTENTS:
                raise damaged("it is in too many pieces")
            for _ in range(count):
                fields.number(index_size if fields.version else 0)
                yield item, method, base + fields.number(offset_size), fields.number(length_size)
