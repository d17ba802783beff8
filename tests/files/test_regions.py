"""Regions still mark the same pixels after the picture is turned upright or scaled."""

import numpy as np
import pytest
from PIL import Image

from gamutcli.files import Metadata, read_image, scale_metadata
from gamutcli.files.containers.ifd import RATIONAL, Tag
from gamutcli.files.metadata.exif_tags import DESCRIPTION, FOCAL_PLANE_X, FOCAL_PLANE_Y, SUBJECT_AREA
from gamutcli.files.metadata.geometry import orient_metadata
from tests.files.exif_blocks import exif_block
from tests.files.pictures import pillow_file, png_file, srgb_file, srgb_writer
from tests.support.tools import exiftool_tags, run_tool

MARKED = np.zeros((64, 96, 3), np.uint8)
MARKED[8:24, 12:36] = 255
SETTINGS = [
    "-SubjectArea=24 16 24 16",
    *("-XMP-exif:SubjectLocation=24", "-XMP-exif:SubjectLocation=16"),
    "-RegionInfo={AppliedToDimensions={W=96,H=64,Unit=pixel},RegionList=[{Area={X=0.25,Y=0.25,W=0.25,H=0.25}}]}",
    "-RegionInfoMP={Regions=[{Rectangle=0.125|, 0.125|, 0.25|, 0.25}]}",
    "-ImageRegion={RegionBoundary={RbShape=rectangle,RbUnit=pixel,RbX=12,RbY=8,RbW=24,RbH=16}}",
    "-ImageRegion={RegionBoundary={RbShape=circle,RbUnit=relative,RbX=0.25,RbY=0.25,RbRx=0.125}}",
]


@pytest.fixture(scope="module")
def tagged(tmp_path_factory):
    path = tmp_path_factory.mktemp("regions") / "source.png"
    path.write_bytes(png_file(MARKED))
    run_tool("exiftool", "-n", *SETTINGS, path)
    return read_image(path).metadata


def stored(metadata, orientation, kind="PNG"):
    exif = Image.Exif()
    exif[274], exif[0x8769] = orientation, {SUBJECT_AREA: tuple(metadata.exif_tags[SUBJECT_AREA].numbers)}
    if kind == "PNG":
        return png_file(MARKED, (b"eXIf", exif.tobytes()), (b"iTXt", b"XML:com.adobe.xmp\0\0\0\0\0" + metadata.xmp))
    return pillow_file(MARKED, kind, exif=exif, xmp=metadata.xmp)


def expected_tags(mask):
    rows, columns = np.nonzero(mask)
    (height, width), left, top = mask.shape, columns.min(), rows.min()
    w, h = columns.max() + 1 - left, rows.max() + 1 - top
    x, y = left + w // 2, top + h // 2
    return {
        "ExifIFD:SubjectArea": f"{x} {y} {w} {h}",
        "XMP-exif:SubjectLocation": [x, y],
        "XMP-mwg-rs:RegionAppliedToDimensionsW": width,
        "XMP-mwg-rs:RegionAppliedToDimensionsH": height,
        "XMP-mwg-rs:RegionAreaX": x / width,
        "XMP-mwg-rs:RegionAreaY": y / height,
        "XMP-MP:RegionRectangle": f"{left / width}, {top / height}, {w / width}, {h / height}",
        "XMP-iptcExt:ImageRegionBoundaryX": [left, x / width],
        "XMP-iptcExt:ImageRegionBoundaryY": [top, y / height],
        "XMP-iptcExt:ImageRegionBoundaryW": w,
        "XMP-iptcExt:ImageRegionBoundaryH": h,
        "XMP-iptcExt:ImageRegionBoundaryRx": max(w, h) / 2 / width,
    }


def test_every_orientation_and_container_at_full_and_half_size(tagged, tmp_path):
    expected = {}
    for kind in ("PNG", "JPEG", "AVIF"):
        for orientation in range(1, 9):
            photo = read_image(stored(tagged, orientation, kind))
            for step in (1, 2):
                pixels, path = photo.pixels()[::step, ::step], tmp_path / f"{kind}-{orientation}-{step}.png"
                metadata = scale_metadata(photo.metadata, (photo.width, photo.height), pixels.shape[1::-1])
                path.write_bytes(srgb_file("png", pixels, metadata=metadata))
                expected[path] = expected_tags(pixels[..., 1] > 127)
    for (path, wanted), tags in zip(expected.items(), exiftool_tags(*expected), strict=True):
        assert {name: tags.get(name) for name in wanted} == wanted, path.name


def test_pixels_per_unit_of_the_sensor_follow_the_picture():
    densities = [
        (code, RATIONAL, Tag.of(RATIONAL, n, 1).data) for code, n in ((FOCAL_PLANE_X, 400), (FOCAL_PLANE_Y, 600))
    ]
    photo = read_image(png_file(MARKED, (b"eXIf", exif_block([(274, 3, b"\6\0")], densities))))
    tags = scale_metadata(photo.metadata, (64, 96), (32, 48)).exif_tags
    assert [np.divide(*tags[code].numbers) for code in (FOCAL_PLANE_X, FOCAL_PLANE_Y)] == [300, 200]


def test_a_region_that_makes_no_sense_is_named(tagged):
    data = stored(tagged, 6, "JPEG").replace(b">0.25<", b">wide<").replace(b"\0\x18\0\x10\0\x18", b"\x18\0\0\x10\0\x18")
    metadata = read_image(data).metadata
    (warning,) = srgb_writer("png", MARKED, metadata).warnings
    assert "SubjectArea" in warning and "mwg-rs:Regions" in warning and SUBJECT_AREA not in metadata.exif_tags


@pytest.mark.parametrize(
    ("description", "kept", "warned"),
    [(b'{"shape": [64, 96, 3]}', False, False), (b"ImageJ=1.54\nimages=1", False, True), (b"A shape", True, False)],
)
def test_a_description_of_the_old_dimensions_is_left_out(description, kept, warned):
    metadata = Metadata(image_tags={DESCRIPTION: Tag.text(description)})
    scaled = scale_metadata(metadata, (96, 64), (48, 32))
    assert (DESCRIPTION in scaled.image_tags, bool(scaled.warnings)) == (kept, warned)


def test_iptcs_orientation_follows_a_rotation():
    assert orient_metadata(Metadata(iptc=b"\x1c\2\x83\0\1L"), 6, (64, 96)).iptc == b"\x1c\2\x83\0\1P"
