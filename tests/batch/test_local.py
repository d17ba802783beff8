"""Batches in local worker processes, including workers that die or are stopped."""

import multiprocessing
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest

from gamutcli.batch.job import outcomes
from gamutcli.batch.local import LocalExecutor
from gamutcli.batch.worker import Worker, first_to_finish
from gamutcli.operations.options import ExpandOptions
from tests.batch.faults import Endless, Fatal
from tests.cli.running import QUICK, export, files_in, gamut, master, wait_until


@pytest.mark.same_kernel
def test_a_bad_photo_is_listed_and_the_run_resumes():
    master("in/a.tif"), master("in/deep/[b] 写真.tif", seed=1), Path("in/bad.tif").write_text("not a photo")
    command = ("reduce", "in", "--out-dir", "out", "--recursive", "--jobs", "2", *QUICK)
    first = gamut(*command)
    assert first.code == 1 and first.out.splitlines()[-1].startswith("2 done, 0 skipped, 1 failed")
    assert first.err.startswith(f"gamut: error: {Path('in/bad.tif')}: ") and first.err.count("\n") == 1
    assert files_in("out") == ["a.jpg", "deep/[b] 写真.jpg"]

    gamut("reduce", "in/a.tif", "alone.jpg", *QUICK)
    assert Path("alone.jpg").read_bytes() == Path("out/a.jpg").read_bytes()

    Path("out/a.jpg").unlink()
    second = gamut(*command, "--json")
    states = {Path(record["input"]).as_posix(): record["outcome"] for record in second.records}
    assert states == {"in/a.tif": "done", "in/bad.tif": "failed", "in/deep/[b] 写真.tif": "skipped"}
    assert multiprocessing.active_children() == []


def test_a_folder_is_expanded_over_old_outputs():
    export("in/a.jpg"), export("out/a.png")
    ran = gamut("expand", "in", "--out-dir", "out", "--format", "png", "--overwrite", "--quiet")
    assert (ran.code, ran.out) == (0, "") and "a.png_original, as it is an export" in ran.err
    assert Path("out/a.png").read_bytes()[24] == 16  # This byte of the header is the bit depth.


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
    expected = {"during-9": "failed", "a": "done", "before-1": "done", "after-1": "skipped", "b": "done"}
    jobs = [Fatal(export(f"{name}.jpg"), Path(f"out/{name}.tif")) for name in expected]
    with closing(LocalExecutor(ExpandOptions(), jobs, 2)) as executor:
        states = [(job.source.stem, outcome.state) for job, outcome in outcomes(executor, jobs)]
    assert sorted(states) == sorted(expected.items())
    assert files_in("out") == ["a.tif", "after-1.tif", "b.tif", "before-1.tif"]


def test_a_worker_that_is_stopped_cleans_up():
    with closing(Worker(ExpandOptions())) as worker:
        worker.begin(Endless(Path("a.jpg"), Path("a.tif")), 1)
        wait_until(files_in)
    assert files_in() == ["unwound"]


def test_the_part_of_a_worker_that_died_is_cleared():
    with closing(Worker(ExpandOptions())) as worker:
        worker.begin(Fatal(Path("during-1.jpg"), Path("out/a.tif")), 1)
        assert worker.finish() is None and len(files_in("out")) == 1
    assert files_in("out") == []


def test_more_workers_are_waited_for_than_windows_takes_at_once(monkeypatch):
    def wait(connections, timeout):
        assert len(connections) <= 63
        return multiprocessing.connection.wait(connections, timeout)

    monkeypatch.setattr("gamutcli.batch.worker.wait", wait)
    pipes = [multiprocessing.Pipe() for _ in range(70)]
    workers = [SimpleNamespace(connection=ours) for ours, _ in pipes]
    pipes[-1][1].send("done")
    assert first_to_finish(workers) is workers[-1]
