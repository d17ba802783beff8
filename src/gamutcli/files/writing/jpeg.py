"""Baseline 4:4:4 JPEG. A restart marker resets the coder, so strips that were encoded apart join into one scan."""

import struct

import numpy as np

from gamutcli.files.containers import jpeg
from gamutcli.files.framing import frame_in_parts
from gamutcli.files.samples import Pixels
from gamutcli.files.writing.strip import EncodedStrip


def encode_strip(top: int, rgb: Pixels, height: int, quality: int) -> tuple[EncodedStrip, Pixels]:
    """The strip, and its pixels as they will be decoded."""
    import imagecodecs

    # Optimised Huffman tables would differ from strip to strip, and a scan has only one set.
    alone = imagecodecs.jpeg8_encode(
        np.ascontiguousarray(rgb), quality, colorspace="RGB", outcolorspace="YCBCR", subsampling="444", optimize=False
    )
    alone = bytes(alone)
    coding = [segment for segment in jpeg.segments(alone) if not segment.is_metadata]
    scan = coding[-1]
    tables = b""
    if top == 0:
        tables = jpeg.encode_tables(coding, height)
        if len(rgb) < height:  # under 17,000 blocks for any strip of `threads.strips`; the field holds 65,535
            blocks = len(rgb) // 8 * -(-rgb.shape[1] // 8)
            tables = jpeg.encode_tables(coding[:-1], height) + jpeg.encode_segment(jpeg.DRI, struct.pack(">H", blocks))
            tables += jpeg.encode_segment(scan.marker, scan.body)
    data = alone[scan.start + jpeg.HEADER_BYTES + len(scan.body) : scan.end]
    return EncodedStrip(data, tables), imagecodecs.jpeg8_decode(alone)


def payload_segments(text: str) -> list[bytes]:
    return [jpeg.encode_segment(jpeg.COM, part) for part in frame_in_parts(text, jpeg.MAX_BODY)]


def assemble(opening: list[bytes], strips: list[EncodedStrip]) -> list[bytes]:
    pieces = [jpeg.START_OF_IMAGE, *opening, strips[0].tables, strips[0].data]
    for index, strip in enumerate(strips[1:]):
        pieces += [jpeg.restart_marker(index), strip.data]
    return [*pieces, jpeg.END_OF_IMAGE]
