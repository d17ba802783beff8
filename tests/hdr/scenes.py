"""HDR pictures that the tests draw for themselves, the files that hold them, and how they are scored."""

import io
import struct
import zlib
from functools import cache

import imagecodecs
import numpy as np
import tifffile
from PIL import Image

import gamutcli
from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import REC2020, SRGB, linear
from gamutcli.files.containers import mpf
from gamutcli.files.containers.jpeg import APP1, APP2, encode_segment
from gamutcli.files.metadata.in_jpeg import XMP
from gamutcli.hdr.curves import pq_encode
from tests.support import pictures

PEAK = 8
QUICK = {"preset": "fast", "steps": 4, "threads": 1}
ISO = b"urn:iso:std:iso:ts:21496:-1\0"


GREY = float(SRGB.curve.decode(np.array(128 / 255)))


@cache
def scene(height=96, width=128):
    """Return linear BT.2020 with colours outside sRGB, shadows on the left, and a lamp at the upper right."""
    y, x = np.meshgrid(np.linspace(0, 1, height), np.linspace(0, 1, width), indexing="ij")
    lamp = np.exp(-((x - 0.75) ** 2 + (y - 0.3) ** 2) / 0.02)
    hdr = pictures.linear(pictures.vivid(height, width, boost=0.3)) * (0.02 + x**2 + 20 * lamp)[..., None]
    hdr = (hdr * (PEAK / hdr.max())).astype(np.float32)
    hdr.flags.writeable = False
    return hdr


def float_tiff(hdr, **options):
    tifffile.imwrite(file := io.BytesIO(), hdr, photometric="rgb", iccprofile=icc_bytes(linear(REC2020)), **options)
    return file.getvalue()


def pq_codes(hdr, white=203, bits=16):
    return np.rint(pq_encode(hdr.astype(float) * white / 10_000) * (2**bits - 1)).astype(np.uint16)


def cicp_png(codes, primaries=9, transfer=16):
    png, body = bytes(imagecodecs.png_encode(codes)), b"cICP" + bytes([primaries, transfer, 0, 1])
    return png[:33] + struct.pack(">I", 4) + body + struct.pack(">I", zlib.crc32(body)) + png[33:]


@cache
def export(**options):
    return gamutcli.reduce(float_tiff(scene()), hdr=True, **QUICK, **options).data


def restored(data, **options):
    return gamutcli.expand(data, hdr=True, space="rec2020", **options).pixels


def shown_in_sdr(data):
    """Return what an SDR viewer shows of a JPEG, in linear BT.2020."""
    return SRGB.curve.decode(np.asarray(Image.open(io.BytesIO(data)).convert("RGB")) / 255) @ SRGB.matrix_to(REC2020).T


def psnr(original, other):
    """Return the PSNR in PQ between two pictures of linear HDR, with SDR white at 203 nits."""
    return -10 * np.log10(np.square(pq_encode(original * 0.0203) - pq_encode(other * 0.0203)).mean() + 1e-20)


def jpeg_of(pixels, *segments, **options):
    Image.fromarray(pixels).save(file := io.BytesIO(), "JPEG", quality=98, subsampling=0, **options)
    return file.getvalue()[:2] + b"".join(segments) + file.getvalue()[2:]


def iso_block(base=0, alternate=2, minimum=0, maximum=2, gamma=1, offset=0, flags=0x40):
    """Return ISO 21496-1 metadata with one set of values. `base` and `alternate` are the headrooms."""
    values = (base, alternate, minimum, maximum, gamma, offset, offset)
    return bytes([0, 0, 0, 0, flags]) + b"".join(struct.pack(">iI", round(value * 1000), 1000) for value in values)


def iso_segment(block):
    return encode_segment(APP2, ISO + block)


def xmp_segment(namespace, content):
    description = f'<rdf:Description xmlns:n="{namespace}">{content}</rdf:Description>'
    graph = f'<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">{description}</rdf:RDF>'
    return encode_segment(APP1, XMP + f'<x:xmpmeta xmlns:x="adobe:ns:meta/">{graph}</x:xmpmeta>'.encode())


def joined(base, gain_map):
    """Join a base JPEG and its gain map by MPF, as another maker's file has them."""
    return base[:2] + mpf.encode(2, len(base) + mpf.SEGMENT_BYTES, len(gain_map)) + base[2:] + gain_map


def grey_base(height=32, width=48, **options):
    """Return a flat JPEG whose linear value is GREY."""
    return jpeg_of(np.full((height, width, 3), 128, np.uint8), icc_profile=icc_bytes(SRGB), **options)


def left_half(height=16, width=24):
    """Return a grey gain map's samples: 255 in the left half, and 0 in the right."""
    return np.where(np.arange(width) < width // 2, 255, 0).astype(np.uint8)[None].repeat(height, 0)
