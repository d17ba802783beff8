"""What Photoshop's resources say, apart from the blocks of EXIF, XMP and IPTC among them."""

import struct

from gamutcli.files.framing import PayloadRemover
from gamutcli.files.metadata import photoshop
from gamutcli.files.metadata.record import left_out
from gamutcli.files.metadata.resolution import ResolutionReader


class ResourceReader:
    """Of two values of a resource, the first stands."""

    def __init__(self, without_payloads: PayloadRemover, resolution: ResolutionReader) -> None:
        self.descriptive: dict[int, bytes] = {}
        self.channel_names: list[str] = []  # of those after the colours
        self.iptc_digest = b""  # of the IPTC as it was when the XMP last agreed with it
        self._without_payloads, self._resolution = without_payloads, resolution

    def add(self, number: int, value: bytes) -> list[str]:
        """Returns warnings."""
        if number in photoshop.DESCRIPTIVE and (rest := self._without_payloads(value, "comment")):
            if self.descriptive.setdefault(number, rest) != rest:
                return left_out("second values of Photoshop's fields", [photoshop.DESCRIPTIVE[number]])
        elif number == photoshop.RESOLUTION and len(value) == 16:
            across, down = struct.unpack(">I4xI4x", value)
            self._resolution.add(across / 65536, down / 65536)
        elif number == photoshop.PIXEL_ASPECT and len(value) == 12:
            self._resolution.add(1, struct.unpack(">4xd", value)[0], per_inch=False)
        elif number == photoshop.CHANNEL_NAMES:
            self.channel_names = self.channel_names or photoshop.channel_names(value)
        elif number == photoshop.IPTC_DIGEST:
            self.iptc_digest = self.iptc_digest or value
        elif number in photoshop.PATHS:
            return ["Photoshop's paths are left out"]
        return []
