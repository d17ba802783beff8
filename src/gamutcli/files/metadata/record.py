"""How densely pixels lie, across and down. With no unit, that gives only their shape.

EXIF UserComment: eight bytes that name a character set, then text in it.

The metadata that travels with a picture, free of any container.
"""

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

SQUARE = 0.002  # a shape within this of 1 comes from rounding
MAX_OBLONG = 16  # beyond any lens or fax: such numbers are debris
MAX_DPI = 1e6


class Resolution(NamedTuple):
    across: float
    down: float
    per_inch: bool

    @classmethod
    def of_shape(cls, pixel_aspect: float) -> "Resolution":
        """In whole numbers that JFIF can hold."""
        ratio = Fraction(pixel_aspect).limit_denominator(0xFFFF // MAX_OBLONG)
        return cls(ratio.denominator, ratio.numerator, False)

    def in_16_bits(self) -> "Resolution":
        """Where rounding would change the pixels' shape, the unit is given up for it."""
        across, down = (min(round(value), 0xFFFF) for value in self[:2])
        shape = self.down / self.across
        if _is_oblong(shape) and abs(down / across / shape - 1) > SQUARE:
            return self.of_shape(shape)
        return Resolution(across, down, self.per_inch)


class ResolutionReader:
    """The first plausible resolution stands. So does the first oblong shape, as writers put square by default."""

    def __init__(self) -> None:
        self._dpi: Pair | None = None
        self.pixel_aspect = 1.0  # width over height

    def add(self, across: float, down: float, per_inch: bool = True) -> None:
        if not (across > 0 and down > 0):
            return
        if per_inch and self._dpi is None and 1 < min(across, down) <= max(across, down) < MAX_DPI:
            self._dpi = (across, down)
        if self.pixel_aspect == 1 and _is_oblong(down / across):
            self.pixel_aspect = down / across

    @property
    def dpi(self) -> Pair | None:
        if self._dpi is None or self.pixel_aspect in (1, self._dpi[1] / self._dpi[0]):
            return self._dpi
        minimum = min(self._dpi) if max(self._dpi) * MAX_OBLONG < MAX_DPI else 72
        return max(minimum, minimum / self.pixel_aspect), max(minimum, minimum * self.pixel_aspect)


def _is_oblong(shape: float) -> bool:
    return abs(shape - 1) > SQUARE and 1 / MAX_OBLONG <= shape <= MAX_OBLONG


ASCII, UNICODE, JIS, UNDEFINED = b"ASCII\0\0\0", b"UNICODE\0", b"JIS\0\0\0\0\0", bytes(8)


class UserComment(NamedTuple):
    charset: bytes = ASCII
    text: bytes = b""  # held as UTF-8 where the file has UTF-16, so that frames look the same in every character set

    @classmethod
    def parse(cls, value: bytes, order: str, exif_3: bool = False) -> "UserComment":
        charset, text = value[:8], value[8:]
        if charset.upper() == UNICODE:
            if exif_3 and _is_utf8(text := text.rstrip(b"\0 ")):  # Exif 3.0 changed its meaning; not all writers did
                return cls(ASCII if text.isascii() else UNICODE, text.removeprefix(codecs.BOM_UTF8))
            return cls(UNICODE, _from_utf16(value[8:], order).rstrip("\0 ").encode())
        if charset not in (ASCII, JIS, UNDEFINED):  # some writers pad the name with spaces, some leave it out
            charset, text = ASCII, text if charset.upper().startswith(b"ASCII") else value
        return cls(charset, text.rstrip(b"\0 "))

    def encode(self) -> bytes:
        """For a little-endian file."""
        if self.charset == UNICODE:
            return UNICODE + self.text.decode(errors="replace").encode("utf-16-le")
        return self.charset + self.text

    def followed_by(self, more: bytes) -> "UserComment":
        if not self.text:
            return UserComment(ASCII if more.isascii() else UNICODE, more)
        if self.charset == ASCII and self.text.isascii() and not more.isascii() and _is_utf8(more):
            return UserComment(UNICODE, self.text + SEPARATOR + more)
        return self._replace(text=self.text + SEPARATOR + more)


def _is_utf8(text: bytes) -> bool:
    return b"\0" not in text and text.decode(errors="replace").encode() == text


def _from_utf16(text: bytes, order: str) -> str:
    if text[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return text.decode("utf-16", "replace")
    # The order should be the file's, but editors rewrite one and not the other. Mostly Latin text gives it away.
    leading_zeros = text[::2].count(0) - text[1::2].count(0)
    big_endian = leading_zeros > 0 if abs(leading_zeros) > len(text.rstrip(b"\0")) / 4 else order == ">"
    return text.decode("utf-16-be" if big_endian else "utf-16-le", "replace")


MAX_NAMES = 12  # in one warning


class Text(NamedTuple):
    """A PNG's text field."""

    keyword: str
    value: str
    language: bytes = b""
    translated_keyword: bytes = b""


@record
class Metadata(ComparedByValue):
    """Holds nothing about colour, size or orientation, and no payload: the writers add their own."""

    image_tags: Mapping[int, Tag] = field(default_factory=dict)
    exif_tags: Mapping[int, Tag] = field(default_factory=dict)
    gps_tags: Mapping[int, Tag] = field(default_factory=dict)
    user_comment: UserComment | None = None
    xmp: bytes = b""  # one packet of UTF-8, extended XMP merged in
    iptc: bytes = b""  # IIM datasets
    resources: Mapping[int, bytes] = field(default_factory=dict)  # Photoshop's, by number
    dpi: tuple[float, float] | None = None
    pixel_aspect: float = 1.0  # a pixel's width over its height. `dpi` agrees with it
    comments: tuple[bytes, ...] = ()
    texts: tuple[Text, ...] = ()  # PNG's other keywords
    warnings: tuple[Notice, ...] = ()  # of what was lost in turning, scaling or filtering, for the writer to pass on

    @property
    def resolution(self) -> Resolution | None:
        if self.dpi:
            return Resolution(*self.dpi, True)
        return None if self.pixel_aspect == 1 else Resolution.of_shape(self.pixel_aspect)

    @property
    def has_exif(self) -> bool:
        return bool(self.image_tags or self.exif_tags or self.gps_tags or self.user_comment)


def left_out(what: str, names: Iterable[str]) -> list[Notice]:
    """A warning that names what is lost, if anything is."""
    names = list(dict.fromkeys(names))
    more = f" and {len(names) - MAX_NAMES} more" if len(names) > MAX_NAMES else ""
    return [Notice("left-out", f"{what} are left out: {', '.join(names[:MAX_NAMES])}{more}", what)] if names else []
