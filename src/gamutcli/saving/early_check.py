"""Whether the file about to be replaced is as `expand` wrote it. That means reading it all, so it starts early."""

import threading
from contextlib import suppress
from pathlib import Path

from gamutcli.saving.provenance import is_restored

LEAST_BYTES = 16 << 20  # a smaller file is read in no time
COARSE_TICK = 10_000_000  # nanoseconds; FAT, exFAT and HFS+ count in multiples of this, and so can miss a change

Version = tuple[int, ...]


class EarlyCheck:
    def __init__(self, path: Path) -> None:
        self._path, self._version = path, _version(path)
        self._verdict: bool | None = None
        self._thread = threading.Thread(target=self._check, daemon=True)  # a failed job does not wait for it
        if self._version:
            self._thread.start()

    def is_restored(self) -> bool:
        """Of the file that is there now: if anything has touched it since, it is read again."""
        if self._version:
            self._thread.join()
        if self._verdict is None or _version(self._path) != self._version:
            return is_restored(self._path)
        return self._verdict

    def _check(self) -> None:
        with suppress(Exception):  # the second check raises it, where it can be reported
            self._verdict = is_restored(self._path)


def _version(path: Path) -> Version | None:
    """None unless the file is worth checking early, and any change to it would show."""
    try:
        status = path.stat()
    except OSError:
        return None
    if status.st_size < LEAST_BYTES or status.st_mtime_ns % COARSE_TICK == 0:
        return None
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
