"""Baseline 4:4:4 JPEG. A restart marker resets the coder, so strips that were encoded apart join into one scan."""

import struct

import numpy as np

from gamutcli.files.containers import jpeg
from gamutcli.files.deflate import EncodedStrip
from gamutcli.files.framing import frame_in_parts
from gamutcli.files.samples import Pixels

DHT = 0xC4


def encode_strip(top: int, rgb: Pixels, height: int, quality: int) -> tuple[EncodedStrip, Pixels]:
    """The strip as libjpeg encodes it, and its RGB as it will be decoded."""
    import imagecodecs

    # Optimised Huffman tables would differ from strip to strip, and a scan has only one set.
    alone = imagecodecs.jpeg8_encode(
        np.ascontiguousarray(rgb), quality, colorspace="RGB", outcolorspace="YCBCR", subsampling="444", optimize=False
    )
    alone = bytes(alone)
    coding = [segment for segment in jpeg.segments(alone) if not segment.is_metadata]
    data = alone[coding[-1].start + jpeg.HEADER_BYTES + len(coding[-1].body) : coding[-1].end]
    return coded_strip(top, rgb.shape[:2], height, coding, data), imagecodecs.jpeg8_decode(alone)


def coding_segments(width: int, steps: Pixels, huffman_tables: bytes) -> list[jpeg.Segment]:
    """For data that we code ourselves. `steps` is (3, 8, 8), and `huffman_tables` the body of a DHT segment."""
    bodies = {
        jpeg.DQT: b"".join(bytes([index, *table.ravel()[jpeg.ZIGZAG]]) for index, table in enumerate(steps)),
        jpeg.SOF0: struct.pack(">BHHB", 8, 0, width, 3) + bytes([1, 0x11, 0, 2, 0x11, 1, 3, 0x11, 2]),
        DHT: huffman_tables,
        jpeg.SOS: bytes([3, 1, 0x00, 2, 0x11, 3, 0x11, 0, 63, 0]),
    }
    return [jpeg.Segment(marker, body, 0, 0) for marker, body in bodies.items()]


def decode_rows(count: int, coding: list[jpeg.Segment], data: bytes) -> Pixels:
    """The YCbCr that libjpeg reads from rows that we coded ourselves."""
    import imagecodecs

    alone = b"".join([jpeg.START_OF_IMAGE, jpeg.encode_tables(coding, count), data, jpeg.END_OF_IMAGE])
    return np.asarray(imagecodecs.jpeg8_decode(alone, colorspace="YCBCR", outcolorspace="YCBCR"))


def payload_segments(text: str) -> list[bytes]:
    return [jpeg.encode_segment(jpeg.COM, part) for part in frame_in_parts(text, jpeg.MAX_BODY)]


def coded_strip(top: int, shape: tuple[int, ...], height: int, coding: list[jpeg.Segment], data: bytes) -> EncodedStrip:
    if top > 0:
        return EncodedStrip(data)
    if shape[0] < height:  # under 17,000 blocks for any strip of `threads.strips`; the field holds 65,535
        blocks = shape[0] // 8 * -(-shape[1] // 8)
        coding = [*coding[:-1], jpeg.Segment(jpeg.DRI, struct.pack(">H", blocks), 0, 0), coding[-1]]
    return EncodedStrip(data, jpeg.encode_tables(coding, height))


def assemble(opening: list[bytes], strips: list[EncodedStrip]) -> list[bytes]:
    pieces = [jpeg.START_OF_IMAGE, *opening, strips[0].tables, strips[0].data]
    for index, strip in enumerate(strips[1:]):
        pieces += [jpeg.restart_marker(index), strip.data]
    return [*pieces, jpeg.END_OF_IMAGE]
