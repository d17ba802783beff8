"""Keeps a picture in a temporary file, when it is slow to compute and too large to hold in memory."""

import tempfile
import threading
import weakref
from collections.abc import Iterable
from contextlib import ExitStack
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


class SpilledRows:
    """A thread-safe `Picture.rows` that reads from a temporary file.

    The file has no name, or is marked for deletion, so it disappears however the process ends.
    """

    def __init__(self, strips: Iterable[NDArray[Any]], width: int, dtype: DTypeLike = np.uint16) -> None:
        """Write the strips, each (rows, width, 3), from the top down. Raises OSError if there is no space for them."""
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
