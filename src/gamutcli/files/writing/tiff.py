"""Write a 16-bit or float TIFF as a stream: the strips as they come, then the directory that lists them."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from gamutcli.files.containers import ifd
from gamutcli.files.containers.ifd import BYTE, LONG, LONG8, SHORT, UNDEFINED, Tag, Tree
from gamutcli.files.deflate import compress_tiff_strip
from gamutcli.files.metadata import exif, exif_tags, photoshop
from gamutcli.files.metadata.record import Metadata, UserComment
from gamutcli.files.samples import Pixels
from gamutcli.files.stamp import SealedWriter
from gamutcli.threads import strips

CLASSIC_LIMIT = 2**32
FLOAT_DIFFERENCES = 3  # The predictor of Adobe's TIFF Technical Note 3.


def encode_strip(pixels: Pixels, deflate: bool) -> bytes | memoryview:
    """Return a strip's bytes: little-endian samples or, with `deflate`, their compressed horizontal differences."""
    if not deflate:
        return pixels.astype(pixels.dtype.newbyteorder("<"), copy=False).reshape(-1).view(np.uint8).data
    channels = pixels.shape[2]
    rows = _byte_planes(pixels) if pixels.dtype.kind == "f" else pixels.reshape(len(pixels), -1)
    differences = np.empty(rows.shape, rows.dtype.newbyteorder("<"))
    differences[:, :channels] = rows[:, :channels]
    np.subtract(rows[:, channels:], rows[:, :-channels], out=differences[:, channels:])
    return compress_tiff_strip(differences.reshape(-1).view(np.uint8).data)


def _byte_planes(floats: Pixels) -> Pixels:
    """Rearrange each row into the highest bytes of its values, then the next highest, and so on."""
    words = floats.reshape(len(floats), -1).view(np.uint32)
    planes = np.empty((len(words), 4, words.shape[1]), np.uint8)
    for plane in range(4):
        np.right_shift(words, 24 - 8 * plane, out=planes[:, plane], casting="unsafe")
    return planes.reshape(len(words), -1)


def descriptive_tags(metadata: Metadata, size: tuple[int, int], profile: bytes, srgb: bool) -> dict[int, Tag | Tree]:
    """Return the tags that do not depend on how the pixels are stored: the metadata and the profile."""
    tree = exif.exif_tree(_with_comments_as_tags(metadata), "tif", size, srgb)
    tree[exif_tags.TIFF_ICC] = Tag(UNDEFINED, profile)
    if metadata.xmp:
        tree[exif_tags.TIFF_XMP] = Tag(BYTE, metadata.xmp)
    if metadata.iptc:  # By custom, these bytes are declared as 32-bit words.
        tree[exif_tags.TIFF_IPTC] = Tag(LONG, metadata.iptc + bytes(-len(metadata.iptc) % 4))
    if metadata.resources:
        tree[exif_tags.TIFF_PHOTOSHOP] = Tag(BYTE, photoshop.encode(metadata.resources))
    return tree


def _with_comments_as_tags(metadata: Metadata) -> Metadata:
    """Move the comments, for which TIFF has no field, to the description if it is free, or else to the UserComment."""
    caption, user_comment = metadata.image_tags.get(exif_tags.DESCRIPTION), metadata.user_comment or UserComment()
    copies = (user_comment.text, caption and caption.data.rstrip(b"\0"))
    texts = (comment.replace(b"\0", b"") for comment in metadata.comments)
    text = b"\n".join(text for text in texts if text not in copies)
    if not text:
        return metadata
    if caption is None:
        return replace(metadata, image_tags={**metadata.image_tags, exif_tags.DESCRIPTION: Tag.text(text)})
    return replace(metadata, user_comment=user_comment.followed_by(text))


def is_big(shape: tuple[int, int, int], extra: Tree, floats: bool = False) -> bool:
    """Whether the file needs BigTIFF.

    This must be settled before any strip is compressed, so it assumes the worst: deflate can make noise a little
    larger.
    """
    overhead = len(ifd.encode_directory(extra, 0)) + 32 * len(strips(*shape[:2])) + 1024
    return (4 if floats else 2) * math.prod(shape) * 1.002 + overhead >= CLASSIC_LIMIT


def write(
    stream: BinaryIO,
    shape: tuple[int, int, int],
    encoded: Iterable[bytes | memoryview],
    deflate: bool,
    extra: Tree,
    floats: bool = False,
) -> None:
    """Write a sealed TIFF from its encoded strips and the `extra` tags.

    Only a deflated file needs a stream that can seek, because its directory's position is not known in advance.
    """
    height, width, channels = shape
    sample_bytes, big = 4 if floats else 2, is_big(shape, extra, floats)
    bounds, pixel_bytes = strips(height, width), sample_bytes * height * width * channels
    start, sealed = stream.tell() if deflate else 0, SealedWriter(stream)
    known_directory = 0 if deflate else len(ifd.encode_header(0, big)) + pixel_bytes
    sealed.write(ifd.encode_header(known_directory, big))
    offsets, counts = [], []
    for strip in encoded:
        offsets.append(sealed.position)
        counts.append(len(strip))
        sealed.write(strip)
        sealed.write(bytes(len(strip) % 2))
    tree = {
        **extra,
        ifd.WIDTH: Tag.of(LONG, width),
        ifd.HEIGHT: Tag.of(LONG, height),
        ifd.BITS: Tag.of(SHORT, *[8 * sample_bytes] * channels),
        ifd.COMPRESSION: Tag.of(SHORT, ifd.DEFLATE if deflate else ifd.UNCOMPRESSED),
        ifd.PHOTOMETRIC: Tag.of(SHORT, ifd.RGB),
        ifd.STRIP_OFFSETS: Tag.of(LONG8 if big else LONG, *offsets),
        ifd.SAMPLES: Tag.of(SHORT, channels),
        ifd.ROWS_PER_STRIP: Tag.of(LONG, bounds[0][1]),
        ifd.STRIP_BYTES: Tag.of(LONG8 if big else LONG, *counts),
        ifd.PLANAR: Tag.of(SHORT, 1),
    }
    if deflate:
        tree[ifd.PREDICTOR] = Tag.of(SHORT, FLOAT_DIFFERENCES if floats else ifd.HORIZONTAL_DIFFERENCES)
    if floats:
        tree[ifd.SAMPLE_FORMAT] = Tag.of(SHORT, *[ifd.FLOAT] * channels)
    if channels == 4:
        tree[ifd.EXTRA_SAMPLES] = Tag.of(SHORT, ifd.STRAIGHT_ALPHA)
    directory = sealed.position
    sealed.write(ifd.encode_directory(tree, directory, big))
    sealed.finish(is_png=False)
    if deflate:
        end = stream.tell()
        stream.seek(start)
        stream.write(ifd.encode_header(directory, big))
        stream.seek(end)
