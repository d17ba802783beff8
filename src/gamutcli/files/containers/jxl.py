"""Find JPEG XL's codestream, and parse the header that it starts with (ISO 18181-1; field names as in libjxl)."""

from dataclasses import dataclass

from gamutcli.files.containers.boxes import boxes
from gamutcli.files.containers.source import Bytes, damaged, truncated

SIGNATURE = b"\xff\x0a"
ASPECT_RATIOS = ((1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))
ALPHA, SPOT_COLOUR, BLACK, COLOUR_FILTER = 0, 2, 4, 5  # Kinds of extra channel.
CHANNEL_NAMES = {ALPHA: "a second alpha", 1: "depth", 3: "a selection", COLOUR_FILTER: "raw samples", 6: "thermal"}
GREY, XYB = 1, 2  # Colour spaces.
CUSTOM = 2  # A white point or primaries given as coordinates.

# A number is stored as two bits that choose one of four (offset, count of bits) pairs, and then those bits.
Coding = tuple[tuple[int, int], ...]
ENUM = ((0, 0), (1, 0), (2, 4), (18, 6))
SIDE = ((1, 9), (1, 13), (1, 18), (1, 30))
PREVIEW_SIDE = ((1, 6), (65, 8), (321, 10), (1345, 12))
PREVIEW_EIGHTHS = ((16, 0), (32, 0), (1, 5), (33, 9))
TICKS_NUMERATOR = ((100, 0), (1000, 0), (1, 10), (1, 30))
TICKS_DENOMINATOR = ((1, 0), (1001, 0), (1, 8), (1, 10))
LOOPS = ((0, 0), (0, 3), (0, 16), (0, 32))
INTEGER_BITS = ((8, 0), (10, 0), (12, 0), (1, 6))
FLOAT_BITS = ((32, 0), (16, 0), (24, 0), (1, 6))
CHANNEL_COUNT = ((0, 0), (1, 0), (2, 4), (1, 12))
CHANNEL_SHIFT = ((0, 0), (3, 0), (4, 0), (1, 3))
NAME_LENGTH = ((0, 0), (0, 4), (16, 5), (48, 10))
FILTER_CHANNEL = ((1, 0), (0, 2), (3, 4), (19, 8))
COORDINATE = ((0, 19), (1 << 19, 19), (1 << 20, 20), (1 << 21, 21))


@dataclass
class Header:
    """What the codestream's header says. The defaults are those of the format."""

    width: int  # Of the upright picture.
    height: int
    orientation: int = 1  # As in EXIF.
    bits: int = 8
    floats: bool = False
    grey: bool = False
    alpha: bool = False
    premultiplied: bool = False
    black: bool = False  # The K of CMYK.
    unused_channels: tuple[str, ...] = ()  # Spot colours are not among them, as libjxl paints those in.
    pixel_aspect: float = 1.0  # Width over height, as stored.
    animated: bool = False
    xyb: bool = True  # Whether it is coded in XYB, the colour space of lossy JPEG XL.
    has_icc: bool = False
    transfer: int | None = 13  # As in ITU-T H.273; None for a gamma or an ICC profile.

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.height, self.width, (1 if self.grey else 3) + self.alpha


def codestream(data: Bytes, max_bytes: int | None = None) -> bytes:
    """Return the codestream, taken out of its boxes if it has any, or only its first `max_bytes`."""
    if data[:2] == SIGNATURE:
        return data[:max_bytes]
    stream = bytearray()
    for kind, body in boxes(data):
        if kind in (b"jxlc", b"jxlp") and (max_bytes is None or len(stream) < max_bytes):
            start = body.start + 4 * (kind == b"jxlp")  # A part starts with its number.
            stream += data[start : body.stop if max_bytes is None else min(body.stop, start + max_bytes)]
    return bytes(stream[:max_bytes])


def holds_jpeg(data: Bytes) -> bool:
    """Whether a JPEG was packed into it without loss."""
    return data[:2] != SIGNATURE and any(kind == b"jbrd" for kind, _ in boxes(data))


def read_header(stream: bytes) -> Header:
    if not stream.startswith(SIGNATURE):
        raise damaged("it holds no JPEG XL picture") if len(stream) >= 2 else truncated()
    bits = _Bits(stream, start=16)
    header = Header(*_read_size(bits))
    if bits.take(1):  # Every other field has its default.
        return header
    if bits.take(1):
        _read_extra_fields(bits, header)
    header.bits, header.floats = _read_depth(bits)
    bits.take(1)  # A hint for decoders.
    for index in range(bits.number(CHANNEL_COUNT)):
        kind, premultiplied = _read_extra_channel(bits)
        header.black |= kind == BLACK
        if kind == ALPHA and not header.alpha:
            header.alpha, header.premultiplied = True, premultiplied
        elif kind != SPOT_COLOUR:
            header.unused_channels += (f"extra channel {index + 1} ({CHANNEL_NAMES.get(kind, 'of no known kind')})",)
    header.xyb = bool(bits.take(1))
    if not bits.take(1):
        _read_colour(bits, header)
    return header


class _Bits:
    """Reads bit fields, least significant bit first."""

    def __init__(self, data: bytes, start: int) -> None:
        self._data, self._position = data, start

    def take(self, count: int) -> int:
        first, shift = divmod(self._position, 8)
        self._position += count
        if self._position > 8 * len(self._data):
            raise truncated()
        return int.from_bytes(self._data[first : self._position // 8 + 1], "little") >> shift & (1 << count) - 1

    def number(self, coding: Coding) -> int:
        offset, count = coding[self.take(2)]
        return offset + self.take(count)


def _read_size(bits: _Bits) -> tuple[int, int]:
    """Return the width and the height."""
    small = bits.take(1)
    height = 8 * (bits.take(5) + 1) if small else bits.number(SIDE)
    if ratio := bits.take(3):
        across, down = ASPECT_RATIOS[ratio - 1]
        return height * across // down, height
    return 8 * (bits.take(5) + 1) if small else bits.number(SIDE), height


def _read_extra_fields(bits: _Bits, header: Header) -> None:
    header.orientation = bits.take(3) + 1
    if bits.take(1):  # The intrinsic size, at which to show the picture.
        width, height = _read_size(bits)
        if abs(width * header.height - height * header.width) > max(header.width, header.height):  # More than rounding.
            header.pixel_aspect = width * header.height / (height * header.width)
    if header.orientation >= 5:
        header.width, header.height = header.height, header.width
    if bits.take(1):  # A preview.
        side = PREVIEW_EIGHTHS if bits.take(1) else PREVIEW_SIDE
        bits.number(side)
        if not bits.take(3):
            bits.number(side)
    if bits.take(1):
        header.animated = True
        for coding in (TICKS_NUMERATOR, TICKS_DENOMINATOR, LOOPS):
            bits.number(coding)
        bits.take(1)  # Whether it has time codes.


def _read_depth(bits: _Bits) -> tuple[int, bool]:
    """Return the bits per sample, and whether the samples are floats."""
    if not bits.take(1):
        return bits.number(INTEGER_BITS), False
    depth = bits.number(FLOAT_BITS)
    bits.take(4)  # The bits of the exponent.
    return depth, True


def _read_extra_channel(bits: _Bits) -> tuple[int, bool]:
    """Return the channel's kind, and whether the colours are premultiplied by it."""
    if bits.take(1):
        return ALPHA, False
    kind = bits.number(ENUM)
    _read_depth(bits)
    bits.number(CHANNEL_SHIFT)
    bits.take(8 * bits.number(NAME_LENGTH))
    if kind == SPOT_COLOUR:
        bits.take(4 * 16)
    elif kind == COLOUR_FILTER:
        bits.number(FILTER_CHANNEL)
    return kind, kind == ALPHA and bool(bits.take(1))


def _read_colour(bits: _Bits, header: Header) -> None:
    header.has_icc, space = bool(bits.take(1)), bits.number(ENUM)
    header.grey, header.transfer = space == GREY, None
    if header.has_icc or space == XYB:
        return
    for coordinates in (2,) if header.grey else (2, 6):  # First the white point, then the primaries.
        if bits.number(ENUM) == CUSTOM:
            for _ in range(coordinates):
                bits.number(COORDINATE)
    if not bits.take(1):
        header.transfer = bits.number(ENUM)
