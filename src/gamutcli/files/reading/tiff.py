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
from gamutcli.files.reading.colour import embedded_profile
from gamutcli.files.reading.decoded import Decoded, refuse_cmyk, refuse_raw
from gamutcli.files.reading.tiff_pixels import decode_samples, rows_on_disk
from gamutcli.files.samples import Pixels, full_range, unpremultiply
from gamutcli.threads import strips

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
    _collect(Directory.first(source) if index else page, page, found)

    def stated_profile() -> Profile | None:
        profile = page.raw(exif_tags.TIFF_ICC, MAX_PROFILE_BYTES)
        if profile is None and exif_tags.TIFF_ICC in page:
            raise oversized_profile()
        return embedded_profile(profile)

    if found.orientation == 1 and (rows := rows_on_disk(page, found.warnings)):
        return Decoded(rows, None, stated_profile)
    colour, alpha = _interpret(decode_samples(source, index, size(source), threads), page, photometric)
    is_lab = photometric in (tags.CIELAB, tags.ICC_LAB)
    return Decoded(colour, alpha, stated_profile, found.orientation, photometric == tags.PALETTE, is_lab)


def main_page(source: Source) -> tuple[int, Directory]:
    """The first page that is not marked as a preview of another."""
    first = page = Directory.first(source)
    if tags.DNG_VERSION in first or any(map(_is_raw, [first, *_sub_directories(first)])):
        raise refuse_raw()
    for index in range(MAX_PREVIEWS):
        if not page.number(tags.SUBFILE_TYPE) & 1:
            return index, page
        if not page.next_offset:
            break
        page = page.at(page.next_offset)
    return 0, first


def _sub_directories(page: Directory) -> list[Directory]:
    try:
        return [page.at(offset) for offset in page.numbers(tags.SUB_DIRECTORIES)[:MAX_PREVIEWS]]
    except InputError:
        return []  # editors copy the pointer and leave the directories behind


def _is_raw(page: Directory) -> bool:
    return page.number(tags.PHOTOMETRIC) in RAW_PHOTOMETRICS or page.number(tags.COMPRESSION) in RAW_COMPRESSIONS


def _collect(first: Directory, page: Directory, found: Collector) -> None:
    found.add_directory(page)
    if first is not page:
        found.add_directory(first)
    try:
        if page.next_offset and not page.at(page.next_offset).number(tags.SUBFILE_TYPE) & 1:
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
        _ycbcr_to_rgb(colour, page)
    # Any other extra channel is a saved selection or a spot colour.
    for channel, kind in zip(range(channels, samples.shape[2]), page.numbers(tags.EXTRA_SAMPLES), strict=False):
        if kind == tags.PREMULTIPLIED_ALPHA and photometric in (tags.RGB, tags.BLACK_IS_ZERO):
            unpremultiply(colour, samples[..., channel])
        if kind in (tags.PREMULTIPLIED_ALPHA, tags.STRAIGHT_ALPHA):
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


def _ycbcr_to_rgb(colour: Pixels, page: Directory) -> None:
    """In place, by TIFF 6.0, section 21."""

    def rationals(code: int, default: list[float]) -> Pixels:
        numbers = np.array(page.numbers(code), float)
        return (
            numbers[::2] / numbers[1::2]
            if len(numbers) == 2 * len(default) and numbers[1::2].all()
            else np.array(default)
        )

    if colour.dtype != np.uint8:
        raise InputError("YCbCr is supported in 8 bits only; export it as RGB")
    red, green, blue = rationals(tags.YCBCR_COEFFICIENTS, [0.299, 0.587, 0.114])
    black, white = rationals(tags.REFERENCE_BLACK_WHITE, [0, 255, 128, 255, 128, 255]).reshape(3, 2).T
    for top, bottom in strips(*colour.shape[:2]):
        y, cb, cr = np.moveaxis((colour[top:bottom] - black) * ([255, 127, 127] / (white - black)), -1, 0)
        r, b = y + cr * (2 - 2 * red), y + cb * (2 - 2 * blue)
        colour[top:bottom] = np.rint(np.dstack([r, (y - red * r - blue * b) / green, b])).clip(0, 255)
