"""The libjxl inside imagecodecs, called directly: imagecodecs' own wrapper returns pixels but not their colour space.

Names and numbers are those of libjxl's decode.h, codestream_header.h and color_encoding.h, version 0.9 and later.
"""

import ctypes
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from ctypes import byref, c_double, c_int, c_size_t, c_uint8, c_uint32, c_void_p
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from gamutcli.errors import InputError
from gamutcli.files.containers.source import damaged, truncated
from gamutcli.files.limits import MAX_PROFILE_BYTES, oversized_profile
from gamutcli.files.samples import Pixels

SUCCESS, NEED_MORE_INPUT, NEED_IMAGE_OUT_BUFFER = 0, 2, 5
BASIC_INFO, COLOR_ENCODING, FULL_IMAGE = 0x40, 0x100, 0x1000
TARGET_ORIGINAL, TARGET_DATA = 0, 1
DATA_TYPES = {"float32": 0, "uint8": 2, "uint16": 3}
CHANNEL_BLACK = 4
OLDEST_VERSION = 9000


class BasicInfo(ctypes.Structure):
    _fields_ = (
        *((name, c_uint32) for name in ("have_container", "xsize", "ysize", "bits_per_sample", "exponent_bits")),
        ("tone_mapping", c_uint32 * 4),
        *((name, c_uint32) for name in ("uses_original_profile", "have_preview", "have_animation", "orientation")),
        *((name, c_uint32) for name in ("num_color_channels", "num_extra_channels", "alpha_bits")),
        ("rest", c_uint8 * 256),
    )


class ColorEncoding(ctypes.Structure):
    _fields_ = (
        *(("color_space", c_int), ("white_point", c_int), ("white_point_xy", c_double * 2)),
        *(("primaries", c_int), ("primaries_xy", c_double * 6)),
        *(("transfer_function", c_int), ("gamma", c_double), ("rendering_intent", c_int)),
    )


class PixelFormat(ctypes.Structure):
    _fields_ = (("num_channels", c_uint32), ("data_type", c_int), ("endianness", c_int), ("align", c_size_t))


@cache
def _library() -> ctypes.CDLL:
    try:
        # Symbols are looked up through the extension module in the libraries that it was linked to.
        library = ctypes.CDLL(import_module("imagecodecs._jpegxl").__file__)
        library.JxlDecoderCreate.restype = library.JxlThreadParallelRunnerCreate.restype = c_void_p
        if library.JxlDecoderVersion() >= OLDEST_VERSION:
            return library
    except (ImportError, OSError, AttributeError):
        pass
    raise InputError("this build of imagecodecs cannot tell a JPEG XL file's colours; convert it to PNG with djxl")


class Decoder:
    """Call `basic_info`, then anything about colour, then `pixels`."""

    def __init__(self, handle: c_void_p) -> None:
        self._handle = handle

    def call(self, name: str, *arguments: Any) -> int:
        return int(getattr(_library(), "JxlDecoder" + name)(self._handle, *arguments))

    def require(self, name: str, *arguments: Any, status: int = SUCCESS) -> None:
        if (result := self.call(name, *arguments)) != status:
            raise truncated() if result == NEED_MORE_INPUT else damaged("the JPEG XL decoder rejects it")

    def basic_info(self) -> BasicInfo:
        self.require("ProcessInput", status=BASIC_INFO)
        self.require("GetBasicInfo", byref(info := BasicInfo()))
        return info

    def has_black_channel(self, info: BasicInfo) -> bool:
        channel = (c_int * 64)()  # JxlExtraChannelInfo starts with the type
        indices = map(c_size_t, range(info.num_extra_channels))
        return any(
            self.call("GetExtraChannelInfo", i, channel) == SUCCESS and channel[0] == CHANNEL_BLACK for i in indices
        )

    def stated_encoding(self) -> ColorEncoding | None:
        """None if the file has an ICC profile in its place."""
        self.require("ProcessInput", status=COLOR_ENCODING)
        encoding = ColorEncoding()
        return encoding if self.call("GetColorAsEncodedProfile", TARGET_ORIGINAL, byref(encoding)) == SUCCESS else None

    def profile(self, target: int) -> bytes:
        self.require("GetICCProfileSize", target, byref(size := c_size_t()))
        if size.value > MAX_PROFILE_BYTES:
            raise oversized_profile()
        self.require("GetColorAsICCProfile", target, data := ctypes.create_string_buffer(size.value), size)
        return data.raw

    def pixels(self, shape: tuple[int, int, int], dtype: str) -> Pixels:
        """The first frame, upright. libjxl checks that the buffer is large enough."""
        self.require("ProcessInput", status=NEED_IMAGE_OUT_BUFFER)
        pixels = np.empty(shape, dtype)
        layout = PixelFormat(shape[2], DATA_TYPES[dtype], 0, 0)
        self.require("SetImageOutBuffer", byref(layout), c_void_p(pixels.ctypes.data), c_size_t(pixels.nbytes))
        self.require("ProcessInput", status=FULL_IMAGE)
        return pixels


@contextmanager
def open_decoder(data: bytes, threads: int = 1) -> Iterator[Decoder]:
    library = _library()
    with ExitStack() as cleanup:
        runner = c_void_p(library.JxlThreadParallelRunnerCreate(None, c_size_t(threads if threads > 1 else 0)))
        cleanup.callback(library.JxlThreadParallelRunnerDestroy, runner)
        handle = c_void_p(library.JxlDecoderCreate(None))
        cleanup.callback(library.JxlDecoderDestroy, handle)
        if not runner or not handle:
            raise MemoryError
        decoder = Decoder(handle)
        decoder.require("SetParallelRunner", library.JxlThreadParallelRunner, runner)
        decoder.require("SubscribeEvents", BASIC_INFO | COLOR_ENCODING | FULL_IMAGE)
        decoder.require("SetUnpremultiplyAlpha", 1)
        decoder.require("SetInput", data, c_size_t(len(data)))
        yield decoder
