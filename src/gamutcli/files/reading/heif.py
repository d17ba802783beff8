"""Read the size, colour, orientation and metadata from the HEIF container, which AVIF and HEIC share."""

import struct

import numpy as np

from gamutcli.colour.cicp import HDR_TRANSFERS, UNSPECIFIED, space_of_codes
from gamutcli.colour.profiles import Profile, profile_of
from gamutcli.files.containers import video_headers
from gamutcli.files.containers.boxes import Items, is_sequence
from gamutcli.files.containers.source import ByteSource, damaged
from gamutcli.files.containers.video_headers import ColourCodes
from gamutcli.files.metadata.collector import Collector
from gamutcli.files.metadata.record import left_out
from gamutcli.files.reading.colour import embedded_profile
from gamutcli.files.reading.decoded import ANIMATION, EXTRA_CHANNELS
from gamutcli.files.samples import Pixels, upright

Properties = list[tuple[bytes, bytes]]  # Each box's type and body.

AUXILIARY_NAMES = {"urn:mpeg:hevc:2015:auxid:1": "alpha", "urn:mpeg:hevc:2015:auxid:2": "depth"}


def size(source: ByteSource) -> tuple[int, int]:
    return stated_size(Items(source.mapped()).properties())


def stated_size(properties: Properties) -> tuple[int, int]:
    extent = dict(properties).get(b"ispe", b"")
    if len(extent) < 12:
        raise damaged("the picture has no size")
    width, height = struct.unpack_from(">II", extent, 4)
    return width, height


def collect(data: bytes, found: Collector) -> Properties:
    """Add the file's metadata to `found`, and return the picture's properties.

    The properties alone decide the orientation. The EXIF only repeats it.
    """
    items = Items(data)
    items.check_whole()
    if is_sequence(data):
        found.warn(ANIMATION)
    properties = _with_coded_colour(items)
    _warn_of_unused_items(items, found)
    if len(spacing := dict(properties).get(b"pasp", b"")) == 8:
        width, height = struct.unpack(">II", spacing)
        found.resolution.add(height, width, per_inch=False)
    found.stated_orientation = _orientation(properties)
    for what, blocks, add in (("the EXIF", items.exif(), found.add_exif), ("the XMP", items.xmp(), found.add_xmp)):
        for block in blocks:
            if block is None:
                found.warn_dropped(what)
            else:
                add(block)
    return properties


def _with_coded_colour(items: Items) -> Properties:
    """Return the properties, with any unspecified primaries or transfer curve filled in from the codec's own header."""
    properties = items.properties()
    colours = [body for kind, body in properties if kind == b"colr"]
    if any(body.startswith((b"prof", b"rICC")) for body in colours):
        return properties
    nclx = next((body for body in colours if body.startswith(b"nclx") and len(body) >= 8), b"nclx\0\2\0\2\0\2\x80")
    stated = struct.unpack_from(">HH", nclx, 4)
    if UNSPECIFIED not in stated:
        return properties
    coding, start = items.first_coded(video_headers.AV1_HEADER_BYTES)
    if configuration := dict(coding).get(b"hvcC"):
        coded = video_headers.hevc_colour_codes(configuration)
    else:
        header = video_headers.av1_sequence_header(start)
        coded = header.colour if header else ColourCodes()
    # Some encoders write the reserved code 0 where they mean "unspecified".
    codes = (
        in_codec or in_box if in_box == UNSPECIFIED else in_box for in_box, in_codec in zip(stated, coded, strict=True)
    )
    return [(b"colr", struct.pack(">4sHH", b"nclx", *codes) + nclx[8:]), *properties]


def _warn_of_unused_items(items: Items, found: Collector) -> None:
    if others := items.other_pictures():
        names = (f"item {item}" for item in others)
        found.warn(*left_out("the file has several pictures: only the main one is used, and these", names))
    kinds = (AUXILIARY_NAMES.get(urn, urn.rpartition(":")[2]) for urn in items.auxiliary_kinds())
    found.warn(*left_out(EXTRA_CHANNELS, (kind for kind in kinds if kind not in ("alpha", "hdrgainmap"))))


def apply_orientation(pixels: Pixels, properties: Properties) -> Pixels:
    """Return a view with the rotations (`irot`) and flips (`imir`) among these properties applied in order."""
    for kind, body in properties:
        if kind == b"irot" and body:
            pixels = np.rot90(pixels, body[0] & 3)
        elif kind == b"imir" and body:
            pixels = np.flip(pixels, body[0] & 1)
    return pixels


def _orientation(properties: Properties) -> int:
    """Return the EXIF orientation that has the same effect as the picture's rotations and flips."""
    corners = np.arange(4).reshape(2, 2)
    shown = apply_orientation(corners, properties)
    return next(orientation for orientation in range(1, 9) if np.array_equal(upright(corners, orientation), shown))


def stated_profile(properties: Properties) -> Profile | None:
    """Return the profile that the properties state. An ICC profile overrules code points, unless they say PQ or HLG."""
    colours = {body[:4]: body[4:] for kind, body in reversed(properties) if kind == b"colr"}
    codes = struct.unpack_from(">HH", colours[b"nclx"]) if len(colours.get(b"nclx", b"")) >= 4 else None
    is_hdr = codes is not None and codes[1] in HDR_TRANSFERS
    if not is_hdr and (profile := embedded_profile(colours.get(b"prof") or colours.get(b"rICC"))):
        return profile
    space = space_of_codes(*codes) if codes else None
    return profile_of(space) if space else None
