"""The adaptive binary arithmetic code of the latent grids, in plain Python. It is the reference for csrc/entropy.c.

One routine both encodes and decodes, so the two cannot disagree. The local names are those of docs/format.md.
"""

from bisect import bisect_left
from collections import defaultdict

import numpy as np

from gamutcli.model.features import Grid, Shape

SPAN = 16  # One bit says whether a run of this many nodes is all zero.
MAX_MAGNITUDE = 127
ACTIVITY_LIMITS = (0, 1, 2, 3, 5, 7, 10, 14, 20, 30, 48)  # These sort a node's neighbourhood into 12 classes.
MAGNITUDE_CONTEXTS = 12  # Magnitudes are coded in unary, and the bits from the 11th on share a context.
MAX_PACE = 8  # A context adapts ever more slowly, down to 2 ** -MAX_PACE of the way for each bit.
LOOK_AHEAD = 3  # A decoder reads this many bytes past the end of a complete code.
CUT_SHORT = "the code ends before the grids do"


def encode_grids(values: Grid, shapes: list[Shape]) -> bytes:
    """Encode the grids, which lie end to end in `values`. Each value must be within -127..127."""
    coder = _Coder(None)
    _code_grids(coder, values, shapes)
    return bytes([*coder.written, coder.high >> 24])


def decode_grids(code: bytes, shapes: list[Shape]) -> Grid:
    """Return the grids' values end to end. Raises ValueError if the code ends before the grids do."""
    return _code_grids(_Coder(code), np.zeros(sum(rows * columns for rows, columns in shapes), np.int8), shapes)


class _Coder:
    """A binary arithmetic coder with a 32-bit range. It decodes `code`, or encodes if that is None."""

    def __init__(self, code: bytes | None) -> None:
        self.decoding = code is not None
        self.low, self.high = 0, 0xFFFFFFFF
        self.unread = iter((code or b"") + bytes(LOOK_AHEAD))
        self.window = int.from_bytes(bytes(self._next_byte() for _ in range(4)))
        self.written = bytearray()
        # For each context: the chance of a 0 out of 65,536, and a count that sets how fast that adapts.
        self.contexts: dict[tuple[object, ...], list[int]] = defaultdict(lambda: [32768, 2])

    def _next_byte(self) -> int:
        byte = next(self.unread, None)
        if byte is None and self.decoding:
            raise ValueError(CUT_SHORT)
        return byte or 0

    def bit(self, bit: bool, *context: object) -> bool:
        """Encode `bit` and return it. When decoding, ignore it and return the bit that is read."""
        state = self.contexts[context]
        zero, seen = state
        middle = self.low + ((self.high - self.low) * zero >> 16)
        if self.decoding:
            bit = self.window > middle
        pace = seen.bit_length() - 1
        state[1] += pace < MAX_PACE
        if bit:
            self.low, state[0] = middle + 1, zero - (zero >> pace)
        else:
            self.high, state[0] = middle, zero + (65535 - zero >> pace)
        # Once both ends of the range have the same top byte, that byte is final.
        while self.low >> 24 == self.high >> 24:
            self.written.append(self.low >> 24)
            self.window = (self.window << 8 | self._next_byte()) & 0xFFFFFFFF
            self.low, self.high = self.low << 8 & 0xFFFFFFFF, (self.high << 8 | 255) & 0xFFFFFFFF
        return bit


def _code_grids(coder: _Coder, values: Grid, shapes: list[Shape]) -> Grid:
    """Pass every node through the coder, and return the values. When decoding, `values` are placeholders."""
    coded, start = np.empty_like(values), 0
    for rows, columns in shapes:
        coder.contexts.clear()
        two_above = above = [0] * (columns + 3)  # Each row is padded with two zeros before it and one after.
        for _ in range(rows):
            row = [0, 0, *values[start : start + columns].tolist(), 0]
            busy = False
            for left in range(2, columns + 2, SPAN):
                right = min(left + SPAN, columns + 2)
                busy = coder.bit(any(row[left:right]), "span", any(above[left:right]), busy)
                for x in range(left, right if busy else left):
                    near = 2 * (abs(row[x - 1]) + abs(above[x]))
                    far = abs(above[x - 1]) + abs(above[x + 1]) + abs(row[x - 2]) + abs(two_above[x])
                    activity = bisect_left(ACTIVITY_LIMITS, near + far)
                    row[x] = _code_value(coder, row[x], activity, lean=row[x - 1] + above[x])
            coded[start : start + columns] = row[2:-1]
            two_above, above, start = above, row, start + columns
    return coded


def _code_value(coder: _Coder, value: int, activity: int, lean: int) -> int:
    """Code one node: whether it is zero, then its sign, then its magnitude in unary.

    `activity` is the class of its neighbours' magnitudes. `lean`, the sum of the nearest two, predicts its sign.
    """
    if not coder.bit(value != 0, "zero", activity):
        return 0
    negative = coder.bit(value < 0, "sign", max(-3, min(lean, 3)))
    agrees = lean < 0 if negative else lean > 0
    size = 1
    while size < MAX_MAGNITUDE and coder.bit(
        abs(value) > size, "size", activity, agrees, min(size, MAGNITUDE_CONTEXTS - 1)
    ):
        size += 1
    return -size if negative else size
