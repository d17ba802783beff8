"""Write the wide-gamut or HDR file. Each thread computes and compresses a strip, so the picture is never held whole."""

import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from itertools import chain
from typing import BinaryIO, Literal, TypeVar

from gamutcli.colour.cicp import HdrCurve, codes_of
from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import SRGB, Curve, Space
from gamutcli.files.containers.png import RGB, RGBA, Header, encode_chunk
from gamutcli.files.metadata import exif, exif_tags, in_png
from gamutcli.files.metadata.record import Metadata
from gamutcli.files.samples import Pixels, with_alpha
from gamutcli.files.stamp import SealedWriter
from gamutcli.files.writing import png, tiff
from gamutcli.notices import Notice
from gamutcli.pixels.picture import Picture
from gamutcli.progress import Progress
from gamutcli.threads import ordered_map, strips

Encoded = TypeVar("Encoded")


def write_wide(
    stream: BinaryIO,
    container: Literal["tif", "png"],
    picture: Picture,
    *,
    space: Space,
    metadata: Metadata,
    compression: Literal["none", "zip"],
    threads: int,
    progress: Progress,
    seekable: bool = True,
) -> list[Notice]:
    """Write `picture`, which is already in `space`, as a TIFF or a PNG, and return warnings.

    The picture has 16 bits or, for a TIFF in a linear space, floats. Nothing is written until the first strip is ready,
    so an input that cannot be decoded leaves the stream empty.
    """
    (width, height), rows, alpha = picture.size, picture.rows, picture.alpha

    def encoded(encode: Callable[[Pixels], Encoded]) -> Iterator[Encoded]:
        bounds = strips(height, width)
        results = ordered_map(lambda strip: encode(with_alpha(rows(*strip), alpha, strip[0])), bounds, threads)
        for done, result in enumerate(results, 1):
            yield result
            progress(done / len(bounds))

    warnings = list(metadata.warnings)
    if container == "tif":
        deflate, floats = compression == "zip", space.curve == Curve(1.0)
        extra = tiff.descriptive_tags(metadata, (width, height), icc_bytes(space), space == SRGB)
        shape = (height, width, 3 if alpha is None else 4)
        note = metadata.exif_tags.get(exif_tags.MAKER_NOTE)
        if note and note.pointers and tiff.is_big(shape, extra, floats):
            extra = tiff.descriptive_tags(
                exif.without_maker_note(metadata), (width, height), icc_bytes(space), space == SRGB
            )
            warnings.append(
                Notice(
                    "maker-note-in-bigtiff",
                    "the camera's MakerNote cannot be kept in a TIFF of over 4 GB, and is left out",
                )
            )
        tiff_strips = _with_first_ready(encoded(lambda pixels: tiff.encode_strip(pixels, deflate)))
        with _spooled(stream) if deflate and not seekable else nullcontext(stream) as target:
            tiff.write(target, shape, tiff_strips, deflate, extra, floats)
        return warnings + exif.lost_png_text_warnings(metadata)
    png.check_sides(width, height)
    exif_block = exif.encode_exif(metadata, "png", (width, height), space == SRGB)
    opening = [_colour_chunk(space), *in_png.encode(metadata, exif_block)]
    header = Header(width, height, 16, RGB if alpha is None else RGBA)
    sealed = SealedWriter(stream)
    for piece in png.assemble(header, opening, _with_first_ready(encoded(png.encode_strip))):
        sealed.write(piece)
    sealed.finish(is_png=True)
    return warnings


def _colour_chunk(space: Space) -> bytes:
    if isinstance(space.curve, HdrCurve):
        is_rgb, is_full_range = 0, 1
        return encode_chunk(b"cICP", bytes([*codes_of(space), is_rgb, is_full_range]))
    return encode_chunk(b"iCCP", space.title.encode() + b"\0\0" + zlib.compress(icc_bytes(space)))


def _with_first_ready(results: Iterator[Encoded]) -> Iterator[Encoded]:
    """Compute the first result at once, so that an error in it is raised before anything is written."""
    return chain([next(results)], results)


@contextmanager
def _spooled(stream: BinaryIO) -> Iterator[BinaryIO]:
    """Yield a temporary file, and copy it to `stream` once it is complete."""
    import shutil
    import tempfile

    with tempfile.TemporaryFile() as spool:
        yield spool
        spool.seek(0)
        shutil.copyfileobj(spool, stream, 1 << 20)
