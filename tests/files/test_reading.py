"""Layouts, depths, transparency, orientation and colour rules, on files made here."""

import io
import struct
import subprocess
import sys
import tracemalloc
import zlib
from concurrent.futures import ThreadPoolExecutor

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.profiles import profile_of
from gamutcli.colour.spaces import ADOBE_RGB, P3, PROPHOTO, REC2020, SRGB
from gamutcli.errors import InputError, UsageError
from gamutcli.files import ImageFile, read_image, resolve_profile
from tests.files.pictures import is_profile_of, picture, pillow_file, png_file, srgb_file, tiff_file, unit_range

pytestmark = pytest.mark.filterwarnings("error")

DEEP = picture(37, 53, np.uint16)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"rowsperstrip": 5, "byteorder": ">"},
        {"bigtiff": True},
        {"tile": (16, 32)},
        {"compression": "lzw", "predictor": True, "rowsperstrip": 4},
        {"compression": "zlib", "byteorder": ">", "rowsperstrip": 4},
        {"compression": "packbits"},
        {"planarconfig": "separate"},
    ],
    ids=str,
)
def test_every_tiff_layout_gives_the_same_rows(layout, dtype, tmp_path):
    pixels = picture(37, 53, dtype)
    stored = np.moveaxis(pixels, 2, 0) if "planarconfig" in layout else pixels
    path = tmp_path / "named wrongly.jpg"
    path.write_bytes(tiff_file(stored, **layout))
    for photo in (read_image(path, threads=2), read_image(path.read_bytes())):
        with ThreadPoolExecutor(4) as pool:
            bands = list(pool.map(photo.rows, range(0, 37, 7), range(7, 44, 7)))
        assert all(band.flags.c_contiguous and band.dtype == np.dtype(dtype) for band in bands)
        assert np.array_equal(np.concatenate(bands), pixels) and photo.format == "tiff"
        assert np.shares_memory(photo.pixels(), photo.pixels())


def test_strips_in_any_order_on_the_disk():
    data = bytearray(tiff_file(DEEP[:10], rowsperstrip=5))
    with tifffile.TiffFile(io.BytesIO(data)) as tiff:
        tag = tiff.pages[0].tags["StripOffsets"]
    struct.pack_into("<II", data, tag.valueoffset, *tag.value[::-1])
    assert np.array_equal(read_image(bytes(data)).rows(3, 8), np.roll(DEEP[:10], 5, 0)[3:8])


def test_a_plain_tiff_is_never_held_in_memory(tmp_path):
    path = tmp_path / "plain.tif"
    path.write_bytes(tiff_file(np.zeros((1000, 1000, 3), np.uint16)))
    read_image(tiff_file(DEEP))  # So that imports do not count.
    tracemalloc.start()
    photo = read_image(path)
    photo.rows(500, 510)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500_000
    path.write_bytes(b"cut short behind our back")
    with pytest.raises(InputError, match=r"plain\.tif.*truncated"):
        photo.rows(0, 8)


@pytest.mark.parametrize("bits", [10, 12, 14])
def test_packed_depths_fill_the_range(bits):
    samples = DEEP >> (16 - bits)
    samples[0, 0] = 2**bits - 1
    pixels = read_image(tiff_file(samples, bitspersample=bits)).pixels()
    assert np.array_equal(pixels, np.rint(samples * (65535 / (2**bits - 1))))


def test_grey_either_way_round_comes_out_as_rgb():
    grey = DEEP[..., 0]
    assert np.array_equal(read_image(tiff_file(grey, photometric="minisblack")).pixels(), np.dstack([grey] * 3))
    assert np.array_equal(read_image(tiff_file(~grey, photometric="miniswhite")).pixels(), np.dstack([grey] * 3))
    assert np.array_equal(
        read_image(tiff_file(grey > 9000, photometric="minisblack")).pixels()[..., 2], 255 * (grey > 9000)
    )


def test_uncompressed_ycbcr():
    stream = io.BytesIO()
    Image.fromarray(picture()).convert("YCbCr").save(stream, "TIFF")
    np.testing.assert_allclose(read_image(stream.getvalue()).pixels(), picture(), atol=3)


def test_a_preview_before_the_picture_is_passed_over():
    stream = io.BytesIO()
    with tifffile.TiffWriter(stream) as tiff:
        tiff.write(picture(8, 8), subfiletype=1, metadata=None)
        tiff.write(DEEP, compression="zlib", metadata=None)
    assert np.array_equal(read_image(stream.getvalue()).pixels(), DEEP)


def test_extra_samples():
    rgba = picture(dtype=np.uint16, channels=4)
    assert read_image(tiff_file(rgba, extrasamples=[0])).alpha is None
    straight = read_image(tiff_file(rgba, extrasamples=[2]))
    assert np.array_equal(straight.pixels(), rgba[..., :3]) and np.array_equal(straight.alpha, rgba[..., 3])
    multiplied = rgba.copy()
    multiplied[..., :3] = np.rint(rgba[..., :3] * unit_range(rgba[..., 3:]))
    np.testing.assert_allclose(read_image(tiff_file(multiplied, extrasamples=[1])).pixels(), rgba[..., :3], atol=3)
    rgba[..., 3] = 65535
    assert read_image(png_file(rgba)).alpha is None


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("kind", ["JPEG", "PNG", "TIFF"])
def test_orientation_is_applied_once(kind, orientation):
    exif = Image.Exif()
    exif[0x112] = orientation
    stored = picture(300, 20, channels=3 if kind == "JPEG" else 4)
    photo = read_image(pillow_file(stored, kind, exif=exif, dpi=(300, 150)))
    reference = Image.open(io.BytesIO(pillow_file(stored, "JPEG" if kind == "JPEG" else "PNG", exif=exif)))
    expected = np.asarray(ImageOps.exif_transpose(reference))
    assert np.array_equal(photo.pixels(), expected[..., :3])
    assert kind == "JPEG" or np.array_equal(photo.alpha, expected[..., 3])
    assert photo.metadata.dpi == ((150, 300) if orientation > 4 else (300, 150))
    assert np.array_equal(
        read_image(srgb_file("png", photo.pixels(), metadata=photo.metadata)).pixels(), photo.pixels()
    )


@pytest.mark.parametrize(
    "options",
    [
        {"progressive": True},
        {"subsampling": 2, "restart_marker_rows": 1},
        {"subsampling": 0, "restart_marker_rows": 1},
        {"subsampling": 0, "restart_marker_blocks": 3},
        {"keep_rgb": True, "subsampling": 0, "restart_marker_rows": 2},
    ],
    ids=str,
)
def test_kinds_of_jpeg(options):
    data = pillow_file(picture(90, 53), "JPEG", **options)
    assert np.array_equal(read_image(data + b"a trailer", threads=2).pixels(), Image.open(io.BytesIO(data)))


def test_twelve_bit_jpeg():
    data = imagecodecs.jpeg8_encode(DEEP >> 4, 100, bitspersample=12, subsampling="444")
    np.testing.assert_allclose(read_image(data).pixels(), DEEP, atol=100)


def test_untagged_files_get_a_stated_guess():
    for data, space in ((tiff_file(DEEP), PROPHOTO), (png_file(DEEP), PROPHOTO), (png_file(picture()), SRGB)):
        photo = read_image(data)
        assert photo.profile is profile_of(space)
        assert space.title in photo.warnings[0] and "--input-profile" in photo.warnings[0]
        told = read_image(data, input_profile="p3")
        assert told.profile is profile_of(P3) and not told.warnings


def test_png_colour_chunks_in_order_of_precedence():
    points = np.rint(np.array([ADOBE_RGB.white, *ADOBE_RGB.primaries]) * 1e5).astype(">u4")
    chunks = [
        (b"cICP", bytes([12, 13, 0, 1])),
        (b"iCCP", b"name\0\0" + zlib.compress(icc_bytes(REC2020))),
        (b"sRGB", b"\0"),
        (b"cHRM", points.tobytes()),
        (b"gAMA", struct.pack(">I", 45471)),
    ]
    for first, space in enumerate([P3, REC2020, SRGB, ADOBE_RGB]):
        profile = read_image(png_file(DEEP, *reversed(chunks[first:]))).profile
        np.testing.assert_allclose(profile.to_linear_srgb(DEEP), profile_of(space).to_linear_srgb(DEEP), atol=1e-4)


def test_input_profile_by_name_or_file_gets_past_a_damaged_profile(tmp_path):
    data = tiff_file(DEEP, iccprofile=icc_bytes(P3)[:200])
    with pytest.raises(InputError, match="--input-profile"):
        read_image(data)
    (tmp_path / "mine.icc").write_bytes(icc_bytes(REC2020))
    assert is_profile_of(read_image(data, input_profile=str(tmp_path / "mine.icc")).profile, REC2020)
    for name, space in {
        "ProPhoto RGB": PROPHOTO,
        "Rec.2020": REC2020,
        "display-p3": P3,
        "Adobe RGB (1998)": ADOBE_RGB,
    }.items():
        assert resolve_profile(name) is profile_of(space)
    with pytest.raises(UsageError, match="prophoto, rec2020"):
        resolve_profile("widest")


@pytest.mark.parametrize("way", ["array", "plain", "zip"])
def test_nan_and_infinity_are_replaced_and_reported(way):
    floats = picture(dtype=np.float32)
    floats[0, 0], floats[1, 1, 0] = (np.nan, np.inf, -np.inf), 1.5
    if way == "array":
        photo = ImageFile.from_array(floats, profile_of(P3))
    else:
        photo = read_image(tiff_file(floats, compression="zlib" if way == "zip" else None), input_profile="p3")
    assert photo.rows(0, 2)[0, 0].tolist() == [0, 1, 0] and photo.rows(0, 2)[1, 1, 0] == 1.5
    assert "3 values are NaN" in photo.warnings[0] and "1 values lie outside" in photo.warnings[1]
    assert np.isnan(floats[0, 0, 0])


def test_arrays():
    assert ImageFile.from_array(DEEP, profile_of(P3)).pixels().base is DEEP
    assert np.array_equal(ImageFile.from_array(DEEP.astype(">u2"), profile_of(P3)).pixels().view("=u2"), DEEP)
    assert ImageFile.from_array(picture(dtype=np.float64, channels=4), profile_of(P3)).alpha.dtype == np.uint16
    for bad in (DEEP[..., 0], DEEP[..., :2], DEEP.astype(np.int32), DEEP[:0]):
        with pytest.raises(InputError):
            ImageFile.from_array(bad, profile_of(P3))


def test_jpeg_to_tiff_imports_no_other_library(tmp_path):
    (tmp_path / "a.jpg").write_bytes(srgb_file("jpg", picture(), "text"))
    script = """
import io, pathlib, sys
from gamutcli.colour.spaces import P3
from gamutcli.files import read_image
from gamutcli.files.writing.wide import write_wide
from gamutcli.pixels.picture import Picture
photo = read_image(pathlib.Path(sys.argv[1]))
write_wide(io.BytesIO(), "tif", Picture.of(photo.pixels().astype("u2"), photo.profile), space=P3,
           metadata=photo.metadata, compression="zip", threads=1, progress=float)
print(sorted({"PIL", "tifffile", "pillow_heif", "xml.dom"} & sys.modules.keys()))
"""
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path / "a.jpg"], text=True) == "[]\n"
