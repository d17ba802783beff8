"""The background check of whether the file that is about to be replaced is as `expand` wrote it."""

import os
from unittest.mock import patch

import numpy as np
import pytest
import tifffile

import gamutcli
from gamutcli.files import stamp
from gamutcli.saving import destination
from gamutcli.saving.destination import EarlyCheck
from tests.support.pictures import vivid

FINE, COARSE = 1_700_000_000_123_456_700, 1_700_000_000_120_000_000  # Modification times, in nanoseconds.


@pytest.fixture
def restored(tmp_path, monkeypatch):
    """A file that `expand` wrote, which counts as large enough to be checked early."""
    monkeypatch.setattr(destination, "MIN_EARLY_CHECK_BYTES", 100)
    path = tmp_path / "restored.tif"
    gamutcli.reduce(vivid(16, 24), tmp_path / "in.jpg", input_profile="prophoto", steps=1)
    gamutcli.expand(tmp_path / "in.jpg", path, compression="none")
    set_time(path, FINE)
    if path.stat().st_mtime_ns != FINE:
        pytest.skip("the file system's times are coarse")
    return path


def set_time(path, nanoseconds):
    os.utime(path, ns=(nanoseconds, nanoseconds))


def retouch(path):
    """Change the file in place, and keep its size."""
    with path.open("r+b") as file:
        file.seek(100)
        file.write(b"retouched")


def finished(path):
    check = EarlyCheck(path)
    assert check.is_restored()
    return check


def test_an_untouched_file_is_read_once_and_replaced(restored):
    asked, is_sealed = [], stamp.is_sealed  # A mock would keep the file open, and Windows cannot replace an open file.
    with patch.object(stamp, "is_sealed", lambda source: asked.append(source.path) or is_sealed(source)):
        assert not gamutcli.expand(restored.with_name("in.jpg"), restored, compression="none", overwrite=True).backup
    assert asked == [restored]


def test_a_large_master_is_kept(restored):
    tifffile.imwrite(restored, np.full((16, 24, 3), 7, np.uint16), photometric="rgb")
    set_time(restored, FINE)
    master = restored.read_bytes()
    assert gamutcli.expand(restored.with_name("in.jpg"), restored, overwrite=True).backup.read_bytes() == master


def test_a_file_that_was_retouched_under_its_old_seal_is_kept(restored):
    retouch(restored)
    assert gamutcli.expand(restored.with_name("in.jpg"), restored, compression="none", overwrite=True).backup


def test_a_file_that_is_edited_during_the_work_is_read_again(restored):
    check = finished(restored)
    retouch(restored)
    assert not check.is_restored()


def test_coarse_times_are_not_trusted(restored):
    set_time(restored, COARSE)
    # The file behaves as if it had changed within one tick of the clock.
    with patch.object(destination, "is_restored", side_effect=[True, False]):
        assert not finished(restored).is_restored()


def test_a_failed_early_check_is_made_again(restored):
    with patch.object(destination, "is_restored", side_effect=[MemoryError, True]):
        assert EarlyCheck(restored).is_restored()
