"""A TIFF whose pixels lie on the disk as plain RGB, and are read from there."""

import numpy as np

from gamutcli.files.containers import tiff_tags as tags
from gamutcli.files.containers.ifd import Directory
from gamutcli.files.containers.source import truncated
from gamutcli.files.image_file import RowsOnDisk
from gamutcli.files.limits import check_enough_data
from gamutcli.files.reading.guard import guarded
from gamutcli.files.samples import Pixels

PLAIN_TYPES = {(tags.UNSIGNED, 8): "u1", (tags.UNSIGNED, 16): "u2", (tags.FLOAT, 32): "f4"}
DEFAULTS_OF_ONE = (tags.COMPRESSION, tags.PLANAR, tags.FILL_ORDER, tags.PREDICTOR)


def rows_on_disk(page: Directory) -> RowsOnDisk | None:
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
    if not len(offsets) == len(counts) == -(-height // strip_rows) or 0 in counts:
        return None
    check_enough_data(width, height, source.size, height * row_bytes)
    for index, (offset, count) in enumerate(zip(offsets, counts, strict=True)):
        needed = min(strip_rows, height - index * strip_rows) * row_bytes
        if offset == 0 or count < needed or offset + needed > source.size:
            raise truncated()
    if all(offset == offsets[0] + index * strip_rows * row_bytes for index, offset in enumerate(offsets)):
        strip_rows = height  # end to end, so one read serves any rows

    def read(top: int, bottom: int) -> Pixels:
        rows = np.empty((bottom - top, width, 3), stored)
        buffer = rows.reshape(-1).view(np.uint8).data
        with guarded(source.path):
            for index in range(top // strip_rows, -(-bottom // strip_rows)):
                first, last = max(top, index * strip_rows), min(bottom, (index + 1) * strip_rows)
                offset = offsets[index] + (first - index * strip_rows) * row_bytes
                source.read_into(buffer[(first - top) * row_bytes : (last - top) * row_bytes], offset)
        return rows.astype(native, copy=False)

    return RowsOnDisk((height, width, 3), native, read)
