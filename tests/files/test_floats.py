"""Float files: linear ones, highlights, and values that are scaled as an integer file's."""

import imagecodecs
import numpy as np
import pytest

import gamutcli
from gamutcli.colour.profiles import profile_of
from gamutcli.colour.spaces import P3, PROPHOTO, REC2020, SRGB
from gamutcli.errors import InputError, UsageError
from gamutcli.files import ImageFile, read_image, resolve_profile
from tests.files.pictures import picture, tiff_file

FLOATS = picture(dtype=np.float32)
NAMES = {"linear-srgb": SRGB, "linear-prophoto": PROPHOTO, "linear-rec2020": REC2020, "linear-p3": P3}
WAYS = {
    "plain": lambda floats: read_image(tiff_file(floats), input_profile="p3"),
    "zip": lambda floats: read_image(tiff_file(floats, compression="zlib", rowsperstrip=5), input_profile="p3"),
    "jxl": lambda floats: read_image(bytes(imagecodecs.jpegxl_encode(floats, lossless=True, effort=1))),
    "array": lambda floats: ImageFile.from_array(floats, profile_of(P3)),
}


@pytest.mark.parametrize("name", NAMES)
def test_linear_spaces_by_name(name):
    photo = read_image(tiff_file(FLOATS), input_profile=name)
    expected = FLOATS @ NAMES[name].matrix_to(SRGB).T
    np.testing.assert_allclose(photo.profile.to_linear_srgb(photo.pixels()), expected, atol=1e-5)
    assert name in read_image(tiff_file(FLOATS)).warnings[0]
    assert resolve_profile(f"{NAMES[name].title} linear") is photo.profile
    with pytest.raises(UsageError, match=name):
        resolve_profile("linear")


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("scale", [255, 65535])
def test_scaled_values_are_read_as_such(way, scale):
    photo = WAYS[way](FLOATS * scale)
    np.testing.assert_allclose(photo.pixels(), FLOATS, atol=1e-6)
    assert len(photo.warnings) == 1 and f"white is taken to be {scale:,}" in photo.warnings[0]


def test_scaled_alpha_a_black_background_and_a_night():
    rgba = picture(dtype=np.float32, channels=4)
    rgba[4:, :, :3] = 0
    photo = read_image(tiff_file(rgba * 255, extrasamples=[2]))
    np.testing.assert_allclose(np.dstack([photo.pixels(), photo.alpha / 65535]), rgba, atol=1e-4)
    night = FLOATS * 5
    night[0, 0] = 255
    np.testing.assert_allclose(WAYS["plain"](night).pixels(), night / 255, atol=1e-6)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("floats", [FLOATS * 100, FLOATS * 4095, np.rint(FLOATS * 40)], ids=["100", "4095", "codes"])
def test_an_unknown_scale_is_refused(way, floats):
    with pytest.raises(InputError, match=r"not scaled to 0\.\.1"):
        WAYS[way](floats)


def test_highlights_are_not_taken_for_a_scale():
    sunny = FLOATS.copy()
    sunny[:4] = 255
    for floats in (sunny, FLOATS * 4, FLOATS * 49):
        photo = WAYS["plain"](floats)
        assert np.array_equal(photo.pixels(), floats) and "--hdr" in photo.warnings[0]
    assert "--hdr" not in WAYS["plain"](FLOATS * 1.1).warnings[0]


def test_what_would_come_out_white_is_refused_unless_it_is_hdr():
    grey_card = tiff_file(np.full((16, 16, 3), 0.18 * 255, np.float32))
    with pytest.raises(InputError, match=r"come out white.*--hdr"):
        gamutcli.reduce(grey_card, input_profile="linear-srgb")
    assert gamutcli.reduce(grey_card, input_profile="linear-srgb", hdr=True, preset="fast").data
    assert gamutcli.reduce(tiff_file(FLOATS * 255), input_profile="linear-srgb").data
