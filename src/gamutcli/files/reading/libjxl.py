"""Decodes JPEG XL with its colour profile, which imagecodecs' own function does not return.

On Linux and macOS, imagecodecs ships libjxl as a shared library, and we call that. On Windows it is linked in and
hidden, so pyjpegxl does the work. That cannot serve everywhere: it has no wheels for ARM Linux or Intel Macs.
Names and numbers are those of libjxl's decode.h, version 0.9 and later.
"""

import ctypes
from contextlib import ExitStack
from ctypes import byref, c_size_t, c_void_p
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from gamutcli.errors import InputError
from gamutcli.files.containers.jxl import Header
from gamutcli.files.containers.source import damaged, truncated
from gamutcli.files.limits import MAX_PROFILE_BYTES, oversized_profile
from gamutcli.files.reading.guard import codec_errors
from gamutcli.files.samples import Pixels

SUCCESS, NEED_MORE_INPUT, NEED_IMAGE_OUT_BUFFER = 0, 2, 5
COLOR_ENCODING, FULL_IMAGE = 0x100, 0x1000
TARGET_ORIGINAL, TARGET_DATA = 0, 1
DATA_TYPES = {"float32": 0, "uint8": 2, "uint16": 3}
OLDEST_VERSION = 9000
SDR_WHITE = 255  # nits
UNREAD_HDR = "this kind of HDR JPEG XL is not supported; export it in Rec. 2020 or P3, or as AVIF or PNG"


@dataclass(frozen=True)
class Frame:
    pixels: Pixels  # upright
    profile: bytes  # of these pixels
    original_profile: bytes  # of the picture that was encoded, where that is known


def decode(stream: bytes, header: Header, dtype: str, threads: int) -> Frame:
    """The first frame of a bare codestream."""
    if library := _shared_library():
        return _call_library(library, stream, np.empty(header.shape, dtype), threads)
    return _call_pyjpegxl(stream, header, dtype, threads)


@cache
def _shared_library() -> ctypes.CDLL | None:
    try:
        # Symbols are looked up through the extension module in the libraries that it was linked to.
        library = ctypes.CDLL(import_module("imagecodecs._jpegxl").__file__)
        library.JxlDecoderCreate.restype = library.JxlThreadParallelRunnerCreate.restype = c_void_p
        return library if library.JxlDecoderVersion() >= OLDEST_VERSION else None
    except (ImportError, OSError, AttributeError):
        return None


def _call_library(library: ctypes.CDLL, stream: bytes, pixels: Pixels, threads: int) -> Frame:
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
        frame = Frame(pixels, profile(TARGET_DATA), profile(TARGET_ORIGINAL))
        call("ProcessInput", expected=NEED_IMAGE_OUT_BUFFER)
        # JxlPixelFormat: channels, type, and then zeros for native byte order and no padding.
        layout = (ctypes.c_uint32 * 6)(pixels.shape[2], DATA_TYPES[pixels.dtype.name])
        call("SetImageOutBuffer", layout, c_void_p(pixels.ctypes.data), c_size_t(pixels.nbytes))  # it checks the size
        call("ProcessInput", expected=FULL_IMAGE)
    return frame


def _call_pyjpegxl(stream: bytes, header: Header, dtype: str, threads: int) -> Frame:
    try:
        import pyjpegxl
    except ImportError:
        raise InputError(
            "no JPEG XL decoder that reports colour profiles is available for this Python on this system; "
            "convert it to PNG with djxl, or install gamut with Python 3.11 to 3.14 for x86-64"
        ) from None
    if header.animated:  # it would return the last frame
        raise InputError("animated JPEG XL files are not supported on this system; export one frame")
    pyjpegxl.set_num_threads(threads)
    with codec_errors():
        found, pixels = pyjpegxl.decode_to_numpy(stream, dtype=dtype)
    if header.xyb and header.has_icc and found.intensity_target > SDR_WHITE:  # it hides the original profile
        raise InputError(UNREAD_HDR)
    if not found.icc:
        raise damaged("it has no colour space")
    if len(found.icc) > MAX_PROFILE_BYTES:
        raise oversized_profile()
    return Frame(np.require(pixels, requirements="W"), found.icc, found.icc)
