"""Photoshop documents, put together byte by byte."""

import struct
import zlib

import imagecodecs
import numpy as np

from gamutcli.files.metadata import photoshop
from gamutcli.files.reading import psd


def sized(body, length_bytes=4):
    return len(body).to_bytes(length_bytes) + body


def layer_section(version, bits, count):
    """Return a layer section with empty layers. A negative count says that the composite has transparency."""
    record = bytes(18) + b"8BIMnorm\xff\0\0\0" + sized(bytes(8) + b"\3abc")
    layers = struct.pack(">h", count) + record * abs(count)
    if bits <= 8:
        return sized(layers, 4 * version) + sized(b"")
    layers = b"8BIMLr%d" % bits + sized(layers, 4 * version) + bytes(-len(layers) % 4)
    return sized(b"", 4 * version) + sized(b"") + b"8BIMtest" + sized(b"odd") + b"\0" + layers


def composite(pixels, compression, version):
    planes = np.moveaxis(pixels, 2, 0).reshape(-1, pixels.shape[1])
    if compression == psd.ZIP_WITH_PREDICTION:
        if pixels.dtype.kind == "f":
            planes = planes.astype(">f4").view("u1").reshape(len(planes), -1, 4).swapaxes(1, 2).reshape(len(planes), -1)
        planes = np.diff(planes, prepend=planes.dtype.type(0))
    rows = np.packbits(planes, 1) if pixels.dtype == bool else planes.astype(planes.dtype.newbyteorder(">"))
    if compression == psd.PACKBITS:
        packed = [bytes(imagecodecs.packbits_encode(row.tobytes())) for row in rows]
        return b"".join([*(len(row).to_bytes(2 * version) for row in packed), *packed])
    return rows.tobytes() if compression == psd.RAW else zlib.compress(rows.tobytes())


def psd_file(pixels, mode=psd.RGB, compression=psd.RAW, version=1, resources=None, layers=0, palette=b""):
    height, width, channels = pixels.shape
    bits = 1 if pixels.dtype == bool else 8 * pixels.itemsize
    return b"".join(
        [
            struct.pack(">4sH6xHIIHH", b"8BPS", version, channels, height, width, bits, mode),
            sized(palette),
            sized(photoshop.encode(resources or {})),
            sized(layer_section(version, bits, layers) if layers else b"", 4 * version),
            compression.to_bytes(2),
            composite(pixels, compression, version),
        ]
    )
