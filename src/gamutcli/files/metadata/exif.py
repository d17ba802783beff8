"""Write EXIF (CIPA DC-008): the tags that are carried over from the input, and those that each output gets anew.

piexif is not used, because it raises on the wrongly typed tags in real files, and cannot write TIFF.
"""

from dataclasses import replace
from typing import Literal

from gamutcli.files.containers import ifd
from gamutcli.files.containers.ifd import BYTE, LONG, RATIONAL, SHORT, UNDEFINED, Tag, Tree
from gamutcli.files.metadata import exif_tags as codes
from gamutcli.files.metadata.exif_tags import ARTIST, COPYRIGHT, DESCRIPTION, SOFTWARE
from gamutcli.files.metadata.record import UNICODE, Metadata, Resolution, left_out
from gamutcli.notices import Notice

JPEG_PREFIX = b"Exif\0\0"
VERSION = Tag(UNDEFINED, b"0232")
# The PNG text keywords that have an EXIF tag.
KEYWORD_TAGS = {
    "author": ARTIST,
    "copyright": COPYRIGHT,
    "description": DESCRIPTION,
    "software": SOFTWARE,
}


def resolution_tags(resolution: Resolution | None) -> dict[int, Tag]:
    """Return the resolution tags. TIFF and EXIF require them, and their default is 72 dots per inch."""
    resolution = resolution or Resolution(72, 72, True)
    x, y = ((int(value), 1) if value % 1 == 0 else (round(value * 1000), 1000) for value in resolution[:2])
    return {
        codes.X_RESOLUTION: Tag.of(RATIONAL, *x),
        codes.Y_RESOLUTION: Tag.of(RATIONAL, *y),
        codes.RESOLUTION_UNIT: Tag.of(SHORT, 2 if resolution.per_inch else 1),
    }


def exif_tree(
    metadata: Metadata, container: Literal["jpg", "png", "tif"], size: tuple[int, int], srgb: bool
) -> dict[int, Tag | Tree]:
    """Return the first directory's descriptive tags, with the EXIF and GPS directories below it."""
    tree: dict[int, Tag | Tree] = {**metadata.image_tags, **resolution_tags(metadata.resolution)}
    tree[codes.ORIENTATION] = Tag.of(SHORT, 1)
    exif = {codes.EXIF_VERSION: VERSION, **metadata.exif_tags}
    exif[codes.FLASHPIX_VERSION] = Tag(UNDEFINED, b"0100")
    exif[codes.COLOUR_SPACE] = Tag.of(SHORT, 1 if srgb else 0xFFFF)  # 0xFFFF sends readers to the profile.
    if metadata.user_comment:
        exif[codes.USER_COMMENT] = Tag(UNDEFINED, metadata.user_comment.encode())
        if metadata.user_comment.charset == UNICODE and exif[codes.EXIF_VERSION].data >= b"03":
            # Under this version every reader, old or new, takes the comment for UTF-16.
            exif[codes.EXIF_VERSION] = VERSION
    if container != "tif":
        exif[codes.PIXEL_WIDTH], exif[codes.PIXEL_HEIGHT] = (Tag.of(LONG, side) for side in size)
    if container == "jpg":
        exif[codes.COMPONENTS] = Tag(UNDEFINED, b"\1\2\3\0")
        tree[codes.YCBCR_POSITIONING] = Tag.of(SHORT, 1)
    if container == "jpg" or metadata.exif_tags or metadata.user_comment:
        tree[codes.EXIF_DIRECTORY] = exif
    if metadata.gps_tags:
        tree[codes.GPS_DIRECTORY] = {codes.GPS_VERSION: Tag.of(BYTE, 2, 3, 0, 0), **metadata.gps_tags}
    return tree


def encode_exif(metadata: Metadata, container: Literal["jpg", "png"], size: tuple[int, int], srgb: bool) -> bytes:
    """Return a self-contained block of EXIF, or empty bytes if the metadata has no EXIF."""
    if not metadata.has_exif:
        return b""
    header = ifd.encode_header(8)
    return header + ifd.encode_directory(exif_tree(metadata, container, size, srgb), len(header))


def lost_png_text_warnings(metadata: Metadata) -> list[Notice]:
    """Return a warning of the PNG text fields that a JPEG or TIFF loses, since it keeps them only as EXIF tags."""

    def is_kept(keyword: str, text: str) -> bool:
        tag = metadata.image_tags.get(KEYWORD_TAGS.get(keyword.lower(), 0))
        return tag is not None and tag.data.rstrip(b"\0 ") == text.encode().rstrip(b"\0 ")

    lost = sorted(text.keyword for text in metadata.texts if not is_kept(text.keyword, text.value))
    return left_out("text fields that only a PNG can hold", lost)


def without_maker_note(metadata: Metadata) -> Metadata:
    return replace(
        metadata, exif_tags={code: tag for code, tag in metadata.exif_tags.items() if code != codes.MAKER_NOTE}
    )


def without_largest_tag(metadata: Metadata) -> tuple[Metadata, str]:
    """Return the metadata without its largest EXIF tag, and that tag's name."""
    groups = [dict(tags) for tags in (metadata.image_tags, metadata.exif_tags, metadata.gps_tags)]
    sizes = [(len(tag.data), index, code) for index, tags in enumerate(groups) for code, tag in tags.items()]
    size, index, code = max(sizes, default=(0, 0, 0))
    if metadata.user_comment and len(metadata.user_comment.encode()) > size:
        return replace(metadata, user_comment=None), "UserComment"
    del groups[index][code]
    (name,) = codes.names_of([code], gps=index == 2)
    return replace(metadata, image_tags=groups[0], exif_tags=groups[1], gps_tags=groups[2]), name
