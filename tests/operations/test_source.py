"""An input is opened once, and warnings keep their codes until they leave the package."""

import pickle
from pathlib import Path
from unittest.mock import patch

import pytest

import gamutcli
from gamutcli.batch.job import Job
from gamutcli.notices import Notice
from gamutcli.operations import source
from gamutcli.operations.options import ReduceOptions
from tests.cli.running import export, master


@pytest.fixture
def opened(tmp_path, monkeypatch):
    """The names of the files that are read."""
    monkeypatch.chdir(tmp_path)
    master("a.tif"), export("a.jpg")
    with patch.object(source, "read_image", wraps=source.read_image) as spy:
        yield lambda: [call.args[0].name for call in spy.call_args_list]


@pytest.mark.parametrize("max_size", [None, 40])
def test_overwrite_opens_the_master_once(opened, max_size):
    result = gamutcli.reduce("a.tif", "a.jpg", overwrite=True, max_size=max_size, steps=8)
    assert result.backup is None and opened() == ["a.tif", "a.jpg"]


def test_update_opens_the_master_once(opened):
    outcome = Job(Path("a.tif"), Path("a.jpg"), update=True).run(ReduceOptions(steps=8), threads=1)
    assert outcome.state == "done" and opened().count("a.tif") == 1


def test_a_file_that_appears_during_the_work_is_still_judged(opened):
    def put_there(_share):
        if not Path("b.jpg").exists():
            export("b.jpg")

    assert gamutcli.reduce("a.tif", "b.jpg", overwrite=True, max_size=40, steps=8, progress=put_there).backup is None
    assert opened() == ["a.tif", "b.jpg", "a.tif"]


def test_a_notice_keeps_its_code_between_processes():
    notice = pickle.loads(pickle.dumps(Notice("refit", "some words", "--steps")))
    assert (notice, notice.code, notice.variant) == ("some words", "refit", "--steps")


def test_the_api_gives_warnings_as_plain_strings(opened):
    results = [
        gamutcli.reduce("a.tif", format="png", quality=80, steps=8),
        gamutcli.expand("a.jpg", white=100),
        gamutcli.compare("a.jpg", "a.jpg"),
    ]
    assert [[type(warning) for warning in result.warnings] for result in results] == [[str]] * 3
