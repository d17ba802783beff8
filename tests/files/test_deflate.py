"""The fallback to zlib where ISA-L is not installed."""

import sys
import zlib

import numpy as np
import pytest

from gamutcli.files import read_image
from gamutcli.files.containers.source import ByteSource
from gamutcli.files.deflate import fast_zlib
from gamutcli.files.stamp import is_sealed
from tests.files.pictures import wide_file
from tests.support.pictures import vivid


@pytest.mark.parametrize("container", ["tif", "png"])
def test_without_isal_the_same_picture_is_written_and_sealed(container, monkeypatch):
    with monkeypatch.context() as patched:
        patched.setitem(sys.modules, "isal", None)
        fast_zlib.cache_clear()
        assert fast_zlib().module is zlib
        data = wide_file(container, vivid(40, 50))
    fast_zlib.cache_clear()
    assert np.array_equal(read_image(data).pixels(), vivid(40, 50)) and is_sealed(ByteSource(data))
