"""A TIFF's samples: straight from the disk where they lie there as plain RGB, and through tifffile otherwise."""

import math
from typing import TYPE_CHECKING

import numpy as np

from gamutcli.errors import InputError
from gamutcli.files.containers import tiff_tags as tags
from gamutcli.files.containers.ifd import Directory
from gamutcli.files.containers.source import damaged, truncated
from gamutcli.files.limits import DEFLATE_RATIO, MAX_CHANNELS, check_enough_data
from gamutcli.files.photo import RowsOnDisk
from gamutcli.files.reading import tiff_ycbcr
from gamutcli.files.reading.guard import codec_errors, guarded
from gamutcli.files.samples import Pixels, float_warnings, make_finite
from gamutcli.threads import strips

if TYPE_CHECKING:
    from tifffile import TiffPage

PLAIN_TYPES = {(tags.UNSIGNED, 8): "u1", (tags.UNSIGNED, 16): "u2", (tags.FLOAT, 32): "f4"}
DEFAULTS_OF_ONE = (tags.COMPRESSION, tags.PLANAR, tags.FILL_ORDER, tags.PREDICTOR)
LARGE_TILE = 4096 * 4096
# The most bytes that one stored byte can stand for.
RATIOS = {
    **{tags.UNCOMPRESSED: 1, tags.PACKBITS: 64, tags.LZW: 4096},
    **dict.fromkeys((tags.DEFLATE, tags.OLD_DEFLATE), DEFLATE_RATIO),
    **dict.fromkeys((tags.JPEG, tags.OLD_JPEG), 3 * 512 * 2),  # a bit for a block of deep luma, and next to no chroma
}
READ_AHEAD_BYTES = 8 << 20  # tifffile would otherwise hold 256 MB of compressed strips


def rows_on_disk(page: Directory, warnings: list[str]) -> RowsOnDisk | None:
    """None unless the page is uncompressed, interleaved RGB in strips."""
    kind = PLAIN_TYPES.get((page.number(tags.SAMPLE_FORMAT, tags.UNSIGNED), page.number(tags.BITS)))
    rgb = page.number(tags.PHOTOMETRIC) == tags.RGB and page.number(tags.SAMPLES) == 3
    plain = all(page.number(code, 1) == 1 for code in DEFAULTS_OF_ONE) and tags.TILE_WIDTH not in page
    if kind is None or not rgb or not plain or len(set(page.numbers(tags.BITS))) != 1:
        return None
    source, stored, native = page.source, np.dtype(page.order + kind), np.dtype(kind)
    width, height = page.number(tags.WIDTH), page.number(tags.HEIGHT)
    strip_rows = min(page.number(tags.ROWS_PER_STRIP) or height, height)
    row_bytes = 3 * width * stored.itemsize
    offsets, counts = page.numbers(tags.STRIP_OFFSETS), page.numbers(tags.STRIP_BYTES)
    if not len(offsets) == len(counts) == -(-height // strip_rows):
        return None
    check_enough_data(width, height, source.size, height * row_bytes)
    for index, (offset, count) in enumerate(zip(offsets, counts, strict=True)):
        needed = min(strip_rows, height - index * strip_rows) * row_bytes
        if offset == 0 or count < needed or offset + needed > source.size:
            raise truncated()
    if all(offset == offsets[0] + index * strip_rows * row_bytes for index, offset in enumerate(offsets)):
        strip_rows = height  # end to end, so one read serves any rows

    def read_stored(top: int, bottom: int) -> Pixels:
        rows = np.empty((bottom - top, width, 3), stored)
        buffer = rows.reshape(-1).view(np.uint8).data
        with guarded(source.path):
            for index in range(top // strip_rows, -(-bottom // strip_rows)):
                first, last = max(top, index * strip_rows), min(bottom, (index + 1) * strip_rows)
                offset = offsets[index] + (first - index * strip_rows) * row_bytes
                source.read_into(buffer[(first - top) * row_bytes : (last - top) * row_bytes], offset)
        return rows.astype(native, copy=False)

    if native.kind != "f":
        return RowsOnDisk((height, width, 3), native, read_stored)
    warnings += float_warnings(read_stored(*bounds) for bounds in strips(height, width))
    return RowsOnDisk((height, width, 3), native, lambda top, bottom: make_finite(read_stored(top, bottom)))


def decode_samples(page: Directory, index: int | None, threads: int) -> Pixels:
    """(H, W, channels), as stored, except that JPEG's YCbCr comes as RGB."""
    import tifffile

    stream = page.source.stream
    stream.seek(0)
    # The flags stop tifffile from following microscopes' private structures through the whole file.
    with codec_errors(), tifffile.TiffFile(stream, name="", is_lsm=False, is_ndpi=False, is_scanimage=False) as tiff:
        tiff.filehandle.seek(page.offset)
        parsed = tifffile.TiffPage(tiff, index=index or 0)
        _check(page, parsed)
        if tiff_ycbcr.is_subsampled(page):
            return tiff_ycbcr.unpack_subsampled(page, parsed)
        try:
            samples = parsed.asarray(squeeze=False, maxworkers=max(threads, 1), buffersize=READ_AHEAD_BYTES)
        except (RuntimeError, ValueError) as error:
            if index is not None and parsed.compression == tags.OLD_JPEG:
                return tiff_ycbcr.decode_old_jpeg(page, index)
            if index is None or "INSUFFICIENT_SPACE" not in str(error):
                raise
            samples = _with_padded_strips(page, parsed, index)
    planes = samples[:, 0]  # (separate channels, H, W, interleaved channels)
    return planes[0] if len(planes) == 1 else np.moveaxis(planes[..., 0], 0, -1)


def _check(page: Directory, parsed: "TiffPage") -> None:
    """The directory's size has passed the limits, and nothing larger is to be decoded."""
    import tifffile

    width, height, file_bytes = page.number(tags.WIDTH), page.number(tags.HEIGHT), page.source.size
    if (parsed.imagewidth, parsed.imagelength, parsed.imagedepth, parsed.tiledepth) != (width, height, 1, 1):
        raise damaged("its size is stated in two ways")
    if parsed.samplesperpixel > MAX_CHANNELS:
        raise InputError(f"{parsed.samplesperpixel} channels is over the limit of {MAX_CHANNELS}; export it as RGB")
    if parsed.tilewidth * parsed.tilelength > max(LARGE_TILE, 4 * width * height):
        raise damaged("its tiles are far larger than the picture")
    if parsed.dtype is None or parsed.dtype.kind not in "buif":
        raise InputError("its type of sample is not supported; export it with 8, 16 or 32 bits")
    if parsed.compression not in tifffile.TIFF.DECOMPRESSORS:
        raise InputError(f"TIFF compression {int(parsed.compression)} is not supported; export it with ZIP or LZW")
    # tifffile would fill what is missing with black.
    extents = list(zip(parsed.dataoffsets, parsed.databytecounts, strict=False))
    if len(extents) == 1 and parsed.is_contiguous:  # old writers overstate a single strip's length
        extents = [(extents[0][0], min(extents[0][1], parsed.nbytes))]
    if len(extents) < math.prod(parsed.chunked) or not all(at and n and at + n <= file_bytes for at, n in extents):
        raise truncated()
    channels = 1 if tiff_ycbcr.is_subsampled(page) else parsed.samplesperpixel
    ratio, sample_bytes = (
        RATIOS.get(parsed.compression),
        width * height * channels * int(np.min(parsed.bitspersample)) // 8,
    )
    check_enough_data(width, height, file_bytes, sample_bytes / ratio if ratio else None)


def _with_padded_strips(page: Directory, parsed: "TiffPage", index: int) -> Pixels:
    """Some writers fill the last strip out to the height of the others, which libtiff allows for."""
    import imagecodecs

    full = page.number(tags.ROWS_PER_STRIP) * parsed.nbytes // parsed.imagelength
    for offset, count in zip(parsed.dataoffsets, parsed.databytecounts, strict=True):  # libtiff skips the checksums
        imagecodecs.deflate_decode(page.source.read(offset, count), out=min(full, 2 * parsed.nbytes))
    return imagecodecs.tiff_decode(page.source.read_all(), index).reshape(parsed.shaped)
