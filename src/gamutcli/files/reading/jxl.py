"""Read JPEG XL files, bare or in their container.

imagecodecs' own function does not return the colour profile, so libjxl is reached in another way. On Linux and macOS,
imagecodecs ships it as a shared library, which is called through ctypes. On Windows it is linked in and hidden, so
pyjpegxl does the work. pyjpegxl cannot serve everywhere, as it has no wheels for ARM Linux or Intel Macs.
"""

import ctypes
from collections.abc import Callable
from contextlib import ExitStack
from ctypes import byref, c_size_t, c_void_p
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

import imagecodecs
import numpy as np

from gamutcli.colour.cicp import HDR_TRANSFERS
from gamutcli.colour.profiles import Profile, parse_profile, transfer_of
from gamutcli.errors import InputError
from gamutcli.files.containers import jpeg, jxl
from gamutcli.files.containers.boxes import boxes, exif_of
from gamutcli.files.containers.jxl import Header
from gamutcli.files.containers.source import ByteSource, damaged, truncated
from gamutcli.files.limits import MAX_FIELD_BYTES, MAX_PROFILE_BYTES, oversized_profile
from gamutcli.files.metadata.collector import CONTENT_CREDENTIALS, Collector
from gamutcli.files.metadata.record import left_out
from gamutcli.files.reading.decoded import ANIMATION, EXTRA_CHANNELS, Decoded, refuse_cmyk
from gamutcli.files.reading.guard import codec_errors
from gamutcli.files.samples import Pixels, split_alpha, unpremultiply
from gamutcli.notices import Notice

HEADER_BYTES = 65536
MAX_METADATA_BOXES = 8
SDR_WHITE = 255  # In nits.
UNSUPPORTED_HDR = "this kind of HDR JPEG XL is not supported; export it in Rec. 2020 or P3, or as AVIF or PNG"

# These names and numbers are from libjxl's decode.h, version 0.9 and later.
SUCCESS, NEED_MORE_INPUT, NEED_IMAGE_OUT_BUFFER = 0, 2, 5
COLOR_ENCODING, FULL_IMAGE = 0x100, 0x1000
TARGET_ORIGINAL, TARGET_DATA = 0, 1
DATA_TYPES = {"float32": 0, "uint8": 2, "uint16": 3}
MIN_LIBJXL_VERSION = 9000


@dataclass(frozen=True)
class _Frame:
    """A decoded frame and its profiles."""

    pixels: Pixels  # Upright.
    profile: bytes  # The ICC profile of these pixels.
    original_profile: bytes  # That of the picture that was encoded, where it is known.


def size(source: ByteSource) -> tuple[int, int]:
    header = jxl.read_header(jxl.codestream(source.mapped(), HEADER_BYTES))
    return header.width, header.height


def packed_jpeg(source: ByteSource, found: Collector) -> bytes | None:
    """Return the JPEG that was packed into this file without loss, if there is one.

    Only that JPEG has all the metadata and the exact pixels.
    """
    if not jxl.holds_jpeg(source.mapped()):
        return None
    data = source.read_all()
    try:
        unpacked = bytes(imagecodecs.jpegxl_decode_jpeg(data, numthreads=1))
    except (RuntimeError, ValueError):
        unpacked = b""
    if not unpacked.startswith(jpeg.START_OF_IMAGE):
        found.warn(
            Notice(
                "not-unpacked",
                "the JPEG in it cannot be unpacked, as after a tag edit, so any comments and IPTC are lost",
            )
        )
        return None
    # The JPEG has the EXIF and XMP of the boxes, except for a box that was added since.
    _collect(data, found, lambda content: content.strip(b"\0") not in unpacked)
    return unpacked


def decode(source: ByteSource, found: Collector, threads: int) -> Decoded:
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
    dtype = "float32" if floats else "uint8" if header.bits == 8 else "uint16"
    frame = _decode_frame(stream, header, dtype, threads)
    colour, alpha = split_alpha(frame.pixels)
    if alpha is not None and header.premultiplied:
        unpremultiply(colour, alpha)

    def stated_profile() -> Profile:
        profile = parse_profile(frame.profile)
        was_hdr = header.transfer in HDR_TRANSFERS or (converted and transfer_of(parse_profile(frame.original_profile)))
        if was_hdr and not transfer_of(profile):
            raise InputError(UNSUPPORTED_HDR)
        return profile

    # The codestream's orientation has been applied, and overrules the one in EXIF.
    return Decoded(colour, alpha, stated_profile, unbounded=converted, may_be_scaled=not converted)


def _collect(data: bytes, found: Collector, is_wanted: Callable[[bytes], bool] = bool) -> None:
    """Add the EXIF and XMP boxes to `found`. A `brob` box holds another box, compressed with Brotli."""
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


def _decode_frame(stream: bytes, header: Header, dtype: str, threads: int) -> _Frame:
    """Decode the first frame of a bare codestream, with whichever binding of libjxl is available."""
    if library := _shared_library():
        return _call_library(library, stream, np.empty(header.shape, dtype), threads)
    return _call_pyjpegxl(stream, header, dtype, threads)


@cache
def _shared_library() -> ctypes.CDLL | None:
    """Return the libjxl that imagecodecs ships, or None if it is hidden or too old."""
    try:
        # Symbols are looked up through the extension module in the libraries that it was linked to.
        library = ctypes.CDLL(import_module("imagecodecs._jpegxl").__file__)
        library.JxlDecoderCreate.restype = library.JxlThreadParallelRunnerCreate.restype = c_void_p
        return library if library.JxlDecoderVersion() >= MIN_LIBJXL_VERSION else None
    except (ImportError, OSError, AttributeError):
        return None


def _call_library(library: ctypes.CDLL, stream: bytes, pixels: Pixels, threads: int) -> _Frame:
    def call(name: str, *arguments: Any, expected: int = SUCCESS) -> None:
        if (status := getattr(library, "JxlDecoder" + name)(decoder, *arguments)) != expected:
            raise truncated() if status == NEED_MORE_INPUT else damaged("the JPEG XL decoder rejects it")

    def profile(target: int) -> bytes:
        call("GetICCProfileSize", target, byref(size := c_size_t()))
        if size.value > MAX_PROFILE_BYTES:
            raise oversized_profile()
        call("GetColorAsICCProfile", target, data := ctypes.create_string_buffer(size.value), size)
        return data.raw

    with ExitStack() as cleanup:
        runner = c_void_p(library.JxlThreadParallelRunnerCreate(None, c_size_t(threads if threads > 1 else 0)))
        cleanup.callback(library.JxlThreadParallelRunnerDestroy, runner)
        decoder = c_void_p(library.JxlDecoderCreate(None))
        cleanup.callback(library.JxlDecoderDestroy, decoder)
        if not runner or not decoder:
            raise MemoryError
        call("SetParallelRunner", library.JxlThreadParallelRunner, runner)
        call("SubscribeEvents", COLOR_ENCODING | FULL_IMAGE)
        call("SetInput", stream, c_size_t(len(stream)))
        call("ProcessInput", expected=COLOR_ENCODING)
        frame = _Frame(pixels, profile(TARGET_DATA), profile(TARGET_ORIGINAL))
        call("ProcessInput", expected=NEED_IMAGE_OUT_BUFFER)
        # JxlPixelFormat: channels, type, and then zeros for native byte order and no padding.
        pixel_format = (ctypes.c_uint32 * 6)(pixels.shape[2], DATA_TYPES[pixels.dtype.name])
        # libjxl checks the buffer's size.
        call("SetImageOutBuffer", pixel_format, c_void_p(pixels.ctypes.data), c_size_t(pixels.nbytes))
        call("ProcessInput", expected=FULL_IMAGE)
    return frame


def _call_pyjpegxl(stream: bytes, header: Header, dtype: str, threads: int) -> _Frame:
    try:
        import pyjpegxl
    except ImportError:
        raise InputError(
            "no JPEG XL decoder that reports colour profiles is available for this Python on this system; "
            "convert it to PNG with djxl, or install gamut with Python 3.11 to 3.14 for x86-64"
        ) from None
    if header.animated:  # pyjpegxl would return the last frame.
        raise InputError("animated JPEG XL files are not supported on this system; export one frame")
    pyjpegxl.set_num_threads(threads)
    with codec_errors():
        found, pixels = pyjpegxl.decode_to_numpy(stream, dtype=dtype)
    if header.xyb and header.has_icc and found.intensity_target > SDR_WHITE:  # pyjpegxl hides the original profile.
        raise InputError(UNSUPPORTED_HDR)
    if not found.icc:
        raise damaged("it has no colour space")
    if len(found.icc) > MAX_PROFILE_BYTES:
        raise oversized_profile()
    return _Frame(np.require(pixels, requirements="W"), found.icc, found.icc)
