"""Compressed TIFFs are decoded band by band, and a large one is never held in memory."""

import io
import struct
import tempfile
import tracemalloc

import numpy as np
import pytest
import tifffile

from gamutcli.errors import InputError
from gamutcli.files import read_image
from tests.files.pictures import picture, tiff_file

LAYOUTS = [
    {"compression": "zlib", "predictor": True, "rowsperstrip": 7},
    {"compression": "lzw", "tile": (16, 32)},
    {"compression": "zlib", "planarconfig": "separate", "rowsperstrip": 5},
    {"planarconfig": "separate", "tile": (16, 16), "byteorder": ">"},
]


@pytest.fixture(autouse=True)
def everything_is_large(monkeypatch):
    monkeypatch.setattr("gamutcli.files.reading.bands.HELD_BYTES", 0)
    monkeypatch.setattr("gamutcli.files.reading.tiff_pixels.STRIP_PIXELS", 1000)


def stored(pixels, layout, **options):
    return tiff_file(np.moveaxis(pixels, 2, 0) if "planarconfig" in layout else pixels, **layout, **options)


@pytest.mark.parametrize("layout", LAYOUTS, ids=str)
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_rows_in_any_order(layout, dtype):
    pixels = picture(61, 53, dtype)
    photo = read_image(stored(pixels, layout), threads=3)
    for top, bottom in ((40, 48), (0, 61), (13, 14), (56, 99)):
        assert np.array_equal(photo.rows(top, bottom), pixels[top:bottom])


@pytest.mark.parametrize("has_room", [True, False])
def test_alpha_and_grey_with_or_without_room_for_a_temporary_file(has_room, monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path if has_room else tmp_path / "absent"))
    pixels = picture(61, 53, np.uint16, 2)
    pixels[:45, :, 1] = 65535
    photo = read_image(stored(pixels, LAYOUTS[0], photometric="minisblack", extrasamples=[2]), threads=2)
    assert np.array_equal(np.dstack([photo.pixels(), photo.alpha]), pixels[..., [0, 0, 0, 1]])


@pytest.mark.parametrize("layout", LAYOUTS[:2], ids=str)
def test_neither_the_colours_nor_an_opaque_alpha_are_held(layout):
    pixels = np.full((2000, 500, 4), 65535, np.uint16)
    data = stored(pixels, layout, extrasamples=[2])
    tracemalloc.start()
    read_image(data, threads=2).rows(500, 510)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < pixels.nbytes / 5


def without_chunks(data, indices):
    edited = bytearray(data)
    with tifffile.TiffFile(io.BytesIO(data)) as tiff:
        page = tiff.pages[0]
        for tag in (page.tags[code] for code in ((324, 325) if page.is_tiled else (273, 279))):
            for index in indices:
                word = tag.dataformat[-1]
                struct.pack_into("<" + word, edited, tag.valueoffset + index * struct.calcsize(word), 0)
    return bytes(edited)


@pytest.mark.parametrize("compression", [None, "zlib"])
def test_sparse_files(compression):
    pixels = picture(32, 32)
    tiles = tiff_file(pixels, tile=(16, 16), compression=compression)
    photo = read_image(without_chunks(tiles, [0, 1]), input_profile="srgb")
    expected = np.vstack([0 * pixels[:16], pixels[16:]])
    assert np.array_equal(photo.pixels(), expected) and not photo.warnings
    photo = read_image(without_chunks(tiff_file(pixels, rowsperstrip=8, compression=compression), [0, 1]))
    assert np.array_equal(photo.pixels(), expected) and "2 of its strips" in photo.warnings[0]
    with pytest.raises(InputError, match="truncated"):
        read_image(without_chunks(tiles, range(4)))


def test_a_sparse_file_may_be_far_smaller_than_its_picture_but_not_without_limit():
    def one_tile(side):
        tiles = (None if index else picture(256, 256) for index in range((side // 256) ** 2))
        return tiff_file(tiles, shape=(side, side, 3), dtype="u1", tile=(256, 256), compression=compression)

    compression = None
    assert np.array_equal(read_image(one_tile(1024)).rows(0, 256)[:, :256], picture(256, 256))
    compression = "jpeg"
    with pytest.raises(InputError, match="too few"):
        read_image(one_tile(20480))
