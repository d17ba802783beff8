"""A picture that is slow to compute and too large to hold, kept in a temporary file."""

import tempfile
import threading
import weakref
from collections.abc import Iterable
from contextlib import ExitStack
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


class SpilledRows:
    """The file has no name, or is marked for deletion, so it goes however the process ends."""

    def __init__(self, strips: Iterable[NDArray[Any]], width: int, dtype: DTypeLike = np.uint16) -> None:
        """`strips` are (rows, width, 3), from the top. Raises OSError if there is no room for them."""
        self._width, self._dtype, self._lock = width, dtype, threading.Lock()
        with ExitStack() as cleanup:
            self._file = cleanup.enter_context(tempfile.TemporaryFile())
            self._file.writelines(strip.data for strip in strips)
            self._file.flush()
            weakref.finalize(self, cleanup.pop_all().close)

    def __call__(self, top: int, bottom: int) -> NDArray[Any]:
        rows = np.empty((bottom - top, self._width, 3), self._dtype)
        with self._lock:
            self._file.seek(top * self._width * 3 * rows.itemsize)
            if self._file.readinto(rows.data) != rows.nbytes:
                raise IndexError(f"there are no rows {top} to {bottom}")
        return rows
