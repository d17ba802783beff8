"""Read Photoshop's PSD and PSB files (Adobe's Photoshop File Formats Specification).

Only the composite is read, which is the picture with its layers merged. It comes last in the file, and is stored one
whole channel after another, raw or compressed. The layers are stepped over.
"""

import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import imagecodecs
import numpy as np

from gamutcli.colour.profiles import Profile
from gamutcli.errors import InputError
from gamutcli.files.containers.source import ByteSource, damaged, truncated
from gamutcli.files.limits import (
    DEFLATE_RATIO,
    MAX_CHANNELS,
    MAX_METADATA_BYTES,
    MAX_PROFILE_BYTES,
    check_enough_data,
    oversized_profile,
)
from gamutcli.files.metadata import photoshop
from gamutcli.files.metadata.collector import Collector
from gamutcli.files.reading.bands import Band, keep_bands
from gamutcli.files.reading.colour import embedded_profile
from gamutcli.files.reading.decoded import Decoded, extra_channel_warnings, refuse_cmyk, unsupported
from gamutcli.files.reading.guard import codec_errors
from gamutcli.files.samples import Pixels, opaque_value, split_alpha
from gamutcli.threads import strips

BITMAP, GREY, INDEXED, RGB, CMYK, MULTICHANNEL, DUOTONE, LAB = 0, 1, 2, 3, 4, 7, 8, 9
RAW, PACKBITS, ZIP, ZIP_WITH_PREDICTION = range(4)
HEADER = struct.Struct(">4xH6xHIIHH")
DEEP_LAYERS = (b"Lr16", b"Lr32", b"Layr")
MERGED_TRANSPARENCY = (b"Mtrn", b"Mt16", b"Mt32")
# In a PSB, the length of these blocks takes eight bytes.
LONG_BLOCKS = {*DEEP_LAYERS, *MERGED_TRANSPARENCY, b"LMsk", b"Alph", b"FMsk", b"lnk2", b"FEid", b"FXid", b"PxSD"}
MAX_BLOCKS = 64

COLOUR_CHANNELS = {BITMAP: 1, GREY: 1, INDEXED: 1, RGB: 3, LAB: 3}
DEPTHS = {BITMAP: (1,), GREY: (8, 16, 32), INDEXED: (8,), RGB: (8, 16, 32), LAB: (8, 16)}
INK_MODES = {MULTICHANNEL: "multichannel", DUOTONE: "duotone"}
PALETTE_BYTES = 3 * 256
MATTE_TOLERANCE = 0.02
MAX_RESOURCE_BYTES = MAX_METADATA_BYTES + MAX_PROFILE_BYTES

SAMPLE_TYPES = {1: "u1", 8: "u1", 16: "u2", 32: "f4"}
MAX_COMPRESSION_RATIOS = {RAW: 1, PACKBITS: 64, ZIP: DEFLATE_RATIO, ZIP_WITH_PREDICTION: DEFLATE_RATIO}
INFLATE_STEP_BYTES = 1 << 16

# Returns the bytes of a range of rows. The numbering runs on from one channel into the next, and each channel's rows
# must be read in order.
RowReader = Callable[[int, int], bytes]


class Header(NamedTuple):
    """The fields of the file header."""

    version: int  # 1 for PSD, 2 for PSB.
    channels: int
    height: int
    width: int
    bits: int
    mode: int

    @property
    def row_bytes(self) -> int:
        return (self.width * self.bits + 7) // 8


class Section(NamedTuple):
    """Where a block's contents lie in the file, after its length."""

    start: int
    size: int

    @property
    def end(self) -> int:
        return self.start + self.size


class Sections(NamedTuple):
    """The sections between the header and the composite, in file order."""

    palette: Section
    resources: Section
    layers: Section


def size(source: ByteSource) -> tuple[int, int]:
    header = _read_header(source)
    return header.width, header.height


def decode(source: ByteSource, found: Collector, threads: int) -> Decoded:
    header = _read_header(source)
    _check_kind(header)
    sections, colours = _read_sections(source, header), COLOUR_CHANNELS[header.mode]
    found.stated_orientation = 1  # Photoshop shows the pixels as they are stored.
    block = source.read(sections.resources.start, min(sections.resources.size, MAX_RESOURCE_BYTES))
    resources = found.add_resources(block)
    _check_composite(source, sections, resources)
    has_alpha = header.channels > colours and _has_transparency(source, header, sections.layers)
    names = found.resources.channel_names
    found.warn(*extra_channel_warnings(colours, header.channels, colours if has_alpha else None, names))
    palette = _palette(source, sections.palette, resources) if header.mode == INDEXED else None

    stored = partial(_sample_bands, source, header, sections.layers.end, colours + has_alpha)
    on_white = has_alpha and _is_matted_on_white(stored(), 1 if header.mode == LAB else colours)

    def bands() -> Iterator[Band]:
        for samples in stored():
            if palette is not None:
                looked_up = palette.take(samples[..., 0], 0)
                yield looked_up[..., :3], looked_up[..., 3]
            elif on_white:
                yield _remove_white_matte(samples[..., :-1], samples[..., -1:], header.mode), samples[..., -1]
            else:
                yield split_alpha(samples)

    def stated_profile() -> Profile | None:
        if photoshop.ICC not in resources and len(block) < sections.resources.size:
            raise oversized_profile()  # The profile may lie in the part that was not read.
        return embedded_profile(resources.get(photoshop.ICC))

    colour, alpha = keep_bands(bands, header.height)
    return Decoded(colour, alpha, stated_profile, is_lab=header.mode == LAB, is_linear=header.bits == 32)


def _check_kind(header: Header) -> None:
    if header.mode == CMYK:
        raise refuse_cmyk()
    if header.mode in INK_MODES:
        raise unsupported(f"Photoshop's {INK_MODES[header.mode]} mode")
    if header.bits not in DEPTHS.get(header.mode, ()) or header.channels < COLOUR_CHANNELS[header.mode]:
        raise damaged("its mode, depth and channels do not go together")
    if header.channels > MAX_CHANNELS:
        raise InputError(f"{header.channels} channels is over the limit of {MAX_CHANNELS}; export it as RGB")


def _check_composite(source: ByteSource, sections: Sections, resources: dict[int, bytes]) -> None:
    """Raise InputError if the file has no real composite.

    Saved without Maximize Compatibility, a file has a white page or a notice in its place, and a flag says so.
    """
    if sections.layers.end > source.size:
        raise truncated()
    if resources.get(photoshop.VERSION_INFO, b"")[4:5] == b"\0" or sections.layers.end == source.size:
        raise InputError("it has no composite of its layers; save it with Maximize Compatibility on, or export a TIFF")


def _palette(source: ByteSource, section: Section, resources: dict[int, bytes]) -> Pixels:
    """Return the palette as (256, 4) RGBA."""
    if section.size < PALETTE_BYTES:
        raise damaged("the palette is missing")
    colours = np.frombuffer(source.read(section.start, PALETTE_BYTES), np.uint8).reshape(3, -1).T
    clear = int.from_bytes(resources.get(photoshop.TRANSPARENT_INDEX, b"\xff\xff")[:2])
    return np.column_stack([colours, np.where(np.arange(256) == clear, 0, 255).astype(np.uint8)])


def _is_matted_on_white(bands: Iterator[Pixels], channels: int) -> bool:
    """Whether a transparent composite was blended with white.

    Photoshop does that. ImageMagick does not, which shows in pixels that are too dark to be such a blend.
    """
    clear = too_dark = 0
    for samples in bands:
        full = opaque_value(samples)
        pixels = samples[samples[..., -1] < full] / np.float32(full)
        clear += len(pixels)
        too_dark += int(np.count_nonzero(pixels[:, :channels].min(1) + pixels[:, -1] < 1 - MATTE_TOLERANCE))
    return too_dark < MATTE_TOLERANCE * clear


def _remove_white_matte(colour: Pixels, alpha: Pixels, mode: int) -> Pixels:
    """Undo the blend with white, which leaves straight colour."""
    full = opaque_value(colour)
    white = np.array([full, (full + 1) // 2, (full + 1) // 2] if mode == LAB else full, np.float32)
    straight = white + (colour - white) * (np.float32(full) / np.where(alpha > 0, alpha, full))
    return np.asarray(straight if colour.dtype.kind == "f" else np.rint(straight).clip(0, full), colour.dtype)


def _read_header(source: ByteSource) -> Header:
    header = Header(*HEADER.unpack(source.read(0, HEADER.size)))
    if header.version not in (1, 2) or header.bits not in (1, 8, 16, 32):
        raise damaged("the Photoshop header is wrong")
    return header


def _read_sections(source: ByteSource, header: Header) -> Sections:
    palette = _section(source, HEADER.size, 4)
    resources = _section(source, palette.end, 4)
    return Sections(palette, resources, _section(source, resources.end, 4 * header.version))


def _has_transparency(source: ByteSource, header: Header, layers: Section) -> bool:
    """Whether the channel after the colours is the composite's transparency, and not a saved selection."""
    if layers.size < 4 * header.version:
        return False
    shallow = _section(source, layers.start, 4 * header.version)
    if _has_negative_count(source, shallow):
        return True
    if shallow.end + 4 > layers.end:
        return False
    position = _section(source, shallow.end, 4).end  # Skip the global mask.
    for _ in range(MAX_BLOCKS):
        start = source.read(position, 11) if position + 12 <= layers.end else b""
        padding = max(start.find(b"8B"), 0)  # Writers differ in how much they pad.
        signature, key = start[padding : padding + 4], start[padding + 4 : padding + 8]
        if signature not in (b"8BIM", b"8B64"):
            break
        is_long = header.version == 2 and (key in LONG_BLOCKS or signature == b"8B64")
        block = _section(source, position + padding + 8, 8 if is_long else 4)
        if key in MERGED_TRANSPARENCY or (key in DEEP_LAYERS and _has_negative_count(source, block)):
            return True
        position = block.end
    return False


def _has_negative_count(source: ByteSource, layer_list: Section) -> bool:
    """Whether the count of layers is negative, which is how Photoshop marks a composite with transparency."""
    return layer_list.size >= 2 and source.read(layer_list.start, 1) >= b"\x80"


def _section(source: ByteSource, position: int, length_bytes: int) -> Section:
    return Section(position + length_bytes, int.from_bytes(source.read(position, length_bytes)))


def _sample_bands(source: ByteSource, header: Header, start: int, channels: int) -> Iterator[Pixels]:
    """Yield the composite from the top in bands of (rows, W, channels), with only its first `channels` channels."""
    compression, height = int.from_bytes(source.read(start, 2)), header.height
    if compression not in MAX_COMPRESSION_RATIOS:
        raise damaged("its composite has no known compression")
    min_bytes = header.channels * height * header.row_bytes / MAX_COMPRESSION_RATIOS[compression]
    check_enough_data(header.width, height, source.size - start - 2, min_bytes)
    with codec_errors():
        read = {RAW: _raw_reader, PACKBITS: _packbits_reader}.get(compression, _deflate_reader)(
            source, header, start + 2
        )
        for top, bottom in strips(height, header.width):
            band = np.empty((bottom - top, header.width, channels), SAMPLE_TYPES[header.bits])
            for channel in range(channels):
                stored = read(channel * height + top, channel * height + bottom)
                if len(stored) != len(band) * header.row_bytes:
                    raise damaged("its rows have the wrong length")
                rows = np.frombuffer(stored, np.uint8).reshape(len(band), -1)
                band[..., channel] = _values(rows, header, compression == ZIP_WITH_PREDICTION)
            yield band


def _values(rows: Pixels, header: Header, predicted: bool) -> Pixels:
    """Turn rows of stored bytes into samples, undoing the prediction if there is any."""
    if header.bits == 1:
        return np.asarray(np.unpackbits(~rows, 1, header.width) * np.uint8(255))
    if predicted and header.bits == 32:  # A row holds the first byte of every value, then every second byte, and so on.
        rows = np.cumsum(rows, 1, np.uint8).reshape(len(rows), 4, -1).swapaxes(1, 2).copy().reshape(len(rows), -1)
    values = rows.view(">" + SAMPLE_TYPES[header.bits])
    return np.cumsum(values, 1, SAMPLE_TYPES[header.bits]) if predicted and header.bits < 32 else values


def _raw_reader(source: ByteSource, header: Header, start: int) -> RowReader:
    return lambda first, end: source.read(start + first * header.row_bytes, (end - first) * header.row_bytes)


def _packbits_reader(source: ByteSource, header: Header, start: int) -> RowReader:
    """Return a reader of PackBits rows, which follow a table of their lengths."""
    table = source.read(start, 2 * header.version * header.channels * header.height)
    lengths = np.frombuffer(table, f">u{2 * header.version}")
    offsets = start + len(table) + np.append(0, np.cumsum(lengths, dtype=np.int64))
    if offsets[-1] > source.size:
        raise truncated()

    def read(first: int, end: int) -> bytes:
        packed = source.read(int(offsets[first]), int(offsets[end] - offsets[first]))
        return bytes(imagecodecs.packbits_decode(packed, out=(end - first) * header.row_bytes))

    return read


def _deflate_reader(source: ByteSource, header: Header, start: int) -> RowReader:
    """Return a reader of deflated rows.

    One stream holds every channel. A first pass checks it, and saves the inflater's state at the start of each channel.
    """
    inflater, starts = _Inflater(source, start), []
    for _ in range(header.channels):
        starts.append(inflater.copy())
        for top, bottom in strips(header.height, header.width):
            inflater.read((bottom - top) * header.row_bytes)
    inflater.finish()
    return lambda first, end: starts[first // header.height].read((end - first) * header.row_bytes)


class _Inflater:
    """Inflates a zlib stream in the file piece by piece. A copy carries on from the same point."""

    def __init__(self, source: ByteSource, position: int) -> None:
        self._source, self._position, self._stream = source, position, zlib.decompressobj()

    def copy(self) -> "_Inflater":
        duplicate = _Inflater(self._source, self._position)
        duplicate._stream = self._stream.copy()
        return duplicate

    def read(self, count: int) -> bytes:
        inflated = bytearray()
        while len(inflated) < count:
            if self._stream.eof:
                raise truncated()
            inflated += self._step(count - len(inflated))
        return bytes(inflated)

    def finish(self) -> None:
        """Read on to the end of the stream, so that zlib verifies its checksum."""
        while not self._stream.eof and not self._step(1):
            pass

    def _step(self, max_bytes: int) -> bytes:
        data = self._stream.unconsumed_tail
        if not data:
            data = self._source.read(self._position, min(INFLATE_STEP_BYTES, self._source.size - self._position))
            self._position += len(data)
        inflated = self._stream.decompress(data, max_bytes)
        if not (data or inflated or self._stream.eof):
            raise truncated()
        return inflated
