"""WebP files, with Pillow as the writer and the reference."""

import io

import numpy as np
import pytest
from PIL import Image

from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import P3
from gamutcli.files import IMAGE_SUFFIXES, read_image
from tests.files.pictures import is_profile_of, picture, pillow_file
from tests.files.tagged import XMP, assert_has_metadata, exif_with, turned


@pytest.mark.parametrize("lossless", [False, True])
@pytest.mark.parametrize("channels", [3, 4])
def test_pixels(lossless, channels):
    data = pillow_file(picture(25, 41, channels=channels), "WEBP", lossless=lossless)
    photo, expected = read_image(data), np.asarray(Image.open(io.BytesIO(data)))
    assert np.array_equal(photo.pixels(), expected[..., :3]) and photo.is_8_bit_srgb
    assert photo.alpha is None if channels == 3 else np.array_equal(photo.alpha, expected[..., 3])
    assert f".{photo.format}" in IMAGE_SUFFIXES


def test_orientation_profile_and_metadata():
    options = {"lossless": True, "icc_profile": icc_bytes(P3), "xmp": XMP, "exif": exif_with(6)}
    photo = read_image(pillow_file(picture(), "WEBP", **options))
    assert np.array_equal(photo.pixels(), turned(picture(), 6)) and is_profile_of(photo.profile, P3)
    assert_has_metadata(photo)


def test_a_first_frame_that_is_smaller_than_the_canvas():
    first = np.zeros((40, 60, 4), np.uint8)
    first[10:30, 20:40] = 200, 100, 50, 255
    second = Image.fromarray(picture(40, 60, channels=4))
    photo = read_image(pillow_file(first, "WEBP", lossless=True, save_all=True, append_images=[second]))
    assert np.array_equal(photo.alpha, first[..., 3]) and photo.pixels()[20, 30].tolist() == [200, 100, 50]
    assert "animation" in photo.warnings[0]
