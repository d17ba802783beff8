"""Reads the bit fields of a video codec's headers, most significant first."""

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
