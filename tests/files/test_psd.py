"""Photoshop's PSD and PSB files."""

import struct
from dataclasses import replace

import numpy as np
import pytest

from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import LINEAR_SPACES, P3, PROPHOTO, Curve
from gamutcli.errors import InputError
from gamutcli.files import IMAGE_SUFFIXES, read_image
from gamutcli.files.metadata import photoshop
from gamutcli.files.reading import psd
from gamutcli.files.samples import with_alpha
from tests.files.documents import psd_file
from tests.files.pictures import is_profile_of, picture, png_file, unit_range
from tests.files.tagged import XMP, assert_has_metadata, exif_with
from tests.support.tools import run_tool

pytestmark = pytest.mark.filterwarnings("error")

DEPTHS = [np.uint8, np.uint16, np.float32]


@pytest.mark.parametrize("dtype", DEPTHS)
@pytest.mark.parametrize("compression", range(4))
@pytest.mark.parametrize("version", [1, 2])
def test_the_composite(dtype, compression, version, monkeypatch):
    monkeypatch.setattr("gamutcli.threads.STRIP_PIXELS", 1)  # Several bands.
    pixels = picture(21, 37, dtype)
    data = psd_file(pixels, compression=compression, version=version, layers=2)
    photo = read_image(data, input_profile="p3")
    assert np.array_equal(photo.pixels(), pixels) and photo.format == "psd" and not photo.warnings
    with pytest.raises(InputError, match="truncated"):
        read_image(data[:-3])


@pytest.mark.parametrize("suffix", ["psd", "psb"])
@pytest.mark.parametrize("options", [("-depth", "8", "-compress", "RLE"), ("-depth", "16")], ids=str)
@pytest.mark.parametrize("channels", [3, 4])
def test_what_imagemagick_writes(suffix, options, channels, tmp_path):
    pixels = picture(dtype=np.uint16, channels=channels)
    (tmp_path / "a.png").write_bytes(png_file(pixels))
    run_tool("convert", tmp_path / "a.png", *options, path := tmp_path / f"a.{suffix}")
    photo = read_image(path)
    read = with_alpha(photo.pixels(), photo.alpha, 0)
    np.testing.assert_allclose(unit_range(read), unit_range(pixels), atol=1 / 255)
    assert path.suffix in IMAGE_SUFFIXES


def test_profile_and_metadata():
    resources = {
        photoshop.ICC: icc_bytes(P3),
        photoshop.XMP: XMP,
        photoshop.EXIF: exif_with(6).tobytes()[6:],
        photoshop.IPTC: b"\x1c\2\x74\0\4Mine",
        photoshop.RESOLUTION: struct.pack(">I4xI4x", 300 << 16, 300 << 16),
        photoshop.VERSION_INFO: b"\0\0\0\1\1" + bytes(12),
    }
    photo = read_image(psd_file(picture(), resources=resources))
    assert is_profile_of(photo.profile, P3) and np.array_equal(photo.pixels(), picture()) and not photo.warnings
    assert photo.metadata.iptc.endswith(b"Mine") and photo.metadata.dpi == (300, 300)
    assert_has_metadata(photo)


def test_32_bits_are_linear():
    linear = replace(P3, curve=Curve(1.0))
    for space, warnings in ((linear, 0), (P3, 1)):
        photo = read_image(psd_file(picture(dtype=np.float32), resources={photoshop.ICC: icc_bytes(space)}))
        assert is_profile_of(photo.profile, linear) and len(photo.warnings) == warnings
    untagged = read_image(psd_file(picture(dtype=np.float32)))
    assert is_profile_of(untagged.profile, LINEAR_SPACES["linear-prophoto"]) and "Linear" in untagged.warnings[0]
    assert is_profile_of(read_image(psd_file(picture(dtype=np.uint16))).profile, PROPHOTO)


@pytest.mark.parametrize("dtype", DEPTHS)
@pytest.mark.parametrize("version", [1, 2])
def test_transparency_is_told_from_a_saved_selection(dtype, version):
    rgba = picture(dtype=dtype, channels=4)
    stored, cover = rgba.copy(), unit_range(rgba[..., 3:])
    white = 1 if dtype == np.float32 else np.iinfo(dtype).max + 0.5
    stored[..., :3] = rgba[..., :3] * cover + white * (1 - cover)
    photo = read_image(psd_file(stored, version=version, layers=-1), input_profile="p3")
    read = np.dstack([unit_range(photo.pixels()), unit_range(photo.alpha)])
    np.testing.assert_allclose(read, unit_range(rgba), atol=0.02 if dtype == np.uint8 else 1e-4)
    assert not photo.warnings
    for layers in (0, 1):
        data = psd_file(rgba, version=version, layers=layers, resources={photoshop.CHANNEL_NAMES: b"\3Sky"})
        photo = read_image(data, input_profile="p3")
        assert photo.alpha is None and np.array_equal(photo.pixels(), rgba[..., :3])
        assert photo.warnings[0].endswith('left out: channel 4 of 4 ("Sky")')


def test_other_modes():
    grey = picture(channels=1)
    assert np.array_equal(read_image(psd_file(grey, psd.GREY)).pixels(), grey.repeat(3, 2))
    assert np.array_equal(read_image(psd_file(grey > 99, psd.BITMAP)).pixels()[..., :1], 255 * (grey <= 99))
    palette = picture(1, 256)[0]
    clear = {photoshop.TRANSPARENT_INDEX: int(grey[0, 0, 0]).to_bytes(2)}
    photo = read_image(psd_file(grey, psd.INDEXED, palette=palette.T.tobytes(), resources=clear))
    assert np.array_equal(photo.pixels(), palette[grey[..., 0]])
    assert np.array_equal(photo.alpha == 0, grey[..., 0] == grey[0, 0])
    lab = read_image(psd_file(np.full((2, 2, 3), 32768, np.uint16), psd.LAB))
    np.testing.assert_allclose(lab.profile.to_linear_srgb(lab.pixels()), 0.1842, atol=1e-3)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (psd_file(picture(), layers=1, resources={photoshop.VERSION_INFO: b"\0\0\0\1" + bytes(13)}), "Maximize"),
        (psd_file(picture(), layers=1)[: -2 - picture().size], "no composite"),
        (psd_file(picture(channels=4), psd.CMYK), "CMYK"),
        (psd_file(picture(channels=1), psd.DUOTONE), "duotone"),
        (psd_file(picture(channels=2)), "damaged"),
        (psd_file(np.zeros((1, 1, 57), np.uint8)), "57 channels"),
    ],
    ids=["flag", "absent", "cmyk", "duotone", "too few", "too many"],
)
def test_refusals_name_the_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        read_image(data)
