"""An extra channel is taken for alpha only where that is clear, and whatever is left out is named in a warning."""

import io
import struct

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import P3
from gamutcli.errors import InputError
from gamutcli.files import read_image
from gamutcli.files.metadata import photoshop
from gamutcli.files.metadata.exif_tags import COPYRIGHT
from tests.files.pictures import is_profile_of, picture, pillow_file, tiff_file

DEEP = picture(dtype=np.uint16)
FOUR = picture(dtype=np.uint16, channels=4)


def unmarked(pixels, **options):
    """Return a TIFF with no ExtraSamples tag, by changing that tag's code to one that nothing reads."""
    data = tiff_file(pixels, extrasamples=[0], iccprofile=icc_bytes(P3), **options)
    return read_image(data.replace(struct.pack("<HHI", 338, 3, 1), struct.pack("<HHI", 336, 3, 1)))


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("scanner", [{"software": "VueScan 9"}, {"extratags": [(272, 2, 0, "Coolscan")]}], ids=str)
def test_a_scanners_fourth_channel_is_infrared(scanner, dtype):
    scan = picture(dtype=dtype, channels=4)
    scan[0, 0] = np.iinfo(dtype).max
    photo = unmarked(scan, **scanner)
    assert photo.alpha is None and np.array_equal(photo.pixels(), scan[..., :3])
    assert photo.warnings == ["channels that are neither colour nor transparency are left out: channel 4 of 4"]
    assert read_image(tiff_file(scan, extrasamples=[2], **scanner)).alpha is not None
    assert np.array_equal(unmarked(scan).alpha, scan[..., 3]) and not unmarked(scan).warnings


def test_an_unmarked_16_bit_channel_that_is_nowhere_opaque_is_not_alpha():
    photo = unmarked(FOUR)
    assert photo.alpha is None and "channel 4 of 4" in photo.warnings[0]


def test_saved_selections_are_named():
    names = photoshop.encode({photoshop.CHANNEL_NAMES: b"\3Sky\x0cTransparency\4Skin"})
    data = tiff_file(np.dstack([DEEP, DEEP]), extrasamples=[0, 2, 0], extratags=[(34377, 1, len(names), names)])
    photo = read_image(data)
    assert np.array_equal(photo.alpha, DEEP[..., 1])
    assert photo.warnings[0].endswith('channel 4 of 6 ("Sky"), channel 6 of 6 ("Skin")')


@pytest.mark.parametrize("planar", [False, True])
def test_rgb_that_is_marked_as_grey(planar):
    def read(pixels, **options):
        layout = {"photometric": "minisblack", "planarconfig": "separate" if planar else "contig"}
        return read_image(tiff_file(np.moveaxis(pixels, 2, 0) if planar else pixels, **layout, **options))

    photo = read(DEEP, iccprofile=icc_bytes(P3))
    assert np.array_equal(photo.pixels(), DEEP) and is_profile_of(photo.profile, P3) and not photo.warnings
    photo = read(FOUR, iccprofile=icc_bytes(P3), extrasamples=[0, 0, 2])
    assert np.array_equal(np.dstack([photo.pixels(), photo.alpha]), FOUR)
    gdal = '<GDALMetadata><Item name="COLORINTERP" sample="0" role="colorinterp">Red</Item></GDALMetadata>'
    assert np.array_equal(read(DEEP, extratags=[(42112, 2, 0, gdal)]).pixels(), DEEP)
    bands = read(DEEP)
    assert np.array_equal(bands.pixels()[..., 2], DEEP[..., 0])
    assert "marked as grey" in bands.warnings[0] and "channel 2 of 3, channel 3 of 3" in bands.warnings[0]


def pages(*kinds):
    """Return a TIFF with one page for each set of options."""
    stream = io.BytesIO()
    with tifffile.TiffWriter(stream) as tiff:
        for options in kinds:
            tiff.write(**{"data": DEEP, "metadata": None, "iccprofile": icc_bytes(P3)} | options)
    return stream.getvalue()


THUMBNAIL = {"data": DEEP[:4, :4], "subfiletype": 1}
MASK = {"data": DEEP[..., 0] > 9000, "subfiletype": 4, "photometric": "mask"}


@pytest.mark.parametrize(
    ("kinds", "names"),
    [
        (({}, THUMBNAIL), None),
        (({"subifds": 1}, THUMBNAIL), None),
        (({}, THUMBNAIL, {}, THUMBNAIL), "page 3"),
        ((THUMBNAIL, {}, THUMBNAIL, THUMBNAIL, {}, {}), "page 5, page 6"),
        (({"subifds": 1}, {}), "sub-page 1"),
        ((MASK, {}), "page 1 (a mask)"),
    ],
    ids=range(6),
)
def test_pages_that_are_left_out_are_named(kinds, names):
    photo = read_image(pages(*kinds))
    assert np.array_equal(photo.pixels(), DEEP)
    assert [warning.partition("left out: ")[2] for warning in photo.warnings] == [names] * bool(names)


def test_raw_files_that_are_named_tif():
    canon = b"MM\0*\0\0\0\x10\xba\xb0\xac\xbb" + bytes(20)
    sensor_last = pages({}, {"data": np.zeros((80, 80), np.uint16), "photometric": "cfa"})
    for data in (canon, sensor_last):
        with pytest.raises(InputError, match="camera raw"):
            read_image(data)


def test_the_second_picture_of_a_stereo_jpeg():
    data = pillow_file(picture(), "MPO", save_all=True, append_images=[Image.fromarray(picture())])
    assert not read_image(data, input_profile="srgb").warnings  # A picture of no stated kind may be a gain map.
    entry = data.index(struct.pack("<II", 0x030000, data.rindex(b"\xff\xd8"))) + 16
    stereo = data[:entry] + struct.pack("<I", 0x020002) + data[entry + 4 :]
    assert read_image(stereo).warnings[0].endswith("left out: picture 2")


def test_further_channels_of_jpeg_xl():
    planes = np.moveaxis(picture(), 2, 0).copy()
    data = imagecodecs.jpegxl_encode(planes, lossless=True, effort=1, planar=True, photometric="gray")
    assert "extra channel 2" in read_image(bytes(data)).warnings[0]


def test_further_channels_and_pictures_of_avif():
    data = pillow_file(picture(channels=4), "AVIF", speed=10)
    assert not read_image(data).warnings
    photo = read_image(data.replace(b"auxiliary:alpha", b"auxiliary:depth"))
    assert photo.alpha is None and photo.warnings[0].endswith("left out: depth")
    assert read_image(data.replace(b"auxl", b"none")).warnings[0].endswith("left out: item 2")


def test_a_second_picture_in_heic():
    pytest.importorskip("pillow_heif").register_heif_opener()
    data = pillow_file(picture(), "HEIF", save_all=True, append_images=[Image.fromarray(picture())])
    (warning,) = read_image(data, input_profile="srgb").warnings
    assert "several pictures" in warning and "left out: item" in warning


def test_what_else_an_openexr_file_holds(tmp_path):
    exr, floats = pytest.importorskip("OpenEXR"), picture(dtype=np.float32)
    header = {"type": exr.scanlineimage, "pixelAspectRatio": 2.0, "owner": "Zoe", "comments": "words"}
    exr.File(header, {"RGB": floats, "Z": floats[..., 0].copy()}).write(str(tmp_path / "a.exr"))
    photo = read_image(tmp_path / "a.exr")
    assert photo.warnings == ["channels that are neither colour nor transparency are left out: 'Z'"]
    assert photo.metadata.pixel_aspect == 2 and photo.metadata.comments == (b"words",)
    assert photo.metadata.image_tags[COPYRIGHT].data == b"Zoe\0"
