"""Where a file goes: to a path, where it appears whole or not at all, or into a stream.

Whether the file about to be replaced is as `expand` wrote it. That means reading it all, so it starts early.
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
WhyKeep = Callable[[Path], str | None]  # of the file that is about to be replaced; None if nothing would be lost


def _unless_a_view(path: Path) -> str | None:
    return None if is_plot_or_page(path) or not path.stat().st_size else "this command did not write it"


class Destination:
    def __init__(
        self,
        output: Output,
        inputs: Sequence[Path | None] = (),
        overwrite: bool = False,
        *,
        why_keep: WhyKeep = _unless_a_view,
        dated_like: Sequence[Path] = (),
        dry_run: bool = False,
    ) -> None:
        """Fails now, before the work, if the file could not be written."""
        self._target = Path(output) if isinstance(output, str | os.PathLike) else output
        self._overwrite, self._why_keep, self._dry_run = overwrite, why_keep, dry_run
        self._backups: list[Path] = []
        self.reason: str | None = None  # for keeping the file that was there
        if self.path:
            check_output(self.path, overwrite=overwrite, inputs=[path for path in inputs if path])
        self._check = EarlyCheck(self.path) if self.path and not dry_run else None
        self._date: int | None = None  # taken before the input is read, so that a change during the work shows
        with suppress(OSError):  # reading the input will name the cause
            self._date = max((path.stat().st_mtime_ns for path in dated_like), default=None)

    @property
    def path(self) -> Path | None:
        return self._target if isinstance(self._target, Path) else None

    @property
    def backup(self) -> Path | None:
        """The new name of the file that was there, if it was kept."""
        return self._backups[0] if self._backups else None

    @contextmanager
    def open(self, warnings: list[Notice]) -> Iterator[BinaryIO]:
        if self._dry_run:
            self.foresee()
            with Path(os.devnull).open("wb") as nowhere:
                yield nowhere
        elif isinstance(path := self._target, Path):
            with atomic_output(path, overwrite=self._overwrite, backups=self._backups, keep=self._must_keep) as stream:
                yield stream
            if self.backup:
                warnings.append(
                    Notice(
                        BACKUP_KEPT,
                        f"the file that was there is kept as {self.backup.name}, as {self.reason}",
                        self.reason or "",
                    )
                )
            self._set_date(path, warnings)
        else:
            yield path

    def foresee(self) -> None:
        """Sets `reason` and `backup` as writing would."""
        if self.path and self.path.is_file() and (reason := self._why_keep(self.path)):
            self.reason, self._backups = reason, [next(backup_names(self.path))]

    def _must_keep(self, old: Path, new: Path) -> bool:
        """Asked at the last moment, as the old file may have changed during the work."""
        self.reason = self._why_keep(old) if old.is_file() and not self._is_the_same(old, new) else None
        return self.reason is not None

    def _is_the_same(self, old: Path, new: Path) -> bool:
        try:
            if self._check and (seal := seal_of(new)):  # its checksum spares reading both
                return old.stat().st_size == new.stat().st_size and seal == seal_of(old) and self._check.is_restored()
            return filecmp.cmp(old, new, shallow=False)
        except OSError:
            return False

    def _set_date(self, path: Path, warnings: list[Notice]) -> None:
        try:
            if self._date is not None:
                set_date(path, self._date)
        except OSError as error:
            warnings.append(Notice("date-not-set", f"the output cannot take its date ({error.strerror})"))


MIN_BYTES = 16 << 20  # a smaller file is read in no time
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
    if status.st_size < MIN_BYTES or status.st_mtime_ns % COARSE_TICK == 0:
        return None
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
