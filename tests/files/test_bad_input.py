"""Every bad file is one InputError: no other exception, no log line, no warning, no half-filled picture."""

import logging
import os
import struct
import tracemalloc
import zlib

import imagecodecs
import numpy as np
import pytest

from gamutcli.errors import InputError
from gamutcli.files import peek_pixels, read_image, stamp
from gamutcli.files.containers import ifd, png
from gamutcli.files.containers.ifd import LONG, Tag
from tests.files.documents import psd_file
from tests.files.pictures import picture, pillow_file, png_file, srgb_file, tiff_file, wide_file

pytestmark = pytest.mark.filterwarnings("error")

PIXELS = picture(64, 64)
MAKERS = {
    "jpeg": lambda: srgb_file("jpg", PIXELS),
    "progressive jpeg": lambda: pillow_file(PIXELS, "JPEG", progressive=True),
    "png": lambda: png_file(PIXELS),
    "plain tiff": lambda: tiff_file(PIXELS),
    "lzw tiff": lambda: tiff_file(PIXELS, compression="lzw", rowsperstrip=8),
    "tiled tiff": lambda: tiff_file(PIXELS, tile=(16, 16)),
    "our tiff": lambda: wide_file("tif", PIXELS.astype(np.uint16)).partition(stamp.SEAL_LABEL)[0],
    "avif": lambda: imagecodecs.avif_encode(PIXELS, speed=10),
    "jxl": lambda: imagecodecs.jpegxl_encode(PIXELS, effort=1),
    "packed jpeg": lambda: imagecodecs.jpegxl_encode_jpeg(pillow_file(PIXELS, "JPEG"), usecontainer=True),
    "webp": lambda: pillow_file(PIXELS, "WEBP"),
    "lossless webp": lambda: pillow_file(PIXELS, "WEBP", lossless=True, xmp=b" "),
    "psd": lambda: psd_file(PIXELS, compression=1, layers=1),
    "psb": lambda: psd_file(PIXELS, compression=3, version=2),
}


def tree(tags):
    return {code: tree(value) if isinstance(value, dict) else Tag.of(LONG, value) for code, value in tags.items()}


def bare_tiff(tags):
    return ifd.encode_header(8) + ifd.encode_directory(tree(tags), 8)


@pytest.mark.parametrize("kind", MAKERS)
def test_truncated_anywhere(kind, caplog, capfd):
    data = MAKERS[kind]()
    read_image(data)
    last = len(data) - (14 if kind == "png" else 4)  # The end marker alone is no loss.
    for length in [*range(0, last, len(data) // 40), last]:
        with pytest.raises(InputError) as caught:
            read_image(data[:length])
        assert "\n" not in str(caught.value) and "; " in str(caught.value)
    assert not caplog.records and capfd.readouterr() == ("", "")


@pytest.mark.parametrize("options", [{}, {"subsampling": 0, "restart_marker_rows": 1}], ids=str)
def test_a_cut_jpeg_with_its_end_marker_put_back(options):
    data = pillow_file(PIXELS, "JPEG", quality=95, **options)
    for cut in (100, 600):
        with pytest.raises(InputError, match=r"truncated|missing"):
            read_image(data[:-cut] + b"\xff\xd9")
    assert (read_image(pillow_file(np.full_like(PIXELS, 128), "JPEG", **options)).pixels() == 128).all()


def test_damaged_compressed_data(caplog):
    for data in (png_file(PIXELS), tiff_file(PIXELS, compression="zlib")):
        with pytest.raises(InputError, match="damaged"):
            read_image(data[:2000] + bytes(50) + data[2050:])
    assert not caplog.records
    logging.getLogger("tifffile").warning("someone else's business")
    assert caplog.records


def test_a_png_with_too_few_rows():
    with pytest.raises(InputError, match="damaged"):
        read_image(png.Header(64, 65, 8, png.RGB).encode() + srgb_file("png", PIXELS)[33:])


def test_what_is_not_an_image_file(tmp_path):
    (tmp_path / "empty.tif").touch()
    (tmp_path / "words.png").write_text("not a picture")
    causes = {"empty.tif": "empty", "words.png": "not a TIFF", "gone": "no such file", ".": "folder"}
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe")
        causes["pipe"] = "regular"
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause) as caught:
            read_image(tmp_path / name)
        assert caught.value.path == str(tmp_path / name)
        assert peek_pixels(tmp_path / name) is None


@pytest.mark.parametrize(
    "data",
    [
        bare_tiff({256: 8, 257: 8, 262: 2, 50706: 1}),
        bare_tiff({254: 1, 256: 8, 257: 8, 262: 2, 330: {256: 80, 257: 80, 259: 34713, 262: 32803}}),
        bare_tiff({259: 6, 330: {259: 32767}}),
        b"II*\0\x10\0\0\0CR\2\0" + bytes(20),
        b"\0\0\0\x18ftypcrx " + bytes(20),
        b"FUJIFILMCCD-RAW 0201",
    ],
    ids=["dng", "nef", "arw", "cr2", "cr3", "raf"],
)
def test_camera_raw_is_refused_by_name(data):
    with pytest.raises(InputError, match="camera raw"):
        read_image(data)


@pytest.mark.parametrize("kind", MAKERS)
def test_the_pixel_limit_is_exact(kind, tmp_path):
    path = tmp_path / "a"
    path.write_bytes(MAKERS[kind]())
    assert peek_pixels(path) == 64 * 64 and read_image(path, max_pixels=64 * 64).width == 64
    with pytest.raises(InputError, match="--max-pixels"):
        read_image(path, max_pixels=64 * 64 - 1)


def test_huge_sizes_are_refused_from_the_header_alone():
    frame = b"\xff\xd8\xff\xc0\0\x11" + struct.pack(">BHHB", 8, 60000, 60000, 3) + bytes(9)
    for data in (png.Header(60000, 60000, 16, png.RGB).encode(), bare_tiff({256: 60000, 257: 60000}), frame):
        with pytest.raises(InputError, match="60000 x 60000"):
            read_image(data)


def test_zip_bombs_are_not_inflated():
    deflater = zlib.compressobj(1)
    bomb = b"".join(deflater.compress(b"a" * 1_000_000) for _ in range(100)) + deflater.flush()
    tracemalloc.start()
    photo = read_image(png_file(PIXELS, *[(b"zTXt", b"Comment\0\0" + bomb)] * 8))
    with pytest.raises(InputError, match="over the limit"):
        read_image(png_file(PIXELS, (b"iCCP", b"name\0\0" + bomb)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 60_000_000
    assert "too large" in photo.warnings[0] and not photo.metadata.comments


def test_a_bad_tag_costs_the_tag_and_not_the_photo():
    data = tiff_file(PIXELS, description="a description", software="an editor")
    at = data.index(struct.pack("<HH", 270, 2)) + 8
    photo = read_image(data[:at] + b"\xff\xff\xff\x7f" + data[at + 4 :], input_profile="srgb")
    assert list(photo.metadata.image_tags) == [305] and "left out" in photo.warnings[0]
    photo = read_image(pillow_file(PIXELS, "JPEG", exif=b"Exif\0\0II*\0\xff\xff\0\0", xmp=b"<!DOCTYPE x><a/>"))
    assert [warning[:8] for warning in photo.warnings[:2]] == ["the EXIF", "the XMP "]
