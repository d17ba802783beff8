"""The metadata that travels with a picture, free of any container."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from gamutcli.files.containers.ifd import Tag
from gamutcli.files.metadata.user_comment import UserComment


@dataclass(frozen=True)
class Metadata:
    """Holds nothing about colour, size or orientation, and no payload: the writers add their own."""

    image_tags: Mapping[int, Tag] = field(default_factory=dict)
    exif_tags: Mapping[int, Tag] = field(default_factory=dict)
    gps_tags: Mapping[int, Tag] = field(default_factory=dict)
    user_comment: UserComment | None = None
    xmp: bytes = b""  # one packet of UTF-8, extended XMP merged in
    iptc: bytes = b""  # IIM datasets
    dpi: tuple[float, float] | None = None
    comments: tuple[bytes, ...] = ()
    texts: tuple[tuple[str, str], ...] = ()  # PNG's other keywords

    @property
    def has_exif(self) -> bool:
        return bool(self.image_tags or self.exif_tags or self.gps_tags or self.user_comment)
