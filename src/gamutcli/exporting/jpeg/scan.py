"""Builds a baseline 4:4:4 JPEG from strips that were encoded separately.

A restart marker resets the entropy coder, so the strips join into one scan. The *coding* segments are those that a
decoder needs before the scan: the tables, and the headers of the frame and the scan.
"""

import struct

import numpy as np

from gamutcli.files.containers import jpeg
from gamutcli.files.deflate import EncodedStrip
from gamutcli.files.framing import frame_in_parts
from gamutcli.files.samples import Pixels

DHT = 0xC4  # The marker of the Huffman tables.


def encode_strip(top: int, rgb: Pixels, height: int, quality: int) -> tuple[EncodedStrip, Pixels]:
    """Encode a strip with libjpeg. Return it, and its RGB as it will be decoded. `height` is the whole picture's."""
    import imagecodecs

    # Optimised Huffman tables would differ from strip to strip, and a scan has only one set.
    strip_jpeg = imagecodecs.jpeg8_encode(
        np.ascontiguousarray(rgb), quality, colorspace="RGB", outcolorspace="YCBCR", subsampling="444", optimize=False
    )
    strip_jpeg = bytes(strip_jpeg)
    coding = [segment for segment in jpeg.segments(strip_jpeg) if not segment.is_metadata]
    data = strip_jpeg[coding[-1].start + jpeg.HEADER_BYTES + len(coding[-1].body) : coding[-1].end]
    return coded_strip(top, rgb.shape[:2], height, coding, data), imagecodecs.jpeg8_decode(strip_jpeg)


def coding_segments(width: int, steps: Pixels, huffman_tables: bytes) -> list[jpeg.Segment]:
    """Return the coding segments for data from gamut's own encoder.

    `steps` is (3, 8, 8), and `huffman_tables` is the body of a DHT segment. The frame's height is filled in later.
    """
    bodies = {
        jpeg.DQT: b"".join(bytes([index, *table.ravel()[jpeg.ZIGZAG]]) for index, table in enumerate(steps)),
        jpeg.SOF0: struct.pack(">BHHB", 8, 0, width, 3) + bytes([1, 0x11, 0, 2, 0x11, 1, 3, 0x11, 2]),
        DHT: huffman_tables,
        jpeg.SOS: bytes([3, 1, 0x00, 2, 0x11, 3, 0x11, 0, 63, 0]),
    }
    return [jpeg.Segment(marker, body, 0, 0) for marker, body in bodies.items()]


def decode_rows(count: int, coding: list[jpeg.Segment], data: bytes) -> Pixels:
    """Return the YCbCr that libjpeg decodes from `count` rows of coded data."""
    import imagecodecs

    strip_jpeg = b"".join([jpeg.START_OF_IMAGE, jpeg.encode_tables(coding, count), data, jpeg.END_OF_IMAGE])
    return np.asarray(imagecodecs.jpeg8_decode(strip_jpeg, colorspace="YCBCR", outcolorspace="YCBCR"))


def payload_segments(text: str) -> list[bytes]:
    """Return the comment segments that carry a payload's text."""
    return [jpeg.encode_segment(jpeg.COM, part) for part in frame_in_parts(text, jpeg.MAX_BODY)]


def coded_strip(top: int, shape: tuple[int, ...], height: int, coding: list[jpeg.Segment], data: bytes) -> EncodedStrip:
    """Wrap a strip's coded data. The first strip also carries the coding segments, and any restart interval."""
    if top > 0:
        return EncodedStrip(data)
    if shape[0] < height:
        # The field holds up to 65,535, and any strip of `threads.strips` has under 17,000 blocks.
        blocks = shape[0] // 8 * -(-shape[1] // 8)
        coding = [*coding[:-1], jpeg.Segment(jpeg.DRI, struct.pack(">H", blocks), 0, 0), coding[-1]]
    return EncodedStrip(data, jpeg.encode_tables(coding, height))


def assemble(opening: list[bytes], strips: list[EncodedStrip]) -> list[bytes]:
    """Return the pieces of a JPEG that has the `opening` segments and then these strips."""
    pieces = [jpeg.START_OF_IMAGE, *opening, strips[0].tables, strips[0].data]
    for index, strip in enumerate(strips[1:]):
        pieces += [jpeg.restart_marker(index), strip.data]
    return [*pieces, jpeg.END_OF_IMAGE]
