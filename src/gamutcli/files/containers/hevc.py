"""The colour that an HEVC stream states in its sequence parameter set (ITU-T H.265, 7.3.2.2 and E.2.1)."""

from gamutcli.files.containers.bits import Bits, ColourCodes

SEQUENCE_PARAMETERS = 33
ARRAYS_START = 22  # in the hvcC box (ISO 14496-15)
MOST_BYTES, MOST_PICTURE_SETS = 4096, 64
STATED_ASPECT = 255


def colour_codes(configuration: bytes) -> ColourCodes:
    """Of the body of an hvcC box."""
    bits = Bits(configuration[ARRAYS_START:MOST_BYTES])
    for _ in range(bits.take(8)):
        kind = bits.take(8) & 63
        for _ in range(bits.take(16)):
            size = bits.take(16)
            if 8 * size > bits.left:
                return ColourCodes()
            unit = bits.take(8 * size).to_bytes(size)
            if kind == SEQUENCE_PARAMETERS:
                return _read_parameters(Bits(unit[2:].replace(b"\0\0\3", b"\0\0")))
    return ColourCodes()


def _read_parameters(bits: Bits) -> ColourCodes:
    _skip_to_usability(bits)
    if not bits.take(1):
        return ColourCodes()
    bits.take(32 if bits.take_if_flagged(8) == STATED_ASPECT else 0)
    bits.take_if_flagged(1)  # overscan
    if not bits.take(1):  # the kind of signal
        return ColourCodes()
    bits.take(4)
    codes = ColourCodes(bits.take(8), bits.take(8)) if bits.take(1) else ColourCodes()
    return codes if bits.left >= 0 else ColourCodes()


def _skip_to_usability(bits: Bits) -> None:
    layers = bits.take(8) >> 1 & 7  # beyond the first
    bits.take(96)  # profile, tier and level
    present = [bits.take(2) for _ in range(8 if layers else 0)][:layers]
    bits.take(sum(88 * (flags >> 1) + 8 * (flags & 1) for flags in present))
    bits.golomb()
    bits.take(1 if bits.golomb() == 3 else 0)  # the chroma format
    bits.skip_golombs(2)  # the size
    bits.skip_golombs(4 * bits.take(1) + 2)  # the crop, and the depths
    order_bits = bits.golomb() + 4
    bits.skip_golombs(3 * (layers + 1 if bits.take(1) else 1) + 6)  # buffers, and the sizes of blocks
    if bits.take_if_flagged(1):
        _skip_scaling_lists(bits)
    bits.take(2)
    if bits.take(1):  # raw samples
        bits.take(8)
        bits.skip_golombs(2)
        bits.take(1)
    _skip_picture_sets(bits)
    if bits.take(1):  # long-term references
        bits.take(bits.golomb() * (order_bits + 1))
    bits.take(2)


def _skip_scaling_lists(bits: Bits) -> None:
    for lists, numbers in ((6, 16), (6, 64), (6, 65), (2, 65)):
        for _ in range(lists):
            bits.skip_golombs(numbers if bits.take(1) else 1)


def _skip_picture_sets(bits: Bits) -> None:
    pictures = 0
    for index in range(min(bits.golomb(), MOST_PICTURE_SETS)):
        if index and bits.take(1):  # predicted from the set before
            bits.take(1)
            bits.golomb()
            pictures = sum(bits.take(1) or bits.take(1) for _ in range(pictures + 1))
            continue
        pictures = min(bits.golomb() + bits.golomb(), MOST_PICTURE_SETS)
        for _ in range(pictures):
            bits.golomb()
            bits.take(1)
