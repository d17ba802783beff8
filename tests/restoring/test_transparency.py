"""PNG optimisers rewrite the colours of fully transparent pixels."""

import io

import numpy as np
import pytest
from PIL import Image
from PIL.PngImagePlugin import PngInfo

import gamutcli
from tests.support.pictures import psnr, vivid

COLOURS = vivid(150, 200)
HIDDEN = np.hypot(*(np.mgrid[:150, :200] - [[[75]], [[90]]])) > 62


def export(colours):
    master = np.dstack([colours, np.where(HIDDEN, 0, 65535).astype(np.uint16)])
    return gamutcli.reduce(master, input_profile="prophoto", format="png", steps=200, threads=1).data


@pytest.fixture(scope="module")
def cut_out():
    return export(COLOURS)


def rewritten(data, change):
    with Image.open(io.BytesIO(data)) as picture:
        (text := PngInfo()).add_text("gamutcli", picture.info["gamutcli"])
        Image.fromarray(change(np.array(picture))).save(saved := io.BytesIO(), "png", pnginfo=text)
    return saved.getvalue()


def hiding(colour):
    return lambda pixels: np.where(HIDDEN[..., None], np.array([*colour, 0], np.uint8), pixels)


def visible(data):
    return gamutcli.expand(data).pixels[~HIDDEN][:, :3]


@pytest.mark.parametrize("colour", [(0, 0, 0), (255, 255, 255), (10, 200, 90)])
def test_new_hidden_colours_cost_little(cut_out, colour):
    optimised = rewritten(cut_out, hiding(colour))
    assert gamutcli.inspect(optimised).status == "exact"
    assert psnr(COLOURS[~HIDDEN], visible(optimised)) > psnr(COLOURS[~HIDDEN], visible(cut_out)) - 5


def test_hidden_pixels_that_were_black_are_put_back_exactly():
    data = export(COLOURS * ~HIDDEN[..., None])
    assert np.array_equal(visible(rewritten(data, hiding((10, 200, 90)))), visible(data))


@pytest.mark.parametrize(
    ("part", "change"), [(np.s_[70:90, 80:100], hiding((0, 0, 0))), (np.s_[75, 90], np.asarray)], ids=["patch", "pixel"]
)
def test_a_visible_change_is_still_noticed(cut_out, part, change):
    def retouch(pixels):
        pixels[part][..., :3] ^= 64  # probes keep only the low four bits
        return change(pixels)

    assert gamutcli.inspect(rewritten(cut_out, retouch)).status in ("altered", "edited")


def test_a_crop_is_placed_by_what_is_visible(cut_out):
    part = gamutcli.inspect(rewritten(cut_out, lambda pixels: hiding((0, 0, 0))(pixels)[9:140, 21:170])).part
    assert (part.left, part.top) == (21, 9)
