"""How densely pixels lie, across and down. With no unit, that gives only their shape."""

from fractions import Fraction
from typing import NamedTuple

Pair = tuple[float, float]

SQUARE = 0.002  # a shape within this of 1 comes from rounding
MOST_OBLONG = 16  # beyond any lens or fax: such numbers are debris
MOST_DPI = 1e6


class Resolution(NamedTuple):
    across: float
    down: float
    per_inch: bool

    @classmethod
    def of_shape(cls, pixel_aspect: float) -> "Resolution":
        """In whole numbers that JFIF can hold."""
        ratio = Fraction(pixel_aspect).limit_denominator(0xFFFF // MOST_OBLONG)
        return cls(ratio.denominator, ratio.numerator, False)

    def in_16_bits(self) -> "Resolution":
        """Where rounding would change the pixels' shape, the unit is given up for it."""
        across, down = (min(round(value), 0xFFFF) for value in self[:2])
        shape = self.down / self.across
        if _is_oblong(shape) and abs(down / across / shape - 1) > SQUARE:
            return self.of_shape(shape)
        return Resolution(across, down, self.per_inch)


class ResolutionReader:
    """The first plausible resolution stands. So does the first oblong shape, as writers put square by default."""

    def __init__(self) -> None:
        self._dpi: Pair | None = None
        self.pixel_aspect = 1.0  # width over height

    def add(self, across: float, down: float, per_inch: bool = True) -> None:
        if not (across > 0 and down > 0):
            return
        if per_inch and self._dpi is None and 1 < min(across, down) <= max(across, down) < MOST_DPI:
            self._dpi = (across, down)
        if self.pixel_aspect == 1 and _is_oblong(down / across):
            self.pixel_aspect = down / across

    @property
    def dpi(self) -> Pair | None:
        if self._dpi is None or self.pixel_aspect in (1, self._dpi[1] / self._dpi[0]):
            return self._dpi
        least = min(self._dpi) if max(self._dpi) * MOST_OBLONG < MOST_DPI else 72
        return max(least, least / self.pixel_aspect), max(least, least * self.pixel_aspect)


def _is_oblong(shape: float) -> bool:
    return abs(shape - 1) > SQUARE and 1 / MOST_OBLONG <= shape <= MOST_OBLONG
