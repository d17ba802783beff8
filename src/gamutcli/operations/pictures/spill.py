"""A picture that is slow to compute and too large to hold, kept in a temporary file."""

import tempfile
import threading
import weakref
from collections.abc import Iterable
from contextlib import ExitStack

import numpy as np
from numpy.typing import NDArray


class SpilledRows:
    """The file has no name, or is marked for deletion, so it goes however the process ends."""

    def __init__(self, strips: Iterable[NDArray[np.uint16]], width: int) -> None:
        """`strips` are (rows, width, 3), from the top. Raises OSError if there is no room for them."""
        self._width, self._lock = width, threading.Lock()
        with ExitStack() as cleanup:
            self._file = cleanup.enter_context(tempfile.TemporaryFile())
            self._file.writelines(strip.data for strip in strips)
            self._file.flush()
            weakref.finalize(self, cleanup.pop_all().close)

    def __call__(self, top: int, bottom: int) -> NDArray[np.uint16]:
        rows = np.empty((bottom - top, self._width, 3), np.uint16)
        with self._lock:
            self._file.seek(top * self._width * 3 * rows.itemsize)
            if self._file.readinto(rows.data) != rows.nbytes:
                raise IndexError(f"there are no rows {top} to {bottom}")
        return rows
