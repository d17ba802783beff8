"""What a user reads after a batch."""

import io
import os
from pathlib import Path

import numpy as np
from PIL import Image

from tests.batch.planning import touch
from tests.cli.running import QUICK, export, files_in, gamut, master


def test_a_shared_warning_is_printed_once_and_stays_in_each_photos_json():
    Path("in").mkdir()
    for name in "abcde":
        Image.fromarray(np.full((8, 8, 4), 99, np.uint8)).save(f"in/{name}.png")
    ran = gamut("reduce", "in", "--out-dir", "out", "--input-profile", "srgb", "--jobs", "1", "--json")
    [line] = [line for line in ran.err.splitlines() if "transparency" in line]
    assert ran.code == 0 and line.startswith(f"gamut: warning: 5 photos ({Path('in/a.png')}, ")
    assert [sum("transparency" in warning for warning in record["warnings"]) for record in ran.records] == [1] * 5


def test_stale_exports_are_warned_of_and_updated():
    for name in "abc":
        master(f"d/{name}.tif"), export(f"d/{name}.jpg")
    touch("d/a.NEF", "d/b.NEF", "d/c.bmp", "d/d.gif")
    os.utime("d/a.jpg", (1e9, 1e9)), Path("d/b.jpg").write_bytes(b"")
    fresh, command = Path("d/c.jpg").stat().st_mtime_ns, ("reduce", "d", "--out-dir", "d", "--jobs", "1", *QUICK)

    ran = gamut(*command)
    assert (ran.code, ran.err.count("\n"), ran.err.count("--update")) == (0, 2, 2)
    assert ran.out.startswith("0 done, 3 skipped, 0 failed") and "4 pictures (2 raw, 1 BMP, 1 GIF)" in ran.out
    assert [len(record.get("warnings", ())) for record in gamut(*command, "--json").records] == [1, 1, 0]

    assert gamut(*command, "--update").out.splitlines()[-1].startswith("2 done, 1 skipped, 0 failed")
    assert Path("d/c.jpg").stat().st_mtime_ns == fresh
    assert gamut(*command).err == ""


def test_update_leaves_an_export_that_was_edited():
    master("d/a.tif")
    with Image.open(export("d/a.jpg")) as picture:
        picture.crop((8, 8, 32, 24)).save(edited := io.BytesIO(), "jpeg", comment=picture.info["comment"])
    Path("d/a.jpg").write_bytes(edited.getvalue())
    os.utime("d/a.jpg", (1e9, 1e9))
    ran = gamut("reduce", "d", "--out-dir", "d", "--update", *QUICK)
    assert ran.code == 0 and "edited" in ran.err and Path("d/a.jpg").read_bytes() == edited.getvalue()


def test_a_jpeg_is_found_under_any_of_its_usual_names():
    Path("d").mkdir()
    for name in ("a.jfif", "b.JPE", "c.mpo"):
        Image.new("RGB", (8, 8)).save(Path("d", name), "jpeg")
    ran = gamut("reduce", "d", "--out-dir", "out", "--jobs", "1")
    assert ran.out.splitlines()[-1].startswith("2 done") and "1 MPO file" in ran.out


def test_expanding_over_the_masters_keeps_them_and_says_so():
    original = master("d/a.tif").read_bytes()
    export("d/a.jpg")
    command = ("expand", "d", "--out-dir", "d", "--overwrite", "--quiet")
    ran = gamut(*command)
    assert ran.code == 0 and "a.tif_original" in ran.err
    assert gamut(*command).err == ""  # This time it replaces only its own outputs.
    assert files_in("d") == ["a.jpg", "a.tif", "a.tif_original"]
    assert Path("d/a.tif_original").read_bytes() == original != Path("d/a.tif").read_bytes()
