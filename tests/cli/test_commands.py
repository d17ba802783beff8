import re
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import gamutcli
from gamutcli.cli import convert
from gamutcli.cli.options import parse_amount
from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import SRGB
from gamutcli.native.extension import kernel_name
from tests.cli.running import QUICK, export, files_in, gamut, master
from tests.support.pictures import vivid, write_master


def test_a_round_trip_prints_one_line_each_way():
    master("photo.tif")
    reduced, expanded = gamut("reduce", "photo.tif", "photo.JPEG", *QUICK), gamut("expand", "photo.JPEG", "back.tif")
    assert (reduced.code, reduced.err, expanded.code, expanded.err) == (0, "", 0, "")
    line = r"photo.JPEG: 64 x 48, [\d.]+ KB, vivid colour error cut from ([\d.]+) to ([\d.]+) Delta E\n"
    before, after = map(float, re.fullmatch(line, reduced.out).groups())
    measured = gamutcli.compare("photo.tif", "photo.JPEG")
    assert (before, after) == pytest.approx((measured.plain.delta_e_og, measured.restored.delta_e_og), rel=0.1)
    assert after < before / 2
    assert re.fullmatch(r"back.tif: 64 x 48, [\d.]+ KB, ProPhoto RGB, colour restored\n", expanded.out)
    assert tifffile.imread("back.tif").dtype == np.uint16


@pytest.mark.parametrize(("dtype", "words"), [(np.uint8, "it is 8-bit sRGB"), (np.uint16, "it is sRGB")])
def test_an_srgb_input_is_told_how_to_export_wide_colour(dtype, words):
    tifffile.imwrite("in.tif", vivid(8, 8).astype(dtype), iccprofile=icc_bytes(SRGB))
    ran = gamut("reduce", "in.tif", "out.jpg")
    assert ran.code == 0 and f"in.tif: {words}, so it has no wide colour to keep" in ran.err and "ProPhoto" in ran.err
    assert gamut("reduce", "out.jpg", "again.jpg", "--quality", "80").err == ""


def test_a_photo_within_srgb_is_said_to_need_no_model():
    write_master("grey.tif", np.full((8, 8, 3), 30_000, np.uint16))
    assert "nothing is out of gamut" in gamut("reduce", "grey.tif", "grey.png").out
    assert "a marker with no network" in gamut("inspect", "grey.png").out


@pytest.mark.parametrize(
    ("command", "options", "expected"),
    [
        ("reduce", "", {"quality": None, "budget": None, "max_pixels": 500_000_000, "preset": None, "sycc": True}),
        ("reduce", "--max-size 9 --metadata credit --no-sycc", {"max_size": 9, "metadata": "credit", "sycc": False}),
        (
            "reduce",
            "--preset paper --init random --quality 80 --budget 1MB --embed both --device cpu --input-profile p3",
            {
                "preset": "paper",
                "init": "random",
                "quality": 80,
                "budget": 10**6,
                "embed": "both",
                "device": "cpu",
                "input_profile": "p3",
            },
        ),
        (
            "reduce",
            "--strip --steps 9 --width 64 --threads 3 --max-pixels 2MP --overwrite",
            {"strip": True, "steps": 9, "neurons": 64, "threads": 3, "max_pixels": 2_000_000, "overwrite": True},
        ),
        (
            "expand",
            "--space p3 --compression none --fallback --max-pixels 70",
            {"space": "p3", "compression": "none", "fallback": True, "max_pixels": 70, "overwrite": False},
        ),
    ],
)
def test_options_reach_the_operation(monkeypatch, command, options, expected):
    seen = []
    monkeypatch.setattr(convert, "run", lambda given, *_: seen.append(given))
    gamut(command, "in.png", "out.png", *options.split())
    assert {name: getattr(seen[0], name) for name in expected} == expected


def test_the_closing_line_says_what_became_of_a_reduced_input():
    export("photo.png")
    carried, refitted = gamut("reduce", "photo.png", "a.png"), gamut("reduce", "photo.png", "b.png", *QUICK)
    assert "carried over" in carried.out and "second generation" not in carried.out
    assert "second generation" in refitted.out and "--steps was given" in refitted.err


@pytest.mark.parametrize("line", ["expand photo.jpg photo.tif", "reduce photo.png deep.png"])
def test_a_replaced_master_is_kept_and_named(line):
    name = line.split()[-1]
    export("photo.jpg"), export("photo.png"), master("photo.tif")
    Image.fromarray(np.zeros((4, 4), np.uint16)).save("deep.png")
    before = Path(name).read_bytes()
    first, second = (gamut(*line.split(), "--overwrite", "--json") for _ in range(2))
    assert first.records[0]["backup"] == f"{name}_original" and f"kept as {name}_original" in first.err
    assert (second.records[0]["backup"], second.err) == (None, "")
    assert Path(f"{name}_original").read_bytes() == before


def test_expand_takes_the_profile_that_its_warning_asks_for():
    Image.new("RGB", (8, 8), (0, 255, 0)).save("plain.png")
    assert "--input-profile" in gamut("expand", "plain.png", "guess.tif", "--fallback").err
    told = gamut("expand", "plain.png", "told.tif", "--fallback", "--input-profile", "p3", "--space", "p3")
    assert told.code == 0 and "--input-profile" not in told.err
    assert tifffile.imread("told.tif")[0, 0] == pytest.approx([0, 65535, 0], abs=2)


def test_amounts_take_units():
    sizes = {"23KB": 23_000, "23kb": 23_000, "23000": 23_000, "1MB": 10**6, "22.5KB": 22_500, "2 KiB": 2048}
    assert {text: parse_amount("--budget", "23KB", text) for text in sizes} == sizes
    pixels = {"500MP": 500_000_000, "1.5mp": 1_500_000, "1200": 1200}
    assert {text: parse_amount("--max-pixels", "500MP", text) for text in pixels} == pixels


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("shrink photo.tif", 2, ["shrink", "gamut --help"]),
        ("reduce", 2, ["missing", "gamut reduce --help"]),
        ("reduce photo.tif", 2, ["photo.tif", "--out-dir"]),
        ("reduce a.png b.png c.png", 2, ["3 files", "--out-dir"]),
        ("reduce . out.jpg", 2, ["folder", "--out-dir"]),
        ("reduce photo.tif .", 2, ["folder", "--out-dir"]),
        ("reduce photo.tif out.gif", 2, ["out.gif", "writes a JPEG or a PNG", ".jpg"]),
        ("expand photo.jpg out.jpg", 2, ["out.jpg", "writes a TIFF or a PNG", ".tif"]),
        ("reduce photo.tif out.jpg --jobs 2", 2, ["--jobs", "--out-dir"]),
        ("reduce photo.tif out.jpg --update", 2, ["--update", "--out-dir"]),
        ("reduce photo.tif out.jpg --strip --metadata credit", 2, ["--strip", "--metadata credit"]),
        ("reduce photo.tif out.jpg --width 2048", 2, ["--neurons", "--max-size"]),
        ("reduce photo.tif out.jpg --max-size 0", 2, ["--max-size"]),
        ("reduce - --out-dir out", 2, ["standard input", "--out-dir"]),
        ("expand photo.jpg out.tif --format png", 2, ["out.tif", "--format"]),
        ("reduce photo.tif out.jpg --format png", 2, ["--format"]),
        ("reduce photo.tif out.jpg --budget lots", 2, ["--budget", "23KB"]),
        ("reduce photo.tif out.jpg --budget 23", 2, ["budget", "1KB"]),
        ("reduce photo.tif out.jpg --preset quick", 2, ["quick", "fast"]),
        ("reduce photo.tif out.jpg --quality 101", 2, ["--quality", "100"]),
        ("reduce photo.tif out.jpg --steps many", 2, ["--steps", "many"]),
        ("reduce photo.tif --out-dir out --jobs 0", 2, ["--jobs", "1"]),
        ("compare photo.tif", 2, ["missing", "OTHER"]),
        ("reduce photo.tif out.jpg --qualty 3", 2, ["--quality"]),
        ("reduce photo.tif out.jpg --max-pixels 0", 2, ["500MP"]),
        ("reduce photo.tif out.jpg --max-pixels 100", 1, ["photo.tif", "--max-pixels"]),
        ("reduce absent.tif out.jpg", 1, ["absent.tif", "no such file"]),
        ("reduce photo.tif photo.jpg", 1, ["photo.jpg", "--overwrite"]),
        ("reduce photo.jpg photo.jpg --overwrite", 1, ["never replaced"]),
        ("expand photo.jpg photo.tif", 1, ["photo.tif", "gamut did not write it"]),
        ("expand photo.tif out.tif", 3, ["photo.tif", "no model", "--fallback"]),
        ("inspect . --exclude *", 1, ["no photos", "--exclude"]),
        ("reduce photo.tif out.jpg --suffix=-web", 2, ["--suffix", "--out-dir"]),
        ("reduce photo.tif --out-dir out --suffix /../x", 2, ["--suffix"]),
        ("reduce photo.tif - --keep-dates", 2, ["--keep-dates"]),
        ("compare photo.tif photo.jpg --plot sheet.pdf", 2, ["sheet.pdf", ".png"]),
    ],
)
def test_a_mistake_gets_one_line_and_changes_nothing(line, code, words):
    before = {path: path.read_bytes() for path in (export("photo.jpg"), master("photo.tif"))}
    gamut(*line.split()).failed_with(code, *words)
    assert {Path(name): Path(name).read_bytes() for name in files_in()} == before


def test_an_empty_name_is_called_empty():
    gamut("reduce", "", "out.jpg").failed_with(2, "empty")


def test_a_quality_for_a_png_is_not_ignored_in_silence():
    ran = gamut("reduce", export("photo.png"), "out.png", "--quality", "80")
    assert "carried over" in ran.out and "--quality does not apply" in ran.err


def test_a_bug_gets_one_line_too(monkeypatch):
    def broken(*_, **__):
        raise ZeroDivisionError("first line\nsecond line")

    monkeypatch.setattr(convert, "run", broken)
    gamut("expand", "a.jpg", "a.tif").failed_with(1, "a.jpg", "ZeroDivisionError", "report")


def test_quiet_leaves_only_warnings():
    Image.new("RGB", (8, 8), "red").save("plain.png")
    ran = gamut("expand", "plain.png", "out.tif", "--fallback", "--quiet")
    assert (ran.code, ran.out) == (0, "")
    assert re.search(r"^gamut: warning: plain.png: .*converted plainly", ran.err, re.MULTILINE)


def test_inspect_goes_through_every_file_and_exits_with_the_worst():
    export("good.jpg"), master("bare.tif"), Path("empty.jpg").touch()
    good = gamut("inspect", "good.jpg")
    assert good.code == 0
    assert all(words in good.out for words in ("usable", "version 2", "KB", "comment", "dB restored", "sYCC"))
    png = gamut("inspect", export("good.png")).out
    assert "version 1" in png and "sYCC" not in png
    assert gamut("inspect", "bare.tif", "good.jpg").code == 3
    ran = gamut("inspect", "empty.jpg", "bare.tif", "good.jpg")
    assert ran.code == 1
    assert "empty.jpg" in ran.err and "bare.tif: UNUSABLE" in ran.out and "good.jpg: usable" in ran.out
    quiet = gamut("inspect", "bare.tif", "good.jpg", "--quiet")
    assert quiet.out == "" and "bare.tif" in quiet.err and "good.jpg" not in quiet.err


def test_compare_prints_a_row_for_each_version_there_is():
    master("photo.tif")
    Image.fromarray(np.asarray(Image.open(export("photo.png")))).save("stripped.png")
    both, one = gamut("compare", "photo.tif", "photo.png"), gamut("compare", "photo.tif", "stripped.png")
    clipped, restored = both.out.splitlines()[-2:]
    assert both.code == 0 and restored.startswith("restored") and clipped.count(" dB") == 2
    assert one.code == 3 and one.out.splitlines()[-1] == clipped and "no model" in one.err


@pytest.mark.parametrize("command", [[], ["reduce"], ["expand"], ["inspect"], ["compare"], ["view"]])
def test_help_keeps_examples_on_lines_of_their_own(command):
    ran = gamut(*command, "--help")
    assert ran.code == 0 and "\b" not in ran.out
    assert re.search(r"Examples:\n(    gamut .*\n){3}", ran.out)


def test_version_and_no_command():
    assert gamut("--version").out == f"gamut {gamutcli.__version__} ({kernel_name()})\n"
    bare = gamut()
    assert (bare.code, bare.out) == (2, "") and "Commands:" in bare.err
