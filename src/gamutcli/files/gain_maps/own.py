"""Write and verify gamut's own gain map: its JPEG, the record that ties it to a picture, and its place in the file."""

import math
import struct
import zlib
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from gamutcli.arrays import Floats
from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import REC2020
from gamutcli.files.containers import mpf
from gamutcli.files.containers.jpeg import APP0, APP1, APP2, START_OF_IMAGE, Segment, encode_segment
from gamutcli.files.gain_maps.parameters import ISO_PREFIX, VERSIONS, OwnMap, UnusableMapError, damaged_map, encode_iso
from gamutcli.files.metadata.in_jpeg import ICC, XMP, jfif_segment
from gamutcli.files.metadata.record import Metadata
from gamutcli.hdr import refinement
from gamutcli.hdr.gain import GainParameters

MARKER, PREFIX = APP0 + 9, b"gamutcli gain map\0"
# The record's fields: the nits of SDR white, the CRC-32 of the picture's JPEG data, and the refinement filter's
# weights.
FIELDS = struct.Struct(f">fI{math.prod(refinement.SHAPE)}e")
CHECKSUM_BYTES = 4  # This checksum comes before the fields, and covers the rest of the map.

Pieces = Iterable[bytes | memoryview]


def encode(parameters: GainParameters, white: float, weights: Floats, map_data: Pieces, picture_data: Pieces) -> bytes:
    """Return the gain map as a complete JPEG, with its parameters and gamut's record.

    `map_data` and `picture_data` each run from a JPEG's first table to the end of its scan. `map_data` includes the
    end-of-image marker too.
    """
    from gamutcli.files.gain_maps import adobe  # The XML parser is slow to import.

    checked = [
        FIELDS.pack(white, _checksum(picture_data), *weights.flat),
        encode_segment(APP1, XMP + adobe.encode(parameters)),
        encode_segment(APP2, ISO_PREFIX + encode_iso(parameters)),
        encode_segment(APP2, ICC + b"\1\1" + icc_bytes(REC2020)),
        *map_data,
    ]
    record = encode_segment(MARKER, PREFIX + _checksum(checked).to_bytes(CHECKSUM_BYTES) + checked[0])
    return b"".join([START_OF_IMAGE, jfif_segment(), record, *checked[1:]])


def check(data: bytes, segments: list[Segment], picture_data: Pieces) -> OwnMap | None:
    """Verify gamut's record in the map `data`. Return None if it has none, as in another program's map.

    Raises UnusableMapError if the map or its picture has changed since gamut wrote them.
    """
    record = next((each for each in segments if each.marker == MARKER and each.body.startswith(PREFIX)), None)
    if record is None:
        return None
    stated, fields = record.body[len(PREFIX) :][:CHECKSUM_BYTES], record.body[len(PREFIX) + CHECKSUM_BYTES :]
    if len(fields) < FIELDS.size or int.from_bytes(stated) != _checksum([fields, memoryview(data)[record.end :]]):
        raise damaged_map()
    white, picture_checksum, *weights = FIELDS.unpack_from(fields)
    if not (white > 0 and math.isfinite(white + sum(weights))):
        raise damaged_map()
    if picture_checksum != _checksum(picture_data):
        raise UnusableMapError("stale", "its picture has changed since its gain map was made")
    return OwnMap(data, white, np.array(weights, np.float32).reshape(refinement.SHAPE))


def announced(metadata: Metadata, gain_map: bytes) -> Metadata:
    """Return the metadata with XMP that tells viewers that this gain map follows the picture."""
    from gamutcli.files.gain_maps import adobe

    return replace(metadata, xmp=adobe.announce(metadata.xmp, len(gain_map)))


def attach(picture: list[bytes], tables_at: int, gain_map: bytes) -> list[bytes]:
    """Return the pieces of the whole file: the picture, with its ISO and MPF segments added, and then the gain map.

    The picture must already have the XMP from `announced`. `tables_at` is the index of the piece where its tables
    start.
    """
    opening, rest = [*picture[:tables_at], encode_segment(APP2, ISO_PREFIX + VERSIONS)], picture[tables_at:]
    position = sum(map(len, opening))
    index = mpf.encode(position, position + mpf.SEGMENT_BYTES + sum(map(len, rest)), len(gain_map))
    return [*opening, index, *rest, gain_map]


def _checksum(pieces: Pieces) -> int:
    checksum = 0
    for piece in pieces:
        checksum = zlib.crc32(piece, checksum)
    return checksum
