"""`ByteSource` reads correctly at any offset, whatever was done with the file before."""

import mmap
import os

import pytest

from gamutcli.files.containers.source import ByteSource

MAP = mmap.mmap
DATA = bytes(range(251)) * 2000


def map_as_on_windows(descriptor, *arguments, **options):
    os.lseek(descriptor, 0, os.SEEK_SET)
    return MAP(descriptor, *arguments, **options)


def fail_to_map(descriptor, *arguments, **options):
    os.lseek(descriptor, 0, os.SEEK_SET)
    raise OSError("this file system cannot map")


@pytest.mark.parametrize("mapper", [MAP, map_as_on_windows, fail_to_map])
def test_mapping_leaves_later_reads_right(mapper, monkeypatch, tmp_path):
    (tmp_path / "file").write_bytes(DATA)
    monkeypatch.setattr(mmap, "mmap", mapper)
    source = ByteSource(tmp_path / "file")
    assert source.read(0, 16) == DATA[:16]
    assert source.mapped()[:] == DATA
    assert source.read_all() == DATA
