"""Where the points and boxes of a picture go when it is turned upright or scaled."""

from typing import NamedTuple, TypeVar

Size = tuple[int, int]  # width, height
Item = TypeVar("Item")


class Transform(NamedTuple):
    """Coordinates count from the top left corner: in pixels, or else as shares of the width and height."""

    orientation: int  # as in EXIF
    before: Size
    after: Size

    def axes(self, across: Item, down: Item) -> tuple[Item, Item]:
        return (down, across) if self.orientation >= 5 else (across, down)

    @property
    def scales(self) -> tuple[float, float]:
        width, height = self.axes(*self.before)
        return self.after[0] / width, self.after[1] / height

    def point(self, x: float, y: float, in_pixels: bool) -> tuple[float, float]:
        if in_pixels:
            x, y = self.point(x / self.before[0], y / self.before[1], False)
            return x * self.after[0], y * self.after[1]
        x, y = self.axes(x, y)
        return 1 - x if self.orientation in (2, 3, 6, 7) else x, 1 - y if self.orientation in (3, 4, 7, 8) else y

    def extent(self, width: float, height: float, in_pixels: bool) -> tuple[float, float]:
        width, height = self.axes(width, height)
        return (width * self.scales[0], height * self.scales[1]) if in_pixels else (width, height)

    def box(self, left: float, top: float, width: float, height: float, in_pixels: bool) -> tuple[float, ...]:
        x, y = self.point(left + width / 2, top + height / 2, in_pixels)
        width, height = self.extent(width, height, in_pixels)
        return x - width / 2, y - height / 2, width, height

    def subject(self, numbers: list[int]) -> list[int]:
        """EXIF's SubjectArea: a centre, then nothing, a diameter, or a width and height. ValueError if it is none."""
        x, y, *sides = numbers
        if len(sides) > 2 or not (0 <= x <= self.before[0] and 0 <= y <= self.before[1]):
            raise ValueError("not an area of this picture")
        centre = [min(round(value), side - 1) for value, side in zip(self.point(x, y, True), self.after, strict=True)]
        extent = self.extent(sides[0], sides[-1], True)[: len(sides)] if sides else ()
        return centre + [max(round(side), 1) for side in extent]
