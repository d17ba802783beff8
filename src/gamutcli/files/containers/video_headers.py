"""Reads the bit fields of a video codec's headers, most significant first.

The picture's size and colour in an AV1 stream's sequence header (AV1 specification, sections 5.3 and 5.5).

The colour that an HEVC stream states in its sequence parameter set (ITU-T H.265, 7.3.2.2 and E.2.1).
"""

from typing import NamedTuple


class ColourCodes(NamedTuple):
    """As in ITU-T H.273, where 2 is "unspecified"."""

    primaries: int = 2
    transfer: int = 2


class Bits:
    """Zeros follow the end of the data, and `left` is then negative."""

    def __init__(self, data: bytes) -> None:
        self._value, self.left = int.from_bytes(data), 8 * len(data)

    def take(self, count: int) -> int:
        self.left -= count
        return self._value >> self.left & (1 << count) - 1 if self.left >= 0 else 0

    def take_if_flagged(self, count: int) -> int:
        return self.take(count) if self.take(1) else 0

    def golomb(self) -> int:
        """Some zeros and a one, and then as many bits as there were zeros."""
        zeros = 0
        while zeros < 32 and not self.take(1):
            zeros += 1
        return (1 << zeros) - 1 + self.take(zeros)

    def skip_golombs(self, count: int) -> None:
        for _ in range(min(count, max(self.left, 0))):
            self.golomb()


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


SEQUENCE_PARAMETERS = 33
ARRAYS_START = 22  # in the hvcC box (ISO 14496-15)
MAX_BYTES, MAX_PICTURE_SETS = 4096, 64
STATED_ASPECT = 255


def colour_codes(configuration: bytes) -> ColourCodes:
    """Of the body of an hvcC box."""
    bits = Bits(configuration[ARRAYS_START:MAX_BYTES])
    for _ in range(bits.take(8)):
        kind = bits.take(8) & 63
        for _ in range(bits.take(16)):
            size = bits.take(16)
            if 8 * size > bits.left:
                return ColourCodes()
            unit = bits.take(8 * size).to_bytes(size)
            if kind == SEQUENCE_PARAMETERS:
                return _read_parameters(Bits(unit[2:].replace(b"\0\0\3", b"\0\0")))
    return ColourCodes()


def _read_parameters(bits: Bits) -> ColourCodes:
    _skip_to_usability(bits)
    if not bits.take(1):
        return ColourCodes()
    bits.take(32 if bits.take_if_flagged(8) == STATED_ASPECT else 0)
    bits.take_if_flagged(1)  # overscan
    if not bits.take(1):  # the kind of signal
        return ColourCodes()
    bits.take(4)
    codes = ColourCodes(bits.take(8), bits.take(8)) if bits.take(1) else ColourCodes()
    return codes if bits.left >= 0 else ColourCodes()


def _skip_to_usability(bits: Bits) -> None:
    layers = bits.take(8) >> 1 & 7  # beyond the first
    bits.take(96)  # profile, tier and level
    present = [bits.take(2) for _ in range(8 if layers else 0)][:layers]
    bits.take(sum(88 * (flags >> 1) + 8 * (flags & 1) for flags in present))
    bits.golomb()
    bits.take(1 if bits.golomb() == 3 else 0)  # the chroma format
    bits.skip_golombs(2)  # the size
    bits.skip_golombs(4 * bits.take(1) + 2)  # the crop, and the depths
    order_bits = bits.golomb() + 4
    bits.skip_golombs(3 * (layers + 1 if bits.take(1) else 1) + 6)  # buffers, and the sizes of blocks
    if bits.take_if_flagged(1):
        _skip_scaling_lists(bits)
    bits.take(2)
    if bits.take(1):  # raw samples
        bits.take(8)
        bits.skip_golombs(2)
        bits.take(1)
    _skip_picture_sets(bits)
    if bits.take(1):  # long-term references
        bits.take(bits.golomb() * (order_bits + 1))
    bits.take(2)


def _skip_scaling_lists(bits: Bits) -> None:
    for lists, numbers in ((6, 16), (6, 64), (6, 65), (2, 65)):
        for _ in range(lists):
            bits.skip_golombs(numbers if bits.take(1) else 1)


def _skip_picture_sets(bits: Bits) -> None:
    pictures = 0
    for index in range(min(bits.golomb(), MAX_PICTURE_SETS)):
        if index and bits.take(1):  # predicted from the set before
            bits.take(1)
            bits.golomb()
            pictures = sum(bits.take(1) or bits.take(1) for _ in range(pictures + 1))
            continue
        pictures = min(bits.golomb() + bits.golomb(), MAX_PICTURE_SETS)
        for _ in range(pictures):
            bits.golomb()
            bits.take(1)
