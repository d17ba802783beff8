"""Files that real programs have changed since their export."""

import re
import shutil

import numpy as np
import pytest

import gamutcli
from gamutcli.colour.spaces import PROPHOTO, SRGB
from gamutcli.exporting.jpeg.scan import payload_segments
from gamutcli.files import read_image
from tests.support.pictures import psnr, vivid, write_master
from tests.support.tools import run_tool

# Neither side is a multiple of 8, which is the hard case for lossless JPEG tools.
MASTER = vivid(243, 325)
JPEGTRAN_TURNS = [
    ["-flip", "horizontal"],
    ["-flip", "vertical"],
    ["-rotate", "90"],
    ["-rotate", "180"],
    ["-rotate", "270"],
    ["-transpose"],
    ["-transverse"],
]
TURNS = {
    "-flop": np.fliplr,
    "-flip": np.flipud,
    "-rotate 90": lambda picture: np.rot90(picture, -1),
    "-rotate 180": lambda picture: np.rot90(picture, 2),
    "-rotate 270": np.rot90,
    "-transpose": lambda picture: picture.swapaxes(0, 1),
    "-transverse": lambda picture: np.rot90(picture, 2).swapaxes(0, 1),
}


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    master = write_master(folder / "master.tif", MASTER)
    for name in ("a.jpg", "a.png"):
        gamutcli.reduce(master, folder / name, steps=300, embed="both", threads=1)
    gamutcli.reduce(master, folder / "clipped.jpg", steps=300, embed="both", threads=1, sycc=False)
    run_tool("convert", folder / "a.jpg", folder / "converted.png")
    gamutcli.reduce(master, folder / "paper.png", preset="paper", steps=60)
    return folder


def restored(path, match):
    result = gamutcli.expand(path)
    assert result.match == match
    assert bool(result.warnings) == (match == "altered")
    return result.pixels


def refused(path, reason, words, sycc=False):
    """`sycc`: its JPEG data is still gamut's own."""
    with pytest.raises(gamutcli.NoModelError, match=words) as raised:
        gamutcli.expand(path, path.with_suffix(".tif"))
    assert (raised.value.reason, raised.value.exit_code, raised.value.path) == (reason, 3, str(path))
    assert not path.with_suffix(".tif").exists()
    assert gamutcli.inspect(path).status == reason
    fallen_back = gamutcli.expand(path, fallback=True)
    assert ("from the picture alone" if sycc else "converted plainly") in fallen_back.warnings[-1]
    assert (np.abs(fallen_back.pixels - plain(path)).max() > 2) == fallen_back.sycc == sycc


def plain(path):
    photo = read_image(path)
    return PROPHOTO.curve.encode(photo.profile.to_linear_srgb(photo.pixels()) @ SRGB.matrix_to(PROPHOTO).T) * 65535


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("a.jpg", "exiftool -q -Artist=Someone -o {out}.jpg {in}"),
        ("a.png", "exiftool -q -Artist=Someone -o {out}.png {in}"),
        ("a.jpg", "exiftool -q -Comment=mine -o {out}.jpg {in}"),
        ("a.jpg", "jpegtran -optimize -progressive -outfile {out}.jpg {in}"),
        ("clipped.jpg", "jpegtran -optimize -progressive -outfile {out}.jpg {in}"),
        ("clipped.jpg", "convert {in} {out}.png"),
        ("clipped.jpg", "vips copy {in} {out}.png"),
        ("a.png", "vips copy {in} {out}.png"),
        ("a.png", "convert {in} -define png:bit-depth=16 {out}.png"),
    ],
)
def test_lossless_changes_keep_full_quality(exports, tmp_path, name, command):
    run_tool(*(word.format(**{"in": exports / name, "out": tmp_path / "b"}) for word in command.split()))
    assert psnr(restored(exports / name, "exact"), restored(next(tmp_path.iterdir()), "exact")) > 65


def test_an_sycc_jpeg_converted_to_png_restores_from_its_rgb(exports, tmp_path):
    run_tool("vips", "copy", exports / "a.jpg", tmp_path / "b.png")
    converted = restored(exports / "converted.png", "exact")
    assert psnr(converted, restored(tmp_path / "b.png", "exact")) > 65
    assert psnr(MASTER, converted, True) > psnr(MASTER, plain(exports / "a.jpg"), True) + 10


@pytest.mark.parametrize("turn", TURNS)
@pytest.mark.parametrize("name", ["a.png", "clipped.jpg", "a.jpg"])
def test_turned_pixels_keep_full_quality(exports, tmp_path, name, turn):
    run_tool("convert", exports / name, *turn.split(), tmp_path / "b.png")
    upright = restored(exports / ("converted.png" if name == "a.jpg" else name), "exact")  # a PNG has no YCbCr
    assert psnr(TURNS[turn](upright), restored(tmp_path / "b.png", "turned")) > 65


@pytest.mark.parametrize("turn", JPEGTRAN_TURNS, ids=" ".join)
@pytest.mark.parametrize("trim", [[], ["-trim"]], ids=["whole", "trim"])
def test_jpegtran_turns_keep_full_quality(exports, tmp_path, turn, trim):
    # Where each pixel went is read off a picture of block numbers that goes through the same turn.
    y, x = np.mgrid[:243, :325]
    labels = np.dstack([y // 8 * 6, x // 8 * 6, np.full_like(x, 128)]).astype(np.uint8)
    gamutcli.reduce(labels, tmp_path / "labels.jpg", input_profile="srgb", quality=100)
    for source, target in ((exports / "a.jpg", "b.jpg"), (tmp_path / "labels.jpg", "moved.jpg")):
        run_tool("jpegtran", "-copy", "all", *turn, *trim, "-outfile", tmp_path / target, source)
    moved = np.rint(read_image(tmp_path / "moved.jpg").pixels() / 6).astype(int)

    def block_means(picture, blocks):
        index = (blocks[..., 0] * 64 + blocks[..., 1]).ravel()
        counts = np.bincount(index, minlength=64 * 64)
        return np.bincount(index, picture[..., 0].ravel(), 64 * 64) / np.maximum(counts, 1), counts > 0

    found, present = block_means(restored(tmp_path / "b.jpg", "turned"), moved)
    expected, _ = block_means(restored(exports / "a.jpg", "exact"), labels.astype(int) // 6)
    assert np.abs(found - expected)[present].mean() < 8  # of 65535; plain conversion is off by hundreds


def test_a_new_orientation_tag_turns_the_result(exports, tmp_path):
    run_tool("exiftool", "-q", "-Orientation#=6", "-o", tmp_path / "b.jpg", exports / "a.jpg")
    assert np.array_equal(np.rot90(restored(exports / "a.jpg", "exact"), -1), restored(tmp_path / "b.jpg", "turned"))


@pytest.mark.parametrize(
    ("name", "change", "suffix"),
    [
        ("a.jpg", "-quality 70 -sampling-factor 2x2", "jpg"),
        ("a.jpg", "-resize 50%", "jpg"),
        ("clipped.jpg", "-quality 70 -sampling-factor 2x2", "jpg"),
        ("clipped.jpg", "-resize 50%", "jpg"),
        ("a.jpg", "-resize 150% -rotate 90", "jpg"),
        ("a.png", "-resize 40%", "png"),
        ("paper.png", "-resize 70%", "png"),
    ],
)
def test_scaled_or_recompressed_beats_plain_conversion_with_a_warning(exports, tmp_path, name, change, suffix):
    run_tool("convert", exports / name, *change.split(), tmp_path / f"b.{suffix}")
    run_tool("convert", exports / "master.tif", *(change.split() if "resize" in change else []), tmp_path / "m.tif")
    master = read_image(tmp_path / "m.tif").pixels()
    assert (
        psnr(master, restored(tmp_path / f"b.{suffix}", "altered")) > psnr(master, plain(tmp_path / f"b.{suffix}")) + 2
    )


@pytest.mark.parametrize(("name", "reach"), [("a.jpg", 30), ("clipped.jpg", 16), ("a.png", 16)])
@pytest.mark.parametrize("change", ["-resize 50%", "-blur 0x0.7"])
def test_colours_well_within_srgb_are_left_exactly_as_they_are(exports, tmp_path, name, reach, change):
    run_tool("convert", exports / name, *change.split(), path := tmp_path / "b.png")
    codes = read_image(path).pixels()
    changed = np.abs(restored(path, "altered") - plain(path)).max(-1) > 2
    assert changed.any() and not changed[((codes > reach) & (codes < 255 - reach)).all(-1)].any()


@pytest.mark.parametrize("order", [1, -1])
def test_the_model_of_these_very_pixels_is_preferred_to_one_that_is_near(order):
    own, near = (
        gamutcli.reduce(MASTER, input_profile="prophoto", steps=16, sycc=False, quality=q).data for q in (95, 80)
    )
    ours, theirs = (b"".join(payload_segments(read_image(data).payloads[0].text)) for data in (own, near))
    assert gamutcli.inspect(own.replace(ours, theirs)).status == "altered"
    assert gamutcli.inspect(own.replace(ours, b"".join([ours, theirs][::order]))).status == "exact"


def test_a_png_saved_as_jpeg_beats_plain_conversion(exports, tmp_path):
    run_tool("vips", "copy", exports / "a.png", f"{tmp_path}/b.jpg[Q=85]")
    assert psnr(MASTER, restored(tmp_path / "b.jpg", "altered")) > psnr(MASTER, plain(tmp_path / "b.jpg")) + 2


def test_noise_on_clipped_channels_is_not_taken_for_an_edit(tmp_path):
    grain = np.random.default_rng(0).normal(0, 8000, (120, 160, 1)).repeat(2, 0).repeat(2, 1)
    master = (vivid(240, 320, boost=0.3) + grain).clip(0, 65535).astype(np.uint16)
    gamutcli.reduce(master, tmp_path / "a.jpg", input_profile="prophoto", steps=64)
    for saturation, status in ((100, "altered"), (90, "edited")):
        changes = "-modulate", f"100,{saturation}", "-quality", "50", "-sampling-factor", "2x2"
        run_tool("convert", tmp_path / "a.jpg", *changes, tmp_path / "b.jpg")
        assert gamutcli.inspect(tmp_path / "b.jpg").status == status


@pytest.mark.parametrize(
    ("master", "change"),
    [
        (np.linspace(0.6, 1, 243)[:, None, None] * np.full((325, 3), (0.3, 0.6, 0.23)), "-resize 50%"),
        (vivid(96, 128), "-sample 50%"),
    ],
    ids=["half a code darker", "half a pixel aside"],
)
def test_a_scalers_own_rounding_is_not_taken_for_a_crop(tmp_path, master, change):
    gamutcli.reduce(master, tmp_path / "a.png", input_profile="prophoto", steps=64)
    run_tool("convert", tmp_path / "a.png", *change.split(), tmp_path / "b.png")
    assert gamutcli.inspect(tmp_path / "b.png").status == "altered"


def test_one_changed_pixel_in_a_png_is_not_passed_over(exports, tmp_path):
    run_tool("convert", exports / "a.png", "-fill", "gray50", "-draw", "point 99,99", tmp_path / "b.png")
    assert gamutcli.inspect(tmp_path / "b.png").status == "altered"


@pytest.mark.parametrize("name", ["a.jpg", "a.png"])
@pytest.mark.parametrize(
    ("change", "reason", "words"),
    [
        ("-crop 200x150+60+40 -evaluate multiply 1.05", "cropped", "cropped from 325 x 243.*colours were edited"),
        ("-crop 60x50+60+40", "cropped", "no longer matches"),
        ("-fill white -draw rectangle 280,220,310,228", "edited", "a watermark"),
        ("-distort SRT 3", "edited", "no longer matches its model;"),
        ("-modulate 100,85", "edited", "colours were edited"),
        ("-resize 60% -modulate 100,85", "edited", "colours were edited"),
        ("-gamma 1.08", "edited", "colours were edited"),
        ("-colorspace Gray", "edited", "colours were edited"),
        ("-negate", "edited", "colours were edited"),
        ("-strip", "missing", "stripped"),
    ],
)
def test_other_edits_are_refused_by_name(exports, tmp_path, name, change, reason, words):
    run_tool("convert", exports / name, *re.split(r"(?<!rectangle) ", change), tmp_path / name)
    refused(tmp_path / name, reason, words)


@pytest.mark.parametrize("sycc", [False, True])
def test_another_photos_model_is_refused(exports, tmp_path, sycc):
    other = tmp_path / "b.jpg"
    gamutcli.reduce(vivid(243, 325, seed=1), other, input_profile="prophoto", steps=32, sycc=sycc)
    run_tool("exiftool", "-q", "-overwrite_original", "-tagsFromFile", exports / "a.jpg", "-Comment", other)
    refused(other, "foreign", "no longer matches", sycc)


@pytest.mark.parametrize("sycc", [False, True])
def test_a_damaged_model_is_refused(tmp_path, sycc):
    data = gamutcli.reduce(MASTER, input_profile="prophoto", steps=32, sycc=sycc).data
    at = data.index(b"gamutcli:") + 999
    (tmp_path / "b.jpg").write_bytes(data[:at] + b"00000000" + data[at + 8 :])
    refused(tmp_path / "b.jpg", "damaged", "damaged", sycc)


def test_reducing_a_file_with_a_stale_model_leaves_one_valid_model(exports, tmp_path):
    shutil.copy(exports / "a.jpg", tmp_path / "b.jpg")
    run_tool("mogrify", "-crop", "50x50+0+0", tmp_path / "b.jpg")
    result = gamutcli.reduce(tmp_path / "b.jpg")
    assert "that model is left out" in result.warnings[0]
    assert len(read_image(result.data).payloads) == 1 and gamutcli.inspect(result.data).usable
