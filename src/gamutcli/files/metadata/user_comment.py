"""EXIF UserComment: eight bytes that name a character set, then text in it."""

import codecs
from typing import NamedTuple

from gamutcli.files.framing import SEPARATOR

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
