"""The types that describe a gain map in any container, and the parameter block of ISO 21496-1.

That block is made of big-endian fractions. docs/format.md gives its layout.
"""

import struct
from collections.abc import Callable
from typing import Literal, NamedTuple

from gamutcli.arrays import Floats
from gamutcli.colour.profiles import Profile
from gamutcli.files.samples import Pixels
from gamutcli.hdr.gain import GainParameters
from gamutcli.pixels.picture import Size

Standard = Literal["iso", "adobe", "apple"]  # ISO 21496-1; the XMP of Adobe and Ultra HDR; Apple's, before ISO.
Fault = Literal["missing", "damaged", "stale", "unsupported"]

PROPORTION_TOLERANCE = 0.005

# The parameter block of ISO 21496-1.
ISO_PREFIX = b"urn:iso:std:iso:ts:21496:-1\0"
VERSIONS = bytes(4)  # The minimum version that a reader must know, and the writer's version.
THREE_CHANNELS, IN_BASE_SPACE = 0x80, 0x40
SHARED_DENOMINATOR, BACKWARDS = 0x08, 0x04  # These flags are from drafts of the standard, which libultrahdr 1 wrote.
HEADROOM_TYPES, CHANNEL_TYPES = "II", "iiIii"  # The `struct` codes of the numerators.
DENOMINATOR = 4096  # It represents the values of `gain.parameters_for` exactly.


class OwnMap(NamedTuple):
    """A map that gamut wrote for exactly this picture."""

    data: bytes  # The map's JPEG.
    white: float  # The nits of SDR white in the master.
    weights: Floats  # Of the refinement filter.


class GainMap(NamedTuple):
    """A gain map that was found in a file. Its samples are decoded on demand."""

    standard: Standard
    parameters: GainParameters
    # Returns the upright samples, (H, W, 1 or 3) in any view; for gamut's own map, as YCbCr. It may raise InputError.
    decode: Callable[[], Pixels]
    profile: Profile | None = None  # The gains apply in this profile's primaries, or in the picture's if it is None.
    own: OwnMap | None = None


class UnusableMapError(Exception):
    """A file has a gain map, or says that it has, but the map cannot be applied."""

    def __init__(self, fault: Fault, cause: str) -> None:
        super().__init__(cause)
        self.fault, self.cause = fault, cause


def damaged_map() -> UnusableMapError:
    return UnusableMapError("damaged", "its gain map is damaged")


def unsupported_map() -> UnusableMapError:
    return UnusableMapError("unsupported", "its gain map is of a kind that gamut cannot read")


def check_size(map_size: Size, picture_size: Size) -> None:
    """Raise UnusableMapError unless the map has a plausible size and, but for rounding, its picture's proportions."""
    (width, height), (full_width, full_height) = map_size, picture_size
    if not 0 < width * height <= 16 * full_width * full_height:
        raise damaged_map()
    across, down = width / full_width, height / full_height
    if abs(across - down) > 1 / full_width + 1 / full_height + PROPORTION_TOLERANCE * across:
        raise UnusableMapError("stale", "its gain map has other proportions, as after a crop or a turn of the picture")


def parse_iso(block: bytes) -> GainParameters:
    """Parse an ISO 21496-1 parameter block. Raises UnusableMapError."""
    if len(block) < 5:
        raise damaged_map()
    flags = block[4]
    if block[:2] != bytes(2) or flags & BACKWARDS:
        raise unsupported_map()
    sets = 3 if flags & THREE_CHANNELS else 1
    types = HEADROOM_TYPES + CHANNEL_TYPES * sets
    try:
        if flags & SHARED_DENOMINATOR:
            denominator, *numerators = struct.unpack_from(">I" + types, block, 5)
            values = [numerator / denominator for numerator in numerators]
        else:
            numbers = struct.unpack_from(">" + "".join(kind + "I" for kind in types), block, 5)
            values = [top / bottom for top, bottom in zip(numbers[::2], numbers[1::2], strict=True)]
        channels = values[2:] * (3 // sets)
        minimum, maximum, gamma, base_offset, alternate_offset = (
            (channels[at], channels[at + 5], channels[at + 10]) for at in range(5)
        )
        in_base_space = bool(flags & IN_BASE_SPACE)
        return GainParameters(
            values[0], values[1], minimum, maximum, gamma, base_offset, alternate_offset, in_base_space
        )
    except (struct.error, ZeroDivisionError, ValueError):
        raise damaged_map() from None


def encode_iso(parameters: GainParameters) -> bytes:
    """Encode an ISO 21496-1 parameter block, with the red channel's values for all three channels."""
    triples = (
        parameters.gain_min,
        parameters.gain_max,
        parameters.gamma,
        parameters.base_offset,
        parameters.alternate_offset,
    )
    values = [parameters.base_headroom, parameters.alternate_headroom, *(triple[0] for triple in triples)]
    fractions = (struct.pack(">iI", round(value * DENOMINATOR), DENOMINATOR) for value in values)
    return VERSIONS + bytes([IN_BASE_SPACE if parameters.in_base_space else 0]) + b"".join(fractions)
