"""A second decoder of HDR exports, written from docs/format.md alone. It must never import gamutcli."""

import re
import struct
import zlib

import imagecodecs
import numpy as np

TO_BT2020 = np.array([[0.627404, 0.329283, 0.043313], [0.069097, 0.919540, 0.011362], [0.016391, 0.088013, 0.895595]])
RECORD, ISO = b"gamutcli gain map\0", b"urn:iso:std:iso:ts:21496:-1\0"


def segments(data):
    """Marker, start and end of each, up to the EOI."""
    at = 2
    while (marker := data[at + 1]) != 0xD9:
        end = at + 2 + int.from_bytes(data[at + 2 : at + 4])
        end = re.compile(rb"\xff[^\0\xd0-\xd7]").search(data, end).start() if marker == 0xDA else end
        yield marker, at, end
        at = end


def codes(jpeg):
    y, cb, cr = np.moveaxis(imagecodecs.jpeg8_decode(jpeg, outcolorspace="YCBCR") - np.array([0.0, 128, 128]), -1, 0)
    return np.dstack([y + 1.402 * cr, y - 0.344136 * cb - 0.714136 * cr, y + 1.772 * cb]).clip(0, 255)


def softened_differences(values):
    padded = np.pad(values, ((1, 1), (1, 1), (0, 0)), "edge")
    sides = padded[:-2, 1:-1] + padded[2:, 1:-1] + padded[1:-1, :-2] + padded[1:-1, 2:]
    corners = padded[:-2, :-2] + padded[:-2, 2:] + padded[2:, :-2] + padded[2:, 2:]
    return [(d := total / 4 - values) / (1 + 10 * np.abs(d)) for total in (sides, corners)]


def restore_hdr(data):
    """Linear BT.2020, and the nits of SDR white."""
    base = list(segments(data))
    gain_map = data[base[-1][2] + 2 :]
    record = gain_map[gain_map.index(RECORD) + len(RECORD) :]
    own_crc, white, base_crc, *weights = struct.unpack_from(">IfI117e", record)
    coding = b"".join(data[start:end] for marker, start, end in base if marker >> 4 != 0xE and marker != 0xFE)
    assert (own_crc, base_crc) == (zlib.crc32(record[4:]), zlib.crc32(coding))
    fractions = struct.unpack_from(">" + "iI" * 7, gain_map, gain_map.index(ISO) + len(ISO) + 5)
    _, _, minimum, maximum, *fixed = np.divide(fractions[::2], fractions[1::2])
    assert fixed == [1, 1 / 256, 1 / 256]

    u = codes(data) / 255
    sdr = np.where(u < 0.04045, u / 12.92, ((u + 0.055) / 1.055) ** 2.4) @ TO_BT2020.T
    gain = minimum + (maximum - minimum) * codes(gain_map) / 255
    level = np.log2(sdr + 1 / 256) + gain
    inputs = np.dstack([*softened_differences(level), *softened_differences(gain), np.ones(level.shape[:2])])
    dark, middle, bright = (inputs @ each.T for each in np.reshape(weights, (3, 3, 13)).swapaxes(0, 1))
    change = dark + (middle - dark) * ((level + 8) / 3).clip(0, 1) + (bright - middle) * ((level + 5) / 4).clip(0, 1)
    return np.maximum(2 ** (level + change.clip(-0.5, 0.5)) - 1 / 256, 0), white
