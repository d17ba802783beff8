"""Files that other programs wrote, all the way there and back. tests/files checks their colours against Little CMS."""

import numpy as np
import pytest

import gamutcli
from gamutcli.colour.spaces import PROPHOTO, SRGB
from gamutcli.files import read_image
from tests.support.pictures import linear
from tests.support.shared import shared_files, shared_path

CMYK = ("cmyk_jpeg_no_profile.tif", "Multiple_ICC_segments.jpg")
TWINS = tuple(f"Landscape_{number}.jpg" for number in (1, 2, 3, 4, 5, 7, 8))  # one picture, stored eight ways up
NAMES = [name for folder in ("tiff", "png", "jpeg") for name in shared_files(f"formats/{folder}/*")]


@pytest.mark.parametrize("name", [name for name in NAMES if not name.endswith(CMYK + TWINS)])
def test_colours_come_back(name):
    photo = read_image(shared_path(name))
    original = (photo.profile.to_linear_srgb(photo.pixels()[::2, ::2]) @ SRGB.matrix_to(PROPHOTO).T).clip(0, 1)
    reduced = gamutcli.reduce(shared_path(name), format="png", steps=100, threads=1)
    restored = linear(gamutcli.expand(reduced.data, threads=1).pixels[::2, ::2, :3])
    assert np.sqrt(np.square(restored - original).mean()) < 0.006


@pytest.mark.parametrize("name", [name for name in NAMES if name.endswith(CMYK)])
def test_cmyk_is_refused_by_name(name):
    with pytest.raises(gamutcli.InputError, match="CMYK"):
        gamutcli.reduce(shared_path(name))
