"""What AVIF and HEIC share: the container, with its size, colour and metadata."""

import struct

import numpy as np

from gamutcli.colour.cicp import refuse_hdr, space_of_codes
from gamutcli.colour.profiles import Profile, profile_of
from gamutcli.files.containers.boxes import Items, is_sequence
from gamutcli.files.containers.source import Source, damaged
from gamutcli.files.metadata.collector import Collector
from gamutcli.files.reading.colour import embedded_profile
from gamutcli.files.reading.decoded import ANIMATION
from gamutcli.files.samples import Pixels, upright

Properties = list[tuple[bytes, bytes]]


def size(source: Source) -> tuple[int, int]:
    return stated_size(Items(source.mapped()).properties())


def stated_size(properties: Properties) -> tuple[int, int]:
    extent = dict(properties).get(b"ispe", b"")
    if len(extent) < 12:
        raise damaged("the picture has no size")
    width, height = struct.unpack_from(">II", extent, 4)
    return width, height


def collect(data: bytes, found: Collector) -> Properties:
    """Returns the picture's properties. They alone say how it is turned: EXIF only repeats them."""
    items = Items(data)
    items.check_whole()
    if is_sequence(data):
        found.warn(ANIMATION)
    properties = items.properties()
    found.stated_orientation = _orientation(properties)
    for what, blocks, add in (("the EXIF", items.exif(), found.add_exif), ("the XMP", items.xmp(), found.add_xmp)):
        for block in blocks:
            if block is None:
                found.warn_dropped(what)
            else:
                add(block)
    return properties


def turned(pixels: Pixels, properties: Properties) -> Pixels:
    for kind, body in properties:
        if kind == b"irot" and body:
            pixels = np.rot90(pixels, body[0] & 3)
        elif kind == b"imir" and body:
            pixels = np.flip(pixels, body[0] & 1)
    return pixels


def _orientation(properties: Properties) -> int:
    """The EXIF orientation that does the same as the picture's turns and flips."""
    corners = np.arange(4).reshape(2, 2)
    shown = turned(corners, properties)
    return next(orientation for orientation in range(1, 9) if np.array_equal(upright(corners, orientation), shown))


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
