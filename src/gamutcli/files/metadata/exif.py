"""Which EXIF tags travel (CIPA DC-008), and the tags that each output gets anew."""

from dataclasses import replace
from typing import Literal

from gamutcli.files.containers import ifd
from gamutcli.files.containers.ifd import BYTE, LONG, RATIONAL, SHORT, UNDEFINED, Tag, Tree
from gamutcli.files.metadata.record import Metadata

DESCRIPTION, ORIENTATION, X_RESOLUTION, Y_RESOLUTION, RESOLUTION_UNIT = 0x10E, 0x112, 0x11A, 0x11B, 0x128
SOFTWARE, ARTIST, YCBCR_POSITIONING, COPYRIGHT = 0x131, 0x13B, 0x213, 0x8298
EXIF_DIRECTORY, GPS_DIRECTORY, INTEROP_DIRECTORY = 0x8769, 0x8825, 0xA005
EXIF_VERSION, COMPONENTS, MAKER_NOTE, USER_COMMENT = 0x9000, 0x9101, 0x927C, 0x9286
FLASHPIX_VERSION, COLOUR_SPACE, PIXEL_WIDTH, PIXEL_HEIGHT = 0xA000, 0xA001, 0xA002, 0xA003
GPS_VERSION, INTEROP_INDEX = 0, 1
TIFF_XMP, TIFF_IPTC, TIFF_PHOTOSHOP, TIFF_ICC = 700, 33723, 34377, 34675
JPEG_PREFIX = b"Exif\0\0"

# Allowlists: what describes the photograph, and nothing that describes how the source stored its pixels.
IMAGE_TAGS = (
    *(0x10D, DESCRIPTION, 0x10F, 0x110, 0x11D),  # document name, description, make, model, page name
    *(SOFTWARE, 0x132, ARTIST, 0x13C, COPYRIGHT),  # software, date, artist, computer, copyright
    *(0x4746, 0x4749, *range(0x9C9B, 0x9CA0)),  # Windows' rating, title, comment, author, keywords and subject
)
EXIF_TAGS = (
    *(0x829A, 0x829D, 0x8822, 0x8824, 0x8827, *range(0x8830, 0x8836)),  # exposure and sensitivity
    *(EXIF_VERSION, 0x9003, 0x9004, *range(0x9010, 0x9013), *range(0x9290, 0x9293)),  # version and times
    *(*range(0x9201, 0x920B), 0x9214, *range(0x9400, 0x9406)),  # metering, flash, focal length, surroundings
    *(0xA004, 0xA20B, *range(0xA20E, 0xA211), 0xA214, 0xA215, 0xA217, 0xA300, 0xA301),  # sensor and scene
    *(*range(0xA401, 0xA40B), 0xA40C, 0xA420),  # camera settings, unique ID
    *(*range(0xA430, 0xA43D), 0xA460, 0xA461),  # owner, body, lens, title, credits, composite
)
GPS_TAGS = range(0x20)
# PNG text that EXIF can hold.
KEYWORD_TAGS = {"author": ARTIST, "copyright": COPYRIGHT, "description": DESCRIPTION, "software": SOFTWARE}
# These makers count offsets from the note itself and state its byte order, so that it stays valid when it moves.
MOVABLE_MAKER_NOTES = (b"Nikon\0\x02", b"Apple iOS\0", b"FUJIFILM", b"OLYMPUS\0", b"OM SYSTEM\0", b"PENTAX \0")


def resolution_tags(dpi: tuple[float, float] | None) -> dict[int, Tag]:
    """TIFF and EXIF require a resolution. Their default is 72 dots per inch."""
    x, y = ((int(value), 1) if value % 1 == 0 else (round(value * 1000), 1000) for value in dpi or (72, 72))
    return {X_RESOLUTION: Tag.of(RATIONAL, *x), Y_RESOLUTION: Tag.of(RATIONAL, *y), RESOLUTION_UNIT: Tag.of(SHORT, 2)}


def exif_tree(
    metadata: Metadata, container: Literal["jpg", "png", "tif"], size: tuple[int, int], srgb: bool
) -> dict[int, Tag | Tree]:
    """The first directory's descriptive tags, with the EXIF and GPS directories below it."""
    tree: dict[int, Tag | Tree] = {**metadata.image_tags, **resolution_tags(metadata.dpi)}
    tree[ORIENTATION] = Tag.of(SHORT, 1)
    exif = {EXIF_VERSION: Tag(UNDEFINED, b"0232"), **metadata.exif_tags}
    exif[FLASHPIX_VERSION] = Tag(UNDEFINED, b"0100")
    exif[COLOUR_SPACE] = Tag.of(SHORT, 1 if srgb else 0xFFFF)  # 0xFFFF: see the profile
    if metadata.user_comment:
        exif[USER_COMMENT] = Tag(UNDEFINED, metadata.user_comment.encode())
    if container != "tif":
        exif[PIXEL_WIDTH], exif[PIXEL_HEIGHT] = (Tag.of(LONG, side) for side in size)
    if container == "jpg":
        exif[COMPONENTS] = Tag(UNDEFINED, b"\1\2\3\0")
        tree[YCBCR_POSITIONING] = Tag.of(SHORT, 1)
    if container == "jpg" or metadata.exif_tags or metadata.user_comment:
        tree[EXIF_DIRECTORY] = exif
    if metadata.gps_tags:
        tree[GPS_DIRECTORY] = {GPS_VERSION: Tag.of(BYTE, 2, 3, 0, 0), **metadata.gps_tags}
    return tree


def encode_exif(metadata: Metadata, container: Literal["jpg", "png"], size: tuple[int, int], srgb: bool) -> bytes:
    """A block of EXIF that stands alone, or nothing if there is nothing to say."""
    if not metadata.has_exif:
        return b""
    header = ifd.encode_header(8)
    return header + ifd.encode_directory(exif_tree(metadata, container, size, srgb), len(header))


def homeless_text_warnings(metadata: Metadata) -> list[str]:
    """For JPEG and TIFF, which keep PNG text only as EXIF."""
    lost = sorted({keyword for keyword, _ in metadata.texts if keyword.lower() not in KEYWORD_TAGS})
    return [f"only a PNG can hold these text fields, so they are left out: {', '.join(lost[:10])}"] if lost else []


def without_largest_tag(metadata: Metadata) -> Metadata:
    groups = [dict(tags) for tags in (metadata.image_tags, metadata.exif_tags, metadata.gps_tags)]
    sizes = [(len(tag.data), index, code) for index, tags in enumerate(groups) for code, tag in tags.items()]
    size, index, code = max(sizes, default=(0, 0, 0))
    if metadata.user_comment and len(metadata.user_comment.encode()) > size:
        return replace(metadata, user_comment=None)
    del groups[index][code]
    return replace(metadata, image_tags=groups[0], exif_tags=groups[1], gps_tags=groups[2])
