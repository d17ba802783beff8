"""Read and write Photoshop's image resources.

They hold its caption, copyright flag and URL, and they wrap the IPTC in JPEG and PNG files.
"""

import struct
from collections.abc import Mapping

from gamutcli.files.framing import PayloadRemover
from gamutcli.files.limits import MAX_CHANNELS
from gamutcli.files.metadata.record import ResolutionReader, left_out
from gamutcli.notices import Notice

JPEG_PREFIX = b"Photoshop 3.0\0"
SIGNATURE = b"8BIM"
SIGNATURES = (SIGNATURE, b"PHUT", b"DCSR", b"AgHg", b"MeSa")  # Only 8BIM is read: the others use other numbers.
RESOLUTION, CAPTION, IPTC, COPYRIGHT_FLAG, URL, EXIF, XMP = 0x3ED, 0x3F0, 0x404, 0x40A, 0x40B, 0x422, 0x424
CHANNEL_NAMES, ICC, TRANSPARENT_INDEX = 0x3EE, 0x40F, 0x417
VERSION_INFO, IPTC_DIGEST, PIXEL_ASPECT = 0x421, 0x425, 0x428
DESCRIPTIVE = {CAPTION: "caption", COPYRIGHT_FLAG: "copyright flag", URL: "URL"}
PATHS = range(0x7D0, 0xBB7)


def parse(data: bytes) -> tuple[list[tuple[int, bytes]], bool]:
    """Return each resource's number and value, and whether they and their padding made up all of `data`."""
    resources, position = [], 0
    while data.startswith(SIGNATURES, position) and position + 12 <= len(data):
        number, name_length = struct.unpack_from(">HB", data, position + 4)
        start = position + 6 + (name_length + 2) // 2 * 2 + 4
        end = start + int.from_bytes(data[start - 4 : start])
        if data.startswith(SIGNATURE, position):
            resources.append((number, data[start:end]))
        if end > len(data):
            return resources, False
        position = end if data.startswith(SIGNATURES, end) else end + (end - start) % 2  # Not every writer pads.
    return resources, not data[position:].strip(b"\0")


def channel_names(value: bytes) -> list[str]:
    """Parse the channel names, each of which has its length in the byte before it."""
    names: list[str] = []
    while value and len(names) < MAX_CHANNELS:
        name, value = value[1 : 1 + value[0]], value[1 + value[0] :]
        names.append("".join(filter(str.isprintable, name.decode("cp1252", "ignore"))))
    return names


def encode(resources: Mapping[int, bytes], iptc: bytes = b"") -> bytes:
    return b"".join(
        struct.pack(">4sH2xI", SIGNATURE, number, len(value)) + value + bytes(len(value) % 2)
        for number, value in sorted({IPTC: iptc, **resources}.items())
        if value
    )


class ResourceReader:
    """Accumulates the resources other than EXIF, XMP and IPTC. If one occurs twice, the first value wins."""

    def __init__(self, without_payloads: PayloadRemover, resolution: ResolutionReader) -> None:
        self.descriptive: dict[int, bytes] = {}
        self.channel_names: list[str] = []  # Of the channels after the colours.
        self.iptc_digest = b""  # The MD5 of the IPTC as it was when the XMP last agreed with it.
        self._without_payloads, self._resolution = without_payloads, resolution

    def add(self, number: int, value: bytes) -> list[Notice]:
        """Take in one resource, and return warnings."""
        if number in DESCRIPTIVE and (rest := self._without_payloads(value, "comment")):
            if self.descriptive.setdefault(number, rest) != rest:
                return left_out("second values of Photoshop's fields", [DESCRIPTIVE[number]])
        elif number == RESOLUTION and len(value) == 16:
            across, down = struct.unpack(">I4xI4x", value)
            self._resolution.add(across / 65536, down / 65536)
        elif number == PIXEL_ASPECT and len(value) == 12:
            self._resolution.add(1, struct.unpack(">4xd", value)[0], per_inch=False)
        elif number == CHANNEL_NAMES:
            self.channel_names = self.channel_names or channel_names(value)
        elif number == IPTC_DIGEST:
            self.iptc_digest = self.iptc_digest or value
        elif number in PATHS:
            return [Notice("paths-left-out", "Photoshop's paths are left out")]
        return []
