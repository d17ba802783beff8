"""Running a batch again: in place, after masters have changed, and beside files that gamut did not write."""

import os
from pathlib import Path

import imagecodecs
import pytest
from PIL import Image

import gamutcli
from gamutcli.batch.plan import EMPTY_ORPHAN, OTHER_VERSION
from gamutcli.batch.resume import EMPTY, FOREIGN, OLDER
from gamutcli.errors import OutputError, UsageError
from tests.batch.planning import plan_of, planned
from tests.cli.running import export, master
from tests.support.pictures import vivid


def aged(path):
    os.utime(path, (1e9, 1e9))
    return path


def from_camera(name):
    Image.new("RGB", (8, 8)).save(name)
    return Path(name)


def restored(source, name):
    return gamutcli.expand(source, name).output


def skipped(*inputs, **options):
    return {outcome.source.as_posix(): outcome.warnings for outcome in plan_of(*inputs, **options).settled}


def test_a_folder_resumes_in_place():
    master("d/a.tif"), export("d/a.jpg"), master("d/x/b.tif"), export("d/no master.jpg")
    assert planned("d", out_dir="d") == {"d/x/b.tif": "d/x/b.jpg"}
    assert skipped("d", out_dir="d") == {"d/a.tif": (), "d/no master.jpg": ()}
    assert list(planned("d", out_dir="d", overwrite=True)) == ["d/a.tif", "d/x/b.tif"]


def test_a_wildcard_resumes_in_place_but_replaces_nothing_that_it_names():
    names = (master("a.tif"), export("a.jpg"), master("b.tif"))
    assert planned(*names, out_dir=".") == {"b.tif": "b.jpg"}
    for inputs in (names, ["a.jpg"]):
        with pytest.raises(OutputError, match="never replaced"):
            planned(*inputs, out_dir=".", overwrite=True)
    aged("a.jpg")
    with pytest.raises(OutputError, match="never replaced"):
        planned(*names, out_dir=".", update=True)


def test_a_cameras_jpeg_is_never_taken_for_an_export():
    master("d/a.tif"), from_camera("d/a.jpg")
    with pytest.raises(UsageError, match="would both become"):
        planned("d", out_dir="d", overwrite=True)


def test_the_master_is_preferred_to_its_export_but_only_in_its_own_folder():
    master("d/a.tif"), export("d/a.jpg"), export("e/a.jpg")
    assert planned("d") == {"d/a.tif": "out/a.jpg"}
    assert skipped("d") == {"d/a.jpg": (OTHER_VERSION,)}
    with pytest.raises(UsageError, match="would both become"):
        planned("d", "e")


def test_an_export_is_not_redone_from_what_was_restored_from_it():
    restored(aged(export("d/a.jpg")), "d/a.tif")
    assert planned("d", out_dir="d", overwrite=True) == {}
    assert skipped("d/a.tif", out_dir="d", update=True) == {"d/a.tif": ()}


def test_expand_resumes_in_place_and_prefers_an_export_to_a_deep_png():
    restored(export("d/a.jpg"), "d/a.png"), export("d/b.jpg")
    Path("d/b.png").write_bytes(imagecodecs.png_encode(vivid(8, 8)))
    assert skipped("d", out_dir="d", operation="expand", format="png") == {"d/a.jpg": (), "d/b.jpg": (FOREIGN,)}
    assert list(planned("d", out_dir="d", operation="expand")) == ["d/a.jpg", "d/b.jpg"]


@pytest.mark.parametrize("out_dir", ["d", "out"])
def test_update_redoes_just_the_empty_and_the_older(out_dir):
    for name in ("empty", "fresh", "older"):
        master(f"d/{name}.tif"), export(f"{out_dir}/{name}.jpg")
    Path(out_dir, "empty.jpg").write_bytes(b""), aged(Path(out_dir, "older.jpg"))
    assert skipped("d", out_dir=out_dir) == {"d/empty.tif": (EMPTY,), "d/fresh.tif": (), "d/older.tif": (OLDER,)}
    jobs = plan_of("d", out_dir=out_dir, update=True).jobs
    assert [(job.source.stem, job.update) for job in jobs] == [("empty", True), ("older", True)]


def test_update_replaces_only_what_gamut_wrote():
    master("d/a.tif"), export("d/b.jpg"), export("d/c.jpg"), Path("out").mkdir()
    for older in (from_camera("out/a.jpg"), master("out/b.tif"), restored("d/c.jpg", "out/c.tif")):
        aged(older)
    assert skipped("d/a.tif", update=True) == {"d/a.tif": (FOREIGN,)}
    assert skipped("d", operation="expand", update=True) == {"d/b.jpg": (FOREIGN,)}
    assert planned("d", operation="expand", update=True) == {"d/c.jpg": "out/c.tif"}


def test_an_empty_export_with_no_master_is_reported():
    Path("a.jpg").touch()
    assert skipped(".", out_dir=".") == {"a.jpg": (EMPTY_ORPHAN,)}
