"""The metadata that travels with a picture, free of any container."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from gamutcli.files.containers.ifd import Tag
from gamutcli.files.metadata.resolution import Resolution
from gamutcli.files.metadata.user_comment import UserComment

MOST_NAMES = 12  # in one warning


class Text(NamedTuple):
    """A PNG's text field."""

    keyword: str
    value: str
    language: bytes = b""
    translated_keyword: bytes = b""


@dataclass(frozen=True)
class Metadata:
    """Holds nothing about colour, size or orientation, and no payload: the writers add their own."""

    image_tags: Mapping[int, Tag] = field(default_factory=dict)
    exif_tags: Mapping[int, Tag] = field(default_factory=dict)
    gps_tags: Mapping[int, Tag] = field(default_factory=dict)
    user_comment: UserComment | None = None
    xmp: bytes = b""  # one packet of UTF-8, extended XMP merged in
    iptc: bytes = b""  # IIM datasets
    resources: Mapping[int, bytes] = field(default_factory=dict)  # Photoshop's, by number
    dpi: tuple[float, float] | None = None
    pixel_aspect: float = 1.0  # a pixel's width over its height. `dpi` agrees with it
    comments: tuple[bytes, ...] = ()
    texts: tuple[Text, ...] = ()  # PNG's other keywords
    warnings: tuple[str, ...] = ()  # of what was lost in turning, scaling or filtering, for the writer to pass on

    @property
    def resolution(self) -> Resolution | None:
        if self.dpi:
            return Resolution(*self.dpi, True)
        return None if self.pixel_aspect == 1 else Resolution.of_shape(self.pixel_aspect)

    @property
    def has_exif(self) -> bool:
        return bool(self.image_tags or self.exif_tags or self.gps_tags or self.user_comment)


def left_out(what: str, names: Iterable[str]) -> list[str]:
    """A warning that names what is lost, if anything is."""
    names = list(dict.fromkeys(names))
    more = f" and {len(names) - MOST_NAMES} more" if len(names) > MOST_NAMES else ""
    return [f"{what} are left out: {', '.join(names[:MOST_NAMES])}{more}"] if names else []
