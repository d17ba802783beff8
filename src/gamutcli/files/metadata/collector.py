"""Gather a file's metadata from wherever its container keeps it. A bad field is skipped, never the photo."""

from gamutcli.errors import InputError
from gamutcli.files.containers.ifd import ASCII, IFD, LONG, SHORT, UNDEFINED, Directory, Tag
from gamutcli.files.containers.source import Source
from gamutcli.files.framing import MAGIC, Field, Part, take_parts
from gamutcli.files.limits import MAX_FIELD_BYTES
from gamutcli.files.metadata import exif, iptc
from gamutcli.files.metadata.record import Metadata
from gamutcli.files.metadata.user_comment import UserComment

INCHES_PER_UNIT = {2: 1.0, 3: 1 / 2.54}


class Collector:
    def __init__(self) -> None:
        self.parts: list[Part] = []
        self.warnings: list[str] = []
        self.orientation = 1
        self.exif_space: str | None = None  # what EXIF says of colour, for files with no profile
        self._image_tags: dict[int, Tag] = {}
        self._exif_tags: dict[int, Tag] = {}
        self._gps_tags: dict[int, Tag] = {}
        self._user_comment: UserComment | None = None
        self._xmp = self._iptc = b""
        self._dpi: tuple[float, float] | None = None
        self._comments: list[bytes] = []
        self._texts: list[tuple[str, str]] = []

    def metadata(self, sideways: bool = False) -> Metadata:
        tags = {
            exif.KEYWORD_TAGS[keyword.lower()]: Tag.text(text.encode())
            for keyword, text in self._texts
            if keyword.lower() in exif.KEYWORD_TAGS
        }
        return Metadata(
            image_tags=tags | self._image_tags,
            exif_tags=self._exif_tags,
            gps_tags=self._gps_tags,
            user_comment=self._user_comment,
            xmp=self._xmp,
            iptc=self._iptc,
            dpi=(self._dpi[1], self._dpi[0]) if self._dpi and sideways else self._dpi,
            comments=tuple(self._comments),
            texts=tuple(self._texts),
        )

    def warn_dropped(self, what: str) -> None:
        if (warning := f"{what} is damaged or too large, and is left out") not in self.warnings:
            self.warnings.append(warning)

    def without_payloads(self, value: bytes, field: Field = "comment") -> bytes:
        rest, parts = take_parts(value, field)
        self.parts += parts
        return rest

    def add_comment(self, value: bytes) -> None:
        if (rest := self.without_payloads(value)).strip(b"\0\n "):
            self._comments.append(rest)

    def add_text(self, keyword: str, text: str) -> None:
        if rest := self.without_payloads(text.encode()):
            self._texts.append((keyword, rest.decode()))

    def add_resolution(self, x: float, y: float) -> None:
        """In dots per inch. The first plausible one stands."""
        if self._dpi is None and 1 < min(x, y) <= max(x, y) < 1e6:
            self._dpi = (x, y)

    def add_iptc(self, data: bytes) -> None:
        datasets, parts = iptc.clean(iptc.from_resources(data) if data.startswith(b"8BIM") else data)
        self.parts += parts
        self._iptc = self._iptc or datasets

    def add_xmp(self, packet: bytes, extension: bytes = b"") -> None:
        if self._xmp or not packet.strip(b"\0\n "):
            return
        from gamutcli.files.metadata import xmp  # the XML parser is slow to import

        try:
            if len(packet) + len(extension) > MAX_FIELD_BYTES:
                raise ValueError("too large")
            self._xmp, parts = xmp.clean(packet, extension)
            self.parts += parts
        except ValueError:
            self.warn_dropped("the extended XMP" if extension else "the XMP")
            if extension:
                self.add_xmp(packet)

    def add_exif(self, block: bytes) -> None:
        block = block.removeprefix(exif.JPEG_PREFIX)
        before = len(self.parts)
        try:
            self.add_directory(Directory.first(Source(block)))
        except InputError:
            self.warn_dropped("the EXIF")
        if len(self.parts) == before:
            self.without_payloads(block, "exif")  # a payload may outlive the directory that led to it

    def add_directory(self, first: Directory) -> None:
        """The first directory of a TIFF file or of a block of EXIF."""
        self._image_tags = self._portable_tags(first.tags(exif.IMAGE_TAGS), "comment") | self._image_tags
        if 1 <= (orientation := first.number(exif.ORIENTATION)) <= 8 and self.orientation == 1:
            self.orientation = orientation
        x, y = first.numbers(exif.X_RESOLUTION), first.numbers(exif.Y_RESOLUTION)
        inches = INCHES_PER_UNIT.get(first.number(exif.RESOLUTION_UNIT, 2))
        if inches and len(x) == len(y) == 2 and x[1] and y[1]:
            self.add_resolution(x[0] / x[1] / inches, y[0] / y[1] / inches)
        if gps := self._child(first, exif.GPS_DIRECTORY):
            self._gps_tags = self._portable_tags(gps.tags(exif.GPS_TAGS), "exif") | self._gps_tags
        if camera := self._child(first, exif.EXIF_DIRECTORY):
            self._add_camera_directory(camera)

    def _add_camera_directory(self, camera: Directory) -> None:
        self._exif_tags = self._portable_tags(camera.tags(exif.EXIF_TAGS), "exif") | self._exif_tags
        if note := camera.raw(exif.MAKER_NOTE):
            if note.startswith(exif.MOVABLE_MAKER_NOTES):
                self._exif_tags[exif.MAKER_NOTE] = Tag(UNDEFINED, note)
            else:
                self.warnings.append("the camera's MakerNote would not survive being moved, and is left out")
        if value := camera.raw(exif.USER_COMMENT):
            charset, text = UserComment.parse(value, camera.order)
            if text := self.without_payloads(text, "exif"):
                self._user_comment = UserComment(charset, text)
        # DCF: 1 is sRGB, and Adobe RGB is "uncalibrated" with the index R03. Some cameras write 2 for it.
        interop = self._child(camera, exif.INTEROP_DIRECTORY)
        index = (interop and interop.raw(exif.INTEROP_INDEX)) or b""
        colour_space = camera.number(exif.COLOUR_SPACE)
        if colour_space == 1:
            self.exif_space = "srgb"
        elif colour_space == 2 or index.startswith(b"R03"):
            self.exif_space = "adobergb"

    def _child(self, parent: Directory, code: int) -> Directory | None:
        try:
            return parent.at(offset) if (offset := parent.number(code)) else None
        except InputError:
            self.warn_dropped("part of the EXIF")
            return None

    def _portable_tags(self, tags: dict[int, Tag], field: Field) -> dict[int, Tag]:
        kept = {}
        for code, tag in tags.items():
            if MAGIC in tag.data and tag.kind < SHORT:
                text = self.without_payloads(tag.data.rstrip(b"\0"), field)
                if text:
                    kept[code] = Tag(tag.kind, text + b"\0")
            elif tag.kind == ASCII and not tag.data.endswith(b"\0"):
                kept[code] = Tag.text(tag.data)
            elif tag.kind < IFD:
                kept[code] = tag
            elif tag.numbers and max(tag.numbers) < 2**32:  # a BigTIFF type, which EXIF lacks
                kept[code] = Tag.of(LONG, *tag.numbers)
        return kept
