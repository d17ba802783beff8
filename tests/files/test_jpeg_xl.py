"""JPEG XL, by each of its two decoders."""

import struct
import sys

import imagecodecs
import numpy as np
import pytest

from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.profiles import profile_of
from gamutcli.colour.spaces import P3, PROPHOTO
from gamutcli.errors import InputError
from gamutcli.files import peek_pixels, read_image
from gamutcli.files.containers import jxl
from gamutcli.files.reading import jxl as reader
from tests.files.pictures import picture, pillow_file, tiff_file
from tests.files.tagged import XMP, assert_has_metadata, exif_with, turned
from tests.support.tools import run_tool

DEEP = picture(64, 96, np.uint16)
PREMULTIPLIED = 55  # The index of that flag's bit, in the header of an 8 x 8 picture with 16-bit RGBA.


@pytest.fixture(autouse=True, params=["shared library", "pyjpegxl"])
def decoder(request, monkeypatch):
    if request.param == "pyjpegxl":
        pytest.importorskip("pyjpegxl")
        monkeypatch.setattr(reader, "_shared_library", lambda: None)
    elif sys.platform == "win32":
        pytest.skip("imagecodecs hides its libjxl on Windows")
    else:
        monkeypatch.setitem(sys.modules, "pyjpegxl", None)


def codestream(*fields):
    """Return a bare header for 8 x 8 pixels, followed by these (value, count of bits) fields."""
    bits = "".join(f"{value:0{count}b}"[::-1] for value, count in ((1, 1), (0, 5), (1, 3), *fields))
    return jxl.SIGNATURE + int(bits[::-1], 2).to_bytes(len(bits) // 8 + 1, "little")


@pytest.mark.parametrize("bits", [10, 12, 16])
def test_deep_jpeg_xl(bits):
    photo = read_image(
        imagecodecs.jpegxl_encode(DEEP >> (16 - bits), lossless=True, effort=1, bitspersample=bits), threads=2
    )
    np.testing.assert_allclose(photo.pixels(), DEEP, atol=2 ** (16 - bits))
    # The encoder marks deep samples as linear sRGB.
    np.testing.assert_allclose(photo.profile.to_linear_srgb(DEEP), DEEP / 65535, atol=1e-4)


@pytest.mark.parametrize("options", ["lossless", "distance=0.1"])
def test_jpeg_xl_with_a_profile_keeps_colours_outside_srgb(options, tmp_path):
    pixels = np.empty((32, 32, 3), np.uint16)
    pixels[:] = (20000, 45000, 15000)
    (tmp_path / "a.tif").write_bytes(tiff_file(pixels, iccprofile=icc_bytes(PROPHOTO)))
    run_tool("vips", "copy", tmp_path / "a.tif", f"{tmp_path}/a.jxl[{options}]")
    photo = read_image(tmp_path / "a.jxl")
    expected = profile_of(PROPHOTO).to_linear_srgb(pixels)
    assert expected.min() < -0.1 and not photo.warnings
    np.testing.assert_allclose(photo.profile.to_linear_srgb(photo.pixels()), expected, atol=0.01)


def test_jpeg_xl_made_from_a_turned_jpeg():
    jpeg = pillow_file(
        picture(), "JPEG", quality=100, subsampling=0, exif=exif_with(6), xmp=XMP, icc_profile=icc_bytes(P3)
    )
    photo = read_image(imagecodecs.jpegxl_encode_jpeg(jpeg, usecontainer=True))
    np.testing.assert_allclose(photo.pixels(), turned(picture(), 6), atol=6)
    np.testing.assert_allclose(photo.profile.to_srgb, profile_of(P3).to_srgb)
    assert_has_metadata(photo)


def test_a_brotli_bomb_in_jpeg_xl_is_left_out():
    bomb = b"brobxml " + imagecodecs.brotli_encode(XMP + b" " * 20_000_000, 1)
    data = imagecodecs.jpegxl_encode(picture(), effort=1, usecontainer=True) + struct.pack(">I", len(bomb) + 4) + bomb
    assert "XMP is damaged or too large" in read_image(data).warnings[0]


@pytest.mark.parametrize(("height", "width"), [(8, 8), (24, 40), (20, 30), (9, 16), (600, 7), (3, 9000)])
@pytest.mark.parametrize("container", [False, True])
def test_every_way_to_state_a_size(height, width, container, tmp_path):
    pixels = picture(height, width)
    (tmp_path / "a.jxl").write_bytes(imagecodecs.jpegxl_encode(pixels, lossless=True, effort=1, usecontainer=container))
    assert peek_pixels(tmp_path / "a.jxl") == height * width
    np.testing.assert_array_equal(read_image(tmp_path / "a.jxl").pixels(), pixels)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
@pytest.mark.parametrize("channels", [1, 2, 4])
def test_grey_alpha_and_floats(dtype, channels):
    pixels = picture(dtype=dtype, channels=channels)
    photo = read_image(imagecodecs.jpegxl_encode(pixels, lossless=True, effort=1, planar=False))
    np.testing.assert_array_equal(photo.pixels()[..., 0], pixels[..., 0])
    assert (photo.alpha is None) == (channels == 1)


def test_premultiplied_colours_are_divided_by_their_alpha():
    pixels = np.full((8, 8, 4), (1000, 2000, 3000, 13107), np.uint16)
    data = bytearray(jxl.codestream(imagecodecs.jpegxl_encode(pixels, lossless=True, effort=1)))
    data[PREMULTIPLIED // 8] |= 1 << PREMULTIPLIED % 8
    assert read_image(bytes(data)).pixels()[0, 0].tolist() == [5000, 10000, 15000]


def test_cmyk_is_refused():
    eight_bits = ((0, 1), (0, 2))
    black_channel = ((0, 1), (2, 2), (jxl.BLACK - 2, 4), *eight_bits, (0, 2), (0, 2))
    with pytest.raises(InputError, match="CMYK"):
        read_image(codestream((0, 2), *eight_bits, (1, 1), (1, 2), *black_channel, (0, 1), (1, 1)))


def test_the_transfer_curve_is_found_behind_custom_primaries():
    rgb_with_d65, custom, pq = ((0, 2), (0, 2), (1, 2)), ((2, 2), (0, 4), *[(1, 2), (12345, 19)] * 6), ((2, 2), (14, 4))
    stream = codestream((0, 2), (0, 3), (1, 1), (0, 2), (1, 1), *rgb_with_d65, *custom, (0, 1), *pq)
    assert jxl.read_header(stream).transfer == 16


def test_a_file_that_is_cut_short_is_refused():
    data = jxl.codestream(imagecodecs.jpegxl_encode(DEEP, effort=1))
    for length in (2, 3, 12, len(data) // 2, len(data) - 1):
        with pytest.raises(InputError, match=r"truncated|damaged"):
            read_image(data[:length])


def test_without_a_decoder_the_cause_is_named(monkeypatch):
    monkeypatch.setattr(reader, "_shared_library", lambda: None)
    monkeypatch.setitem(sys.modules, "pyjpegxl", None)
    with pytest.raises(InputError, match=r"no JPEG XL decoder.*djxl"):
        read_image(imagecodecs.jpegxl_encode(picture(), effort=1))
