"""AVIF, JPEG XL and HEIC."""

import io
import struct
import sys

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageOps

from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.profiles import profile_of
from gamutcli.colour.spaces import P3, PROPHOTO, REC2020
from gamutcli.errors import InputError
from gamutcli.files import peek_pixels, read_photo
from gamutcli.files.metadata.exif import ARTIST
from tests.files.pictures import picture, pillow_file, tiff_file
from tests.support.tools import run_tool

DEEP = picture(64, 96, np.uint16)
XMP = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    b'<rdf:Description xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmp:Label="Keeper"/></rdf:RDF></x:xmpmeta>'
)


def exif_with(orientation):
    exif = Image.Exif()
    exif[0x112], exif[ARTIST] = orientation, "Ansel"
    return exif


def turned(pixels, orientation):
    return np.asarray(
        ImageOps.exif_transpose(Image.open(io.BytesIO(pillow_file(pixels, "PNG", exif=exif_with(orientation)))))
    )


def assert_has_metadata(photo):
    assert photo.metadata.image_tags[ARTIST].data == b"Ansel\0" and b"Keeper" in photo.metadata.xmp


@pytest.mark.parametrize("bits", [10, 12])
def test_deep_avif_with_code_points(bits, tmp_path):
    rgba = picture(64, 96, np.uint16, 4)
    path = tmp_path / "a.avif"
    path.write_bytes(
        imagecodecs.avif_encode(rgba >> (16 - bits), 100, speed=10, bitspersample=bits, primaries=9, transfer=1)
    )
    photo = read_photo(path)
    np.testing.assert_allclose(np.dstack([photo.pixels(), photo.alpha]), rgba, atol=2 ** (17 - bits))
    assert photo.profile is profile_of(REC2020) and photo.format == "avif" and peek_pixels(path) == 64 * 96


@pytest.mark.parametrize("orientation", range(1, 9))
def test_avif_orientation_profile_and_metadata(orientation):
    options = {"quality": 100, "subsampling": "4:4:4", "speed": 10, "icc_profile": icc_bytes(P3), "xmp": XMP}
    photo = read_photo(pillow_file(picture(), "AVIF", exif=exif_with(orientation), **options))
    np.testing.assert_allclose(photo.pixels(), turned(picture(), orientation), atol=4)
    assert photo.profile.name == P3.title
    assert_has_metadata(photo)


@pytest.mark.parametrize(("transfer", "name"), [(16, "PQ"), (18, "HLG")])
def test_hdr_avif_is_refused(transfer, name):
    with pytest.raises(InputError, match=name):
        read_photo(imagecodecs.avif_encode(DEEP >> 6, speed=10, bitspersample=10, primaries=9, transfer=transfer))


@pytest.mark.parametrize("bits", [10, 12, 16])
def test_deep_jpeg_xl(bits):
    photo = read_photo(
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
    photo = read_photo(tmp_path / "a.jxl")
    expected = profile_of(PROPHOTO).to_linear_srgb(pixels)
    assert expected.min() < -0.1 and not photo.warnings
    np.testing.assert_allclose(photo.profile.to_linear_srgb(photo.pixels()), expected, atol=0.01)


def test_jpeg_xl_made_from_a_turned_jpeg():
    jpeg = pillow_file(
        picture(), "JPEG", quality=100, subsampling=0, exif=exif_with(6), xmp=XMP, icc_profile=icc_bytes(P3)
    )
    photo = read_photo(imagecodecs.jpegxl_encode_jpeg(jpeg, usecontainer=True))
    np.testing.assert_allclose(photo.pixels(), turned(picture(), 6), atol=6)
    np.testing.assert_allclose(photo.profile.to_srgb, profile_of(P3).to_srgb)
    assert_has_metadata(photo)


def test_a_brotli_bomb_in_jpeg_xl_is_left_out():
    bomb = b"brobxml " + imagecodecs.brotli_encode(XMP + b" " * 20_000_000, 1)
    data = imagecodecs.jpegxl_encode(picture(), effort=1, usecontainer=True) + struct.pack(">I", len(bomb) + 4) + bomb
    assert "XMP is damaged or too large" in read_photo(data).warnings[0]


def heic_file(pixels, mode, **options):
    stream = io.BytesIO()
    heif = pytest.importorskip("pillow_heif").from_bytes(mode, pixels.shape[1::-1], pixels.tobytes())
    heif.save(stream, quality=-1, chroma=444, **options)
    return stream.getvalue()


def test_ten_bit_heic_with_code_points():
    pixels = picture(65, 97, np.uint16)
    pixels[:8, :8] = 65535
    photo = read_photo(
        heic_file(pixels, "RGB;16", color_primaries=12, transfer_characteristics=13, matrix_coefficients=0)
    )
    np.testing.assert_allclose(photo.pixels(), pixels, atol=130)
    assert photo.pixels().max() == 65535 and photo.profile is profile_of(P3)


def test_heic_orientation_and_metadata():
    photo = read_photo(heic_file(picture(64, 96), "RGB", exif=exif_with(6).tobytes(), xmp=XMP))
    np.testing.assert_allclose(photo.pixels(), turned(picture(64, 96), 6), atol=3)
    assert_has_metadata(photo)


def test_heic_without_the_extra_says_how_to_get_it(monkeypatch):
    data = heic_file(picture(64, 64), "RGB")
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    with pytest.raises(InputError, match=r"needs pillow-heif; run: .* pillow-heif"):
        read_photo(data)
