"""The 16-bit wide-gamut file: each worker computes a strip and compresses it, and the picture is never held."""

import zlib
from collections.abc import Callable, Iterator
from typing import BinaryIO, Literal, TypeVar

from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import SRGB, Space
from gamutcli.files.containers.png import RGB, RGBA, Header, encode_chunk
from gamutcli.files.metadata import exif, in_png
from gamutcli.files.metadata.record import Metadata
from gamutcli.files.samples import Pixels, with_alpha
from gamutcli.files.writing import png, tiff
from gamutcli.threads import ordered_map, strips

Encoded = TypeVar("Encoded")


def write_wide(
    stream: BinaryIO,
    container: Literal["tif", "png"],
    width: int,
    height: int,
    rows: Callable[[int, int], Pixels],
    *,
    space: Space,
    metadata: Metadata,
    alpha: Pixels | None,
    compression: Literal["none", "zip"],
    threads: int,
    progress: Callable[[float], None],
) -> list[str]:
    """`rows(top, bottom)` gives uint16 (n, W, 3), and is called from several threads. Returns warnings."""

    def encoded(encode: Callable[[Pixels], Encoded]) -> Iterator[Encoded]:
        bounds = strips(height, width)
        results = ordered_map(lambda strip: encode(with_alpha(rows(*strip), alpha, strip[0])), bounds, threads)
        for done, result in enumerate(results, 1):
            yield result
            progress(done / len(bounds))

    if container == "tif":
        deflate = compression == "zip"
        extra = tiff.describe(metadata, (width, height), icc_bytes(space), space == SRGB)
        shape = (height, width, 3 if alpha is None else 4)
        tiff.write(stream, shape, encoded(lambda pixels: tiff.encode_strip(pixels, deflate)), deflate, extra)
        return exif.homeless_text_warnings(metadata)
    png.check_sides(width, height)
    opening = [encode_chunk(b"iCCP", space.title.encode() + b"\0\0" + zlib.compress(icc_bytes(space)))]
    opening += in_png.encode(metadata, exif.encode_exif(metadata, "png", (width, height), space == SRGB))
    header = Header(width, height, 16, RGB if alpha is None else RGBA)
    for piece in png.assemble(header, opening, encoded(png.encode_strip)):
        stream.write(piece)
    return []
