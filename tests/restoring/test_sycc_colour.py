"""The colour in a version 2 JPEG's own YCbCr: when it is used, and when it must not be."""

import io
import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from PIL.PngImagePlugin import PngInfo

import gamutcli
from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import PROPHOTO, SRGB
from gamutcli.files import read_image
from gamutcli.fitting.backends.native import NativeTrainer
from gamutcli.model.payload import from_text, to_text
from tests.cli.running import gamut
from tests.support.jpegs import by_libjpeg, saved_again, shown, stripped
from tests.support.pictures import flat_patches, psnr, through_a_jpeg, vivid, write_master
from tests.support.tools import run_tool

MASTER = vivid(123, 165, seed=4)  # in hues for which sYCC has room


def in_prophoto(linear_srgb):
    return np.rint(PROPHOTO.curve.encode(linear_srgb @ SRGB.matrix_to(PROPHOTO).T) * 65535).astype(np.uint16)


def graphics(cell):
    """Hard edges between the corners of sRGB, which ring more than any photo."""
    corners = np.random.default_rng(cell).integers(0, 2, (123, 165, 3))
    return corners.repeat(cell, 0).repeat(cell, 1)[:123, :165].astype(float)


MASTERS = {
    "photo": MASTER,
    "fine graphics": in_prophoto(graphics(1) * 0.93 - 0.03),
    "bold graphics": in_prophoto(graphics(5) * 0.93 - 0.03),
}


@cache
def export(name="photo", **options):
    return gamutcli.reduce(MASTERS[name], input_profile="prophoto", steps=128, threads=1, **options).data


def plain(data):
    return in_prophoto(SRGB.curve.decode(shown(data) / 255))


def is_plain(pixels, data):
    return np.abs(pixels.astype(int) - plain(data)).max() <= 1


def score(pixels):
    return psnr(MASTER, pixels, True)


def as_png(data):
    with Image.open(io.BytesIO(data)) as picture:
        (text := PngInfo()).add_text("Comment", picture.info["comment"].decode())
        picture.save(saved := io.BytesIO(), "png", pnginfo=text)
    return saved.getvalue()


def harmful_layers(trainer, honest=NativeTrainer.layers):
    return [-2 * layer for layer in honest(trainer)]


def through_jpegtran(data, folder, *options):
    (folder / "source.jpg").write_bytes(data)
    return run_tool("jpegtran", *options, folder / "source.jpg")


def test_one_model_serves_with_the_ycbcr_and_with_rgb_alone():
    whole, converted = gamutcli.expand(export()), gamutcli.expand(as_png(export()))
    assert [(each.match, each.sycc, each.warnings) for each in (whole, converted)] == [
        ("exact", True, ()),
        ("exact", False, ()),
    ]
    assert score(whole.pixels) > score(converted.pixels) > score(plain(export())) + 6
    assert score(whole.pixels) > score(gamutcli.expand(stripped(export()), fallback=True).pixels)


@pytest.mark.parametrize("name", MASTERS)
@pytest.mark.parametrize(("first", "again"), [(95, 100), (95, "keep"), (100, "keep"), (60, "keep"), (20, "keep")])
class TestSavedAgain:
    def test_its_model_still_restores_but_not_from_the_ringing(self, name, first, again):
        data = saved_again(export(name, quality=first), again)
        result = gamutcli.expand(data, fallback=True)
        assert not result.sycc and not gamutcli.inspect(data).sycc
        gain = psnr(MASTERS[name], result.pixels) - psnr(MASTERS[name], plain(data))
        assert gain > (1 if name == "photo" else -0.1)
        assert gain > 1 or re.search("only part of its colour|converted plainly|stay clipped", result.warnings[-1])

    def test_with_no_model_it_is_an_ordinary_jpeg(self, name, first, again):
        data = saved_again(export(name, quality=first), again, with_comment=False)
        result = gamutcli.expand(data, fallback=True)
        assert not result.sycc and "converted plainly" in result.warnings[-1] and is_plain(result.pixels, data)


@pytest.mark.parametrize("quality", [20, 75, 95, 100])
@pytest.mark.parametrize("cell", [1, 3, 8])
def test_our_own_ringing_in_an_srgb_picture_is_not_colour(cell, quality):
    data = gamutcli.reduce((graphics(cell) * 255).astype(np.uint8), input_profile="srgb", quality=quality).data
    for each in (data, stripped(data)):
        result = gamutcli.expand(each, fallback=True)
        assert not result.sycc and is_plain(result.pixels, data)


@pytest.mark.parametrize(("change", "usable"), [(1, True), (2, False)])
def test_the_ycbcr_is_used_only_if_every_witness_agrees(change, usable):
    text = read_image(export()).payloads[0].text
    check_pixels = (payload := from_text(text)).check_pixels.copy()
    check_pixels["ycbcr"][-1, 0] += change
    result = gamutcli.expand(
        export().replace(text.encode(), to_text(replace(payload, check_pixels=check_pixels)).encode())
    )
    assert result.sycc == usable
    assert np.array_equal(result.pixels, gamutcli.expand(export() if usable else as_png(export())).pixels)


def test_colour_that_was_in_the_ycbcr_alone_is_missed_aloud(monkeypatch):
    monkeypatch.setattr(NativeTrainer, "layers", harmful_layers)
    result = gamutcli.reduce(MASTER, input_profile="prophoto", steps=64, device="cpu")
    assert result.model == "plain" and "the colour that the JPEG holds itself" in result.warnings[0]
    whole, converted = gamutcli.expand(result.data), gamutcli.expand(as_png(result.data))
    assert whole.sycc and not whole.warnings and score(whole.pixels) == pytest.approx(result.quality.psnr_og, abs=0.1)
    assert "has been rewritten" in converted.warnings[0] and is_plain(converted.pixels, result.data)
    monkeypatch.undo()
    assert score(gamutcli.expand(gamutcli.reduce(result.data, format="png", steps=64).data).pixels) > (
        result.quality.plain_psnr_og + 6
    )


@pytest.mark.parametrize(
    "command",
    ["expand a.png b.tif", "inspect a.png", "reduce a.png b.png", "reduce a.png b.jpg", "view a.png --output a.html"],
)
def test_every_command_says_when_all_the_colour_is_gone(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    marked = (Path(__file__).parents[1] / "format/v2/plain-comment.jpg").read_bytes()
    Path("a.png").write_bytes(as_png(marked))
    ran = gamut(*command.split())
    assert ran.code == 0 and "which has been rewritten" in ran.err and "dB restored" not in ran.out
    assert not gamutcli.inspect(marked).warnings


def test_figures_that_count_the_ycbcr_are_not_carried_over_without_it():
    whole, converted = gamutcli.reduce(export()), gamutcli.reduce(as_png(export()), format="png")
    assert whole.carried_over and converted.carried_over
    assert whole.quality and converted.quality is None


def test_a_stripped_export_is_known_to_be_ours_and_srgb(tmp_path):
    bare = through_jpegtran(export(), tmp_path, "-copy", "none")
    (warning,) = gamutcli.expand(bare, fallback=True).warnings
    assert warning.startswith("it has no model: its metadata was stripped;")
    assert "assuming sRGB" in gamutcli.expand(by_libjpeg(shown(bare), quality=90), fallback=True).warnings[0]


@pytest.mark.parametrize(
    ("options", "status", "part"),
    [
        ("-copy none", "missing", np.s_[:]),
        ("-copy none -progressive -optimize", "missing", np.s_[:]),
        ("-copy all -crop 104x16+16+40", "cropped", np.s_[40:56, 16:120]),  # too thin to be placed
        ("-copy none -crop 96x80+16+8", "missing", np.s_[8:88, 16:112]),
    ],
)
def test_a_stripped_or_cropped_file_is_refused_but_has_a_fallback(tmp_path, options, status, part):
    (path := tmp_path / "a.jpg").write_bytes(through_jpegtran(export(), tmp_path, *options.split()))
    gamut("expand", path, tmp_path / "a.tif").failed_with(3, "a.jpg", "most of its colour is still in", "--fallback")
    assert not (tmp_path / "a.tif").exists()
    ran = gamut("inspect", path, "--json")
    assert (ran.code, *(ran.records[0][key] for key in ("status", "usable", "sycc"))) == (3, status, False, True)
    ran = gamut("expand", path, tmp_path / "a.tif", "--fallback", "--json")
    assert (ran.code, ran.records[0]["sycc"], ran.records[0]["model"]) == (0, True, None)
    restored = read_image(tmp_path / "a.tif").pixels()
    assert psnr(MASTER[part], restored, True) > psnr(MASTER[part], plain(path.read_bytes()), True) + 7


def test_a_stripped_file_may_be_turned_too(tmp_path):
    turned = gamutcli.expand(through_jpegtran(export(), tmp_path, "-copy", "none", "-transpose"), fallback=True)
    assert psnr(turned.pixels.swapaxes(0, 1), gamutcli.expand(stripped(export()), fallback=True).pixels) > 60


@pytest.mark.parametrize("turn", ["-rotate 90", "-rotate 180 -trim", "-flip horizontal", "-transverse -trim"])
def test_a_turned_file_keeps_its_ycbcr_and_can_be_carried_over(tmp_path, turn):
    data = through_jpegtran(export(), tmp_path, "-copy", "all", *turn.split())
    result, again = gamutcli.expand(data), gamutcli.reduce(data, embed="exif")
    assert (result.match, result.sycc, result.warnings, again.carried_over) == ("turned", True, (), True)
    assert np.array_equal(gamutcli.expand(again.data).pixels, result.pixels)


@pytest.mark.parametrize("orientation", range(2, 9))
def test_an_orientation_tag_loses_nothing(orientation):
    (exif := Image.Exif())[0x0112] = orientation
    tag = exif.tobytes()
    for data in (export(), stripped(export())):
        result = gamutcli.expand(data[:2] + b"\xff\xe1" + (len(tag) + 2).to_bytes(2) + tag + data[2:], fallback=True)
        upright = gamutcli.expand(data, fallback=True).pixels
        turned = upright.swapaxes(0, 1) if orientation > 4 else upright
        rows, columns = (-1 if orientation in mirrored else 1 for mirrored in ((3, 4, 7, 8), (2, 3, 6, 7)))
        assert result.sycc and np.array_equal(result.pixels, turned[::rows, ::columns])


def test_another_encoders_excess_is_left_alone():
    """Even where whole blocks of it lie outside sRGB, since nothing says that it was meant."""
    Image.new("YCbCr", (32, 32), (128, 20, 20)).save(saved := io.BytesIO(), "jpeg", quality=95, subsampling=0)
    for data in (saved.getvalue(), by_libjpeg(shown(export()), quality=50)):
        result = gamutcli.expand(data, fallback=True)
        assert not result.sycc and is_plain(result.pixels, data)
        with pytest.raises(gamutcli.NoModelError, match="convert it plainly with --fallback"):
            gamutcli.expand(data)


def test_the_ycbcr_is_not_read_as_sycc_under_another_profile():
    ours, body = stripped(export()), b"ICC_PROFILE\0\1\1" + icc_bytes(PROPHOTO)
    at = ours.index(b"ICC_PROFILE\0") - 2
    for data in (ours, export()):
        data = data[:at] + (len(body) + 2).to_bytes(2) + body + data[at + int.from_bytes(data[at : at + 2]) :]
        assert not gamutcli.expand(data, fallback=True).sycc


@pytest.mark.parametrize(
    ("source", "options", "words", "version"),
    [
        (export, {"format": "png"}, "a PNG cannot hold", 1),
        (export, {"sycc": False}, "--no-sycc", 1),
        (export, {"quality": 90}, "--quality", 2),
        (lambda: stripped(export()), {}, "its JPEG data holds most of its colour", 2),
        (lambda: stripped(export()), {"format": "png"}, "its JPEG data holds most of its colour", 1),
    ],
)
def test_reduce_reads_the_full_colour_and_marks_the_second_generation(source, options, words, version):
    again = gamutcli.reduce(source(), steps=128, threads=1, **options)
    assert again.second_generation and not again.carried_over and words in again.warnings[0]
    found = gamutcli.inspect(again.data)
    assert (found.version, found.second_generation, found.quality) == (version, True, None)
    assert score(gamutcli.expand(again.data).pixels) > score(plain(export())) + 6
    assert gamutcli.reduce(again.data, format=options.get("format")).second_generation


def test_reduce_reads_the_full_colour_of_a_cropped_file(tmp_path):
    cropped = through_jpegtran(export(), tmp_path, "-copy", "all", "-crop", "96x80+0+0")
    again, master = gamutcli.reduce(cropped, steps=64), MASTER[:80, :96]
    assert again.second_generation and "its restored colours get a new model" in again.warnings[0]
    assert psnr(master, gamutcli.expand(again.data).pixels, True) > psnr(master, plain(cropped), True) + 6


@pytest.mark.parametrize("change", [bytes, stripped])
def test_compare_reads_the_full_colour(tmp_path, change):
    (tmp_path / "a.jpg").write_bytes(data := change(export()))
    result = gamutcli.compare(write_master(tmp_path / "master.tif", MASTER), tmp_path / "a.jpg")
    assert result.restored.psnr_og == pytest.approx(score(gamutcli.expand(data, fallback=True).pixels), abs=0.1)


def test_the_paper_preset_writes_version_1_even_when_there_is_nothing_to_fit(monkeypatch):
    monkeypatch.setattr(NativeTrainer, "layers", harmful_layers)
    converted = as_png(gamutcli.reduce(MASTER, input_profile="prophoto", steps=64, device="cpu").data)
    assert gamutcli.inspect(converted).version == 2
    assert gamutcli.inspect(gamutcli.reduce(converted, format="png", preset="paper", steps=1).data).version == 1


@pytest.mark.parametrize("eight_bits", [False, True])
def test_in_gamut_colours_are_rounded_only_if_the_master_had_them_on_whole_codes(eight_bits):
    master = through_a_jpeg(flat_patches(96, 128)) if eight_bits else flat_patches(96, 128)
    data = gamutcli.reduce(master, input_profile="prophoto", steps=64, threads=1).data
    assert from_text(read_image(data).payloads[0].text).model.rounded == eight_bits
    restored, plain = gamutcli.expand(data).pixels[24:], in_prophoto(SRGB.curve.decode(shown(data) / 255))[24:]
    if eight_bits:
        assert np.abs(restored.astype(int) - plain).max() <= 1
    else:
        assert psnr(master[24:], restored) > psnr(master[24:], plain) + 0.5
