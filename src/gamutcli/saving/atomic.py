"""Outputs appear whole or not at all.

Giving a finished file its name, without losing the file that had the name before.

The hidden .part files that hold outputs until they are whole, and clearing those that a killed process left.

Waiting until what was written would survive a power cut.
"""

import errno
import io
import os
import platform
import re
import stat
import sys
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO

from gamutcli.errors import OutputError
from gamutcli.files.probe import is_export, is_plot_or_page, may_be_photo, seal_of
from gamutcli.saving import filesystem
from gamutcli.saving.filesystem import identity

WRITE_BACK_BYTES = 8 << 20
OPEN_FILES = Path("/proc/self/fd")
CLOSE_IT = "close it in the program that has it open"
REMEDIES = {
    errno.EBUSY: CLOSE_IT,  # from a Windows share, as is the next
    errno.ETXTBSY: CLOSE_IT,
    errno.ENOSPC: "free some space",
    errno.EDQUOT: "free some space",
    errno.ENOENT: "create the folder first",
    errno.ENAMETOOLONG: "choose a shorter name",
}


def check_output(path: Path, *, overwrite: bool, inputs: Sequence[Path]) -> None:
    """Fail before the work, not after it."""
    with _as_output_errors(path):
        if not path.parent.is_dir():
            raise OutputError("its folder does not exist; create the folder first", path)
        with suppress(FileNotFoundError):
            path.lstat()  # raises for a name that is too long, which from Python 3.14 the tests below hide
        if path.is_dir():
            raise OutputError("this is a folder; name a file, or use --out-dir", path)
        if (existing := identity(path)) and existing in map(identity, inputs):
            raise OutputError("this is also an input, and inputs are never replaced; choose another name", path)
        if path.exists() and not path.is_file():
            raise OutputError("this is not a regular file; choose another name", path)
        if not overwrite and os.path.lexists(path):
            raise FileExistsError
        if existing and is_locked(path):
            raise OutputError("the file is locked or read-only; unlock it, or choose another name", path)
        if not os.access(path.parent, os.W_OK | os.X_OK):
            raise OutputError("its folder is not writable; choose another folder", path)


@contextmanager
def atomic_output(
    path: Path,
    *,
    overwrite: bool,
    backups: list[Path] | None = None,
    keep: Callable[[Path, Path], bool] = lambda old, _new: may_be_photo(old),
) -> Iterator[BinaryIO]:
    """A seekable stream that takes the name `path` once the block has ended and the data is on the disk.

    A file that it replaces hands on its attributes. If `keep` says so of that file and the new one, it is kept beside
    it, under a name that is added to `backups`.
    """
    part = new_part(path.parent)
    with _as_output_errors(path), ExitStack() as cleanup:
        _clear_once(path.parent)
        cleanup.callback(discard, part)
        nameless = _open_nameless(path.parent)
        raw = _EagerFile(part, "x") if nameless is None else _EagerFile(nameless, "w")
        cleanup.callback(raw.close)  # below the buffer, so that a failed file is not flushed again
        filesystem.hand_on(path, raw.fileno())  # first, so that a private photo is never open to others
        stream = io.BufferedWriter(raw)
        yield stream
        stream.flush()
        raw.sync()
        if nameless is not None:
            _link_nameless(nameless, part if overwrite else path)  # a link cannot replace a file
        raw.close()  # Windows renames no open file
        if overwrite:
            backup = replace_file(part, path, keep(path, part))
            if backup and backups is not None:
                backups.append(backup)
        elif nameless is None:
            rename_to_free_name(part, path)


@cache
def _clear_once(folder: Path) -> None:
    """Listing a large folder for each of its photos would be slow."""
    clear_abandoned_parts(folder)


class _EagerFile(io.FileIO):
    """Syncs its data in a thread as it comes, so that the closing sync has little left to wait for."""

    def __init__(self, file: Path | int, mode: str) -> None:
        self._thread, self._unsynced = ThreadPoolExecutor(1), 0
        self._syncing: Future[None] | None = None
        super().__init__(file, mode)

    def write(self, data: Any) -> int:
        count = super().write(data)
        self._unsynced += count
        if self._unsynced >= WRITE_BACK_BYTES and (self._syncing is None or self._syncing.done()):
            self._check_last_sync()
            self._syncing, self._unsynced = self._thread.submit(os.fsync, self.fileno()), 0
        return count

    def sync(self) -> None:
        sync_file(self.fileno())
        self._check_last_sync()

    def close(self) -> None:
        self._thread.shutdown()
        super().close()

    def _check_last_sync(self) -> None:
        """The system reports a failed write to one sync only."""
        if self._syncing:
            self._syncing.result()


def _open_nameless(folder: Path) -> int | None:
    """A file with no name, which even a killed process cannot leave behind. Only Linux has them."""
    if hasattr(os, "O_TMPFILE") and OPEN_FILES.is_dir():
        with suppress(OSError):
            return os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666)
    return None


def _link_nameless(descriptor: int, path: Path) -> None:
    # Python follows the link in /proc only if it is given a directory descriptor.
    open_files = os.open(OPEN_FILES, os.O_RDONLY)
    try:
        os.link(str(descriptor), path, src_dir_fd=open_files, follow_symlinks=True)
    finally:
        os.close(open_files)


@contextmanager
def _as_output_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except FileExistsError:
        raise OutputError(_exists_already(path), path) from None
    except OSError as error:
        if is_held_open(error):
            cause = "another program has it open, or its permissions forbid replacing it"
            raise OutputError(f"cannot be written: {cause}; close it there and run again", path) from error
        remedy = REMEDIES.get(error.errno or 0, "choose another folder")
        raise OutputError(f"cannot be written ({error.strerror or error}); {remedy}", path) from error


def _exists_already(path: Path) -> str:
    """A photo in OUT's place was probably meant as an input, as after `gamut reduce *.jpg`."""
    if may_be_photo(path) and not (is_export(path) or seal_of(path) or is_plot_or_page(path)):
        return "the file exists already, and gamut did not write it; choose another name, or use --out-dir DIR"
    return "the file exists already; choose another name, or use --overwrite"


BACKUP_SUFFIX = "_original"  # exiftool's
WINDOWS = sys.platform == "win32"
BUSY_PAUSES = (0.02, 0.1, 0.3, 0.6)  # seconds


def replace_file(new: Path, path: Path, keep: bool) -> Path | None:
    """Renames `new` to `path`. With `keep`, returns the new name of the file that was there.

    That file is only ever renamed, so after a crash it is whole under one name or the other.
    """
    if not keep:
        _patiently(new.replace, path)
        return None
    for backup in backup_names(path):
        try:
            rename_to_free_name(path, backup)
            sync_folder(path.parent)  # or a power cut might keep the second rename and lose the first
            _patiently(new.replace, path)
        except FileExistsError:  # another process took the name just now
            continue
        except BaseException:
            if not os.path.lexists(path):
                with suppress(OSError):
                    backup.rename(path)
            raise
        break
    return backup


def backup_names(path: Path) -> Iterator[Path]:
    """Those that are free, without end."""
    for number in count(1):
        backup = path.with_name(path.name + BACKUP_SUFFIX + (f"_{number}" if number > 1 else ""))
        if not os.path.lexists(backup):
            yield backup


def rename_to_free_name(source: Path, target: Path) -> None:
    """Raises FileExistsError if the name is taken, even if that happened a moment ago."""
    if WINDOWS:  # only there does a plain rename refuse to replace
        _patiently(source.rename, target)
        return
    try:
        os.link(source, target, follow_symlinks=False)
    except FileExistsError:
        raise
    except OSError:  # FAT and some network shares have no hard links: claim the name, then fill it
        target.touch(exist_ok=False)
        try:
            source.replace(target)
        except BaseException:
            if source.exists():
                discard(target)
            raise
    else:
        discard(source)


def is_locked(path: Path) -> bool:
    """Marked so that no rename can replace it: read-only on Windows, or locked in the Finder."""
    status = path.stat()
    read_only = getattr(status, "st_file_attributes", 0) & stat.FILE_ATTRIBUTE_READONLY
    return bool(read_only or getattr(status, "st_flags", 0) & (stat.UF_IMMUTABLE | stat.SF_IMMUTABLE))


def is_held_open(error: OSError) -> bool:
    """Windows renames no file that a program has open, and reports that as denied access or a sharing violation."""
    return getattr(error, "winerror", None) in (5, 32) and error.filename2 is not None


def discard(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _patiently(rename: Callable[[Path], Path], target: Path) -> None:
    """Virus scanners and indexers hold every new file open for a moment."""
    for pause in BUSY_PAUSES:
        try:
            rename(target)
            return
        except OSError as error:
            if not is_held_open(error):
                raise
        time.sleep(pause)
    rename(target)


# Release 1.0 named neither the machine nor the process.
PART_NAME = r"\.gamut-(?:(?P<machine>[0-9a-f]{8})-(?P<process>\d{1,10})-)?[0-9a-f]{16}\.part"
ABANDONED_SECONDS = 24 * 3600  # for a writer on another machine, which cannot be asked whether it still runs


def new_part(folder: Path) -> Path:
    """A short name, whatever the length of the output's, that says who is writing."""
    return folder / f".gamut-{_machine()}-{os.getpid()}-{os.urandom(8).hex()}.part"


def clear_abandoned_parts(folder: Path) -> None:
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            with suppress(OSError):
                if (name := re.fullmatch(PART_NAME, entry.name)) and _is_abandoned(name, entry.stat().st_mtime):
                    Path(entry.path).unlink()


def _is_abandoned(name: re.Match[str], modified: float) -> bool:
    import psutil

    if name["machine"] == _machine() and not psutil.pid_exists(int(name["process"])):
        return True
    return time.time() - modified > ABANDONED_SECONDS


def _machine() -> str:
    return f"{zlib.crc32(os.fsencode(platform.node())):08x}"


def sync_file(descriptor: int) -> None:
    os.fsync(descriptor)  # first, as it is the one that reports a failed write
    if sys.platform == "darwin":  # there, fsync leaves the data in the drive's own cache
        import fcntl

        with suppress(OSError):  # network shares and some memory cards cannot do more
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


def sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows and some network shares cannot
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            sync_file(descriptor)
        finally:
            os.close(descriptor)
