"""The options of a batch: --dry-run, --suffix, --exclude and --keep-dates."""

import os
from pathlib import Path

import pytest
from PIL import Image

import gamutcli
from gamutcli.errors import InputError
from tests.batch.planning import plan_of, planned, touch
from tests.cli.running import QUICK, export, files_in, gamut, master

LONG_AGO = 1_500_000_001_234_567_800  # In nanoseconds.


def disk():
    return {path: (path.stat().st_mtime_ns, path.is_file() and path.read_bytes()) for path in Path().rglob("*")}


def test_a_dry_run_changes_nothing_and_foresees_what_the_run_does():
    for name in ("new", "deeper/new", "fresh", "stale", "other"):
        master(f"in/{name}.tif", seed=name == "other")
    for name in ("stale", "other"):
        os.utime(export(f"out/{name}.jpg"), (1e9, 1e9))
    export("out/fresh.jpg"), Path("in/broken.tif").write_text("words")
    before, command = disk(), ("reduce", "in", "--out-dir", "out", "-r", "--update", "-j", "1", *QUICK)

    words, records = gamut(*command, "--dry-run"), gamut(*command, "--dry-run", "--json").records
    assert disk() == before
    assert words.code == 1 and "kept as other.jpg_original" in words.out and "fresh.tif: would be skipped" in words.out
    assert words.out.endswith("would write 2, replace 1, replace and keep 1, skip 1, fail 1\n")

    def fates(records):
        return {each["input"]: (each["outcome"].replace("planned", "done"), each.get("backup")) for each in records}

    assert fates(records) == fates(gamut(*command, "--json").records)


def test_a_dry_run_of_one_photo():
    original, _ = master("a.tif").read_bytes(), export("a.jpg")
    before = disk()
    assert gamut("reduce", "a.tif", "b.jpg", "--dry-run").out == "b.jpg: would be written\n"
    assert "kept as a.tif_original" in gamut("expand", "a.jpg", "a.tif", "--dry-run", "--overwrite").out
    gamut("reduce", "a.tif", "a.jpg", "--dry-run").failed_with(1, "exists")
    gamut("reduce", "absent.tif", "b.jpg", "--dry-run").failed_with(1, "absent.tif")
    gamut("reduce", "a.tif", "--out-dir", "a.jpg/below", "--dry-run").failed_with(1, "cannot be made")
    assert gamutcli.expand("a.jpg", "a.tif", overwrite=True, dry_run=True).backup == Path("a.tif_original")
    assert gamutcli.reduce(original, "b.jpg", steps=8, dry_run=True).file_bytes > 1000
    assert disk() == before


def test_pairs_are_exported_beside_themselves_and_only_once():
    master("d/a.tif"), Image.new("RGB", (8, 8)).save("d/a.JPG")
    command = ("reduce", "d", "--out-dir", "d", "--suffix=-web", "--exclude", "*.jpg", *QUICK)
    assert "1 excluded file" in gamut(*command).out
    assert gamut(*command).out.startswith("0 done, 1 skipped")
    assert files_in("d") == ["a-web.jpg", "a.JPG", "a.tif"]


def test_an_earlier_runs_output_does_not_get_a_second_suffix():
    master("d/a.tif"), export("d/a-web.jpg"), export("d/no master-web.jpg"), master("d/spider-web.tif")
    assert planned("d", out_dir="d", suffix="-web") == {"d/spider-web.tif": "d/spider-web-web.jpg"}
    assert planned("d", out_dir="d", suffix="-web", overwrite=True)["d/a.tif"] == "d/a-web.jpg"


def test_a_cameras_jpeg_that_has_an_outputs_name_is_reported():
    master("d/a.tif"), Image.new("RGB", (8, 8)).save("d/a.jpg")
    [outcome] = plan_of("d", out_dir="d", exclude=["*.jpg"]).settled
    assert "gamut did not write it" in outcome.warnings[0] and "--suffix" in outcome.warnings[0]


@pytest.mark.parametrize(
    ("patterns", "left"),
    [(["*.png", "B.*"], "a x/d"), (["x"], "a b c"), (["x/"], "a b c"), (["x/*.tif"], "a b c"), (["in/?.tif"], "c x/d")],
)
def test_patterns_match_names_and_paths(patterns, left):
    touch("in/a.tif", "in/b.tif", "in/c.png", "in/x/d.tif")
    assert list(planned("in", exclude=patterns).values()) == [f"out/{name}.jpg" for name in left.split()]


def test_files_that_a_shell_named_are_excluded_too():
    touch("a.tif", "a.jpg")
    assert list(planned("a.jpg", "a.tif", exclude=["*.jpg"])) == ["a.tif"]
    with pytest.raises(InputError, match="--exclude"):
        planned("a.jpg", exclude=["*.jpg"])


def test_dates_are_kept_and_update_still_works():
    os.utime(master("in/a.tif"), ns=(LONG_AGO, LONG_AGO)), Path("out").mkdir()
    output = gamutcli.reduce("in/a.tif", "out/a.jpg", steps=8, keep_dates=True).output
    assert gamut("expand", output, "a.tif", "--keep-dates").code == 0
    assert len({Path(name).stat().st_mtime_ns for name in ("in/a.tif", output, "a.tif")}) == 1
    assert planned("in", update=True, keep_dates=True) == {}
    os.utime("in/a.tif", ns=(LONG_AGO, LONG_AGO + 10**9))
    assert list(planned("in", update=True, keep_dates=True)) == ["in/a.tif"]


def test_a_date_is_rounded_up_on_a_memory_card(monkeypatch):
    def utime(path, ns, real=os.utime):
        real(path, ns=(ns[0], ns[1] - ns[1] % (2 * 10**9)))

    os.utime(master("in/a.tif"), ns=(LONG_AGO, LONG_AGO)), Path("out").mkdir()
    monkeypatch.setattr(os, "utime", utime)
    output = gamutcli.reduce("in/a.tif", "out/a.jpg", steps=8, keep_dates=True).output
    assert output.stat().st_mtime == 1_500_000_002 and planned("in", update=True) == {}
