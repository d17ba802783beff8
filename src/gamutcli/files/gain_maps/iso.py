"""The parameter block of ISO 21496-1: big-endian fractions. docs/format.md gives its layout."""

import struct

from gamutcli.files.gain_maps.record import damaged_map, unsupported_map
from gamutcli.hdr.gain import GainParameters

JPEG_PREFIX = b"urn:iso:std:iso:ts:21496:-1\0"
VERSIONS = bytes(4)  # the least that a reader must know, and the writer's
THREE_CHANNELS, IN_BASE_SPACE = 0x80, 0x40
SHARED_DENOMINATOR, BACKWARDS = 0x08, 0x04  # of drafts, which libultrahdr 1 wrote
HEADROOM_TYPES, CHANNEL_TYPES = "II", "iiIii"  # of the numerators
DENOMINATOR = 4096  # it holds the values of `gain.parameters_for` exactly


def parse(block: bytes) -> GainParameters:
    """Raises UnusableMapError."""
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
            values = [above / below for above, below in zip(numbers[::2], numbers[1::2], strict=True)]
        channels = values[2:] * (3 // sets)
        least, most, gamma, before, after = ((channels[at], channels[at + 5], channels[at + 10]) for at in range(5))
        return GainParameters(values[0], values[1], least, most, gamma, before, after, bool(flags & IN_BASE_SPACE))
    except (struct.error, ZeroDivisionError, ValueError):
        raise damaged_map() from None


def encode(parameters: GainParameters) -> bytes:
    """With one set of values, the red channel's, for all three."""
    triples = (parameters.least, parameters.most, parameters.gamma, parameters.base_offset, parameters.alternate_offset)
    values = [parameters.base_headroom, parameters.alternate_headroom, *(triple[0] for triple in triples)]
    fractions = (struct.pack(">iI", round(value * DENOMINATOR), DENOMINATOR) for value in values)
    return VERSIONS + bytes([IN_BASE_SPACE if parameters.in_base_space else 0]) + b"".join(fractions)
