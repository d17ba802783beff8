"""Read the headers of the video codecs inside AVIF and HEIC, for what the container may omit or misstate.

AV1's sequence header gives the size and the colour (AV1 specification, sections 5.3 and 5.5). HEVC's sequence parameter
set gives the colour (ITU-T H.265, 7.3.2.2 and E.2.1). Neither has fixed offsets, so most of the code steps over the
fields that come first.
"""

from typing import NamedTuple

AV1_SEQUENCE_HEADER = 1  # The type of its OBU.
AV1_HEADER_BYTES = 512  # Enough, as the header comes first or after an empty delimiter.

HEVC_SEQUENCE_PARAMETERS = 33  # The type of its NAL unit.
HVCC_ARRAYS_START = 22  # Where the arrays of NAL units start in the hvcC box (ISO 14496-15).
MAX_HVCC_BYTES, MAX_PICTURE_SETS = 4096, 64
EXTENDED_SAR = 255  # The code that says that the pixels' aspect ratio follows as two numbers.


class ColourCodes(NamedTuple):
    """The code points of ITU-T H.273, in which 2 means "unspecified"."""

    primaries: int = 2
    transfer: int = 2


class SequenceHeader(NamedTuple):
    """The size and the colour that an AV1 stream states."""

    size: tuple[int, int]  # The largest width and height of its frames.
    colour: ColourCodes


class _Bits:
    """Reads bit fields, most significant bit first. Past the end it returns zeros, and `left` is negative."""

    def __init__(self, data: bytes) -> None:
        self._value, self.left = int.from_bytes(data), 8 * len(data)

    def take(self, count: int) -> int:
        self.left -= count
        return self._value >> self.left & (1 << count) - 1 if self.left >= 0 else 0

    def take_if_flagged(self, count: int) -> int:
        """Read a flag and then, if it is set, a field. Return 0 if it is not."""
        return self.take(count) if self.take(1) else 0

    def golomb(self) -> int:
        """Read an exponential-Golomb code: some zeros, a one, and then as many bits as there were zeros."""
        zeros = 0
        while zeros < 32 and not self.take(1):
            zeros += 1
        return (1 << zeros) - 1 + self.take(zeros)

    def skip_golombs(self, count: int) -> None:
        for _ in range(min(count, max(self.left, 0))):
            self.golomb()


def av1_sequence_header(start: bytes) -> SequenceHeader | None:
    """Parse the sequence header in the first bytes of an AV1 stream. Return None if it is missing or cut short."""
    bits = _Bits(start[:AV1_HEADER_BYTES])
    while bits.left > 0:
        flags, size = bits.take(8), 0
        bits.take(8 if flags & 4 else 0)  # The extension.
        for shift in range(0, 56 if flags & 2 else 0, 7):
            size |= ((byte := bits.take(8)) & 127) << shift
            if byte < 128:
                break
        if flags >> 3 == AV1_SEQUENCE_HEADER:
            return _read_av1_header(bits)
        bits.take(8 * min(size, AV1_HEADER_BYTES))
    return None


def _read_av1_header(bits: _Bits) -> SequenceHeader | None:
    profile, _still_picture, is_short = bits.take(3), bits.take(1), bits.take(1)
    if is_short:
        bits.take(5)  # The level.
    else:
        _skip_operating_points(bits)
    width_bits, height_bits = bits.take(4) + 1, bits.take(4) + 1
    size = bits.take(width_bits) + 1, bits.take(height_bits) + 1
    if not is_short:
        bits.take_if_flagged(7)  # The lengths of frame numbers.
    bits.take(3)  # Tools for still pictures.
    if not is_short:
        _skip_video_tools(bits)
    bits.take(3)  # Filters.
    is_deep = bits.take(1)
    bits.take(1 if is_deep and profile == 2 else 0)  # Whether it has twelve bits.
    bits.take(0 if profile == 1 else 1)  # Monochrome.
    colour = ColourCodes(bits.take(8), bits.take(8)) if bits.take(1) else ColourCodes()
    return SequenceHeader(size, colour) if bits.left >= 0 else None


def _skip_operating_points(bits: _Bits) -> None:
    delay_bits = 0
    if bits.take(1):  # Timing.
        bits.take(64)
        bits.skip_golombs(bits.take(1))
        if bits.take(1):  # The decoder model.
            delay_bits = bits.take(5) + 1
            bits.take(42)
    has_display_delays = bits.take(1)
    for _ in range(bits.take(5) + 1):
        bits.take(12)
        bits.take(1 if bits.take(5) > 7 else 0)  # The level, and its tier.
        if delay_bits:
            bits.take_if_flagged(2 * delay_bits + 1)
        if has_display_delays:
            bits.take_if_flagged(4)


def _skip_video_tools(bits: _Bits) -> None:
    bits.take(4)
    has_order_hints = bits.take(1)
    bits.take(2 * has_order_hints)
    has_screen_tools = bits.take(1) or bits.take(1)  # Either chosen for each frame, or forced on for all.
    if has_screen_tools and not bits.take(1):
        bits.take(1)
    bits.take(3 * has_order_hints)


def hevc_colour_codes(configuration: bytes) -> ColourCodes:
    """Return the colour that the sequence parameter set states. `configuration` is the body of an hvcC box."""
    bits = _Bits(configuration[HVCC_ARRAYS_START:MAX_HVCC_BYTES])
    for _ in range(bits.take(8)):
        kind = bits.take(8) & 63
        for _ in range(bits.take(16)):
            size = bits.take(16)
            if 8 * size > bits.left:
                return ColourCodes()
            unit = bits.take(8 * size).to_bytes(size)
            if kind == HEVC_SEQUENCE_PARAMETERS:
                return _read_hevc_parameters(_Bits(unit[2:].replace(b"\0\0\3", b"\0\0")))
    return ColourCodes()


def _read_hevc_parameters(bits: _Bits) -> ColourCodes:
    _skip_to_vui(bits)
    if not bits.take(1):
        return ColourCodes()
    bits.take(32 if bits.take_if_flagged(8) == EXTENDED_SAR else 0)
    bits.take_if_flagged(1)  # Overscan.
    if not bits.take(1):  # The video signal type is absent.
        return ColourCodes()
    bits.take(4)
    codes = ColourCodes(bits.take(8), bits.take(8)) if bits.take(1) else ColourCodes()
    return codes if bits.left >= 0 else ColourCodes()


def _skip_to_vui(bits: _Bits) -> None:
    """Step over the fields that come before the video usability information (VUI), which holds the colour."""
    layers = bits.take(8) >> 1 & 7  # Sub-layers beyond the first.
    bits.take(96)  # Profile, tier and level.
    present = [bits.take(2) for _ in range(8 if layers else 0)][:layers]
    bits.take(sum(88 * (flags >> 1) + 8 * (flags & 1) for flags in present))
    bits.golomb()
    bits.take(1 if bits.golomb() == 3 else 0)  # The chroma format.
    bits.skip_golombs(2)  # The size.
    bits.skip_golombs(4 * bits.take(1) + 2)  # The crop, and the depths.
    order_bits = bits.golomb() + 4
    bits.skip_golombs(3 * (layers + 1 if bits.take(1) else 1) + 6)  # Buffers, and the sizes of blocks.
    if bits.take_if_flagged(1):
        _skip_scaling_lists(bits)
    bits.take(2)
    if bits.take(1):  # PCM samples.
        bits.take(8)
        bits.skip_golombs(2)
        bits.take(1)
    _skip_picture_sets(bits)
    if bits.take(1):  # Long-term references.
        bits.take(bits.golomb() * (order_bits + 1))
    bits.take(2)


def _skip_scaling_lists(bits: _Bits) -> None:
    for lists, numbers in ((6, 16), (6, 64), (6, 65), (2, 65)):
        for _ in range(lists):
            bits.skip_golombs(numbers if bits.take(1) else 1)


def _skip_picture_sets(bits: _Bits) -> None:
    pictures = 0
    for index in range(min(bits.golomb(), MAX_PICTURE_SETS)):
        if index and bits.take(1):  # Predicted from the set before.
            bits.take(1)
            bits.golomb()
            pictures = sum(bits.take(1) or bits.take(1) for _ in range(pictures + 1))
            continue
        pictures = min(bits.golomb() + bits.golomb(), MAX_PICTURE_SETS)
        for _ in range(pictures):
            bits.golomb()
            bits.take(1)
