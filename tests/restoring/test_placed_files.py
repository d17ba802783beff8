"""Crops, scales and borders, through every command."""

import numpy as np
import pytest

import gamutcli
from gamutcli import Part
from gamutcli.files import read_image
from tests.cli.running import gamut
from tests.support.pictures import psnr, vivid, write_master
from tests.support.tools import run_tool

MASTER = vivid(243, 325)
CROP, KEPT, INNER = "200x150+64+40", np.s_[40:190, 64:264], np.s_[4:-4, 4:-4]
NO_BORDER = (0, 0, 0, 0)


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    master = write_master(folder / "master.tif", MASTER)
    for name in ("a.jpg", "a.png"):
        gamutcli.reduce(master, folder / name, steps=200, threads=1)
    gamutcli.reduce(master, folder / "clipped.jpg", steps=200, threads=1, sycc=False)
    return folder


def converted(source, change, target):
    run_tool("convert", source, *change.split(), "+repage", target)
    return target


def plain(path):
    return gamutcli.expand(gamutcli.reduce(read_image(path).pixels(), input_profile="srgb", format="png").data).pixels


@pytest.mark.parametrize("name", ["a.png", "a.jpg", "clipped.jpg"])
def test_a_lossless_crop_is_restored_as_it_was_in_the_whole(exports, tmp_path, name):
    if name == "a.png":
        converted(exports / name, f"-crop {CROP}", tmp_path / name)
    else:
        run_tool("jpegtran", "-copy", "all", "-crop", CROP, "-outfile", tmp_path / name, exports / name)
    result, whole = gamutcli.expand(tmp_path / name, fallback=True), gamutcli.expand(exports / name)
    assert (result.model, result.match, result.sycc) == (whole.model, None, whole.sycc)
    assert np.abs(result.pixels.astype(int) - whole.pixels[KEPT])[INNER].max() <= 2


@pytest.mark.parametrize("name", ["a.png", "a.jpg", "clipped.jpg"])
@pytest.mark.parametrize("then", ["", "-resize 50%", "-rotate 90", "-flop -resize 130%"])
def test_a_crop_that_was_saved_again_beats_plain_conversion(exports, tmp_path, name, then):
    path = converted(exports / name, f"-crop {CROP} +repage {then} -quality 92", tmp_path / f"b{name[-4:]}")
    part = gamutcli.inspect(path).part
    assert np.abs(np.subtract((part.left, part.top, part.width, part.height), (64, 40, 200, 150))).max() <= 1
    master = read_image(converted(exports / "master.tif", f"-crop {CROP} +repage {then}", tmp_path / "m.tif")).pixels()
    assert psnr(master, gamutcli.expand(path, fallback=True).pixels) > psnr(master, plain(path)) + 2


def test_a_crop_keeps_its_status_and_exit_code_and_names_the_remedy(exports, tmp_path):
    path = converted(exports / "a.png", f"-crop {CROP}", tmp_path / "b.png")
    gamut("expand", path, tmp_path / "b.tif").failed_with(3, "cropped from 325 x 243", "--fallback restores")
    assert not (tmp_path / "b.tif").exists()
    ran = gamut("inspect", path, "--json")
    assert (ran.code, ran.records[0]["status"], ran.records[0]["usable"]) == (3, "cropped", False)
    frame = {"frame_width": 325, "frame_height": 243, "scale": 1, "border": [0, 0, 0, 0]}
    assert ran.records[0]["part"] == {"left": 64, "top": 40, "width": 200, "height": 150, **frame}
    assert "200 x 150 at left 64, top 40, of 325 x 243" in gamut("inspect", path).out


@pytest.mark.parametrize(
    ("change", "status", "words", "part"),
    [
        ("-crop 324x243+0+0", "cropped", "cropped from 325 x 243", (0, 0, 324, 243, 1, NO_BORDER)),
        ("-shave 8x6", "cropped", "cropped from 325 x 243", (8, 6, 309, 231, 1, NO_BORDER)),
        ("-resize 99%", "altered", "scaled from 325 x 243", (0, 0, 325, 243, 0.9908, NO_BORDER)),
        ("-resize 260x243!", "altered", "scaled from 325 x 243", (0, 0, 325, 243, 0.8, NO_BORDER)),
        ("-bordercolor white -border 9x20", "altered", "given a border", (0, 0, 325, 243, 1, (20, 20, 9, 9))),
        ("-background black -splice 0x30", "altered", "given a border", (0, 0, 325, 243, 1, (30, 0, 0, 0))),
        (
            f"-crop {CROP} +repage -bordercolor gray -border 12",
            "cropped",
            "cropped from 325 x 243 and given a border",
            (64, 40, 200, 150, 1, (12,) * 4),
        ),
    ],
)
def test_inspect_says_what_happened(exports, tmp_path, change, status, words, part):
    found = gamutcli.inspect(converted(exports / "a.jpg", change, tmp_path / "b.jpg"))
    assert (found.status, found.change) == (status, f"it was {words} after export")
    assert found.part == Part(*part[:4], 325, 243, *part[4:])


def test_a_border_is_left_plain_around_a_picture_that_is_restored_in_full(exports, tmp_path):
    path = converted(exports / "a.png", "-rotate 90 -bordercolor red -border 7x11", tmp_path / "b.png")
    restored, inside = gamutcli.expand(path).pixels, np.s_[11:-11, 7:-7]
    assert np.array_equal(restored[inside], np.rot90(gamutcli.expand(exports / "a.png").pixels, -1))
    restored[inside] = plain(path)[inside]
    assert np.array_equal(restored, plain(path))


def test_a_border_that_was_in_the_master_is_part_of_the_frame(tmp_path):
    framed = np.pad(MASTER, ((15, 15), (15, 15), (0, 0)), constant_values=65535)
    gamutcli.reduce(framed, tmp_path / "a.jpg", input_profile="prophoto", steps=32)
    for change in ("-quality 80", "-resize 60%"):
        found = gamutcli.inspect(converted(tmp_path / "a.jpg", change, tmp_path / "b.jpg"))
        assert (found.status, found.part.border) == ("altered", NO_BORDER)


@pytest.mark.parametrize("then", ["", "-rotate 270", "-bordercolor white -border 10"])
def test_compare_measures_a_crop_against_its_part_of_the_master(exports, tmp_path, then):
    path = converted(exports / "a.png", f"-crop {CROP} +repage {then}", tmp_path / "b.png")
    alone = converted(exports / "a.png", f"-crop {CROP}", tmp_path / "c.png")
    expected = psnr(MASTER[KEPT], gamutcli.expand(alone, fallback=True).pixels)
    result = gamutcli.compare(exports / "master.tif", path)
    assert result.restored.psnr == pytest.approx(expected, abs=0.05) and "cropped" in result.problem
    assert (result.width, result.height, result.scaled) == (200, 150, False)
    cropped_alike = gamutcli.compare(MASTER[KEPT], alone, input_profile="prophoto")
    assert cropped_alike.restored.psnr == pytest.approx(expected, abs=0.05)


def test_reduce_fits_a_new_model_to_a_crops_restored_colours(exports, tmp_path):
    path = converted(exports / "a.png", f"-crop {CROP}", tmp_path / "b.png")
    again = gamutcli.reduce(path, format="png", steps=128)
    assert again.second_generation and gamutcli.inspect(again.data).status == "exact"
    assert psnr(MASTER[KEPT], gamutcli.expand(again.data).pixels) > psnr(MASTER[KEPT], plain(path)) + 6


@pytest.mark.parametrize("size", ["1x1", "1x90", "300x2", "13x13"])
def test_a_sliver_is_refused(exports, tmp_path, size):
    found = gamutcli.inspect(converted(exports / "a.png", f"-crop {size}+5+5", tmp_path / "b.png"))
    assert not found.usable and found.part is None
