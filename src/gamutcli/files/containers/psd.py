"""The sections of a Photoshop document (Adobe's Photoshop File Formats Specification). Layers are stepped over."""

import struct
from typing import NamedTuple

from gamutcli.files.containers.source import Source, damaged

BITMAP, GREY, INDEXED, RGB, CMYK, MULTICHANNEL, DUOTONE, LAB = 0, 1, 2, 3, 4, 7, 8, 9
RAW, PACKBITS, ZIP, ZIP_WITH_PREDICTION = range(4)
HEADER = struct.Struct(">4xH6xHIIHH")
DEEP_LAYERS = (b"Lr16", b"Lr32", b"Layr")
MERGED_TRANSPARENCY = (b"Mtrn", b"Mt16", b"Mt32")
# In a PSB, the length of these blocks takes eight bytes.
LONG_BLOCKS = {*DEEP_LAYERS, *MERGED_TRANSPARENCY, b"LMsk", b"Alph", b"FMsk", b"lnk2", b"FEid", b"FXid", b"PxSD"}
MAX_BLOCKS = 64


class Header(NamedTuple):
    version: int  # 2 for PSB
    channels: int
    height: int
    width: int
    bits: int
    mode: int

    @property
    def row_bytes(self) -> int:
        return (self.width * self.bits + 7) // 8


class Section(NamedTuple):
    start: int
    size: int

    @property
    def end(self) -> int:
        return self.start + self.size


class Sections(NamedTuple):
    """The composite follows the last."""

    palette: Section
    resources: Section
    layers: Section


def read_header(source: Source) -> Header:
    header = Header(*HEADER.unpack(source.read(0, HEADER.size)))
    if header.version not in (1, 2) or header.bits not in (1, 8, 16, 32):
        raise damaged("the Photoshop header is wrong")
    return header


def read_sections(source: Source, header: Header) -> Sections:
    palette = _section(source, HEADER.size, 4)
    resources = _section(source, palette.end, 4)
    return Sections(palette, resources, _section(source, resources.end, 4 * header.version))


def has_transparency(source: Source, header: Header, layers: Section) -> bool:
    """Whether the channel after the colours is the composite's transparency, and not a saved selection."""
    if layers.size < 4 * header.version:
        return False
    shallow = _section(source, layers.start, 4 * header.version)
    if _has_negative_count(source, shallow):
        return True
    if shallow.end + 4 > layers.end:
        return False
    position = _section(source, shallow.end, 4).end  # after the global mask
    for _ in range(MAX_BLOCKS):
        start = source.read(position, 11) if position + 12 <= layers.end else b""
        padding = max(start.find(b"8B"), 0)  # writers differ in how much
        signature, key = start[padding : padding + 4], start[padding + 4 : padding + 8]
        if signature not in (b"8BIM", b"8B64"):
            break
        is_long = header.version == 2 and (key in LONG_BLOCKS or signature == b"8B64")
        block = _section(source, position + padding + 8, 8 if is_long else 4)
        if key in MERGED_TRANSPARENCY or (key in DEEP_LAYERS and _has_negative_count(source, block)):
            return True
        position = block.end
    return False


def _has_negative_count(source: Source, layer_list: Section) -> bool:
    return layer_list.size >= 2 and source.read(layer_list.start, 1) >= b"\x80"


def _section(source: Source, position: int, length_bytes: int) -> Section:
    return Section(position + length_bytes, int.from_bytes(source.read(position, length_bytes)))
