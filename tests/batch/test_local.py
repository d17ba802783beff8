import multiprocessing
from contextlib import closing
from pathlib import Path

import pytest

from gamutcli.batch.job import Task
from gamutcli.batch.local import LocalPool
from gamutcli.batch.pool import outcomes
from tests.batch.faults import Fatal
from tests.cli.running import QUICK, export, files_in, gamut, master


def test_a_bad_photo_is_listed_and_the_run_resumes():
    master("in/a.tif"), master("in/deep/[b] 写真.tif", seed=1), Path("in/bad.tif").write_text("not a photo")
    command = ("reduce", "in", "--out-dir", "out", "--recursive", *QUICK)
    first = gamut(*command)
    assert first.code == 1 and first.out.splitlines()[-1].startswith("2 done, 0 skipped, 1 failed")
    assert first.err.startswith("gamut: error: in/bad.tif: ") and first.err.count("\n") == 1
    assert files_in("out") == ["a.jpg", "deep/[b] 写真.jpg"]

    gamut("reduce", "in/a.tif", "alone.jpg", *QUICK)
    assert Path("alone.jpg").read_bytes() == Path("out/a.jpg").read_bytes()

    Path("out/a.jpg").unlink()
    second = gamut(*command, "--json", "--jobs", "1")
    states = {record["input"]: record["outcome"] for record in second.records}
    assert states == {"in/a.tif": "done", "in/bad.tif": "failed", "in/deep/[b] 写真.tif": "skipped"}
    assert multiprocessing.active_children() == []


def test_a_folder_is_expanded_over_old_outputs():
    export("in/a.jpg"), export("out/a.png")
    ran = gamut("expand", "in", "--out-dir", "out", "--format", "png", "--overwrite", "--quiet")
    assert (ran.code, ran.out, ran.err) == (0, "", "")
    assert Path("out/a.png").read_bytes()[24] == 16  # the depth in its header


@pytest.mark.parametrize(
    "options", ["--budget 10", "--width 5", "--input-profile nonsense", "--preset paper --budget 2KB"]
)
def test_wrong_options_are_reported_once_before_any_work(options):
    master("in/a.tif"), master("in/b.tif")
    gamut("reduce", "in", "--out-dir", "out", *options.split()).failed_with(2)
    assert not Path("out").exists()


def test_an_out_dir_that_cannot_be_made_is_reported_once():
    master("in/a.tif"), master("in/b.tif"), Path("out").touch()
    gamut("reduce", "in", "--out-dir", "out").failed_with(1, "out: ", "--out-dir")


def test_a_killed_worker_fails_only_a_photo_that_kills_again():
    expected = {"before-9": "failed", "a": "done", "before-1": "done", "after-1": "skipped", "b": "done"}
    tasks = [Task(export(f"{name}.jpg"), Path(f"out/{name}.tif")) for name in expected]
    with closing(LocalPool(Fatal("expand", {}), tasks, jobs=2)) as pool:
        states = [(task.source.stem, outcome.state) for task, outcome in outcomes(pool, tasks)]
    assert sorted(states) == sorted(expected.items())
    assert files_in("out") == ["a.tif", "after-1.tif", "b.tif", "before-1.tif"]
