"""Read AVIF files of 8, 10 or 12 bits. libavif decodes the pixels; the crop and the orientation are applied here."""

import struct

import imagecodecs
import numpy as np

from gamutcli.errors import InputError
from gamutcli.files.containers import boxes, video_headers
from gamutcli.files.containers.source import ByteSource, damaged
from gamutcli.files.metadata.collector import Collector
from gamutcli.files.reading import heif
from gamutcli.files.reading.decoded import Decoded
from gamutcli.files.reading.guard import codec_errors
from gamutcli.files.samples import Pixels, full_range, split_alpha

LIBAVIF_PIXELS = 16384 * 16384
LIBAVIF_SIDE = 32768
SMALL_PICTURE = 4096 * 4096

size = heif.size


def decode(source: ByteSource, found: Collector, threads: int) -> Decoded:
    width, height = size(source)
    if width * height > LIBAVIF_PIXELS or max(width, height) > LIBAVIF_SIDE:
        raise InputError(f"{width} x {height} pixels is more than the AVIF decoder takes; export it as TIFF")
    data = source.read_all()
    properties = heif.collect(data, found)
    _check_coded_size(data)
    if boxes.is_sequence(data):  # Asked for one frame, imagecodecs writes all of them into a buffer that holds one.
        data = boxes.without_sequence(data)
    with codec_errors():
        pixels = np.atleast_3d(imagecodecs.avif_decode(data, numthreads=threads))
    pixels = full_range(pixels, 8 if pixels.dtype == np.uint8 else _high_bit_depth(dict(properties).get(b"av1C", b"")))
    for kind, body in properties:
        if kind == b"clap" and len(body) == 32:
            pixels = _crop(pixels, body)
    pixels = heif.apply_orientation(pixels, properties)
    return Decoded(*split_alpha(pixels), lambda: heif.stated_profile(properties), srgb_by_default=True)


def _check_coded_size(data: bytes) -> None:
    """Refuse a file whose AV1 stream is far smaller or far larger than its container claims.

    libavif would enlarge a small picture to the claimed size, or decode a huge one and shrink it.
    """
    properties, start = boxes.Items(data).first_coded(video_headers.AV1_HEADER_BYTES)
    if header := video_headers.av1_sequence_header(start):
        (width, height), coded = heif.stated_size(properties), header.size
        if (
            width > 2 * coded[0]
            or height > 2 * coded[1]
            or coded[0] * coded[1] > max(4 * width * height, SMALL_PICTURE)
        ):
            raise damaged(f"it claims {width} x {height} pixels, and holds {coded[0]} x {coded[1]}")


def _high_bit_depth(configuration: bytes) -> int:
    """Return 10 or 12, as the body of the av1C box says."""
    if len(configuration) < 3 or not configuration[2] & 0x40:
        raise damaged("its bit depth is stated in two ways")
    return 12 if configuration[2] & 0x20 else 10


def _crop(pixels: Pixels, aperture: bytes) -> Pixels:
    """Apply a `clap` box. Its four fractions are the width, the height, and the centre's offset from the picture's."""
    fractions = struct.unpack(">IIIIiIiI", aperture)
    width, height, across, down = (a / max(b, 1) for a, b in zip(fractions[::2], fractions[1::2], strict=True))
    left, top = round(across + (pixels.shape[1] - width) / 2), round(down + (pixels.shape[0] - height) / 2)
    cropped = pixels[max(top, 0) : top + round(height), max(left, 0) : left + round(width)]
    if not cropped.size:
        raise damaged("its crop is empty")
    return cropped
