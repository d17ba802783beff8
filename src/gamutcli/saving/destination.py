"""Where an output goes: to a path, where it is written atomically, or into a stream.

If the path holds a file already, this module also decides whether to keep that file as a backup.
"""

import filecmp
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from gamutcli.files.probe import is_plot_or_page, is_restored, seal_of
from gamutcli.notices import BACKUP_KEPT, Notice
from gamutcli.saving.atomic import atomic_output, backup_names, check_output
from gamutcli.saving.filesystem import set_date

Output = str | os.PathLike[str] | BinaryIO
# Returns the reason to keep the file that is about to be replaced, or None if nothing would be lost with it.
WhyKeep = Callable[[Path], str | None]

MIN_EARLY_CHECK_BYTES = 16 << 20  # A smaller file is quick to read when the answer is needed.
# FAT, exFAT and HFS+ keep times in multiples of this many nanoseconds, so a file's time there can miss a change.
COARSE_TICK = 10_000_000

_FileVersion = tuple[int, ...]


def _default_reason_to_keep(path: Path) -> str | None:
    """Return a reason to keep the file, unless it is empty, a sheet from `compare` or a page from `view`."""
    return None if is_plot_or_page(path) or not path.stat().st_size else "this command did not write it"


class Destination:
    """The path or stream that one output will be written to.

    The output may not replace any of `inputs`. With `dated_like`, it takes the modification time of the newest of those
    files. With `dry_run`, whatever is written is discarded.
    """

    def __init__(
        self,
        output: Output,
        inputs: Sequence[Path | None] = (),
        overwrite: bool = False,
        *,
        why_keep: WhyKeep = _default_reason_to_keep,
        dated_like: Sequence[Path] = (),
        dry_run: bool = False,
    ) -> None:
        """Check the output's path, so that one that cannot be written fails before the work is done."""
        self._target = Path(output) if isinstance(output, str | os.PathLike) else output
        self._overwrite, self._why_keep, self._dry_run = overwrite, why_keep, dry_run
        self._backups: list[Path] = []
        self.reason: str | None = None  # Why the file that was there is kept, if it is.
        if self.path:
            check_output(self.path, overwrite=overwrite, inputs=[path for path in inputs if path])
        self._early_check = EarlyCheck(self.path) if self.path and not dry_run else None
        # The date is taken before the input is read, so an input that changes during the work is newer than its output.
        self._date: int | None = None
        with suppress(OSError):  # Reading the input will report the cause.
            self._date = max((path.stat().st_mtime_ns for path in dated_like), default=None)

    @property
    def path(self) -> Path | None:
        return self._target if isinstance(self._target, Path) else None

    @property
    def backup(self) -> Path | None:
        """The path of the backup of the file that was there, if it was kept."""
        return self._backups[0] if self._backups else None

    @contextmanager
    def open(self, warnings: list[Notice]) -> Iterator[BinaryIO]:
        """Yield the stream to write the output to. Notices of a backup or an unset date are added to `warnings`."""
        if self._dry_run:
            self.predict_backup()
            with Path(os.devnull).open("wb") as nowhere:
                yield nowhere
        elif isinstance(path := self._target, Path):
            with atomic_output(path, overwrite=self._overwrite, backups=self._backups, keep=self._must_keep) as stream:
                yield stream
            if self.backup:
                message = f"the file that was there is kept as {self.backup.name}, as {self.reason}"
                warnings.append(Notice(BACKUP_KEPT, message, self.reason or ""))
            self._set_date(path, warnings)
        else:
            yield path

    def predict_backup(self) -> None:
        """Set `reason` and `backup` as writing the output would, but write nothing. This is for dry runs."""
        if self.path and self.path.is_file() and (reason := self._why_keep(self.path)):
            self.reason, self._backups = reason, [next(backup_names(self.path))]

    def _must_keep(self, old: Path, new: Path) -> bool:
        """Whether the old file needs a backup. This is asked last, as the file may have changed during the work."""
        self.reason = self._why_keep(old) if old.is_file() and not self._has_same_contents(old, new) else None
        return self.reason is not None

    def _has_same_contents(self, old: Path, new: Path) -> bool:
        try:
            # The seal holds a checksum, which saves comparing the two files byte by byte.
            if self._early_check and (seal := seal_of(new)):
                return (
                    old.stat().st_size == new.stat().st_size
                    and seal == seal_of(old)
                    and self._early_check.is_restored()
                )
            return filecmp.cmp(old, new, shallow=False)
        except OSError:
            return False

    def _set_date(self, path: Path, warnings: list[Notice]) -> None:
        try:
            if self._date is not None:
                set_date(path, self._date)
        except OSError as error:
            warnings.append(Notice("date-not-set", f"the output cannot take its date ({error.strerror})"))


class EarlyCheck:
    """Checks whether the file that is about to be replaced is exactly as `expand` wrote it.

    That means reading the whole file, so for a large one it starts early, in a thread, while the output is computed.
    """

    def __init__(self, path: Path) -> None:
        self._path, self._version = path, _file_version(path)
        self._verdict: bool | None = None
        # The thread is a daemon, so that a failed job does not wait for it.
        self._thread = threading.Thread(target=self._check, daemon=True)
        if self._version:
            self._thread.start()

    def is_restored(self) -> bool:
        """Whether the file is as `expand` wrote it. If it has been touched since the early check, it is read again."""
        if self._version:
            self._thread.join()
        if self._verdict is None or _file_version(self._path) != self._version:
            return is_restored(self._path)
        return self._verdict

    def _check(self) -> None:
        with suppress(Exception):  # `is_restored` then checks again, and raises the error where it can be reported.
            self._verdict = is_restored(self._path)


def _file_version(path: Path) -> _FileVersion | None:
    """Return values that change whenever the file does.

    Returns None if the file is missing, is too small to be worth checking early, or has times too coarse to trust.
    """
    try:
        status = path.stat()
    except OSError:
        return None
    if status.st_size < MIN_EARLY_CHECK_BYTES or status.st_mtime_ns % COARSE_TICK == 0:
        return None
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
