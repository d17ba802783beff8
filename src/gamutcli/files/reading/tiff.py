"""TIFF files: choose the picture, refuse what is not RGB by its cause, and name what is left out."""

from contextlib import suppress
from functools import partial

from gamutcli.colour.profiles import Profile
from gamutcli.errors import InputError
from gamutcli.files.containers import tiff_tags as tags
from gamutcli.files.containers.ifd import Directory
from gamutcli.files.containers.source import Source, truncated
from gamutcli.files.image_file import RowsOnDisk
from gamutcli.files.limits import MAX_PROFILE_BYTES, oversized_profile
from gamutcli.files.metadata import exif_tags
from gamutcli.files.metadata.collector import Collector
from gamutcli.files.metadata.record import left_out
from gamutcli.files.reading.bands import keep_bands
from gamutcli.files.reading.colour import embedded_profile
from gamutcli.files.reading.decoded import Decoded, extra_channel_warnings, refuse_raw
from gamutcli.files.reading.tiff_channels import Channels
from gamutcli.files.reading.tiff_pixels import decode_bands
from gamutcli.files.reading.tiff_plain import rows_on_disk
from gamutcli.files.samples import Pixels

RAW_PHOTOMETRICS = (32803, 34892)  # colour filter array, linear raw
RAW_COMPRESSIONS = (32767, 32769, 32770, 32772, 34713, 65000, 65535)  # Sony, Epson, Samsung, Nikon, Kodak, Pentax
MAX_SUB_DIRECTORIES, MAX_PAGES = 8, 64


def size(source: Source) -> tuple[int, int]:
    _, page = main_page(source)
    return page.number(tags.WIDTH), page.number(tags.HEIGHT)


def decode(source: Source, found: Collector, threads: int) -> Decoded:
    index, page = main_page(source)
    profile = page.raw(exif_tags.TIFF_ICC, MAX_PROFILE_BYTES)
    channels = Channels.of(page, profile)
    if (page.codes_past_the_end() - exif_tags.IMAGE_TAGS) & {*tags.BASELINE, exif_tags.TIFF_ICC}:
        raise truncated()
    _collect(Directory.first(source), page, found)

    def stated_profile() -> Profile | None:
        if profile is None and exif_tags.TIFF_ICC in page:
            raise oversized_profile()
        return embedded_profile(profile)

    is_upright, alpha = found.orientation == 1, None
    colour: Pixels | RowsOnDisk | None = rows_on_disk(page) if is_upright else None
    if colour is None:
        bands = partial(decode_bands, page, index, channels, found, threads)
        colour, alpha = keep_bands(bands, page.number(tags.HEIGHT), may_spill=is_upright)
    used = channels.alpha
    if alpha is not None and not channels.is_alpha(alpha):
        alpha = used = None
    found.warn(*extra_channel_warnings(channels.colours, channels.count, used, found.resources.channel_names))
    has_palette = channels.palette is not None
    return Decoded(colour, alpha, stated_profile, found.orientation, has_palette, channels.is_lab, may_be_scaled=True)


def main_page(source: Source) -> tuple[int | None, Directory]:
    """The first page that is not marked as a preview or a mask, and its number unless it is a sub-directory."""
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
    """Converters copy a raw file's tags into their exports, so a tag alone does not make one."""
    raw_pages = [page for page in others if _is_raw(page)]
    if _is_raw(first) or any(_is_larger(page, first) for page in raw_pages):
        return True
    leads_elsewhere = not _has_pixels(first) or (_is_preview(first) and tags.SUB_DIRECTORIES in first)
    return leads_elsewhere and (tags.DNG_VERSION in first or bool(raw_pages))


def _is_preview(page: Directory) -> bool:
    return bool(page.number(tags.SUBFILE_TYPE) & 1) or page.number(tags.OLD_SUBFILE_TYPE) == 2


def _is_mask(page: Directory) -> bool:
    return page.number(tags.PHOTOMETRIC) == tags.MASK


def _has_pixels(page: Directory) -> bool:
    return 0 < (page.number(tags.STRIP_OFFSETS) or page.number(tags.TILE_OFFSETS)) < page.source.size


def _is_larger(page: Directory, other: Directory) -> bool:
    return _has_pixels(page) and page.number(tags.WIDTH) > other.number(tags.WIDTH)


def sub_directories(page: Directory) -> list[Directory]:
    try:
        return [page.at(offset) for offset in page.numbers(tags.SUB_DIRECTORIES)[:MAX_SUB_DIRECTORIES]]
    except InputError:
        return []  # editors copy the pointer and leave the directories behind


def _is_raw(page: Directory) -> bool:
    return page.number(tags.PHOTOMETRIC) in RAW_PHOTOMETRICS or page.number(tags.COMPRESSION) in RAW_COMPRESSIONS


def _pages(first: Directory) -> list[Directory]:
    """The chain of directories, up to a loop or a stray link."""
    pages, page = {first.offset: first}, first
    with suppress(InputError):
        while page.next_offset and page.next_offset not in pages and len(pages) < MAX_PAGES:
            page = page.at(page.next_offset)
            pages[page.offset] = page
    return list(pages.values())


def _collect(first: Directory, page: Directory, found: Collector) -> None:
    found.add_directory(page)
    if first.offset != page.offset:
        found.add_directory(first)
    pages = _pages(first)
    named = {each.offset: (f"page {number}", each) for number, each in enumerate(pages, 1)}
    for number, child in enumerate(sub_directories(first), 1):
        if _has_pixels(child) and not _is_raw(child) and child.number(tags.PHOTOMETRIC) != tags.GAIN_MAP:
            named.setdefault(child.offset, (f"sub-page {number}", child))
    others = [
        name + " (a mask)" * _is_mask(each)
        for name, each in named.values()
        if each.offset != page.offset and tags.WIDTH in each and not _is_preview(each)
    ]
    others += [f"any after page {MAX_PAGES}"] * (len(pages) == MAX_PAGES)
    found.warn(*left_out("the file has several pages: only the first is used, and these", others))
