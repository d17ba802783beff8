"""A TIFF's samples: straight from the disk where they lie there as plain RGB, and through tifffile otherwise."""

import math

import numpy as np

from gamutcli.errors import InputError
from gamutcli.files.containers import tiff_tags as tags
from gamutcli.files.containers.ifd import Directory
from gamutcli.files.containers.source import Source, damaged, truncated
from gamutcli.files.limits import MAX_CHANNELS
from gamutcli.files.photo import RowsOnDisk
from gamutcli.files.reading.guard import codec_errors, guarded
from gamutcli.files.samples import Pixels, float_warnings, make_finite
from gamutcli.threads import strips

PLAIN_TYPES = {(tags.UNSIGNED, 8): "u1", (tags.UNSIGNED, 16): "u2", (tags.FLOAT, 32): "f4"}
DEFAULTS_OF_ONE = (tags.COMPRESSION, tags.PLANAR, tags.FILL_ORDER, tags.PREDICTOR)
LARGE_TILE = 4096 * 4096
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


def decode_samples(source: Source, index: int, size: tuple[int, int], threads: int) -> Pixels:
    """(H, W, channels), as stored. `size` has passed the limits, and nothing larger is decoded."""
    import tifffile

    source.stream.seek(0)
    # The flags stop tifffile from following microscopes' private structures through the whole file.
    with (
        codec_errors(),
        tifffile.TiffFile(source.stream, name="", is_lsm=False, is_ndpi=False, is_scanimage=False) as tiff,
    ):
        page = tiff.pages[index].aspage()
        if (page.imagewidth, page.imagelength) != size or page.imagedepth != 1 or page.tiledepth != 1:
            raise damaged("its size is stated in two ways")
        if page.samplesperpixel > MAX_CHANNELS:
            raise InputError(f"{page.samplesperpixel} channels is over the limit of {MAX_CHANNELS}; export it as RGB")
        if page.tilewidth * page.tilelength > max(LARGE_TILE, 4 * math.prod(size)):
            raise damaged("its tiles are far larger than the picture")
        if page.dtype is None or page.dtype.kind not in "buif":
            raise InputError("its type of sample is not supported; export it with 8, 16 or 32 bits")
        if page.compression not in tifffile.TIFF.DECOMPRESSORS:
            raise InputError(f"TIFF compression {int(page.compression)} is not supported; export it with ZIP or LZW")
        # tifffile would fill what is missing with black.
        extents = list(zip(page.dataoffsets, page.databytecounts, strict=False))
        if len(extents) < math.prod(page.chunked) or not all(at and n and at + n <= source.size for at, n in extents):
            raise truncated()
        samples = page.asarray(squeeze=False, maxworkers=max(threads, 1), buffersize=READ_AHEAD_BYTES)
    planes = samples[:, 0]  # (separate channels, H, W, interleaved channels)
    return planes[0] if len(planes) == 1 else np.moveaxis(planes[..., 0], 0, -1)
