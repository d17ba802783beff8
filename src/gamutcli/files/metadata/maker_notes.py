"""Make a camera's MakerNote safe to move to another file, and remove place names from it.

A note is a TIFF directory whose offsets count either from the start of the EXIF or from a point in the note. It is kept
byte for byte, except that its offsets are adjusted to move with it, values that lay outside it are copied in, and
previews are removed. The layouts and tag numbers are those that ExifTool documents.
"""

import struct
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import field
from typing import NamedTuple

from gamutcli.files.containers.ifd import TYPE_SIZES, UNDEFINED, Tag
from gamutcli.files.containers.source import ByteSource
from gamutcli.files.limits import MAX_FIELD_BYTES
from gamutcli.files.metadata.exif_tags import MAKE, MODEL
from gamutcli.records import record

ENTRY_BYTES, MAX_ENTRIES = 12, 512
TOP = -1  # This stands for the parent tag of the note's first directory, which has none.
CANON_FOOTER = 8  # The size of Canon's footer, a TIFF header that states where the note was written.


@record
class NoteLayout:
    """How one maker's notes are arranged, and which of their tags need special care."""

    start: int  # The position of the first directory.
    base: int | None = None  # Where in the note its offsets count from, or None for the start of the EXIF.
    directories: Collection[int] = ()  # Tags that lead to further directories.
    # From the (parent, tag) of a preview's offset to the tag of its length.
    previews: Mapping[tuple[int, int], int] = field(default_factory=dict)
    attachments: Collection[int] = ()  # Tags that hold a preview, or data that is stored after the picture.
    places: Collection[int] = ()  # Tags that name a place, or a time zone's city.
    skew: int = 0  # How many bytes too small its offsets are.


OLYMPUS = (*range(0x2010, 0x2060, 0x10), 0x2031, 0x3000)
OLYMPUS_PREVIEWS = {(0x2020, 0x101): 0x102, (TOP, 0x88): 0x89, (TOP, 0x1036): 0x1037}
OLYMPUS_THUMBNAILS = (0x81, 0x100, 0x280)
PANASONIC_PLACES = (0x67, 0x69, 0x6B, 0x6D, 0x6F, 0x80)
PENTAX_PREVIEW, PENTAX_PLACES = {(TOP, 4): 3}, (0x23, 0x24, 0x6B)
SONY_PREVIEW, SONY_ATTACHMENTS = {(0xB028, 0x88): 0x89}, (0x2001, 0x2044)
# Layouts by the note's first bytes.
HEADERS = {
    b"Apple iOS\0": NoteLayout(14, 0),
    b"FUJIFILM": NoteLayout(12, 0),
    b"Nikon\0\x02": NoteLayout(18, 10, (0x11, 0xE10), {(0x11, 0x201): 0x202}, places=(0x39,)),
    b"Nikon\0\x01": NoteLayout(8),
    b"OLYMPUS\0": NoteLayout(12, 0, OLYMPUS, OLYMPUS_PREVIEWS, OLYMPUS_THUMBNAILS),
    b"OM SYSTEM\0": NoteLayout(16, 0, OLYMPUS, OLYMPUS_PREVIEWS, OLYMPUS_THUMBNAILS),
    b"OLYMP\0": NoteLayout(8, None, OLYMPUS, OLYMPUS_PREVIEWS, OLYMPUS_THUMBNAILS),
    b"PENTAX \0": NoteLayout(10, 0, previews=PENTAX_PREVIEW, places=PENTAX_PLACES),
    b"RICOH\0II": NoteLayout(8, 0, previews=PENTAX_PREVIEW, places=PENTAX_PLACES),
    b"AOC\0": NoteLayout(6, previews=PENTAX_PREVIEW, places=PENTAX_PLACES),
    b"QVC\0": NoteLayout(6, previews=PENTAX_PREVIEW, attachments=(0x2000,), places=(0x3006,)),
    b"Panasonic\0": NoteLayout(12, places=PANASONIC_PLACES),
    b"LEICA CAMERA AG\0": NoteLayout(18, places=PANASONIC_PLACES),
    **dict.fromkeys((b"SONY DSC", b"SONY CAM", b"SONY MOBILE"), NoteLayout(12, attachments=SONY_ATTACHMENTS)),
}
# Layouts by the camera's make, for notes that their first bytes do not identify.
MAKES = {
    # Panasonic's layout, under a header that Leica's own notes have too.
    b"LEICA\0": NoteLayout(8, places=PANASONIC_PLACES),
    b"CANON": NoteLayout(0, attachments=(0x83, 0xB6, 0xD0), places=(0x35,)),
    b"SONY": NoteLayout(0, None, (0xB028,), SONY_PREVIEW, SONY_ATTACHMENTS),
    **dict.fromkeys((b"MINOLTA", b"KONICA MINOLTA"), NoteLayout(0, previews={(TOP, 0x88): 0x89})),
    b"NIKON": NoteLayout(0, None, (0x11, 0xE10), {(0x11, 0x201): 0x202}),
}
MODELS = {b"DC-FT7": NoteLayout(12, places=PANASONIC_PLACES, skew=12)}


class Camera(NamedTuple):
    make: bytes
    model: bytes

    @classmethod
    def of(cls, image_tags: Mapping[int, Tag]) -> "Camera":
        return cls(*(image_tags[code].data if code in image_tags else b"" for code in (MAKE, MODEL)))


class Entry(NamedTuple):
    """One entry of a directory in a note. Positions count from the start of the note."""

    parent: int  # The tag that leads to its directory, or TOP.
    directory: int  # Where its directory starts.
    position: int
    code: int
    size: int
    value: int  # The value or, if that is longer than four bytes, its offset.


def portable(data: bytes, camera: Camera, source: ByteSource, offset: int) -> tuple[Tag, list[int]]:
    """Return the note that lies at `offset` as a tag that can be written anywhere, and the codes of lost values.

    Raises ValueError if its layout is unknown or damaged.
    """
    note = _Note(data, camera)
    if note.layout.base is None:
        note.find_origin(offset)
    lost = note.gather_values(source, offset)
    return note.as_tag(), lost


def without_places(tag: Tag, camera: Camera) -> Tag:
    """Return a tag from `portable` without the entries that name a place. Raises ValueError if it cannot be parsed."""
    note = _Note(tag.data, camera)
    note.remove(lambda entry: entry.parent == TOP and entry.code in note.layout.places)
    return note.as_tag()


def _layout_of(data: bytes, camera: Camera) -> NoteLayout:
    for table, key in ((MODELS, camera.model), (HEADERS, data), (MAKES, camera.make.upper())):
        for beginning, layout in table.items():
            if key.startswith(beginning):
                return layout
    raise ValueError("an unknown kind of MakerNote")


class _Note:
    """An editable copy of a MakerNote."""

    def __init__(self, data: bytes, camera: Camera) -> None:
        self.layout = _layout_of(data, camera)
        count = data[self.layout.start : self.layout.start + 2]
        # Editors change the EXIF's byte order and not the note's. The right one gives the shorter directory.
        self.order = "<" if int.from_bytes(count, "little") <= int.from_bytes(count, "big") else ">"
        has_footer = self.layout.start == 0 and data[-CANON_FOOTER:-4] == (b"II*\0" if self.order == "<" else b"MM\0*")
        self.footer = data[-CANON_FOOTER:] if has_footer else b""
        self.data = bytearray(data[: len(data) - len(self.footer)])
        self.origin = -(self.layout.base or self.layout.skew)  # The offset that means the note's first byte.
        entries = self._directory(TOP, self.layout.start)
        if not entries or 2 * sum(entry.size > 0 for entry in entries) < len(entries):
            raise ValueError("no directory")

    def find_origin(self, offset: int) -> None:
        """Work out which offset means the note's first byte, given that the note lies at `offset`.

        An editor may have moved the note already and left its offsets as they were, so several origins are tried.
        """
        entries = self._directory(TOP, self.layout.start)
        values = [entry for entry in entries if entry.size > 4 and entry.code not in self.layout.attachments]
        end = entries[-1].position + ENTRY_BYTES
        first = min((entry.value for entry in values), default=0)
        stated = struct.unpack(self.order + "4xI", self.footer) if self.footer else ()

        def count_inside(origin: int) -> int:
            return sum(end <= entry.value - origin <= len(self.data) - entry.size for entry in values)

        # The values follow the directory, with or without the four bytes of a link between.
        offset -= self.layout.skew
        as_written = [origin for origin in (*stated, offset) if first - origin in (end, end + 4)]
        candidates = [*as_written, *stated, offset]
        guesses = [origin for origin in (first - end - 4, first - end) if count_inside(origin) == len(values)]
        self.origin = max(candidates, key=count_inside)
        if not as_written and count_inside(self.origin) < len(values) and guesses:
            linked = not any(self.data[end : end + 4])
            self.origin = guesses[0] if linked else guesses[-1]
        if 2 * count_inside(self.origin) < len(values) and not as_written:
            raise ValueError("its offsets lead nowhere")

    def gather_values(self, source: ByteSource, offset: int) -> list[int]:
        """Append the values that lie outside the note, and remove previews and tags that lead nowhere.

        Returns the codes of the tags whose values were lost.
        """
        size, lost, unwanted = len(self.data), [], set()
        for entry in self._entries():
            start = entry.value - self.origin
            if entry.parent == TOP and entry.code in self.layout.attachments and entry.value:
                unwanted.add((entry.parent, entry.code))
            elif entry.size > 4 and not 0 <= start <= size - entry.size:
                if 0 < offset + start <= source.size - entry.size and len(self.data) + entry.size <= MAX_FIELD_BYTES:
                    self.data += bytes(len(self.data) % 2)
                    self._write(entry.position + 8, len(self.data) + self.origin)
                    self.data += source.read(offset + start, entry.size)
                else:
                    lost.append(entry.code)
                    unwanted.add((entry.parent, entry.code))
            elif entry.size <= 4 and self._holds_offset(entry) and (entry.parent, entry.code) in self.layout.previews:
                unwanted |= {(entry.parent, entry.code), (entry.parent, self.layout.previews[entry.parent, entry.code])}
                self._erase_preview(entry, size)
            elif entry.size <= 4 and self._holds_offset(entry) and not self._directory(entry.code, start):
                unwanted.add((entry.parent, entry.code))
                # The other makers' directories hold only previews.
                lost += [entry.code] if entry.code in OLYMPUS else []
        self.remove(lambda entry: (entry.parent, entry.code) in unwanted)
        return lost

    def remove(self, unwanted: Callable[[Entry], bool]) -> None:
        """Remove entries and their values.

        Readers expect the values to start where the directory ends, so everything after a removed entry moves up.
        """
        for _ in range(MAX_ENTRIES):
            entries = list(self._entries())
            removed = next(filter(unwanted, entries), None)
            if removed is None:
                return
            start, count = removed.value - self.origin, sum(entry.directory == removed.directory for entry in entries)
            has_value = removed.size > 4 and 0 <= start <= len(self.data) - removed.size
            if has_value:
                self.data[start : start + removed.size] = bytes(removed.size)
            struct.pack_into(self.order + "H", self.data, removed.directory, count - 1)
            self._cut(entries, removed.position, ENTRY_BYTES)
            if has_value and start > removed.position and not self._is_shared(removed, entries):
                self._cut(list(self._entries()), start - ENTRY_BYTES, removed.size // 2 * 2)
        raise ValueError("too many bad entries")

    def as_tag(self) -> Tag:
        """Return the note as a tag. Offsets that count from the EXIF's start are listed, for the writer to adjust."""
        pointers = []
        if self.layout.base is None:
            for entry in list(filter(self._holds_offset, self._entries())):
                self._write(entry.position + 8, entry.value - self.origin - self.layout.skew)
                pointers.append(entry.position + 8)
            if self.footer:
                self.data += self.footer[:4] + bytes(4)
                pointers.append(len(self.data) - 4)
        return Tag(UNDEFINED, bytes(self.data), tuple(pointers), self.order)

    def _cut(self, entries: list[Entry], start: int, length: int) -> None:
        """Delete a range of bytes, and correct the offsets and sizes that this affects."""
        for entry in filter(self._holds_offset, entries):
            where = entry.value - self.origin
            if where >= start + length:
                self._write(entry.position + 8, entry.value - length)
            # The cut is inside its value, a directory.
            elif self._is_directory(entry) and where < start < where + entry.size:
                (values,) = struct.unpack_from(self.order + "I", self.data, entry.position + 4)
                self._write(entry.position + 4, values * (entry.size - length) // entry.size)
        del self.data[start : start + length]

    def _is_shared(self, removed: Entry, entries: list[Entry]) -> bool:
        """Whether another entry points into this entry's value."""
        others = (entry for entry in entries if entry != removed and self._holds_offset(entry))
        return any(removed.value <= entry.value < removed.value + removed.size for entry in others)

    def _entries(self) -> Iterator[Entry]:
        """Yield the entries of the first directory and of the directories that it leads to."""
        seen = {self.layout.start}
        for entry in self._directory(TOP, self.layout.start):
            yield entry
            start = entry.value - self.origin
            if entry.code in self.layout.directories and entry.value and start not in seen and len(seen) < 16:
                seen.add(start)
                yield from self._directory(entry.code, start)

    def _directory(self, parent: int, start: int) -> list[Entry]:
        """Return the entries of the directory at `start`, or none unless the whole of it lies in the note."""
        count = struct.unpack_from(self.order + "H", self.data, start)[0] if 0 <= start <= len(self.data) - 2 else 0
        positions = range(start + 2, start + 2 + count * ENTRY_BYTES, ENTRY_BYTES)
        if count > MAX_ENTRIES or positions.stop > len(self.data):
            return []
        entries = []
        for position in positions:
            code, kind, values, value = struct.unpack_from(self.order + "HHII", self.data, position)
            word, words = TYPE_SIZES.get(kind, (0, 0))
            entries.append(Entry(parent, start, position, code, values * word * words, value))
        return entries

    def _is_directory(self, entry: Entry) -> bool:
        return entry.parent == TOP and entry.code in self.layout.directories

    def _holds_offset(self, entry: Entry) -> bool:
        leads_on = self._is_directory(entry)
        return entry.size > 4 or (entry.value > 0 and (leads_on or (entry.parent, entry.code) in self.layout.previews))

    def _erase_preview(self, entry: Entry, size: int) -> None:
        """Zero a preview that lies in the note. It shows the picture as shot, and may hold a location of its own."""
        start, code = entry.value - self.origin, self.layout.previews[entry.parent, entry.code]
        lengths = [other.value for other in self._directory(entry.parent, entry.directory) if other.code == code]
        end = min(start + max(lengths, default=0), size)
        if 0 <= start < end and self.data.startswith(b"\xd8\xff", start + 1):  # Some makers change a JPEG's first byte.
            self.data[start:end] = bytes(end - start)

    def _write(self, position: int, offset: int) -> None:
        struct.pack_into(self.order + "I", self.data, position, offset % 2**32)
