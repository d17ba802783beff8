"""Which photos a batch finds, where their outputs go, and which conflicts it refuses."""

import os
from pathlib import Path
from types import SimpleNamespace

import imagecodecs
import numpy as np
import pytest

from gamutcli.errors import InputError, OutputError, UsageError
from tests.batch.planning import plan_of, planned, touch
from tests.support.file_systems import link_or_skip, without_inodes


def test_the_tree_is_mirrored_without_what_is_not_a_photo():
    touch("in/a.TIF", "in/2024/v1.2 [b].png", "in/a.xmp", "in/a.tif.xmp", "in/a.CR2", "in/._a.tif", "in/.cache/c.tif")
    touch("in/@eaDir/thumb.jpg", "in/out/old.jpg")
    out = Path("in/out").absolute().as_posix()
    assert planned("in", out_dir=out) == {
        "in/a.TIF": f"{out}/a.jpg",
        "in/2024/v1.2 [b].png": f"{out}/2024/v1.2 [b].jpg",
    }
    assert planned("in", recursive=False, format="png") == {"in/a.TIF": "out/a.png"}


def test_a_named_file_is_taken_whatever_its_name_and_only_once():
    touch("in/.scan", "in/a.tif")
    assert planned("in/.scan", "in", "in/../in/a.tif") == {"in/.scan": "out/.scan.jpg", "in/a.tif": "out/a.jpg"}


def test_expand_passes_over_masters():
    touch("in/a.tif", "in/a.jpg")
    assert planned("in", operation="expand") == {"in/a.jpg": "out/a.tif"}


@pytest.mark.parametrize(
    "names", [("x/a.tif", "x/a.png"), ("x/a.tif", "y/a.tif"), ("x/a.tif", "y/A.tif"), ("x/\xe9.tif", "y/e\u0301.tif")]
)
def test_two_photos_with_one_output_are_both_named(names):
    touch(*names)
    with pytest.raises(UsageError) as raised:
        planned(*names)
    assert all(str(Path(name)) in str(raised.value) for name in names)


def test_no_output_replaces_any_input():
    touch("in/a.jpg", "in/b.tif", "linked/other")
    os.link("in/a.jpg", "linked/b.jpg")
    for out_dir in ("in", "linked"):
        with pytest.raises(OutputError, match="never replaced"):
            planned("in", out_dir=out_dir, overwrite=True)


def test_outputs_that_exist_are_left_unless_overwritten():
    touch("in/a.tif", "in/b.tif", "out/a.jpg")
    assert list(planned("in")) == ["in/b.tif"]
    assert list(planned("in", overwrite=True)) == ["in/a.tif", "in/b.tif"]


def test_a_folder_that_cannot_be_listed_is_a_failure_of_its_own(monkeypatch):
    touch("in/a.tif", "in/locked/b.tif")

    def scandir(path, real=os.scandir):  # Permissions would not stop root.
        if Path(path) == Path("in/locked"):
            raise PermissionError(13, "Permission denied", path)
        return real(path)

    monkeypatch.setattr(os, "scandir", scandir)
    plan = plan_of("in")
    assert [job.source.name for job in plan.jobs] == ["a.tif"]
    assert [(outcome.source.name, outcome.state) for outcome in plan.settled] == [("locked", "failed")]


@pytest.mark.parametrize(
    ("names", "operation", "words", "not_said"),
    [
        (["in/deeper/a.tif"], "reduce", "add --recursive", "only"),
        (["in/a.CR3", "in/b.nef", "in/deeper/c.nef"], "reduce", "only 2 raw files; develop", "--recursive"),
        (["in/a.CR3", "in/deeper/c.nef"], "expand", "only 1 raw file; name the folder", "--recursive"),
        (["in/a.dpx"], "reduce", "only 1 DPX file; export", "--recursive"),
        (["in/a.tif"], "expand", "only 1 TIFF file; name the folder", "--recursive"),
        (["in/notes.txt", "in/@eaDir/a.jpg"], "reduce", "check the folder", "--recursive"),
    ],
)
def test_finding_nothing_gets_the_advice_that_fits(names, operation, words, not_said):
    touch(*names)
    with pytest.raises(InputError, match=words) as raised:
        planned("in", recursive=False, operation=operation)
    assert not_said not in str(raised.value)


def test_pictures_that_are_passed_over_are_counted_by_kind():
    touch("in/a.tif", "in/a.xmp", "in/a.ARW", "in/x/b.dng", "in/._b.dng", "in/c.gif", "in/d.xcf", "in/e.dpx")
    assert plan_of("in").passed_over == {"raw": 2, "GIF": 1, "XCF": 1, "DPX": 1}


def test_expand_takes_a_packed_jpeg_and_no_other_jpeg_xl():
    pixels = np.zeros((8, 8, 3), np.uint8)
    packed = imagecodecs.jpegxl_encode_jpeg(bytes(imagecodecs.jpeg_encode(pixels)), usecontainer=True)
    touch("in/both.jpg", "in/junk.jxl")
    for name, data in {"a": packed, "both": packed, "master": imagecodecs.jpegxl_encode(pixels)}.items():
        Path(f"in/{name}.jxl").write_bytes(data)
    assert planned("in", operation="expand") == {"in/a.jxl": "out/a.tif", "in/both.jpg": "out/both.tif"}
    assert plan_of("in", operation="expand").passed_over == {"JPEG XL": 2}


def test_a_working_file_or_a_web_copy_gives_way_to_its_namesake():
    touch("in/a.tif", "in/a.psd", "in/a.webp", "in/b.PSB", "in/b.webp", "in/c.webp")
    assert planned("in") == {"in/a.tif": "out/a.jpg", "in/b.PSB": "out/b.jpg", "in/c.webp": "out/c.jpg"}


def test_bins_previews_and_libraries_are_searched_only_when_named():
    folders = ["$RECYCLE.BIN", "$Recycle.Bin/S-1", "#recycle", "@Recycle", "#snapshot", "@eaDir", "__MACOSX"]
    folders += ["Catalog Previews.lrdata/0", "Photos Library.photoslibrary", "System Volume Information", ".Trashes"]
    touch("in/recycle/a.tif", *(f"in/{folder}/b.jpg" for folder in folders))
    assert list(planned("in")) == ["in/recycle/a.tif"]
    assert list(planned("in/#recycle")) == ["in/#recycle/b.jpg"]


def test_links_to_folders_are_not_followed():
    touch("in/a.tif", "elsewhere/b.tif")
    link_or_skip(Path("in/link"), Path("elsewhere").absolute())
    assert list(planned("in")) == ["in/a.tif"]


def test_junctions_are_not_followed(monkeypatch):
    def lstat(path, real=Path.lstat):
        return SimpleNamespace(st_mode=real(path).st_mode, st_reparse_tag=tags[path.name])

    tags = {"junction": 0xA0000003, "onedrive": 0x9000001A, "plain": 0}  # From winnt.h.
    touch(*(f"in/{name}/a.tif" for name in tags))
    monkeypatch.setattr(Path, "lstat", lstat)
    assert list(planned("in")) == ["in/onedrive/a.tif", "in/plain/a.tif"]


def test_a_file_system_that_gives_every_file_one_number(monkeypatch):
    touch("in/a.tif", "in/sub/b.tif", "in/out/c.tif", "in/out/a.jpg")
    without_inodes(monkeypatch)
    assert planned("in", out_dir="in/out") == {"in/sub/b.tif": "in/out/sub/b.jpg"}
