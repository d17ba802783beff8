"""What AVIF and HEIC share: the container, with its size, colour and metadata."""

import struct

from gamutcli.colour.cicp import refuse_hdr, space_of_codes
from gamutcli.colour.profiles import Profile, profile_of
from gamutcli.files.containers.boxes import Items
from gamutcli.files.containers.source import Source, damaged
from gamutcli.files.metadata.collector import Collector
from gamutcli.files.reading.colour import embedded_profile

Properties = list[tuple[bytes, bytes]]


def size(source: Source) -> tuple[int, int]:
    extent = dict(Items(source.mapped()).properties()).get(b"ispe", b"")
    if len(extent) < 12:
        raise damaged("the picture has no size")
    width, height = struct.unpack_from(">II", extent, 4)
    return width, height


def collect(data: bytes, found: Collector) -> Properties:
    """Returns the picture's properties. They alone say how it is turned: EXIF only repeats them."""
    items = Items(data)
    items.check_whole()
    if block := items.exif():
        found.add_exif(block)
    found.add_xmp(items.xmp())
    return items.properties()


def stated_profile(properties: Properties) -> Profile | None:
    """An ICC profile comes before the code points."""
    colours = {body[:4]: body[4:] for kind, body in reversed(properties) if kind == b"colr"}
    codes = struct.unpack_from(">HH", colours[b"nclx"]) if len(colours.get(b"nclx", b"")) >= 4 else None
    if codes:
        refuse_hdr(codes[1])
    if profile := embedded_profile(colours.get(b"prof") or colours.get(b"rICC")):
        return profile
    space = space_of_codes(*codes) if codes else None
    return profile_of(space) if space else None
