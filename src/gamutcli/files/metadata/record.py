"""`Metadata`, the record that is carried from an input to its outputs, and the types of its fields."""

import codecs
from collections.abc import Iterable, Mapping
from dataclasses import field
from fractions import Fraction
from typing import NamedTuple

from gamutcli.files.containers.ifd import Tag
from gamutcli.files.framing import SEPARATOR
from gamutcli.notices import Notice
from gamutcli.records import ComparedByValue, record

Pair = tuple[float, float]

SQUARE_TOLERANCE = 0.002  # A pixel aspect ratio this close to 1 comes from rounding.
MAX_PIXEL_ASPECT = 16  # This is beyond any anamorphic lens or fax, so a greater ratio is junk.
MAX_DPI = 1e6
MAX_NAMES = 12  # How many names one warning lists.

# The character sets of a UserComment.
ASCII, UNICODE, JIS, UNDEFINED = b"ASCII\0\0\0", b"UNICODE\0", b"JIS\0\0\0\0\0", bytes(8)


class Text(NamedTuple):
    """A PNG's text field."""

    keyword: str
    value: str
    language: bytes = b""
    translated_keyword: bytes = b""


class UserComment(NamedTuple):
    """EXIF's UserComment: eight bytes that name a character set, and then text in it."""

    charset: bytes = ASCII
    text: bytes = b""  # UTF-16 is held as UTF-8, so that frames look the same in every character set.

    @classmethod
    def parse(cls, value: bytes, order: str, exif_3: bool = False) -> "UserComment":
        charset, text = value[:8], value[8:]
        if charset.upper() == UNICODE:
            # Exif 3.0 made this UTF-8, but not every writer follows.
            if exif_3 and _is_utf8(text := text.rstrip(b"\0 ")):
                return cls(ASCII if text.isascii() else UNICODE, text.removeprefix(codecs.BOM_UTF8))
            return cls(UNICODE, _from_utf16(value[8:], order).rstrip("\0 ").encode())
        if charset not in (ASCII, JIS, UNDEFINED):  # Some writers pad the name with spaces, some leave it out.
            charset, text = ASCII, text if charset.upper().startswith(b"ASCII") else value
        return cls(charset, text.rstrip(b"\0 "))

    def encode(self) -> bytes:
        """Return the tag's value for a little-endian file."""
        if self.charset == UNICODE:
            return UNICODE + self.text.decode(errors="replace").encode("utf-16-le")
        return self.charset + self.text

    def followed_by(self, more: bytes) -> "UserComment":
        """Return the comment with `more` on a new line, switching to Unicode where that is needed and possible."""
        if not self.text:
            return UserComment(ASCII if more.isascii() else UNICODE, more)
        if self.charset == ASCII and self.text.isascii() and not more.isascii() and _is_utf8(more):
            return UserComment(UNICODE, self.text + SEPARATOR + more)
        return self._replace(text=self.text + SEPARATOR + more)


class Resolution(NamedTuple):
    """The density of pixels across and down. Unless it is `per_inch`, it gives only their aspect ratio."""

    across: float
    down: float
    per_inch: bool

    @classmethod
    def of_pixel_aspect(cls, pixel_aspect: float) -> "Resolution":
        """Return a resolution with no unit, in whole numbers that JFIF can hold."""
        ratio = Fraction(pixel_aspect).limit_denominator(0xFFFF // MAX_PIXEL_ASPECT)
        return cls(ratio.denominator, ratio.numerator, False)

    def in_16_bits(self) -> "Resolution":
        """Round to JFIF's 16-bit integers. If that would change the aspect ratio, keep the ratio and drop the unit."""
        across, down = (min(round(value), 0xFFFF) for value in self[:2])
        aspect = self.down / self.across
        if _is_non_square(aspect) and abs(down / across / aspect - 1) > SQUARE_TOLERANCE:
            return self.of_pixel_aspect(aspect)
        return Resolution(across, down, self.per_inch)


@record
class Metadata(ComparedByValue):
    """The metadata of a picture, independent of any container.

    It holds nothing about colour, size or orientation, and no payload: the writers add their own.
    """

    image_tags: Mapping[int, Tag] = field(default_factory=dict)
    exif_tags: Mapping[int, Tag] = field(default_factory=dict)
    gps_tags: Mapping[int, Tag] = field(default_factory=dict)
    user_comment: UserComment | None = None
    xmp: bytes = b""  # One packet of UTF-8, with any extended XMP merged in.
    iptc: bytes = b""  # IIM datasets.
    resources: Mapping[int, bytes] = field(default_factory=dict)  # Photoshop's, by number.
    dpi: tuple[float, float] | None = None
    pixel_aspect: float = 1.0  # A pixel's width over its height. `dpi` agrees with it.
    comments: tuple[bytes, ...] = ()
    texts: tuple[Text, ...] = ()  # PNG's other keywords.
    warnings: tuple[Notice, ...] = ()  # What orienting, scaling or filtering lost, for the writer to report.

    @property
    def resolution(self) -> Resolution | None:
        if self.dpi:
            return Resolution(*self.dpi, True)
        return None if self.pixel_aspect == 1 else Resolution.of_pixel_aspect(self.pixel_aspect)

    @property
    def has_exif(self) -> bool:
        return bool(self.image_tags or self.exif_tags or self.gps_tags or self.user_comment)


def left_out(what: str, names: Iterable[str]) -> list[Notice]:
    """Return a list of one warning that names what is lost, or an empty list if there are no names."""
    names = list(dict.fromkeys(names))
    more = f" and {len(names) - MAX_NAMES} more" if len(names) > MAX_NAMES else ""
    return [Notice("left-out", f"{what} are left out: {', '.join(names[:MAX_NAMES])}{more}", what)] if names else []


class ResolutionReader:
    """Settles on one resolution among those that a file states.

    The first plausible resolution wins. So does the first aspect ratio that is not square, since writers put square by
    default.
    """

    def __init__(self) -> None:
        self._dpi: Pair | None = None
        self.pixel_aspect = 1.0  # Width over height.

    def add(self, across: float, down: float, per_inch: bool = True) -> None:
        if not (across > 0 and down > 0):
            return
        if per_inch and self._dpi is None and 1 < min(across, down) <= max(across, down) < MAX_DPI:
            self._dpi = (across, down)
        if self.pixel_aspect == 1 and _is_non_square(down / across):
            self.pixel_aspect = down / across

    @property
    def dpi(self) -> Pair | None:
        """Return the dots per inch, adjusted if need be to agree with `pixel_aspect`."""
        if self._dpi is None or self.pixel_aspect in (1, self._dpi[1] / self._dpi[0]):
            return self._dpi
        min_dpi = min(self._dpi) if max(self._dpi) * MAX_PIXEL_ASPECT < MAX_DPI else 72
        return max(min_dpi, min_dpi / self.pixel_aspect), max(min_dpi, min_dpi * self.pixel_aspect)


def _is_non_square(aspect: float) -> bool:
    """Whether this is a plausible pixel aspect ratio other than 1."""
    return abs(aspect - 1) > SQUARE_TOLERANCE and 1 / MAX_PIXEL_ASPECT <= aspect <= MAX_PIXEL_ASPECT


def _is_utf8(text: bytes) -> bool:
    return b"\0" not in text and text.decode(errors="replace").encode() == text


def _from_utf16(text: bytes, order: str) -> str:
    if text[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return text.decode("utf-16", "replace")
    # The order should be the file's, but editors rewrite one and not the other. Mostly Latin text gives it away.
    leading_zeros = text[::2].count(0) - text[1::2].count(0)
    big_endian = leading_zeros > 0 if abs(leading_zeros) > len(text.rstrip(b"\0")) / 4 else order == ">"
    return text.decode("utf-16-be" if big_endian else "utf-16-le", "replace")
