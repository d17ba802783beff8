"""The picture size in an AV1 stream's sequence header (AV1 specification, sections 5.3 and 5.5)."""

SEQUENCE_HEADER = 1
HEADER_BYTES = 512  # it comes first, or after an empty delimiter


class _Bits:
    """Zeros follow the end of the data."""

    def __init__(self, data: bytes) -> None:
        self._value, self.left = int.from_bytes(data), 8 * len(data)

    def take(self, count: int) -> int:
        self.left -= count
        return self._value >> self.left & (1 << count) - 1 if self.left >= 0 else 0


def coded_size(start: bytes) -> tuple[int, int] | None:
    """The largest width and height of its frames. None if it has no header, or one with a video's timing in it."""
    bits = _Bits(start[:HEADER_BYTES])
    while bits.left > 0:
        flags, size = bits.take(8), 0
        bits.take(8 if flags & 4 else 0)  # the extension
        for shift in range(0, 56 if flags & 2 else 0, 7):
            size |= ((byte := bits.take(8)) & 127) << shift
            if byte < 128:
                break
        if flags >> 3 == SEQUENCE_HEADER:
            return _frame_size(bits)
        bits.take(8 * min(size, HEADER_BYTES))
    return None


def _frame_size(bits: _Bits) -> tuple[int, int] | None:
    bits.take(4)  # profile, still picture
    if bits.take(1):  # the short form
        bits.take(5)
    elif bits.take(1):
        return None
    else:
        has_delays = bits.take(1)
        for _ in range(bits.take(5) + 1):  # operating points
            bits.take(12)
            bits.take(1 if bits.take(5) > 7 else 0)
            bits.take(4 if has_delays and bits.take(1) else 0)
    width_bits, height_bits = bits.take(4) + 1, bits.take(4) + 1
    size = bits.take(width_bits) + 1, bits.take(height_bits) + 1
    return size if bits.left >= 0 else None
