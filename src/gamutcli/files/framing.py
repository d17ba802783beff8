"""Wrap a payload in a frame for a text field, and find it there again.

A frame is `gamutcli:<part>/<parts>:<base85 text>:`. Base85 has no colon, so the closing one tells a whole part from one
that was cut short.
"""

import re
from collections.abc import Callable
from typing import Literal, NamedTuple

from gamutcli.files.limits import MAX_PAYLOAD_TEXT

Field = Literal["comment", "exif"]
# A function that collects the frames in a field's value, and returns the rest of the value.
PayloadRemover = Callable[[bytes, Field], bytes]

MAGIC = b"gamutcli:"
SEPARATOR = b"\n"  # It stands between the user's own words and a frame that shares their field.
FRAME_BYTES = len(b"gamutcli:1/1::")

# A frame with no closing colon takes the rest of its line, so that its remains are not taken for a user's comment.
_FRAME = re.compile(rb"\n?gamutcli:(\d{1,3})/(\d{1,3}):([0-9A-Za-z!#$%&()*+;<=>?@^_`{|}~-]*)(?:(:)|[^\n]*)")
# GIMP copies a UserComment into other fields with Exiv2's name for its character set in front.
_EXIV2_CHARSET = rb'\Acharset="?(?:Ascii|Unicode|Jis|Undefined|InvalidCharsetId)"?(?: |\Z)'


class Embedded(NamedTuple):
    """A payload as it was found in a file. It is not `complete` if a part is missing or cut short."""

    field: Field
    text: str
    complete: bool


class Part(NamedTuple):
    """The contents of one frame. It is not `closed` if its last colon is missing."""

    field: Field
    number: int
    total: int
    text: bytes
    closed: bool


def frame(text: str) -> bytes:
    """Return the whole payload in a single frame."""
    return _frame_part(text, 1, 1)


def frame_in_parts(text: str, max_bytes: int) -> list[bytes]:
    """Split the payload into frames of at most `max_bytes` each."""
    step = max_bytes - len(b"gamutcli:999/999::")
    starts = range(0, max(len(text), 1), step)
    return [_frame_part(text[start : start + step], number, len(starts)) for number, start in enumerate(starts, 1)]


def _frame_part(text: str, number: int, total: int) -> bytes:
    return b"%s%d/%d:%s:" % (MAGIC, number, total, text.encode("ascii"))


def take_parts(value: bytes, field: Field) -> tuple[bytes, list[Part]]:
    """Split a field's value into what the user wrote and the frames in it."""
    if MAGIC not in value.replace(b"\0", b""):
        return value, []
    parts = [Part(field, int(m[1]), int(m[2]), m[3], m[4] is not None) for m in _FRAME.finditer(value)]
    rest = _FRAME.sub(b"", re.sub(_EXIV2_CHARSET, b"", value))
    # What is left can join up into a new frame, either as it stands or once a writer has dropped its NULs.
    debris = _FRAME.search(rest.replace(b"\0", b""))
    return debris.string[: debris.start()] if debris else rest, parts


def join_parts(parts: list[Part]) -> list[Embedded]:
    """Join parts, given in file order, into payloads. A part that cannot continue a payload starts another."""
    runs: list[list[Part]] = []
    for part in parts:
        last = runs[-1][-1] if runs else None
        if last and (last.field, last.total) == (part.field, part.total) and last.number < part.number:
            runs[-1].append(part)
        else:
            runs.append([part])
    return [_join(run) for run in runs]


def _join(run: list[Part]) -> Embedded:
    text = b"".join(part.text for part in run)
    closed_numbers = [part.number for part in run if part.closed]
    whole = closed_numbers == list(range(1, run[0].total + 1)) and run[-1].closed
    return Embedded(run[0].field, text[:MAX_PAYLOAD_TEXT].decode("ascii"), whole and len(text) <= MAX_PAYLOAD_TEXT)
