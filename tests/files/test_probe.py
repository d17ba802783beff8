"""Telling masters, exports and restored files apart without decoding them."""

import io

import numpy as np
import pytest

from gamutcli.files.probe import is_export, is_restored, may_be_photo
from tests.files.pictures import picture, pillow_file, png_file, srgb_file, tiff_file, wide_file

SHALLOW, DEEP = picture(), picture(dtype=np.uint16)
WIDE = [("tif", "zip"), ("tif", "none"), ("png", "zip")]


def verdicts(folder, data):
    """Return, in a list, the name of the first probe that is true of this file, if any is."""
    path = folder / "file.jpg"
    path.write_bytes(data)
    return [test.__name__ for test in (is_export, is_restored, may_be_photo) if test(path)][:1]


def test_any_picture_and_what_may_be_left_of_one_counts_as_a_photo(tmp_path):
    camera = pillow_file(SHALLOW, "JPEG")
    pictures = (tiff_file(DEEP), tiff_file(SHALLOW), png_file(SHALLOW), camera, bytes(4096) + camera)
    for data in (*pictures, b"FUJIFILMCCD-RAW", b"8BPS", b"II*\0\xff\xff"):
        assert verdicts(tmp_path, data) == ["may_be_photo"]


def test_other_files_do_not_count_as_photos(tmp_path):
    assert verdicts(tmp_path, b"") == verdicts(tmp_path, b"words") == []
    assert not may_be_photo(tmp_path / "absent") and not may_be_photo(tmp_path)


@pytest.mark.parametrize("container", ["jpg", "png"])
@pytest.mark.parametrize("embed", ["comment", "exif"])
def test_exports(container, embed, tmp_path):
    assert verdicts(tmp_path, srgb_file(container, SHALLOW, "abc", embed=embed)) == ["is_export"]


@pytest.mark.parametrize(("container", "compression"), WIDE)
def test_a_restored_file_is_a_master_again_once_it_is_changed(container, compression, tmp_path):
    data = bytearray(wide_file(container, DEEP, compression=compression))
    assert verdicts(tmp_path, data) == ["is_restored"]
    data[len(data) // 2] ^= 1
    assert verdicts(tmp_path, data) == ["may_be_photo"]


class Pipe(io.BytesIO):
    def seek(self, *_):
        raise io.UnsupportedOperation

    tell = seek


@pytest.mark.parametrize(("container", "compression"), WIDE)
def test_a_pipe_gets_the_same_bytes_as_a_file(container, compression):
    piped = wide_file(container, DEEP, Pipe(), compression=compression, seekable=False)
    assert piped == wide_file(container, DEEP, compression=compression)
