"""Gather a file's metadata from wherever its container keeps it. A bad field is skipped; the photo is still read."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING

from gamutcli.errors import InputError
from gamutcli.files.containers.ifd import Directory, Tag
from gamutcli.files.containers.source import ByteSource
from gamutcli.files.framing import Field, Part, take_parts
from gamutcli.files.limits import MAX_FIELD_BYTES, MAX_METADATA_BYTES
from gamutcli.files.metadata import exif, exif_tags, iptc, photoshop
from gamutcli.files.metadata.in_exif import ExifReader
from gamutcli.files.metadata.photoshop import ResourceReader
from gamutcli.files.metadata.record import Metadata, ResolutionReader, Text, left_out
from gamutcli.notices import Notice

if TYPE_CHECKING:
    from gamutcli.files.metadata.xmp import Merger

INCHES_PER_UNIT = {2: 1.0, 3: 1 / 2.54}
CONTENT_CREDENTIALS = "Content Credentials (JUMBF)"
MAX_BLOCKS = 64  # In all, of EXIF, XMP, IPTC and Photoshop resources, which can be nested in each other.


class Collector:
    """Accumulates the metadata, payload parts and warnings of one file as its reader comes across them.

    Readers call their collector `found`. Payloads are taken out of every text that is added, and kept in `parts`.
    """

    def __init__(self) -> None:
        self.parts: list[Part] = []
        self.warnings: list[Notice] = []
        self.stated_orientation = 0  # The container's, or else EXIF's. 0 if neither has one.
        self.exif = ExifReader(self.without_payloads)
        self.resolution = ResolutionReader()
        self.resources = ResourceReader(self.without_payloads, self.resolution)
        self._xmp: Merger | None = None
        self._iptc: list[iptc.Dataset] = []
        self._first_iptc = b""
        self._comments: list[bytes] = []
        self._texts: list[Text] = []
        self._blocks = self._block_bytes = 0

    @property
    def orientation(self) -> int:
        return self.stated_orientation or (self._xmp.orientation if self._xmp else 0) or 1

    @property
    def has_xmp(self) -> bool:
        return self._xmp is not None

    def has_xmp_property(self, name: str) -> bool:
        return self._xmp is not None and self._xmp.has_value(name)

    def metadata(self) -> Metadata:
        """Return what was collected, for the picture as it is stored, before any orientation is applied."""
        tags = {
            exif.KEYWORD_TAGS[text.keyword.lower()]: Tag.text(text.value.encode())
            for text in sorted(self._texts, key=lambda text: bool(text.language))[::-1]
            if text.keyword.lower() in exif.KEYWORD_TAGS
        }
        return Metadata(
            image_tags=tags | self._image_tags(),
            exif_tags=self.exif.exif_tags,
            gps_tags=self.exif.gps_tags,
            user_comment=self.exif.user_comment,
            xmp=self._current_xmp(),
            iptc=iptc.encode(self._iptc),
            resources=self.resources.descriptive,
            dpi=self.resolution.dpi,
            pixel_aspect=self.resolution.pixel_aspect,
            comments=tuple(self._comments),
            texts=tuple(self._texts),
        )

    def _current_xmp(self) -> bytes:
        """Return the XMP, updated from the IPTC if Photoshop's digest shows that the IPTC was edited later."""
        packet, digest = self._xmp.encode() if self._xmp else b"", self.resources.iptc_digest
        if not (packet and self._iptc and digest) or iptc.has_digest(self._first_iptc, digest):
            return packet
        from gamutcli.files.metadata.twins import update_xmp_from_iptc

        return update_xmp_from_iptc(packet, self._iptc)

    def _image_tags(self) -> dict[int, Tag]:
        """Return the first directory's tags, less a caption that is only GIMP's copy of the comment and its payload."""
        tags, user_comment = dict(self.exif.image_tags), self.exif.user_comment
        comments = {text.rstrip(b"\0") for text in (*self._comments, user_comment.text if user_comment else b"")}
        caption = tags.get(exif_tags.DESCRIPTION)
        if self.exif.description_is_copy and caption and caption.data.rstrip(b"\0") in comments:
            del tags[exif_tags.DESCRIPTION]
        return tags

    def warn(self, *warnings: Notice) -> None:
        self.warnings += [warning for warning in warnings if warning not in self.warnings]

    def warn_dropped(self, what: str) -> None:
        self.warn(Notice("damaged-metadata", f"{what} is damaged or too large, and is left out", what))

    def warn_foreign(self, names: list[str]) -> None:
        """Warn that these kinds of metadata, which gamut does not carry, are left out."""
        self.warn(*left_out("kinds of metadata that gamut does not carry", names))

    def without_payloads(self, value: bytes, field: Field = "comment") -> bytes:
        """Move any frames in `value` to `parts`, and return the rest of it."""
        rest, parts = take_parts(value, field)
        self.parts += parts
        return rest

    def add_comment(self, value: bytes) -> None:
        if (rest := self.without_payloads(value)).strip(b"\0\n "):
            self._comments.append(rest)

    def add_text(self, text: Text) -> None:
        if rest := self.without_payloads(text.value.encode()):
            self._texts.append(text._replace(value=rest.decode()))

    def add_iptc(self, data: bytes) -> None:
        """Add IPTC datasets, either bare or wrapped in Photoshop's resources."""
        if not self._within_limits(data, "the IPTC"):
            return
        if data.startswith(photoshop.SIGNATURES):
            self.add_resources(data)
            return
        self._first_iptc = self._first_iptc or data
        datasets, whole = iptc.parse(data)
        if not whole:
            self.warn_dropped("part of the IPTC")
        kept = []
        for name, value in datasets:
            rest = self.without_payloads(value)
            if name not in iptc.PREVIEW and (rest or not value):
                kept.append(iptc.Dataset(name, rest))
        self._iptc, overruled = iptc.merge(self._iptc, kept)
        self.warn(*left_out("second values of IPTC fields", ("{}:{}".format(*name) for name, _ in overruled)))

    def add_xmp(self, field: bytes, what: str = "the XMP") -> None:
        if not self._within_limits(field, what):
            return
        from gamutcli.files.metadata import xmp  # The XML parser is slow to import.

        self._xmp = self._xmp or xmp.Merger(self.without_payloads)
        for index, packet in enumerate(xmp.packets_in(field)):
            try:
                if not index or self._within_limits(packet, what):
                    self._xmp.add(packet)
            except ValueError:
                self.warn_dropped(what)
        self.warn(*left_out("second values of XMP properties", self._xmp.overruled))
        self._xmp.overruled.clear()

    def add_exif(self, block: bytes) -> None:
        block = block.removeprefix(exif.JPEG_PREFIX).removeprefix(exif.JPEG_PREFIX)  # Some writers repeat it.
        if not self._within_limits(block, "the EXIF"):
            return
        before = len(self.parts)
        try:
            first = Directory.first(ByteSource(block))
            self.add_directory(first, _thumbnail_directory(first))
        except InputError:
            self.warn_dropped("the EXIF")
        if len(self.parts) == before:
            self.without_payloads(block, "exif")  # A payload may survive even if the directory that led to it is lost.

    def add_directory(self, first: Directory, thumbnail: Directory | None = None) -> None:
        """Add the tags in and below the first directory of a TIFF file or of a block of EXIF."""
        camera, warnings = self.exif.add(first, thumbnail)
        self.warn(*warnings)
        directories = [first, camera] if camera and camera.offset != first.offset else [first]
        self._add_orientation(directories)
        x, y = first.real(exif_tags.X_RESOLUTION), first.real(exif_tags.Y_RESOLUTION)
        inches = INCHES_PER_UNIT.get(first.number(exif_tags.RESOLUTION_UNIT, 2))
        self.resolution.add((x or y) / (inches or 1), (y or x) / (inches or 1), per_inch=inches is not None)
        for directory in directories:
            self._add_blocks(directory)

    def _add_orientation(self, directories: list[Directory]) -> None:
        """Take the Orientation tag. Like viewers, ignore one of the wrong type or in the wrong directory."""
        if 1 <= (orientation := directories[0].number(exif_tags.ORIENTATION)) <= 8:
            self.stated_orientation = self.stated_orientation or orientation
            return
        values = (directory.raw(exif_tags.ORIENTATION) or b"" for directory in directories)
        if any(re.fullmatch(rb"\0*[\2-\x082-8]\0*", value) for value in values):
            self.warn(
                Notice(
                    "bad-orientation",
                    "an Orientation tag of the wrong type or in the wrong place is left out, and nothing is turned",
                )
            )

    def _add_blocks(self, directory: Directory) -> None:
        """Add the XMP, IPTC and Photoshop resources that a directory holds as tags."""
        for code, what, add in (
            (exif_tags.TIFF_XMP, "the XMP", self.add_xmp),
            (exif_tags.TIFF_IPTC, "the IPTC", self.add_iptc),
            (exif_tags.TIFF_PHOTOSHOP, "Photoshop's metadata", self.add_iptc),
        ):
            if value := directory.raw(code):
                add(value)
            elif code in directory.codes():
                self.warn_dropped(what)

    def add_resources(self, data: bytes) -> dict[int, bytes]:
        """Add Photoshop's image resources, and return them by number."""
        resources, whole = photoshop.parse(data)
        if not whole:
            self.warn_dropped("part of Photoshop's metadata")
        readers: dict[int, Callable[[bytes], None]] = {
            photoshop.IPTC: self.add_iptc,
            photoshop.XMP: self.add_xmp,
            photoshop.EXIF: self.add_exif,
        }
        for number, value in resources:
            if number in readers:
                readers[number](value)
            else:
                self.warn(*self.resources.add(number, value))
        return dict(reversed(resources))

    def _within_limits(self, block: bytes, what: str) -> bool:
        """Count a block against the limits, and return whether to read it: not if it is empty or over a limit."""
        if not block.strip(b"\0\n "):
            return False
        self._blocks += 1
        self._block_bytes += len(block)
        if len(block) > MAX_FIELD_BYTES or self._blocks > MAX_BLOCKS or self._block_bytes > MAX_METADATA_BYTES:
            self.warn_dropped(what)
            return False
        return True


def _thumbnail_directory(first: Directory) -> Directory | None:
    try:
        return first.at(first.next_offset) if first.next_offset not in (0, first.offset) else None
    except InputError:
        return None
