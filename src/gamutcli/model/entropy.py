"""The latents' adaptive binary arithmetic code. One routine both writes and reads, so the two cannot disagree."""

from bisect import bisect_left
from collections import defaultdict

import numpy as np

from gamutcli.model.features import Grid, Shape

SPAN = 16
LARGEST = 127
ACTIVITY_LIMITS = (0, 1, 2, 3, 5, 7, 10, 14, 20, 30, 48)
RUNGS = 12
SLOWEST = 8
LOOK_AHEAD = 3  # a decoder reads this many bytes past the end of a whole code
CUT_SHORT = "the code ends before the grids do"


def encode_grids(values: Grid, shapes: list[Shape]) -> bytes:
    """`values` are the grids end to end, each value within -127..127."""
    coder = _Coder(None)
    _code_grids(coder, values, shapes)
    return bytes([*coder.written, coder.high >> 24])


def decode_grids(code: bytes, shapes: list[Shape]) -> Grid:
    """Raises ValueError if the code ends before the grids do."""
    return _code_grids(_Coder(code), np.zeros(sum(rows * columns for rows, columns in shapes), np.int8), shapes)


class _Coder:
    def __init__(self, code: bytes | None) -> None:
        self.decoding = code is not None
        self.low, self.high = 0, 0xFFFFFFFF
        self.unread = iter((code or b"") + bytes(LOOK_AHEAD))
        self.window = int.from_bytes(bytes(self._next_byte() for _ in range(4)))
        self.written = bytearray()
        self.odds: dict[tuple[object, ...], list[int]] = defaultdict(lambda: [32768, 2])

    def _next_byte(self) -> int:
        byte = next(self.unread, None)
        if byte is None and self.decoding:
            raise ValueError(CUT_SHORT)
        return byte or 0

    def bit(self, bit: bool, *context: object) -> bool:
        """Writes `bit`, or reads one in its place."""
        odds = self.odds[context]
        zero, seen = odds
        middle = self.low + ((self.high - self.low) * zero >> 16)
        if self.decoding:
            bit = self.window > middle
        pace = seen.bit_length() - 1
        odds[1] += pace < SLOWEST
        if bit:
            self.low, odds[0] = middle + 1, zero - (zero >> pace)
        else:
            self.high, odds[0] = middle, zero + (65535 - zero >> pace)
        while self.low >> 24 == self.high >> 24:
            self.written.append(self.low >> 24)
            self.window = (self.window << 8 | self._next_byte()) & 0xFFFFFFFF
            self.low, self.high = self.low << 8 & 0xFFFFFFFF, (self.high << 8 | 255) & 0xFFFFFFFF
        return bit


def _code_grids(coder: _Coder, values: Grid, shapes: list[Shape]) -> Grid:
    coded, start = np.empty_like(values), 0
    for rows, columns in shapes:
        coder.odds.clear()
        second = above = [0] * (columns + 3)  # two zeros before each row and one after
        for _ in range(rows):
            row = [0, 0, *values[start : start + columns].tolist(), 0]
            busy = False
            for left in range(2, columns + 2, SPAN):
                right = min(left + SPAN, columns + 2)
                busy = coder.bit(any(row[left:right]), "span", any(above[left:right]), busy)
                for x in range(left, right if busy else left):
                    near = 2 * (abs(row[x - 1]) + abs(above[x]))
                    far = abs(above[x - 1]) + abs(above[x + 1]) + abs(row[x - 2]) + abs(second[x])
                    row[x] = _code_value(coder, row[x], bisect_left(ACTIVITY_LIMITS, near + far), row[x - 1] + above[x])
            coded[start : start + columns] = row[2:-1]
            second, above, start = above, row, start + columns
    return coded


def _code_value(coder: _Coder, value: int, activity: int, lean: int) -> int:
    if not coder.bit(value != 0, "zero", activity):
        return 0
    negative = coder.bit(value < 0, "sign", max(-3, min(lean, 3)))
    agrees, size = lean < 0 if negative else lean > 0, 1
    while size < LARGEST and coder.bit(abs(value) > size, "size", activity, agrees, min(size, RUNGS - 1)):
        size += 1
    return -size if negative else size
