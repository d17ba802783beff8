"""Photoshop's PSD and PSB files: the composite, which is the picture with its layers merged."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from gamutcli.colour.profiles import Profile
from gamutcli.errors import InputError
from gamutcli.files.containers import psd
from gamutcli.files.containers.source import Source, damaged, truncated
from gamutcli.files.limits import MAX_CHANNELS, MAX_METADATA_BYTES, MAX_PROFILE_BYTES, oversized_profile
from gamutcli.files.metadata import photoshop
from gamutcli.files.metadata.collector import Collector
from gamutcli.files.reading.bands import Band, keep_bands
from gamutcli.files.reading.colour import embedded_profile
from gamutcli.files.reading.decoded import Decoded, extra_channel_warnings, refuse_cmyk, unsupported
from gamutcli.files.reading.psd_pixels import sample_bands
from gamutcli.files.samples import Pixels, opaque_value, split_alpha

COLOUR_CHANNELS = {psd.BITMAP: 1, psd.GREY: 1, psd.INDEXED: 1, psd.RGB: 3, psd.LAB: 3}
DEPTHS = {psd.BITMAP: (1,), psd.GREY: (8, 16, 32), psd.INDEXED: (8,), psd.RGB: (8, 16, 32), psd.LAB: (8, 16)}
INK_MODES = {psd.MULTICHANNEL: "multichannel", psd.DUOTONE: "duotone"}
PALETTE_BYTES = 3 * 256
MATTE_TOLERANCE = 0.02
MAX_RESOURCE_BYTES = MAX_METADATA_BYTES + MAX_PROFILE_BYTES


def size(source: Source) -> tuple[int, int]:
    header = psd.read_header(source)
    return header.width, header.height


def decode(source: Source, found: Collector, threads: int) -> Decoded:
    header = psd.read_header(source)
    _check_kind(header)
    sections, colours = psd.read_sections(source, header), COLOUR_CHANNELS[header.mode]
    found.stated_orientation = 1  # Photoshop shows the pixels as they are stored
    block = source.read(sections.resources.start, min(sections.resources.size, MAX_RESOURCE_BYTES))
    resources = found.add_resources(block)
    _check_composite(source, sections, resources)
    has_alpha = header.channels > colours and psd.has_transparency(source, header, sections.layers)
    names = found.resources.channel_names
    found.warn(*extra_channel_warnings(colours, header.channels, colours if has_alpha else None, names))
    palette = _palette(source, sections.palette, resources) if header.mode == psd.INDEXED else None

    stored = partial(sample_bands, source, header, sections.layers.end, colours + has_alpha)
    on_white = has_alpha and _lies_on_white(stored(), 1 if header.mode == psd.LAB else colours)

    def bands() -> Iterator[Band]:
        for samples in stored():
            if palette is not None:
                looked_up = palette.take(samples[..., 0], 0)
                yield looked_up[..., :3], looked_up[..., 3]
            elif on_white:
                yield _without_white(samples[..., :-1], samples[..., -1:], header.mode), samples[..., -1]
            else:
                yield split_alpha(samples)

    def stated_profile() -> Profile | None:
        if photoshop.ICC not in resources and len(block) < sections.resources.size:
            raise oversized_profile()  # it may lie in what was not read
        return embedded_profile(resources.get(photoshop.ICC))

    colour, alpha = keep_bands(bands, header.height)
    return Decoded(colour, alpha, stated_profile, is_lab=header.mode == psd.LAB, is_linear=header.bits == 32)


def _check_kind(header: psd.Header) -> None:
    if header.mode == psd.CMYK:
        raise refuse_cmyk()
    if header.mode in INK_MODES:
        raise unsupported(f"Photoshop's {INK_MODES[header.mode]} mode")
    if header.bits not in DEPTHS.get(header.mode, ()) or header.channels < COLOUR_CHANNELS[header.mode]:
        raise damaged("its mode, depth and channels do not go together")
    if header.channels > MAX_CHANNELS:
        raise InputError(f"{header.channels} channels is over the limit of {MAX_CHANNELS}; export it as RGB")


def _check_composite(source: Source, sections: psd.Sections, resources: dict[int, bytes]) -> None:
    """Saved without Maximize Compatibility, a file has a white page or a notice in its place, and a flag says so."""
    if sections.layers.end > source.size:
        raise truncated()
    if resources.get(photoshop.VERSION_INFO, b"")[4:5] == b"\0" or sections.layers.end == source.size:
        raise InputError("it has no composite of its layers; save it with Maximize Compatibility on, or export a TIFF")


def _palette(source: Source, section: psd.Section, resources: dict[int, bytes]) -> Pixels:
    """(256, 4), with alpha."""
    if section.size < PALETTE_BYTES:
        raise damaged("the palette is missing")
    colours = np.frombuffer(source.read(section.start, PALETTE_BYTES), np.uint8).reshape(3, -1).T
    clear = int.from_bytes(resources.get(photoshop.TRANSPARENT_INDEX, b"\xff\xff")[:2])
    return np.column_stack([colours, np.where(np.arange(256) == clear, 0, 255).astype(np.uint8)])


def _lies_on_white(bands: Iterator[Pixels], channels: int) -> bool:
    """Photoshop lays a transparent composite on white. ImageMagick does not, which shows in pixels too dark for it."""
    clear = too_dark = 0
    for samples in bands:
        full = opaque_value(samples)
        pixels = samples[samples[..., -1] < full] / np.float32(full)
        clear += len(pixels)
        too_dark += int(np.count_nonzero(pixels[:, :channels].min(1) + pixels[:, -1] < 1 - MATTE_TOLERANCE))
    return too_dark < MATTE_TOLERANCE * clear


def _without_white(colour: Pixels, alpha: Pixels, mode: int) -> Pixels:
    full = opaque_value(colour)
    white = np.array([full, (full + 1) // 2, (full + 1) // 2] if mode == psd.LAB else full, np.float32)
    straight = white + (colour - white) * (np.float32(full) / np.where(alpha > 0, alpha, full))
    return np.asarray(straight if colour.dtype.kind == "f" else np.rint(straight).clip(0, full), colour.dtype)
