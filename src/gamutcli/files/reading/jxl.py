"""JPEG XL files, bare or in their container."""

import imagecodecs

from gamutcli.colour.cicp import refuse_hdr
from gamutcli.colour.profiles import Profile, parse_profile
from gamutcli.errors import InputError
from gamutcli.files.containers.boxes import boxes, exif_of
from gamutcli.files.containers.source import Source
from gamutcli.files.limits import MAX_FIELD_BYTES
from gamutcli.files.metadata.collector import Collector
from gamutcli.files.reading.decoded import Decoded, refuse_cmyk
from gamutcli.files.reading.libjxl import TARGET_DATA, TARGET_ORIGINAL, open_decoder
from gamutcli.files.samples import split_alpha

BARE_SIGNATURE = b"\xff\x0a"
HEADER_BYTES = 65536


def size(source: Source) -> tuple[int, int]:
    try:
        return _size(source.read(0, min(source.size, HEADER_BYTES)))
    except InputError:  # metadata may come first
        return _size(source.read_all())


def _size(data: bytes) -> tuple[int, int]:
    with open_decoder(data) as decoder:
        info = decoder.basic_info()
    return info.xsize, info.ysize


def decode(source: Source, found: Collector, threads: int) -> Decoded:
    data = source.read_all()
    if not data.startswith(BARE_SIGNATURE):
        _collect(data, found)
    with open_decoder(data, threads) as decoder:
        info = decoder.basic_info()
        if decoder.has_black_channel(info):
            raise refuse_cmyk()
        encoding = decoder.stated_encoding()
        original, delivered = decoder.profile(TARGET_ORIGINAL), decoder.profile(TARGET_DATA)
        # A lossy picture with an ICC profile is delivered as linear sRGB, and only floats keep what lies outside it.
        converted = encoding is None and not info.uses_original_profile
        floats = converted or info.exponent_bits or info.bits_per_sample > 16
        dtype = "float32" if floats else "uint8" if info.bits_per_sample == 8 else "uint16"
        pixels = decoder.pixels((info.ysize, info.xsize, info.num_color_channels + bool(info.alpha_bits)), dtype)

    def stated_profile() -> Profile:
        if encoding is not None:
            refuse_hdr(encoding.transfer_function)  # numbered as in H.273
        elif converted:
            parse_profile(original)  # which may be an HDR one
        return parse_profile(delivered)

    # The codestream's orientation has been applied, and overrules the one in EXIF.
    return Decoded(*split_alpha(pixels), stated_profile, unbounded=converted)


def _collect(data: bytes, found: Collector) -> None:
    seen = set()
    for box, body in boxes(data):
        kind = data[body.start : body.start + 4] if box == b"brob" else box
        if kind not in (b"Exif", b"xml ") or kind in seen:
            continue
        seen.add(kind)
        content = _inflate(data[body][4:]) if box == b"brob" else data[body]
        if not 0 < len(content) <= MAX_FIELD_BYTES:
            found.warn_dropped("the EXIF" if kind == b"Exif" else "the XMP")
        elif kind == b"Exif":
            found.add_exif(exif_of(content))
        else:
            found.add_xmp(content)


def _inflate(compressed: bytes) -> bytes:
    try:
        return bytes(imagecodecs.brotli_decode(compressed, out=MAX_FIELD_BYTES + 1))
    except (imagecodecs.BrotliError, ValueError, IndexError):
        return b""
