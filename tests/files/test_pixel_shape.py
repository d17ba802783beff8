"""Pixels that are not square keep their ratio, whichever file states it and whichever is written."""

import struct

import pytest

from gamutcli.files import Metadata, filter_metadata, read_image
from gamutcli.files.metadata import photoshop
from tests.files.documents import psd_file
from tests.files.pictures import picture, pillow_file, png_file, srgb_file, tiff_file, write_all
from tests.files.tagged import exif_with
from tests.support.tools import exiftool_tags


def jfif(**options):
    return pillow_file(picture(), "JPEG", **options).replace(b"\0\0\1\0\1\0\0", b"\0\0\1\0\2\0\0", 1)


def exif_of(across, down, unit, orientation=1):
    exif = exif_with(orientation)
    exif.update({282: across, 283: down, 296: unit})
    return exif


def avif():
    """Return an AVIF with a `pasp` property, written over another property of the same length."""
    data = pillow_file(picture(), "AVIF", speed=10)
    at = data.index(b"pixi")
    return data[:at] + struct.pack(">4sII", b"pasp", 2, 1) + data[at + 12 :]


TWICE_AS_WIDE = {
    "tiff": lambda: tiff_file(picture(), resolution=(1, 2), resolutionunit=1),
    "tiff in inches": lambda: tiff_file(picture(), resolution=(1, 2), resolutionunit=2),
    "scan": lambda: tiff_file(picture(), resolution=(150, 300), resolutionunit=2),
    "png": lambda: png_file(picture(), (b"pHYs", struct.pack(">IIB", 1, 2, 0))),
    "jfif": jfif,
    "jfif beside a default": lambda: jfif(exif=exif_of(72, 72, 2)),
    "turned webp": lambda: pillow_file(picture(), "WEBP", exif=exif_of(2, 1, 1, orientation=6)),
    "psd": lambda: psd_file(picture(), resources={photoshop.PIXEL_ASPECT: struct.pack(">Id", 2, 2.0)}),
    "avif": avif,
}


@pytest.mark.parametrize("kind", TWICE_AS_WIDE)
@pytest.mark.parametrize("level", ["all", "credit", "none"])
def test_the_ratio_is_kept(kind, level):
    metadata = filter_metadata(read_image(TWICE_AS_WIDE[kind]()).metadata, level)
    for container in ("jpg", "png"):
        across, down, _ = read_image(srgb_file(container, picture(), metadata=metadata)).metadata.resolution
        assert down / across == pytest.approx(2, rel=1e-3)


@pytest.mark.parametrize("dpi", [None, (72, 72 * 12 / 11)])
def test_every_field_of_every_output_states_it(dpi, tmp_path):
    for tags in exiftool_tags(*write_all(Metadata(dpi=dpi, pixel_aspect=12 / 11), tmp_path)):
        across = [name for name in tags if name.endswith(("XResolution", "PixelsPerUnitX"))]
        assert across
        for name in across:
            assert tags[name.replace("X", "Y")] / tags[name] == pytest.approx(12 / 11, rel=1e-3), name


def test_square_pixels_with_no_unit_and_implausible_ratios_state_nothing():
    for resolution in ((1, 1), (72, 72), (72, 1), (1000, 1001)):
        assert read_image(tiff_file(picture(), resolution=resolution, resolutionunit=1)).metadata.resolution is None
