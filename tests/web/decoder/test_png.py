"""The PNG decoder and encoder, against libpng and Pillow."""

import io
import struct
import zlib

import imagecodecs
import numpy as np
from PIL import Image

from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import P3
from tests.support.models import random_codes
from tests.support.tools import run_tool
from tests.web import samples

RGB = random_codes(19, 37)
RGBA = np.dstack([RGB, random_codes(19, 37, seed=1)[..., 0]])


def rgba_by_pillow(content):
    with Image.open(io.BytesIO(content)) as image:
        return np.asarray(image.convert("RGBA"))


def test_every_filter_and_colour_type(decoded):
    picture, filters = Image.fromarray(RGB), imagecodecs.PNG.FILTER
    files = [
        *(
            imagecodecs.png_encode(np.ascontiguousarray(pixels), filter=choice)
            for pixels in (RGB, RGBA, RGBA[..., 0], RGBA[..., 2:])
            for choice in (filters.NONE, filters.SUB, filters.UP, filters.AVG, filters.PAETH)
        ),
        *(samples.saved(picture.quantize(count), "PNG", transparency=b"\x80") for count in (2, 4, 16, 200)),
        samples.saved(picture.convert("1"), "PNG"),
        samples.saved(picture, "PNG", transparency=tuple(RGB[3, 4].tolist())),
        samples.saved(picture.convert("L"), "PNG", transparency=picture.convert("L").getpixel((4, 3))),
    ]
    for content, rgba in zip(files, decoded(files), strict=True):
        assert np.array_equal(rgba, rgba_by_pillow(content))


def test_16_bits_are_rounded(decoded):
    deep = np.random.default_rng(0).integers(0, 65536, (9, 11, 4), np.uint16)
    assert np.array_equal(decoded([imagecodecs.png_encode(deep)])[0], np.rint(deep / 257))


def test_interlacing(decoded, tmp_path):
    pictures, files = [RGBA, RGBA[:1, :1], RGBA[:3, :2]], []
    for pixels in pictures:
        Image.fromarray(pixels).save(tmp_path / "photo.png")
        files.append(run_tool("convert", tmp_path / "photo.png", "-interlace", "PNG", "png32:-"))
    assert {content[28] for content in files} == {1}
    assert all(map(np.array_equal, decoded(files), pictures))


def one_row(width, *data):
    header = samples.png_chunk(b"IHDR", struct.pack(">IIBBBBB", width, 1, 8, 0, 0, 0, 0))
    chunks = b"".join(samples.png_chunk(b"IDAT", piece) for piece in data)
    return b"\x89PNG\r\n\x1a\n" + header + chunks + samples.png_chunk(b"IEND", b"")


def test_damage_and_limits(decoded):
    sound, *damaged = decoded(
        [
            one_row(3, zlib.compress(b"\0abc")),
            one_row(4, zlib.compress(b"\0abc")),
            one_row(3, zlib.compress(b"\5abc")),
            one_row(3, zlib.compress(b"\0abc")[:-4], *[b"?"] * 4),
            one_row(1_000_001, zlib.compress(bytes(1_000_002))),
        ]
    )
    assert sound[0, :, 0].tobytes() == b"abc" and damaged == ["unreadable"] * 4


def test_what_is_painted_holds_the_pixels_under_our_p3_profile(ask, tmp_path):
    pictures = [RGB, RGBA, random_codes(2, 22_000), np.full((40, 900, 3), 255, np.uint8)]
    ask("encode", [imagecodecs.png_encode(pixels) for pixels in pictures])
    for index, pixels in enumerate(pictures):
        assert np.array_equal(imagecodecs.png_decode((tmp_path / f"{index}.png").read_bytes()), pixels)
        with Image.open(tmp_path / f"{index}.png") as image:
            assert image.info["icc_profile"] == icc_bytes(P3)
