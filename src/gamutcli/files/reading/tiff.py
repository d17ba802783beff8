"""TIFF files: choose the picture, refuse what is not RGB by its cause, and make sense of the samples."""

import numpy as np

from gamutcli.colour.profiles import Profile
from gamutcli.errors import InputError
from gamutcli.files.containers import tiff_tags as tags
from gamutcli.files.containers.ifd import Directory
from gamutcli.files.containers.source import Source, damaged, truncated
from gamutcli.files.limits import MAX_PROFILE_BYTES, oversized_profile
from gamutcli.files.metadata import exif_tags
from gamutcli.files.metadata.collector import Collector
from gamutcli.files.reading import tiff_ycbcr
from gamutcli.files.reading.colour import embedded_profile
from gamutcli.files.reading.decoded import Decoded, refuse_cmyk, refuse_raw
from gamutcli.files.reading.tiff_pixels import decode_samples, rows_on_disk
from gamutcli.files.samples import Pixels, full_range, unpremultiply

COLOUR_CHANNELS = {
    **dict.fromkeys((tags.WHITE_IS_ZERO, tags.BLACK_IS_ZERO, tags.PALETTE), 1),
    **dict.fromkeys((tags.RGB, tags.YCBCR, tags.CIELAB, tags.ICC_LAB), 3),
}
RAW_PHOTOMETRICS = (32803, 34892)  # colour filter array, linear raw
RAW_COMPRESSIONS = (32767, 32769, 32770, 32772, 34713, 65000, 65535)  # Sony, Epson, Samsung, Nikon, Kodak, Pentax
LOG_PHOTOMETRICS = (32844, 32845)
MAX_PREVIEWS = 8


def size(source: Source) -> tuple[int, int]:
    _, page = main_page(source)
    return page.number(tags.WIDTH), page.number(tags.HEIGHT)


def decode(source: Source, found: Collector, threads: int) -> Decoded:
    index, page = main_page(source)
    photometric = page.number(tags.PHOTOMETRIC, tags.RGB if page.number(tags.SAMPLES) >= 3 else tags.BLACK_IS_ZERO)
    if photometric == tags.CMYK:
        raise refuse_cmyk()
    if photometric not in COLOUR_CHANNELS:
        kind = "HDR (LogLuv) TIFFs are" if photometric in LOG_PHOTOMETRICS else f"TIFF colour model {photometric} is"
        raise InputError(f"{kind} not supported; export it as RGB")
    if (page.codes_past_the_end() - exif_tags.IMAGE_TAGS) & {*tags.BASELINE, exif_tags.TIFF_ICC}:
        raise truncated()
    _collect(Directory.first(source), page, found)

    def stated_profile() -> Profile | None:
        profile = page.raw(exif_tags.TIFF_ICC, MAX_PROFILE_BYTES)
        if profile is None and exif_tags.TIFF_ICC in page:
            raise oversized_profile()
        return embedded_profile(profile)

    if found.orientation == 1 and (rows := rows_on_disk(page, found.warnings)):
        return Decoded(rows, None, stated_profile)
    colour, alpha = _interpret(decode_samples(page, index, threads), page, photometric)
    is_lab = photometric in (tags.CIELAB, tags.ICC_LAB)
    return Decoded(colour, alpha, stated_profile, found.orientation, photometric == tags.PALETTE, is_lab)


def main_page(source: Source) -> tuple[int | None, Directory]:
    """The first page that is not marked as a preview of another, and its number unless it is a sub-directory."""
    first = page = Directory.first(source)
    children = _sub_directories(first)
    if _is_raw_file(first, children):
        raise refuse_raw()
    for index in range(MAX_PREVIEWS):
        if not _is_preview(page):
            return index, page
        if not page.next_offset:
            break
        page = page.at(page.next_offset)
    larger = (child for child in children if _is_larger(child, first) and not _is_preview(child))
    return next(((None, child) for child in larger), (0, first))


def _is_raw_file(first: Directory, children: list[Directory]) -> bool:
    """Converters copy a raw file's tags into their exports, so a tag alone does not make one."""
    raw_children = [child for child in children if _is_raw(child)]
    if _is_raw(first) or any(_is_larger(child, first) for child in raw_children):
        return True
    leads_elsewhere = not _has_pixels(first) or (_is_preview(first) and tags.SUB_DIRECTORIES in first)
    return leads_elsewhere and (tags.DNG_VERSION in first or bool(raw_children))


def _is_preview(page: Directory) -> bool:
    return bool(page.number(tags.SUBFILE_TYPE) & 1)


def _has_pixels(page: Directory) -> bool:
    return 0 < (page.number(tags.STRIP_OFFSETS) or page.number(tags.TILE_OFFSETS)) < page.source.size


def _is_larger(page: Directory, other: Directory) -> bool:
    return _has_pixels(page) and page.number(tags.WIDTH) > other.number(tags.WIDTH)


def _sub_directories(page: Directory) -> list[Directory]:
    try:
        return [page.at(offset) for offset in page.numbers(tags.SUB_DIRECTORIES)[:MAX_PREVIEWS]]
    except InputError:
        return []  # editors copy the pointer and leave the directories behind


def _is_raw(page: Directory) -> bool:
    return page.number(tags.PHOTOMETRIC) in RAW_PHOTOMETRICS or page.number(tags.COMPRESSION) in RAW_COMPRESSIONS


def _collect(first: Directory, page: Directory, found: Collector) -> None:
    found.add_directory(page)
    if first.offset != page.offset:
        found.add_directory(first)
    try:
        if page.next_offset and not _is_preview(page.at(page.next_offset)):
            found.warnings.append("the file has several pages: only the first is used")
    except InputError:
        pass  # a stray link after a good picture


def _interpret(samples: Pixels, page: Directory, photometric: int) -> tuple[Pixels, Pixels | None]:
    channels = COLOUR_CHANNELS[photometric]
    if samples.shape[2] < channels:
        raise damaged("it has too few channels for its colour model")
    depths = page.numbers(tags.BITS) or [1]
    bits = depths[0] if len(set(depths)) == 1 else 8 * samples.itemsize  # tifffile scales 5-6-5 pixels itself
    palette_colours = _apply_palette(samples[..., 0], page) if photometric == tags.PALETTE else None
    if photometric in (tags.CIELAB, tags.ICC_LAB):
        samples = _offset_lab(samples, bits, photometric)
    samples = full_range(samples, bits)
    colour = samples[..., :channels] if palette_colours is None else palette_colours
    if photometric == tags.WHITE_IS_ZERO:
        np.subtract(1 if colour.dtype.kind == "f" else np.iinfo(colour.dtype).max, colour, out=colour)
    if photometric == tags.YCBCR and page.number(tags.COMPRESSION) not in tags.JPEG_COMPRESSIONS:
        tiff_ycbcr.convert(colour, page)
    # Any other extra channel is a saved selection or a spot colour. A single one that has no mark at all is alpha.
    kinds = page.numbers(tags.EXTRA_SAMPLES) or [tags.STRAIGHT_ALPHA] * (samples.shape[2] == channels + 1)
    for channel, kind in zip(range(channels, samples.shape[2]), kinds, strict=False):
        if kind == tags.PREMULTIPLIED_ALPHA and photometric in (tags.RGB, tags.BLACK_IS_ZERO):
            unpremultiply(colour, samples[..., channel])
        if kind in (tags.PREMULTIPLIED_ALPHA, tags.STRAIGHT_ALPHA, tags.COREL_ALPHA):
            return colour, samples[..., channel]
    return colour, None


def _apply_palette(indices: Pixels, page: Directory) -> Pixels:
    entries = page.numbers(tags.COLOUR_MAP)
    if not entries or len(entries) % 3 or max(entries) > 0xFFFF or indices.dtype.kind not in "ub":
        raise damaged("the palette is missing")
    palette = np.array(entries, np.uint16).reshape(3, -1).T
    # Writers widen 8-bit colours by 257, by 256, or not at all.
    if palette.max() < 256:
        palette = palette.astype(np.uint8)
    elif not (palette % 257).any() or not (palette % 256).any():
        palette = (palette >> 8).astype(np.uint8)
    return np.asarray(np.take(palette, indices, axis=0, mode="clip"))


def _offset_lab(samples: Pixels, bits: int, photometric: int) -> Pixels:
    """To the encoding that `LabProfile` reads."""
    if samples.dtype.kind not in "ui" or bits not in (8, 16):
        raise InputError("CIELAB is supported in 8 and 16 bits only; export it as RGB")
    samples = samples.view(f"u{samples.itemsize}")
    if photometric == tags.CIELAB:
        samples[..., 1:3] ^= 1 << (bits - 1)
    elif bits == 16:
        samples[..., 0] = np.minimum(samples[..., 0] * np.float32(0xFFFF / 0xFF00) + 0.5, 0xFFFF)
    return samples
