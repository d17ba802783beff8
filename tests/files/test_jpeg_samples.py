"""A JPEG's own samples and tables, and decoding them only when they are asked for."""

import io

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageOps

from gamutcli.errors import InputError
from gamutcli.files import read_image
from tests.files.pictures import picture, pillow_file, png_file

PIXELS = picture()
PAYLOAD = b"gamutcli:1/1:abc:"


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("restarts", [0, 1])
def test_ycbcr_and_rgb_are_upright(orientation, restarts):
    exif = Image.Exif()
    exif[274] = orientation
    data = pillow_file(PIXELS, "JPEG", subsampling=0, restart_marker_rows=restarts, exif=exif, comment=PAYLOAD)
    photo, reference = read_image(data, threads=2), Image.open(io.BytesIO(data))
    reference.draft("YCbCr", None)
    assert photo.ycbcr().flags.c_contiguous and np.array_equal(photo.ycbcr(), ImageOps.exif_transpose(reference))
    assert np.array_equal(photo.pixels(), ImageOps.exif_transpose(Image.open(io.BytesIO(data))))
    assert photo.pixels().shape == (photo.height, photo.width, 3)


def test_only_full_chroma_jpegs_offer_ycbcr():
    for data in (pillow_file(PIXELS, "JPEG", subsampling=2), pillow_file(PIXELS[..., 0], "JPEG"), png_file(PIXELS)):
        assert read_image(data).ycbcr is None


def test_ycbcr_costs_one_decoding(monkeypatch):
    decode, wanted = imagecodecs.jpeg8_decode, []
    monkeypatch.setattr(
        imagecodecs, "jpeg8_decode", lambda *a, **k: wanted.append(k["outcolorspace"]) or decode(*a, **k)
    )
    read_image(pillow_file(PIXELS, "JPEG", subsampling=0, comment=PAYLOAD)).ycbcr()
    assert wanted == ["YCBCR"]


def test_a_late_error_names_the_file(tmp_path):
    path = tmp_path / "cut.jpg"
    path.write_bytes(pillow_file(PIXELS, "JPEG", quality=95, subsampling=0, comment=PAYLOAD)[:-200] + b"\xff\xd9")
    photo = read_image(path)
    for decode in (photo.ycbcr, photo.pixels):
        with pytest.raises(InputError, match=r"cut\.jpg: the file is truncated"):
            decode()


def test_quantisation_tables_are_in_natural_order():
    luma, chroma = tuple(range(1, 65)), tuple(range(300, 364))
    assert read_image(pillow_file(PIXELS, "JPEG", qtables=[luma, chroma])).jpeg_tables == (luma, chroma, chroma)
    assert read_image(png_file(PIXELS)).jpeg_tables is None
