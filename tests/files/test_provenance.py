"""Telling masters, exports and restored files apart without decoding them."""

import io

import numpy as np
import pytest
import tifffile

from gamutcli.files import is_export, is_master, is_restored
from tests.files.pictures import picture, pillow_file, png_file, srgb_file, tiff_file, wide_file

SHALLOW, DEEP = picture(), picture(dtype=np.uint16)
WIDE = [("tif", "zip"), ("tif", "none"), ("png", "zip")]


def verdicts(folder, data):
    path = folder / "file"
    path.write_bytes(data)
    return [test.__name__ for test in (is_master, is_export, is_restored) if test(path)]


def test_deep_raw_and_unreadable_pictures_are_masters(tmp_path):
    floats = picture(dtype=np.float32)
    for data in (tiff_file(DEEP), tiff_file(floats), png_file(DEEP), b"FUJIFILMCCD-RAW", b"8BPS", b"II*\0\xff\xff"):
        assert verdicts(tmp_path, data) == ["is_master"]


@pytest.mark.parametrize(("second", "expected"), [(DEEP, ["is_master"]), (SHALLOW, [])])
def test_any_deep_page_makes_a_master(second, expected, tmp_path):
    with tifffile.TiffWriter(stream := io.BytesIO()) as pages:
        pages.write(SHALLOW)
        pages.write(second)
    assert verdicts(tmp_path, stream.getvalue()) == expected


def test_shallow_pictures_and_other_files_are_not(tmp_path):
    for data in (tiff_file(SHALLOW), png_file(SHALLOW), pillow_file(SHALLOW, "JPEG"), b"", b"words"):
        assert verdicts(tmp_path, data) == []
    assert not is_master(tmp_path / "absent") and not is_master(tmp_path)


@pytest.mark.parametrize("container", ["jpg", "png"])
@pytest.mark.parametrize("embed", ["comment", "exif"])
def test_exports(container, embed, tmp_path):
    assert verdicts(tmp_path, srgb_file(container, SHALLOW, "abc", embed=embed)) == ["is_export"]


@pytest.mark.parametrize(("container", "compression"), WIDE)
def test_a_restored_file_is_a_master_again_once_it_is_changed(container, compression, tmp_path):
    data = bytearray(wide_file(container, DEEP, compression=compression))
    assert verdicts(tmp_path, data) == ["is_restored"]
    data[len(data) // 2] ^= 1
    assert verdicts(tmp_path, data) == ["is_master"]


class Pipe(io.BytesIO):
    def seek(self, *_):
        raise io.UnsupportedOperation

    tell = seek


@pytest.mark.parametrize(("container", "compression"), WIDE)
def test_a_pipe_gets_the_same_bytes_as_a_file(container, compression):
    piped = wide_file(container, DEEP, Pipe(), compression=compression, seekable=False)
    assert piped == wide_file(container, DEEP, compression=compression)
