"""AVIF and HEIC."""

import io
import sys

import imagecodecs
import numpy as np
import pytest

from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.profiles import profile_of
from gamutcli.colour.spaces import P3, REC2020
from gamutcli.errors import InputError
from gamutcli.files import peek_pixels, read_image
from tests.files.pictures import is_profile_of, picture, pillow_file
from tests.files.tagged import XMP, assert_has_metadata, exif_with, turned

DEEP = picture(64, 96, np.uint16)


@pytest.mark.parametrize("bits", [10, 12])
def test_deep_avif_with_code_points(bits, tmp_path):
    rgba = picture(64, 96, np.uint16, 4)
    path = tmp_path / "a.avif"
    path.write_bytes(
        imagecodecs.avif_encode(rgba >> (16 - bits), 100, speed=10, bitspersample=bits, primaries=9, transfer=1)
    )
    photo = read_image(path)
    np.testing.assert_allclose(np.dstack([photo.pixels(), photo.alpha]), rgba, atol=2 ** (17 - bits))
    assert photo.profile is profile_of(REC2020) and photo.format == "avif" and peek_pixels(path) == 64 * 96


@pytest.mark.parametrize("orientation", range(1, 9))
def test_avif_orientation_profile_and_metadata(orientation):
    options = {"quality": 100, "subsampling": "4:4:4", "speed": 10, "icc_profile": icc_bytes(P3), "xmp": XMP}
    photo = read_image(pillow_file(picture(), "AVIF", exif=exif_with(orientation), **options))
    np.testing.assert_allclose(photo.pixels(), turned(picture(), orientation), atol=4)
    assert is_profile_of(photo.profile, P3)
    assert_has_metadata(photo)


def heic_file(pixels, mode, **options):
    stream = io.BytesIO()
    heif = pytest.importorskip("pillow_heif").from_bytes(mode, pixels.shape[1::-1], pixels.tobytes())
    heif.save(stream, quality=-1, chroma=444, **options)
    return stream.getvalue()


def test_ten_bit_heic_with_code_points():
    pixels = picture(65, 97, np.uint16)
    pixels[:8, :8] = 65535
    photo = read_image(
        heic_file(pixels, "RGB;16", color_primaries=12, transfer_characteristics=13, matrix_coefficients=0)
    )
    np.testing.assert_allclose(photo.pixels(), pixels, atol=130)
    assert photo.pixels().max() == 65535 and photo.profile is profile_of(P3)


def test_heic_orientation_and_metadata():
    photo = read_image(heic_file(picture(64, 96), "RGB", exif=exif_with(6).tobytes(), xmp=XMP))
    np.testing.assert_allclose(photo.pixels(), turned(picture(64, 96), 6), atol=3)
    assert_has_metadata(photo)


def test_heic_without_the_extra_says_how_to_get_it(monkeypatch):
    data = heic_file(picture(64, 64), "RGB")
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    with pytest.raises(InputError, match=r"needs pillow-heif; run: .* pillow-heif"):
        read_image(data)


def test_heic_pixels_outlive_the_decoders_memory(monkeypatch):
    """Before 1.6, pillow-heif frees that memory with the picture, whatever views of it remain."""
    data, lent = heic_file(picture(64, 96), "RGB"), picture(64, 96)

    class Lender:
        size, premultiplied_alpha, __array_interface__ = (96, 64), False, lent.__array_interface__

        def __len__(self):
            return 1

    monkeypatch.setattr("pillow_heif.open_heif", lambda *_, **__: Lender())
    photo = read_image(data)
    lent[:] = 0
    np.testing.assert_array_equal(photo.pixels(), picture(64, 96))
