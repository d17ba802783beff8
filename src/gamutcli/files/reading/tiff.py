"""Read TIFF files: choose the page, refuse raw files, and warn of the pages and channels that are left out.

Plain uncompressed RGB stays in the file, and its rows are read on demand. `tiff_pixels` decodes every other kind.
"""

from contextlib import suppress
from functools import partial

import numpy as np

from gamutcli.colour.profiles import Profile
from gamutcli.errors import InputError
from gamutcli.files.containers import ifd
from gamutcli.files.containers.ifd import Directory
from gamutcli.files.containers.source import ByteSource, truncated
from gamutcli.files.image_file import RowsOnDisk
from gamutcli.files.limits import MAX_PROFILE_BYTES, check_enough_data, oversized_profile
from gamutcli.files.metadata import exif_tags
from gamutcli.files.metadata.collector import Collector
from gamutcli.files.metadata.record import left_out
from gamutcli.files.reading.bands import keep_bands
from gamutcli.files.reading.colour import embedded_profile
from gamutcli.files.reading.decoded import Decoded, extra_channel_warnings, refuse_raw
from gamutcli.files.reading.guard import guarded
from gamutcli.files.reading.tiff_channels import Channels
from gamutcli.files.reading.tiff_pixels import decode_bands
from gamutcli.files.samples import Pixels

RAW_PHOTOMETRICS = (32803, 34892)  # Colour filter array, linear raw.
RAW_COMPRESSIONS = (32767, 32769, 32770, 32772, 34713, 65000, 65535)  # Sony, Epson, Samsung, Nikon, Kodak, Pentax.
MAX_SUB_DIRECTORIES, MAX_PAGES = 8, 64

PLAIN_TYPES = {(ifd.UNSIGNED, 8): "u1", (ifd.UNSIGNED, 16): "u2", (ifd.FLOAT, 32): "f4"}
STORAGE_TAGS = (ifd.COMPRESSION, ifd.PLANAR, ifd.FILL_ORDER, ifd.PREDICTOR)  # In a plain file, each is absent or 1.


def size(source: ByteSource) -> tuple[int, int]:
    _, page = _main_page(source)
    return page.number(ifd.WIDTH), page.number(ifd.HEIGHT)


def decode(source: ByteSource, found: Collector, threads: int) -> Decoded:
    index, page = _main_page(source)
    profile = page.raw(exif_tags.TIFF_ICC, MAX_PROFILE_BYTES)
    channels = Channels.of(page, profile)
    if (page.codes_past_the_end() - exif_tags.IMAGE_TAGS) & {*ifd.BASELINE, exif_tags.TIFF_ICC}:
        raise truncated()
    _collect(Directory.first(source), page, found)

    def stated_profile() -> Profile | None:
        if profile is None and exif_tags.TIFF_ICC in page:
            raise oversized_profile()
        return embedded_profile(profile)

    is_upright, alpha = found.orientation == 1, None
    colour: Pixels | RowsOnDisk | None = _rows_on_disk(page) if is_upright else None
    if colour is None:
        bands = partial(decode_bands, page, index, channels, found, threads)
        colour, alpha = keep_bands(bands, page.number(ifd.HEIGHT), may_spill=is_upright)
    alpha_index = channels.alpha
    if alpha is not None and not channels.is_alpha(alpha):
        alpha = alpha_index = None
    found.warn(*extra_channel_warnings(channels.colours, channels.count, alpha_index, found.resources.channel_names))
    has_palette = channels.palette is not None
    return Decoded(colour, alpha, stated_profile, found.orientation, has_palette, channels.is_lab, may_be_scaled=True)


def _main_page(source: ByteSource) -> tuple[int | None, Directory]:
    """Return the index and the directory of the page to read. The index is None for a sub-directory.

    It is the first page that is not marked as a preview or a mask. Failing that, it is a sub-directory that is larger
    than page 0, or else page 0.
    """
    first = Directory.first(source)
    pages, children = _pages(first), sub_directories(first)
    if _is_raw_file(first, children + pages[1:]):
        raise refuse_raw()
    for index, page in enumerate(pages):
        if not _is_preview(page) and not _is_mask(page):
            return index, page
    larger = (child for child in children if _is_larger(child, first) and not _is_preview(child))
    return next(((None, child) for child in larger), (0, first))


def _is_raw_file(first: Directory, others: list[Directory]) -> bool:
    """Whether this is a camera raw file. Converters copy raw tags into their exports, so a tag is not enough."""
    raw_pages = [page for page in others if _is_raw(page)]
    if _is_raw(first) or any(_is_larger(page, first) for page in raw_pages):
        return True
    leads_elsewhere = not _has_pixels(first) or (_is_preview(first) and ifd.SUB_DIRECTORIES in first)
    return leads_elsewhere and (ifd.DNG_VERSION in first or bool(raw_pages))


def _is_preview(page: Directory) -> bool:
    return bool(page.number(ifd.SUBFILE_TYPE) & 1) or page.number(ifd.OLD_SUBFILE_TYPE) == 2


def _is_mask(page: Directory) -> bool:
    return page.number(ifd.PHOTOMETRIC) == ifd.MASK


def _has_pixels(page: Directory) -> bool:
    return 0 < (page.number(ifd.STRIP_OFFSETS) or page.number(ifd.TILE_OFFSETS)) < page.source.size


def _is_larger(page: Directory, other: Directory) -> bool:
    return _has_pixels(page) and page.number(ifd.WIDTH) > other.number(ifd.WIDTH)


def sub_directories(page: Directory) -> list[Directory]:
    try:
        return [page.at(offset) for offset in page.numbers(ifd.SUB_DIRECTORIES)[:MAX_SUB_DIRECTORIES]]
    except InputError:
        return []  # Editors copy the pointer and leave the directories behind.


def _is_raw(page: Directory) -> bool:
    return page.number(ifd.PHOTOMETRIC) in RAW_PHOTOMETRICS or page.number(ifd.COMPRESSION) in RAW_COMPRESSIONS


def _pages(first: Directory) -> list[Directory]:
    """Return the chain of directories, up to a loop or a broken link."""
    pages, page = {first.offset: first}, first
    with suppress(InputError):
        while page.next_offset and page.next_offset not in pages and len(pages) < MAX_PAGES:
            page = page.at(page.next_offset)
            pages[page.offset] = page
    return list(pages.values())


def _collect(first: Directory, page: Directory, found: Collector) -> None:
    """Add the page's metadata to `found`, with a warning that names the other pages."""
    found.add_directory(page)
    if first.offset != page.offset:
        found.add_directory(first)
    pages = _pages(first)
    named = {each.offset: (f"page {number}", each) for number, each in enumerate(pages, 1)}
    for number, child in enumerate(sub_directories(first), 1):
        if _has_pixels(child) and not _is_raw(child) and child.number(ifd.PHOTOMETRIC) != ifd.GAIN_MAP:
            named.setdefault(child.offset, (f"sub-page {number}", child))
    others = [
        name + " (a mask)" * _is_mask(each)
        for name, each in named.values()
        if each.offset != page.offset and ifd.WIDTH in each and not _is_preview(each)
    ]
    others += [f"any after page {MAX_PAGES}"] * (len(pages) == MAX_PAGES)
    found.warn(*left_out("the file has several pages: only the first is used, and these", others))


def _rows_on_disk(page: Directory) -> RowsOnDisk | None:
    """Return a reader of rows straight from the file, or None unless they are plain, interleaved RGB in strips."""
    kind = PLAIN_TYPES.get((page.number(ifd.SAMPLE_FORMAT, ifd.UNSIGNED), page.number(ifd.BITS)))
    rgb = page.number(ifd.PHOTOMETRIC) == ifd.RGB and page.number(ifd.SAMPLES) == 3
    plain = all(page.number(code, 1) == 1 for code in STORAGE_TAGS) and ifd.TILE_WIDTH not in page
    if kind is None or not rgb or not plain or len(set(page.numbers(ifd.BITS))) != 1:
        return None
    source, stored, native = page.source, np.dtype(page.order + kind), np.dtype(kind)
    width, height = page.number(ifd.WIDTH), page.number(ifd.HEIGHT)
    strip_rows = min(page.number(ifd.ROWS_PER_STRIP) or height, height)
    row_bytes = 3 * width * stored.itemsize
    offsets, counts = page.numbers(ifd.STRIP_OFFSETS), page.numbers(ifd.STRIP_BYTES)
    if not len(offsets) == len(counts) == -(-height // strip_rows) or 0 in counts:
        return None
    check_enough_data(width, height, source.size, height * row_bytes)
    for index, (offset, count) in enumerate(zip(offsets, counts, strict=True)):
        needed = min(strip_rows, height - index * strip_rows) * row_bytes
        if offset == 0 or count < needed or offset + needed > source.size:
            raise truncated()
    if all(offset == offsets[0] + index * strip_rows * row_bytes for index, offset in enumerate(offsets)):
        strip_rows = height  # The strips lie end to end, so one read serves any rows.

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
