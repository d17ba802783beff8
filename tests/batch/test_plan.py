import os
from pathlib import Path

import pytest

from gamutcli.batch.job import Job
from gamutcli.batch.plan import plan_batch
from gamutcli.errors import InputError, OutputError, UsageError


def touch(*names):
    for path in map(Path, names):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()


def planned(*inputs, out_dir="out", recursive=True, operation="reduce", **job):
    plan = plan_batch(Job(operation, {}, **job), [Path(name) for name in inputs], Path(out_dir), recursive)
    return {str(task.source): str(task.output) for task in plan.tasks}


def test_the_tree_is_mirrored_without_what_is_not_a_photo():
    touch("in/a.TIF", "in/2024/v1.2 [b].png", "in/a.xmp", "in/a.tif.xmp", "in/a.CR2", "in/._a.tif", "in/.cache/c.tif")
    touch("in/@eaDir/thumb.jpg", "in/out/old.jpg")
    Path("in/loop").symlink_to(".")
    out = Path("in/out").absolute()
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
    assert all(name in str(raised.value) for name in names)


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

    def scandir(path, real=os.scandir):  # permissions would not stop root
        if path == "in/locked":
            raise PermissionError(13, "Permission denied", path)
        return real(path)

    monkeypatch.setattr(os, "scandir", scandir)
    plan = plan_batch(Job("reduce", {}), [Path("in")], Path("out"), recursive=True)
    assert [task.source.name for task in plan.tasks] == ["a.tif"]
    assert [(outcome.source.name, outcome.state) for outcome in plan.settled] == [("locked", "failed")]


def test_finding_nothing_is_an_error():
    touch("in/deeper/a.tif")
    with pytest.raises(InputError, match="--recursive"):
        planned("in", recursive=False)
