"""Read and write the segments in which a JPEG keeps its metadata and its profile."""

import re
import struct

from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import SRGB
from gamutcli.files.containers import mpf
from gamutcli.files.containers.ifd import SIGNATURES, Tag
from gamutcli.files.containers.jpeg import APP0, APP1, APP2, APP13, COM, MAX_BODY, Segment, encode_segment
from gamutcli.files.metadata import exif, exif_tags, photoshop
from gamutcli.files.metadata.collector import CONTENT_CREDENTIALS, Collector
from gamutcli.files.metadata.record import Metadata, Resolution, left_out
from gamutcli.notices import Notice

JFIF = b"JFIF\0"
ICC = b"ICC_PROFILE\0"
XMP = b"http://ns.adobe.com/xap/1.0/\0"
EXTENDED_XMP = b"http://ns.adobe.com/xmp/extension/\0"
MAX_EXIF = MAX_BODY - len(exif.JPEG_PREFIX)
MAX_XMP = 65502
SAVE_FOR_WEB, WEB_COMMENT, WEB_COPYRIGHT = b"Ducky", 2, 3
# Descriptive data that is not carried over, recognised by the start of a segment or by the last bytes of the file.
FOREIGN_SEGMENTS = {
    (APP0, b"II\x1a\0\0\0HEAPJPGM"): "Canon CIFF",
    (APP1, b"FLIR\0"): "FLIR thermal data",
    (APP1, b"QVCI\0"): "Casio QVCI",
    (APP0 + 5, b"RMETA\0"): "Ricoh RMETA",
    (APP0 + 3, b"Meta\0"): "Kodak Meta",
    (APP0 + 6, b"GoPro\0"): "GoPro settings",
    (APP0 + 11, b"JP"): CONTENT_CREDENTIALS,
    (APP0 + 10, b"UNICODE\0"): "a PhotoStudio comment",
    (APP0 + 12, b"Agfa"): "Picture Info",
    (APP0 + 12, b"OLYMPUS"): "Picture Info",
    (APP0 + 12, b"Type="): "Picture Info",
}
FOREIGN_TRAILERS = {
    **dict.fromkeys((b"AXS!", b"AXS*"), "AFCP"),
    b"\xa1\xb2\xc3\xd4": "FotoStation",
    b"cbipcbbl": "Photo Mechanic",
    b"\0\0SEFT": "Samsung's trailer",
}
TRAILER_BYTES = 12

# Each matches what stands before the data, in the forms that writers have given it.
_EXIF = re.compile(rb".{0,4}?Exif\0.", re.DOTALL | re.IGNORECASE)  # The last byte is padding, and not always zero.
_XMP = re.compile(
    re.escape(XMP) + rb"|(?!http://ns\.adobe\.com/xmp/ext)[^<]{0,40}(?=<(?:\?xpacket|x:x[am]pmeta|rdf:RDF))"
)
_PHOTOSHOP = re.compile(re.escape(photoshop.JPEG_PREFIX) + rb"|Adobe_Photoshop2\.5:.{8}", re.DOTALL)
_CREDIT = re.compile(rb"copyright|artist|author|creator", re.IGNORECASE)


def bodies(segments: list[Segment], marker: int, prefix: bytes) -> list[bytes]:
    """Return the body, less the prefix, of each segment that has this marker and starts with this prefix."""
    return [s.body[len(prefix) :] for s in segments if s.marker == marker and s.body.startswith(prefix)]


def read_profile(segments: list[Segment]) -> bytes | None:
    """Return the ICC profile. It may be split over segments, each of which starts with its number and their count."""
    pieces = {body[:1]: body[2:] for body in reversed(bodies(segments, APP2, ICC))}
    return b"".join(pieces[number] for number in sorted(pieces)) if pieces else None


def collect(segments: list[Segment], found: Collector) -> None:
    """Add the metadata and payloads in these segments to `found`."""
    for comment in bodies(segments, COM, b""):
        found.add_comment(comment)
    blocks: list[list[bytes]] = []
    for body in _matching(segments, APP1, _EXIF):
        if not blocks or body.startswith(SIGNATURES):
            blocks.append([])
        blocks[-1].append(body)  # Some writers let a block run on into further segments.
    for pieces in blocks:
        found.add_exif(b"".join(pieces))
    _collect_xmp(segments, found)
    found.add_iptc(b"".join(_matching(segments, APP13, _PHOTOSHOP)))
    for body in bodies(segments, APP0 + 12, SAVE_FOR_WEB):
        _collect_save_for_web(body, found)
    found.warn_foreign([name for segment in segments if (name := _foreign_name(segment))])
    for body in bodies(segments, APP2, mpf.PREFIX)[:1]:
        views = [f"picture {number}" for number in mpf.other_views(body)]
        found.warn(*left_out("the file has several pictures: only the first is used, and these", views))
    for body in bodies(segments, APP0, JFIF):
        if len(body) >= 7:
            across, down = (density * (2.54 if body[2] == 2 else 1) for density in struct.unpack_from(">HH", body, 3))
            found.resolution.add(across, down, per_inch=body[2] in (1, 2))


def check_trailer(data: bytes, found: Collector) -> None:
    """Warn of known kinds of metadata that are appended after the picture."""
    found.warn_foreign([name for mark, name in FOREIGN_TRAILERS.items() if mark in data[-TRAILER_BYTES:]])


def _matching(segments: list[Segment], marker: int, header: re.Pattern[bytes]) -> list[bytes]:
    return [body[found.end() :] for body in bodies(segments, marker, b"") if (found := header.match(body))]


def _foreign_name(segment: Segment) -> str | None:
    """Name a segment that gamut does not read, if it is of a known descriptive kind or mentions a credit."""
    marker, body = segment.marker, segment.body
    for (known_marker, start), name in FOREIGN_SEGMENTS.items():
        if marker == known_marker and body.startswith(start):
            return name
    headers = {APP1: (_EXIF, _XMP), APP13: (_PHOTOSHOP,)}.get(marker, ())
    is_read = body.startswith((EXTENDED_XMP, ICC, SAVE_FOR_WEB)) or any(header.match(body) for header in headers)
    if is_read or marker == COM or not segment.is_metadata or not _CREDIT.search(body):
        return None
    return f"an APP{marker - APP0} segment that may hold a credit"


def _collect_xmp(segments: list[Segment], found: Collector) -> None:
    packets = _matching(segments, APP1, _XMP)
    for packet in packets:
        found.add_xmp(packet)
    # Each piece of an extension starts with the digest that a packet names, the full length, and its own offset.
    extensions: dict[bytes, dict[bytes, bytes]] = {}
    for body in bodies(segments, APP1, EXTENDED_XMP):
        extensions.setdefault(body[:32], {})[body[36:40]] = body[40:]
    named = b"".join(packets)
    for digest, pieces in extensions.items():
        if digest in named:
            found.add_xmp(b"".join(pieces[offset] for offset in sorted(pieces)), "the extended XMP")
        else:
            found.warn(Notice("orphan-xmp", "extended XMP that belongs to no packet is left out"))


def _collect_save_for_web(body: bytes, found: Collector) -> None:
    """Add the comment and the copyright from Photoshop's Save for Web segment.

    Each field has a number and a length. A text field goes on with a count of characters and then UTF-16.
    """
    position = 0
    while position + 4 <= len(body):
        number, size = struct.unpack_from(">HH", body, position)
        text = body[position + 8 : position + 4 + size].decode("utf-16-be", "replace").rstrip("\0").encode()
        if number == WEB_COMMENT:
            found.add_comment(text)
        elif number == WEB_COPYRIGHT and (notice := found.without_payloads(text)):
            kept = found.exif.image_tags.setdefault(exif_tags.COPYRIGHT, Tag.text(notice))
            if kept.data.rstrip(b"\0") != notice:
                found.warn(
                    Notice(
                        "second-copyright",
                        "Save for Web's copyright notice differs from the one in the EXIF, and is left out",
                    )
                )
        position += 4 + size


def jfif_segment(resolution: Resolution | None = None) -> bytes:
    across, down, per_inch = resolution.in_16_bits() if resolution else (1, 1, False)
    return encode_segment(APP0, JFIF + struct.pack(">BBBHH2x", 1, 2, per_inch, across, down))


def encode(metadata: Metadata, exif_block: bytes, warnings: list[Notice]) -> list[bytes]:
    """Return the segments that open an sRGB JPEG: its metadata and its profile."""
    segments = [jfif_segment(metadata.resolution)]
    if exif_block:
        segments.append(encode_segment(APP1, exif.JPEG_PREFIX + exif_block))
    if metadata.xmp:
        segments += _xmp_segments(metadata.xmp, warnings)
    segments.append(encode_segment(APP2, ICC + b"\1\1" + icc_bytes(SRGB)))
    segments += _split_into_segments(APP13, photoshop.JPEG_PREFIX, photoshop.encode(metadata.resources, metadata.iptc))
    for comment in metadata.comments:
        segments += _split_into_segments(COM, b"", comment)
    return segments


def _split_into_segments(marker: int, prefix: bytes, data: bytes) -> list[bytes]:
    step = MAX_BODY - len(prefix)
    return [encode_segment(marker, prefix + data[start : start + step]) for start in range(0, len(data), step)]


def _xmp_segments(packet: bytes, warnings: list[Notice]) -> list[bytes]:
    """Return the segments for a packet, using extended XMP if it does not fit in one."""
    if len(packet) <= MAX_XMP:
        return [encode_segment(APP1, XMP + packet)]
    from gamutcli.files.metadata import xmp  # The XML parser is slow to import.

    standard, extension, digest = xmp.split(packet, MAX_XMP)
    if len(standard) > MAX_XMP:
        warnings.append(Notice("xmp-too-large", "the XMP cannot be made to fit a JPEG, and is left out"))
        return []
    segments = [encode_segment(APP1, XMP + standard)]
    step = 65400  # As the XMP specification suggests.
    for start in range(0, len(extension), step):
        header = EXTENDED_XMP + digest + struct.pack(">II", len(extension), start)
        segments.append(encode_segment(APP1, header + extension[start : start + step]))
    return segments
