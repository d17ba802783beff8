"""Real files, each decoded again by a program that shares none of our code."""

import io
from dataclasses import replace

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from gamutcli.colour.spaces import ADOBE_RGB, P3, REC2020, Curve
from gamutcli.errors import InputError
from gamutcli.files import peek_pixels, read_image
from tests.files.pictures import is_profile_of, little_cms, unit_range
from tests.support.shared import shared_files, shared_path
from tests.support.tools import run_tool

pytestmark = pytest.mark.filterwarnings("error")

CMYK = ["formats/tiff/cmyk_jpeg_no_profile.tif", "formats/jpeg/Multiple_ICC_segments.jpg"]
LAB = ["formats/tiff/cielab-dagams.tiff", "formats/tiff/hopper.Lab.tif"]


def assert_colours_follow(photo, profile):
    if profile:
        pixels = photo.pixels()[::3, ::3]
        np.testing.assert_allclose(photo.profile.to_linear_srgb(pixels), little_cms(pixels, profile), atol=2e-3)


@pytest.mark.parametrize("name", [name for name in shared_files("formats/tiff/*") if name not in CMYK + LAB])
def test_tiff(name):
    path = shared_path(name)
    photo = read_image(path, threads=2)
    with tifffile.TiffFile(path) as tiff:
        page = tiff.pages[0]
        assert_colours_follow(photo, page.iccprofile)
        if page.dtype.kind == "f":
            assert np.array_equal(photo.pixels(), imagecodecs.tiff_decode(path.read_bytes()))
            return
    raw = run_tool("convert", "-quiet", f"{path}[0]", "-depth", "16", "-endian", "LSB", "rgba:-")
    expected = unit_range(np.frombuffer(raw, "<u2").reshape(photo.height, photo.width, 4))
    visible = expected[..., 3] > 0.5
    np.testing.assert_allclose(unit_range(photo.pixels())[visible], expected[visible][:, :3], atol=0.005)
    if photo.alpha is not None:
        np.testing.assert_allclose(unit_range(photo.alpha), expected[..., 3], atol=1e-4)
    assert peek_pixels(path) == photo.width * photo.height


@pytest.mark.parametrize("name", LAB)
def test_lab_tiff(name):
    photo = read_image(shared_path(name))
    stored = tifffile.imread(shared_path(name))
    signed = stored[..., 1:3].view(f"i{stored.itemsize}") / 256 ** (stored.itemsize - 1)
    lab = np.dstack([100 * unit_range(stored[..., 0]), signed]).astype(np.float32)
    source, target = imagecodecs.cms_profile("lab4"), imagecodecs.cms_profile("srgb")
    expected = imagecodecs.cms_transform(lab, source, target, colorspace="lab", outcolorspace="rgb", intent=1)
    linear = photo.profile.to_linear_srgb(photo.pixels()).clip(0, 1)
    expected = expected.clip(0, 1)
    np.testing.assert_allclose(
        linear, np.where(expected < 0.04045, expected / 12.92, ((expected + 0.055) / 1.055) ** 2.4), atol=2e-3
    )


@pytest.mark.parametrize(
    "name", [name for name in shared_files("formats/jpeg/*") + shared_files("formats/png/*") if name not in CMYK]
)
def test_jpeg_and_png(name):
    photo = read_image(shared_path(name), threads=2)
    with Image.open(shared_path(name)) as image:
        expected = np.asarray(ImageOps.exif_transpose(image).convert("RGB"))
        assert_colours_follow(photo, image.info.get("icc_profile"))
    assert np.abs(unit_range(photo.pixels()) - unit_range(expected)).max() <= 1.01 / 255


def test_png_suite():
    for name in shared_files("formats/pngsuite/*.png"):
        data = shared_path(name).read_bytes()
        photo = read_image(data)
        with Image.open(io.BytesIO(data)) as image:
            if image.mode == "I;16":
                assert np.array_equal(photo.pixels()[..., 1], np.asarray(image)), name
                continue
            expected = unit_range(np.asarray(image.convert("RGBA")))
        assert np.abs(unit_range(photo.pixels()) - expected[..., :3]).max() <= 1.01 / 255, name
        if expected[..., 3].min() < 1:
            assert np.abs(unit_range(photo.alpha) - expected[..., 3]).max() <= 1.01 / 255, name


def test_one_picture_stored_in_five_ways():
    def read(kind):
        return unit_range(read_image(shared_path(f"formats/tiff/flower-rgb-{kind}.tif")).pixels())

    for kind, tolerance in {"planar-16": 0, "contig-32": 2e-5, "contig-12": 3e-4, "contig-08": 4e-3}.items():
        np.testing.assert_allclose(read(kind), read("contig-16"), atol=tolerance)


@pytest.mark.parametrize(
    ("name", "space"),
    [
        ("jpeg/Olympus_PEN_E-P3.jpg", ADOBE_RGB),
        ("png/cicp-display-p3_reencoded.png", P3),
        ("png/dt-a2d1un_nkitzmiller_2020_g1.png", replace(REC2020, curve=Curve(1.0))),
    ],
)
def test_colour_stated_in_unusual_ways(name, space):
    photo = read_image(shared_path("formats", name))
    assert is_profile_of(photo.profile, space) and "assuming" not in str(photo.warnings)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        *((name, "CMYK") for name in CMYK),
        ("photos/originals/camera-box-print.crw", "camera raw"),
    ],
)
def test_refusals_name_the_cause(name, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read_image(shared_path(name))
    assert caught.value.path == str(shared_path(name))


def test_a_turned_iphone_photo():
    pytest.importorskip("pillow_heif")
    photo = read_image(shared_path("photos/originals/restaurant-greyhounds.heic"))
    assert (photo.width, photo.height) == (3024, 4032) and is_profile_of(photo.profile, P3)
    assert photo.metadata.gps_tags
