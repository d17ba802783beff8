"""The gain maps of iPhones before ISO 21496-1, as in Apple's "Applying Apple HDR effect to your photos"."""

import math

from gamutcli.errors import InputError
from gamutcli.files.containers.ifd import Directory
from gamutcli.files.containers.source import ByteSource
from gamutcli.files.gain_maps.adobe import properties_in
from gamutcli.files.gain_maps.parameters import UnusableMapError, damaged_map
from gamutcli.files.metadata.exif_tags import MAKER_NOTE
from gamutcli.files.metadata.record import Metadata
from gamutcli.hdr.gain import AppleParameters, GainParameters

NAMESPACE = "http://ns.apple.com/HDRGainMap/1.0/"
NOTE_HEADER, NOTE_DIRECTORY = b"Apple iOS\0", 14
HEADROOM_TAG, GAIN_TAG = 33, 48


def parse(packet: bytes, metadata: Metadata) -> GainParameters:
    """Read the parameters from the map's XMP, which may be empty, or else from the picture's MakerNote.

    Raises UnusableMapError.
    """
    stated = properties_in(packet, NAMESPACE).get("HDRGainMapHeadroom") if packet else None
    try:
        stops = max(math.log2(float(stated[0])) if stated else _stops_of_maker_note(metadata), 0)
        zeros = (0.0, 0.0, 0.0)
        return AppleParameters(0, stops, zeros, (stops, stops, stops), (1, 1, 1), zeros, zeros)
    except (ValueError, InputError):
        raise damaged_map() from None


def _stops_of_maker_note(metadata: Metadata) -> float:
    """Return the headroom in stops, by Apple's piecewise linear formula."""
    note = metadata.exif_tags.get(MAKER_NOTE)
    is_apples = note is not None and note.data.startswith(NOTE_HEADER)
    tags = Directory(ByteSource(note.data), NOTE_DIRECTORY, ">", big=False) if note and is_apples else None
    if tags is None or HEADROOM_TAG not in tags:
        raise UnusableMapError("damaged", "its gain map needs the camera's MakerNote, which was removed")
    gain = tags.real(GAIN_TAG)
    if tags.real(HEADROOM_TAG) < 1:
        return 1.8 - 20 * gain if gain <= 0.01 else 1.601 - 0.101 * gain
    return 3 - 70 * gain if gain <= 0.01 else 2.303 - 0.303 * gain
