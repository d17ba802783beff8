"""Where a JPEG keeps its metadata and its profile."""

import struct

from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import SRGB
from gamutcli.files.containers.jpeg import APP0, APP1, APP2, APP13, COM, MAX_BODY, Segment, encode_segment
from gamutcli.files.metadata import exif, iptc
from gamutcli.files.metadata.collector import Collector
from gamutcli.files.metadata.record import Metadata

JFIF = b"JFIF\0"
ICC = b"ICC_PROFILE\0"
XMP = b"http://ns.adobe.com/xap/1.0/\0"
EXTENDED_XMP = b"http://ns.adobe.com/xmp/extension/\0"
MAX_EXIF = MAX_BODY - len(exif.JPEG_PREFIX)
MAX_XMP = 65502


def bodies(segments: list[Segment], marker: int, prefix: bytes) -> list[bytes]:
    return [s.body[len(prefix) :] for s in segments if s.marker == marker and s.body.startswith(prefix)]


def read_profile(segments: list[Segment]) -> bytes | None:
    """A profile may be split over segments, each of which starts with its number and their count."""
    pieces = {body[:1]: body[2:] for body in reversed(bodies(segments, APP2, ICC))}
    return b"".join(pieces[number] for number in sorted(pieces)) if pieces else None


def collect(segments: list[Segment], found: Collector) -> None:
    for comment in bodies(segments, COM, b""):
        found.add_comment(comment)
    if blocks := bodies(segments, APP1, exif.JPEG_PREFIX):
        found.add_exif(b"".join(blocks))  # some writers let EXIF run on into further segments
    for packet in bodies(segments, APP1, XMP)[:1]:
        # Each piece starts with the digest that the packet names, the full length, and its own offset.
        pieces = {body[36:40]: body[40:] for body in bodies(segments, APP1, EXTENDED_XMP) if body[:32] in packet}
        found.add_xmp(packet, b"".join(pieces[offset] for offset in sorted(pieces)))
    found.add_iptc(b"".join(bodies(segments, APP13, iptc.JPEG_PREFIX)))
    for body in bodies(segments, APP0, JFIF):
        if len(body) >= 7 and body[2] in (1, 2):
            per_inch = 1 if body[2] == 1 else 2.54
            found.add_resolution(*(density * per_inch for density in struct.unpack_from(">HH", body, 3)))


def encode(metadata: Metadata, exif_block: bytes, warnings: list[str]) -> list[bytes]:
    """The segments that open an sRGB JPEG."""
    density = [min(round(value), 0xFFFF) for value in metadata.dpi or (1, 1)]
    segments = [encode_segment(APP0, JFIF + struct.pack(">BBBHH2x", 1, 2, metadata.dpi is not None, *density))]
    if exif_block:
        segments.append(encode_segment(APP1, exif.JPEG_PREFIX + exif_block))
    if metadata.xmp:
        segments += _xmp_segments(metadata.xmp, warnings)
    segments.append(encode_segment(APP2, ICC + b"\1\1" + icc_bytes(SRGB)))
    if metadata.iptc:
        segments += _spread(APP13, iptc.JPEG_PREFIX, iptc.as_resources(metadata.iptc))
    for comment in metadata.comments:
        segments += _spread(COM, b"", comment)
    return segments


def _spread(marker: int, prefix: bytes, data: bytes) -> list[bytes]:
    step = MAX_BODY - len(prefix)
    return [encode_segment(marker, prefix + data[start : start + step]) for start in range(0, len(data), step)]


def _xmp_segments(packet: bytes, warnings: list[str]) -> list[bytes]:
    if len(packet) <= MAX_XMP:
        return [encode_segment(APP1, XMP + packet)]
    from gamutcli.files.metadata import xmp  # the XML parser is slow to import

    standard, extension, digest = xmp.split(packet, MAX_XMP)
    if len(standard) > MAX_XMP:
        warnings.append("the XMP cannot be made to fit a JPEG, and is left out")
        return []
    segments = [encode_segment(APP1, XMP + standard)]
    step = 65400  # as the XMP specification suggests
    for start in range(0, len(extension), step):
        header = EXTENDED_XMP + digest + struct.pack(">II", len(extension), start)
        segments.append(encode_segment(APP1, header + extension[start : start + step]))
    return segments
