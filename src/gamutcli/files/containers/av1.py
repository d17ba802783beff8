"""The picture's size and colour in an AV1 stream's sequence header (AV1 specification, sections 5.3 and 5.5)."""

from typing import NamedTuple

from gamutcli.files.containers.bits import Bits, ColourCodes

SEQUENCE_HEADER = 1
HEADER_BYTES = 512  # it comes first, or after an empty delimiter


class SequenceHeader(NamedTuple):
    size: tuple[int, int]  # the largest width and height of its frames
    colour: ColourCodes


def sequence_header(start: bytes) -> SequenceHeader | None:
    bits = Bits(start[:HEADER_BYTES])
    while bits.left > 0:
        flags, size = bits.take(8), 0
        bits.take(8 if flags & 4 else 0)  # the extension
        for shift in range(0, 56 if flags & 2 else 0, 7):
            size |= ((byte := bits.take(8)) & 127) << shift
            if byte < 128:
                break
        if flags >> 3 == SEQUENCE_HEADER:
            return _read_header(bits)
        bits.take(8 * min(size, HEADER_BYTES))
    return None


def _read_header(bits: Bits) -> SequenceHeader | None:
    profile, _still_picture, is_short = bits.take(3), bits.take(1), bits.take(1)
    if is_short:
        bits.take(5)  # the level
    else:
        _skip_operating_points(bits)
    width_bits, height_bits = bits.take(4) + 1, bits.take(4) + 1
    size = bits.take(width_bits) + 1, bits.take(height_bits) + 1
    if not is_short:
        bits.take_if_flagged(7)  # the lengths of frame numbers
    bits.take(3)  # tools for still pictures
    if not is_short:
        _skip_video_tools(bits)
    bits.take(3)  # filters
    is_deep = bits.take(1)
    bits.take(1 if is_deep and profile == 2 else 0)  # twelve bits
    bits.take(0 if profile == 1 else 1)  # monochrome
    colour = ColourCodes(bits.take(8), bits.take(8)) if bits.take(1) else ColourCodes()
    return SequenceHeader(size, colour) if bits.left >= 0 else None


def _skip_operating_points(bits: Bits) -> None:
    delay_bits = 0
    if bits.take(1):  # timing
        bits.take(64)
        bits.skip_golombs(bits.take(1))
        if bits.take(1):  # a model of the decoder
            delay_bits = bits.take(5) + 1
            bits.take(42)
    has_display_delays = bits.take(1)
    for _ in range(bits.take(5) + 1):
        bits.take(12)
        bits.take(1 if bits.take(5) > 7 else 0)  # the level, and its tier
        if delay_bits:
            bits.take_if_flagged(2 * delay_bits + 1)
        if has_display_delays:
            bits.take_if_flagged(4)


def _skip_video_tools(bits: Bits) -> None:
    bits.take(4)
    has_order_hints = bits.take(1)
    bits.take(2 * has_order_hints)
    has_screen_tools = bits.take(1) or bits.take(1)  # chosen for each frame, or else for all
    if has_screen_tools and not bits.take(1):
        bits.take(1)
    bits.take(3 * has_order_hints)
