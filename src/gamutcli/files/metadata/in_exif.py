"""Read the descriptive tags of a TIFF file or a block of EXIF, and sort each into the directory where it belongs."""

from collections.abc import Container

from gamutcli.errors import InputError
from gamutcli.files.containers.ifd import ASCII, BYTE, IFD, LONG, UNDEFINED, UTF8, Directory, Tag
from gamutcli.files.framing import Field, PayloadRemover
from gamutcli.files.metadata import exif_tags as codes
from gamutcli.files.metadata.record import UserComment, left_out
from gamutcli.notices import Notice


class ExifReader:
    """Accumulates a file's EXIF tags. If a tag occurs twice, the first value that is not blank wins."""

    def __init__(self, without_payloads: PayloadRemover) -> None:
        self.image_tags: dict[int, Tag] = {}
        self.exif_tags: dict[int, Tag] = {}
        self.gps_tags: dict[int, Tag] = {}
        self.user_comment: UserComment | None = None
        self.space: str | None = None  # The colour space that EXIF names, for files with no profile.
        self.description_is_copy = False  # The description held a payload, so an editor copied a comment into it.
        self._without_payloads = without_payloads
        self._damaged: list[str] = []
        self._unknown: list[str] = []
        self._overruled: list[str] = []

    def add(self, first: Directory, thumbnail: Directory | None = None) -> tuple[Directory | None, list[Notice]]:
        """Add the tags in and below `first`. Return the camera's (Exif) directory, if there is one, and warnings."""
        self._damaged, self._unknown, self._overruled = [], [], []
        camera = self._child(first, codes.EXIF_DIRECTORY)
        interop = camera and self._child(camera, codes.INTEROP_DIRECTORY)
        self._add_tags(first, "comment")
        if camera:
            self._add_tags(camera, "exif")
            self._add_space(camera, interop)
        for directory in filter(None, (interop, thumbnail)):
            self._add_misplaced_tags(directory)
        warnings = []
        for directory in filter(None, (camera, first)):  # Some writers put these tags in the wrong directory.
            if gps := self._child(directory, codes.GPS_DIRECTORY):
                self._add_tags(gps, "exif", gps=True)
            self._add_user_comment(directory)
            warnings += self._add_maker_note(directory)
        return camera, [
            *left_out("EXIF tags that are damaged or too large", self._damaged),
            *left_out("EXIF tags that gamut does not know", self._unknown),
            *left_out("second values of EXIF tags", self._overruled),
            *warnings,
        ]

    def _add_misplaced_tags(self, directory: Directory) -> None:
        """Add descriptive tags from the thumbnail or interoperability directory.

        Repeats of tags that are already known are often stale there, so they are ignored silently, except for credits.
        """
        known = {*self.image_tags, *self.exif_tags} - {codes.ARTIST, codes.COPYRIGHT}
        self._add_tags(directory, "exif", only=(codes.IMAGE_TAGS | codes.EXIF_TAGS) - known)

    def _add_tags(
        self, directory: Directory, field: Field, gps: bool = False, only: Container[int] = range(1 << 16)
    ) -> None:
        for stored in filter(only.__contains__, directory.codes()):
            code = stored if gps else codes.RENUMBERED.get(stored, stored)
            destination = self._destination(code, gps)
            if destination is None:
                if code and code not in codes.NOT_COPIED:
                    self._unknown += codes.names_of([code], gps)
                continue
            try:
                tag = self._portable(directory.tag(stored), code, field)
            except ValueError:
                self._damaged += codes.names_of([code], gps)
                continue
            if tag and (code not in destination or _is_blank(destination[code])):
                destination[code] = tag
            elif tag and _differ(destination[code], tag) and not _is_blank(tag):
                self._overruled += codes.names_of([code], gps)

    def _destination(self, code: int, gps: bool) -> dict[int, Tag] | None:
        """Return the dictionary in which a tag belongs, or None if it is not carried over."""
        if gps:
            return self.gps_tags if code in codes.GPS_TAGS else None
        return self.image_tags if code in codes.IMAGE_TAGS else self.exif_tags if code in codes.EXIF_TAGS else None

    def _portable(self, tag: Tag | None, code: int, field: Field) -> Tag | None:
        """Return the tag without payloads, in a type that every reader knows, or None if it held only payloads.

        Raises ValueError if it is unreadable or too large.
        """
        if tag is None:
            raise ValueError("unreadable")
        if tag.kind in (BYTE, UNDEFINED) and code in codes.WINDOWS_TEXTS:
            text = tag.data.decode("utf-16-le", "replace").rstrip("\0").encode()
            rest = self._without_payloads(text, field)
            if rest != text:
                return Tag(tag.kind, (rest.decode() + "\0").encode("utf-16-le")) if rest else None
        elif tag.kind in (BYTE, ASCII, UNDEFINED, UTF8):
            text = tag.data.rstrip(b"\0")
            rest = self._without_payloads(text, field)
            if rest != text:
                self.description_is_copy |= code == codes.DESCRIPTION
                return Tag.text(rest) if rest else None
            # UTF-8 under the type ASCII is the custom, and older readers skip the new type.
            if tag.kind in (ASCII, UTF8):
                return Tag(ASCII, tag.data) if tag.data.endswith(b"\0") else Tag.text(text)
        elif tag.kind >= IFD:  # EXIF lacks BigTIFF's types.
            if not tag.numbers or max(tag.numbers) >= 2**32:
                raise ValueError("too large")
            return Tag.of(LONG, *tag.numbers)
        return tag

    def _add_user_comment(self, directory: Directory) -> None:
        if value := self._value(directory, codes.USER_COMMENT):
            version = self.exif_tags.get(codes.EXIF_VERSION)
            charset, text = UserComment.parse(value, directory.order, exif_3=bool(version and version.data >= b"03"))
            if text := self._without_payloads(text, "exif"):
                self.user_comment = self.user_comment or UserComment(charset, text)
                if self.user_comment.text != text:
                    self._overruled.append("UserComment")

    def _add_maker_note(self, directory: Directory) -> list[Notice]:
        data = self._value(directory, codes.MAKER_NOTE)
        if not data.strip(b"\0") or codes.MAKER_NOTE in self.exif_tags:
            return []
        from gamutcli.files.metadata import maker_notes  # Most masters have none.

        camera, offset = maker_notes.Camera.of(self.image_tags), directory.offset_of(codes.MAKER_NOTE)
        try:
            self.exif_tags[codes.MAKER_NOTE], lost = maker_notes.portable(data, camera, directory.source, offset)
        except ValueError:
            text = "the camera's MakerNote is damaged or of a kind that gamut cannot move, and is left out"
            return [Notice("maker-note-unmovable", text)]
        return left_out("MakerNote tags whose values are missing", (f"0x{code:04X}" for code in lost))

    def _add_space(self, camera: Directory, interop: Directory | None) -> None:
        """Note the colour space that EXIF names.

        In DCF, 1 is sRGB, and Adobe RGB is "uncalibrated" with the index R03. Some cameras write 2 for Adobe RGB.
        """
        index = (interop and interop.raw(codes.INTEROP_INDEX)) or b""
        colour_space = camera.number(codes.COLOUR_SPACE)
        if colour_space == 1:
            self.space = "srgb"
        elif colour_space == 2 or index.startswith(b"R03"):
            self.space = "adobergb"

    def _value(self, directory: Directory, code: int) -> bytes:
        value = directory.raw(code)
        if value is None and code in directory.codes():
            self._damaged += codes.names_of([code])
        return value or b""

    def _child(self, parent: Directory, code: int) -> Directory | None:
        try:
            if offset := parent.pointer(code):
                return parent.at(offset)
        except InputError:
            self._damaged += codes.names_of([code])
        return None


def _differ(first: Tag, second: Tag) -> bool:
    return first.data.rstrip(b"\0 ") != second.data.rstrip(b"\0 ")


def _is_blank(tag: Tag) -> bool:
    return tag.kind == ASCII and not tag.data.strip(b"\0 ")
