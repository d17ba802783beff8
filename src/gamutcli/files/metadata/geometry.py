"""Update the metadata that refers to positions or sizes in a picture when the picture is turned upright or scaled."""

import re
from dataclasses import replace
from typing import NamedTuple, TypeVar

from gamutcli.files.containers.ifd import RATIONAL, SHORT, Tag
from gamutcli.files.metadata import iptc
from gamutcli.files.metadata.exif_tags import DESCRIPTION, FOCAL_PLANE_X, FOCAL_PLANE_Y, SUBJECT_AREA, SUBJECT_LOCATION
from gamutcli.files.metadata.record import Metadata, left_out
from gamutcli.notices import Notice
from gamutcli.pixels.picture import Size

Item = TypeVar("Item")

IPTC_ORIENTATION = (2, 131)
# Scientific programs keep the picture's dimensions in its description, and read the pixels by them.
_DIMENSIONS = rb'(?s)\{.*"shape": ?\[|ImageJ=|<\?xml.*<OME\b'
_ONLY_DIMENSIONS = rb'\{"shape": \[[\d, ]*]}\0*'


class Transform(NamedTuple):
    """Maps coordinates through a change of orientation and size.

    Coordinates count from the top left corner, either in pixels or as fractions of the width and height.
    """

    orientation: int  # As in EXIF.
    before: Size
    after: Size

    def axes(self, across: Item, down: Item) -> tuple[Item, Item]:
        """Return a horizontal and a vertical value, swapped if the orientation swaps the axes."""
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
        """Map a width and a height."""
        width, height = self.axes(width, height)
        return (width * self.scales[0], height * self.scales[1]) if in_pixels else (width, height)

    def box(self, left: float, top: float, width: float, height: float, in_pixels: bool) -> tuple[float, ...]:
        x, y = self.point(left + width / 2, top + height / 2, in_pixels)
        width, height = self.extent(width, height, in_pixels)
        return x - width / 2, y - height / 2, width, height

    def subject(self, numbers: list[int]) -> list[int]:
        """Map EXIF's SubjectArea: a centre, followed by nothing, a diameter, or a width and height.

        Raises ValueError if the numbers are not an area of this picture.
        """
        x, y, *sides = numbers
        if len(sides) > 2 or not (0 <= x <= self.before[0] and 0 <= y <= self.before[1]):
            raise ValueError("not an area of this picture")
        centre = [min(round(value), side - 1) for value, side in zip(self.point(x, y, True), self.after, strict=True)]
        extent = self.extent(sides[0], sides[-1], True)[: len(sides)] if sides else ()
        return centre + [max(round(side), 1) for side in extent]


def orient_metadata(metadata: Metadata, orientation: int, upright: Size) -> Metadata:
    """Return the metadata for the upright form of a picture that was stored with this EXIF orientation."""
    return _transformed(metadata, Transform(orientation, upright[::-1] if orientation >= 5 else upright, upright))


def scale_metadata(metadata: Metadata, before: Size, after: Size) -> Metadata:
    """Return the metadata for a scaled picture. The resolution in dots per inch stays as it is."""
    return _transformed(metadata, Transform(1, before, after))


def _transformed(metadata: Metadata, transform: Transform) -> Metadata:
    if transform.orientation == 1 and transform.before == transform.after:
        return metadata
    tags, lost = dict(metadata.exif_tags), []
    for code in sorted(tags.keys() & {SUBJECT_AREA, SUBJECT_LOCATION}):
        try:
            tags[code] = Tag.of(SHORT, *transform.subject(tags[code].numbers))
        except (ValueError, OverflowError):
            del tags[code]
            lost.append("SubjectArea" if code == SUBJECT_AREA else "SubjectLocation")
    densities = [tags.pop(code, None) for code in (FOCAL_PLANE_X, FOCAL_PLANE_Y)]
    for code, tag, scale in zip(
        (FOCAL_PLANE_X, FOCAL_PLANE_Y), transform.axes(*densities), transform.scales, strict=True
    ):
        if tag:
            tags[code] = _scaled(tag, scale)
    packet = metadata.xmp
    if packet:
        # The XML parser is slow to import.
        from gamutcli.files.metadata import xmp, xmp_regions

        packet = xmp.edited(packet, lambda tree: lost.extend(xmp_regions.move(tree, transform)))
    metadata = _without_dimensions(metadata)
    return replace(
        metadata,
        exif_tags=tags,
        iptc=_with_iptc_orientation(metadata.iptc, *transform.after),
        xmp=packet,
        dpi=metadata.dpi and transform.axes(*metadata.dpi),
        pixel_aspect=1 / metadata.pixel_aspect if transform.orientation >= 5 else metadata.pixel_aspect,
        warnings=(*metadata.warnings, *left_out("regions that do not fit the picture", lost)),
    )


def _without_dimensions(metadata: Metadata) -> Metadata:
    """Drop a description that states the picture's old dimensions, with a warning if it says anything else too."""
    tags = dict(metadata.image_tags)
    description = tags.pop(DESCRIPTION, None)
    if description is None or not re.match(_DIMENSIONS, description.data):
        return metadata
    warning = Notice(
        "description-left-out", "the ImageDescription states the picture's old dimensions, and is left out"
    )
    warnings = () if re.fullmatch(_ONLY_DIMENSIONS, description.data) else (warning,)
    return replace(metadata, image_tags=tags, warnings=metadata.warnings + warnings)


def _with_iptc_orientation(data: bytes, width: int, height: int) -> bytes:
    shape = b"L" if width > height else b"P" if width < height else b"S"  # Landscape, portrait, square.
    datasets, _ = iptc.parse(data)
    return iptc.encode(each._replace(value=shape) if each.name == IPTC_ORIENTATION else each for each in datasets)


def _scaled(fraction: Tag, scale: float) -> Tag:
    if scale == 1 or fraction.kind != RATIONAL:
        return fraction
    numerator, denominator = fraction.numbers[:2]
    value = numerator / max(denominator, 1) * scale
    denominator = 1000 if value < 2**32 / 1001 else 1
    return Tag.of(RATIONAL, min(round(value * denominator), 2**32 - 1), denominator)
