"""JPEG XL files, bare or in their container."""

from collections.abc import Callable

import imagecodecs

from gamutcli.colour.cicp import HDR_TRANSFERS
from gamutcli.colour.profiles import Profile, parse_profile
from gamutcli.errors import InputError
from gamutcli.files.containers import jpeg, jxl
from gamutcli.files.containers.boxes import boxes, exif_of
from gamutcli.files.containers.source import Source
from gamutcli.files.limits import MAX_FIELD_BYTES
from gamutcli.files.metadata.collector import CONTENT_CREDENTIALS, Collector
from gamutcli.files.metadata.record import left_out
from gamutcli.files.reading import libjxl
from gamutcli.files.reading.decoded import ANIMATION, EXTRA_CHANNELS, Decoded, refuse_cmyk
from gamutcli.files.samples import split_alpha, unpremultiply
from gamutcli.pixels.hdr import transfer_of

HEADER_BYTES = 65536
MAX_METADATA_BOXES = 8


def size(source: Source) -> tuple[int, int]:
    header = jxl.read_header(jxl.codestream(source.mapped(), HEADER_BYTES))
    return header.width, header.height


def packed_jpeg(source: Source, found: Collector) -> bytes | None:
    """The JPEG that was packed into it without loss, if any. Only that has all its metadata, and its exact pixels."""
    if not jxl.holds_jpeg(source.mapped()):
        return None
    data = source.read_all()
    try:
        unpacked = bytes(imagecodecs.jpegxl_decode_jpeg(data, numthreads=1))
    except (RuntimeError, ValueError):
        unpacked = b""
    if not unpacked.startswith(jpeg.START_OF_IMAGE):
        found.warn("the JPEG in it cannot be unpacked, as after a tag edit, so any comments and IPTC are lost")
        return None
    # The JPEG has the EXIF and XMP of the boxes, except for a box that was added since.
    _collect(data, found, lambda content: content.strip(b"\0") not in unpacked)
    return unpacked


def decode(source: Source, found: Collector, threads: int) -> Decoded:
    data = source.read_all()
    if not data.startswith(jxl.SIGNATURE):
        _collect(data, found)
    stream = jxl.codestream(data)
    header = jxl.read_header(stream)
    if header.black:
        raise refuse_cmyk()
    if header.animated:
        found.warn(ANIMATION)
    found.warn(*left_out(EXTRA_CHANNELS, header.unused_channels))
    found.resolution.add(1, header.pixel_aspect, per_inch=False)
    found.stated_orientation = header.orientation
    # A lossy picture with an ICC profile is delivered as linear sRGB, and only floats keep what lies outside it.
    converted = header.xyb and header.has_icc
    floats = converted or header.floats or header.bits > 16
    frame = libjxl.decode(stream, header, "float32" if floats else "uint8" if header.bits == 8 else "uint16", threads)
    colour, alpha = split_alpha(frame.pixels)
    if alpha is not None and header.premultiplied:
        unpremultiply(colour, alpha)

    def stated_profile() -> Profile:
        profile = parse_profile(frame.profile)
        was_hdr = header.transfer in HDR_TRANSFERS or (converted and transfer_of(parse_profile(frame.original_profile)))
        if was_hdr and not transfer_of(profile):
            raise InputError(libjxl.UNREAD_HDR)
        return profile

    # The codestream's orientation has been applied, and overrules the one in EXIF.
    return Decoded(colour, alpha, stated_profile, unbounded=converted, may_be_scaled=not converted)


def _collect(data: bytes, found: Collector, is_wanted: Callable[[bytes], bool] = bool) -> None:
    count = 0
    for box, body in boxes(data):
        kind = data[body.start : body.start + 4] if box == b"brob" else box
        if kind == b"jumb":
            found.warn_foreign([CONTENT_CREDENTIALS])
        if kind not in (b"Exif", b"xml "):
            continue
        count += 1
        content = b"" if count > MAX_METADATA_BOXES else _inflate(data[body][4:]) if box == b"brob" else data[body]
        if not 0 < len(content) <= MAX_FIELD_BYTES:
            found.warn_dropped("the EXIF" if kind == b"Exif" else "the XMP")
        elif kind == b"Exif" and is_wanted(exif_of(content)):
            found.add_exif(exif_of(content))
        elif kind != b"Exif" and is_wanted(content):
            found.add_xmp(content)


def _inflate(compressed: bytes) -> bytes:
    try:
        return bytes(imagecodecs.brotli_decode(compressed, out=MAX_FIELD_BYTES + 1))
    except (imagecodecs.BrotliError, ValueError, IndexError):
        return b""
