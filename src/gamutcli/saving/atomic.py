"""Writes a file atomically, so that it appears whole or not at all, even after a crash or a power cut.

The data goes into a temporary file: one with no name on Linux, and a hidden .part file elsewhere. That is synced to the
disk, and only then given the output's name. A file that had the name can be kept as a backup. Any .part files that a
killed process left behind are removed by a later run.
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
from gamutcli.saving.filesystem import copy_attributes, identity

WRITE_BACK_BYTES = 8 << 20  # A background sync starts when this much has been written since the last one.
OPEN_FILES = Path("/proc/self/fd")
CLOSE_IT = "close it in the program that has it open"
REMEDIES = {
    errno.EBUSY: CLOSE_IT,  # This error and the next come from Windows shares.
    errno.ETXTBSY: CLOSE_IT,
    errno.ENOSPC: "free some space",
    errno.EDQUOT: "free some space",
    errno.ENOENT: "create the folder first",
    errno.ENAMETOOLONG: "choose a shorter name",
}

BACKUP_SUFFIX = "_original"  # ExifTool uses the same suffix.
WINDOWS = sys.platform == "win32"
BUSY_PAUSES = (0.02, 0.1, 0.3, 0.6)  # In seconds, between attempts to rename a file that is held open.

# The names that release 1.0 gave hold neither the machine nor the process.
PART_NAME = r"\.gamut-(?:(?P<machine>[0-9a-f]{8})-(?P<process>\d{1,10})-)?[0-9a-f]{16}\.part"
# A part that is this old counts as abandoned, since a process on another machine cannot be checked.
ABANDONED_SECONDS = 24 * 3600


def check_output(path: Path, *, overwrite: bool, inputs: Sequence[Path]) -> None:
    """Raise OutputError if `path` cannot or may not be written, so that a command fails before doing its work."""
    with _as_output_errors(path):
        if not path.parent.is_dir():
            raise OutputError("its folder does not exist; create the folder first", path)
        with suppress(FileNotFoundError):
            path.lstat()  # This raises for a name that is too long. From Python 3.14, the checks below hide that error.
        if path.is_dir():
            raise OutputError("this is a folder; name a file, or use --out-dir", path)
        if (existing := identity(path)) and existing in map(identity, inputs):
            raise OutputError("this is also an input, and inputs are never replaced; choose another name", path)
        if path.exists() and not path.is_file():
            raise OutputError("this is not a regular file; choose another name", path)
        if not overwrite and os.path.lexists(path):
            raise FileExistsError
        if existing and _is_locked(path):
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
    """Yield a seekable stream whose file takes the name `path` once the block has ended and the data is on the disk.

    The new file inherits the attributes of any file that it replaces. If `keep(old, new)` is true, the old file is kept
    beside it as a backup, whose path is appended to `backups`.
    """
    part = new_part_path(path.parent)
    with _as_output_errors(path), ExitStack() as cleanup:
        _clear_once(path.parent)
        cleanup.callback(_discard, part)
        nameless = _open_nameless(path.parent)
        raw = _BackgroundSyncFile(part, "x") if nameless is None else _BackgroundSyncFile(nameless, "w")
        # Close the raw file and not its buffer, so that a failed write is not flushed again.
        cleanup.callback(raw.close)
        # Copy the permissions before writing, so that a private photo is never readable by others.
        copy_attributes(path, raw.fileno())
        stream = io.BufferedWriter(raw)
        yield stream
        stream.flush()
        raw.sync()
        if nameless is not None:
            _link_nameless(nameless, part if overwrite else path)  # A link cannot replace a file.
        raw.close()  # Windows cannot rename an open file.
        if overwrite:
            backup = _replace_file(part, path, keep(path, part))
            if backup and backups is not None:
                backups.append(backup)
        elif nameless is None:
            _rename_to_free_name(part, path)


@contextmanager
def _as_output_errors(path: Path) -> Iterator[None]:
    """Turn any OSError in the block into an OutputError that suggests a remedy."""
    try:
        yield
    except FileExistsError:
        raise OutputError(_file_exists_message(path), path) from None
    except OSError as error:
        if _is_held_open(error):
            cause = "another program has it open, or its permissions forbid replacing it"
            raise OutputError(f"cannot be written: {cause}; close it there and run again", path) from error
        remedy = REMEDIES.get(error.errno or 0, "choose another folder")
        raise OutputError(f"cannot be written ({error.strerror or error}); {remedy}", path) from error


def _file_exists_message(path: Path) -> str:
    """Return the error message for an output that exists already.

    It does not suggest `--overwrite` for a photo that gamut did not write. That was probably meant as an input, as in
    `gamut reduce *.jpg`.
    """
    if may_be_photo(path) and not (is_export(path) or seal_of(path) or is_plot_or_page(path)):
        return "the file exists already, and gamut did not write it; choose another name, or use --out-dir DIR"
    return "the file exists already; choose another name, or use --overwrite"


def _is_locked(path: Path) -> bool:
    """Whether the file is marked so that no rename can replace it: read-only on Windows, or locked in the Finder."""
    status = path.stat()
    read_only = getattr(status, "st_file_attributes", 0) & stat.FILE_ATTRIBUTE_READONLY
    return bool(read_only or getattr(status, "st_flags", 0) & (stat.UF_IMMUTABLE | stat.SF_IMMUTABLE))


def _is_held_open(error: OSError) -> bool:
    """Whether the error is that of Windows refusing to rename a file that a program has open.

    Windows reports that as denied access (5) or as a sharing violation (32).
    """
    return getattr(error, "winerror", None) in (5, 32) and error.filename2 is not None


class _BackgroundSyncFile(io.FileIO):
    """A file that syncs its data in a thread as it is written, so that the final sync has little left to wait for."""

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
        _sync_file(self.fileno())
        self._check_last_sync()

    def close(self) -> None:
        self._thread.shutdown()
        super().close()

    def _check_last_sync(self) -> None:
        """Raise the error of the last background sync, if any. The system reports a failed write to one sync only."""
        if self._syncing:
            self._syncing.result()


def _sync_file(descriptor: int) -> None:
    """Wait until the file's data would survive a power cut."""
    os.fsync(descriptor)  # This comes first, because it is the call that reports a failed write.
    if sys.platform == "darwin":  # On macOS, fsync leaves the data in the drive's own cache.
        import fcntl

        with suppress(OSError):  # Network shares and some memory cards do not support a full sync.
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


def _sync_folder(folder: Path) -> None:
    """Wait until the renames in the folder would survive a power cut."""
    with suppress(OSError):  # Windows and some network shares cannot sync a folder.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _sync_file(descriptor)
        finally:
            os.close(descriptor)


def _open_nameless(folder: Path) -> int | None:
    """Open a file with no name, which even a killed process cannot leave behind, and return its descriptor.

    Returns None where that is not possible. Only Linux has such files.
    """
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


def _replace_file(new: Path, path: Path, keep: bool) -> Path | None:
    """Rename `new` to `path`. With `keep`, back up the file that was there, and return the backup's path.

    The backup is made by renaming, so after a crash the old file is whole under one name or the other.
    """
    if not keep:
        _rename_with_retries(new.replace, path)
        return None
    for backup in backup_names(path):
        try:
            _rename_to_free_name(path, backup)
            _sync_folder(path.parent)  # Otherwise a power cut might keep the second rename and lose the first.
            _rename_with_retries(new.replace, path)
        except FileExistsError:  # Another process has just taken the backup's name.
            continue
        except BaseException:
            if not os.path.lexists(path):
                with suppress(OSError):
                    backup.rename(path)
            raise
        break
    return backup


def backup_names(path: Path) -> Iterator[Path]:
    """Yield the unused names for a backup of `path`, without end: NAME_original, NAME_original_2 and so on."""
    for number in count(1):
        backup = path.with_name(path.name + BACKUP_SUFFIX + (f"_{number}" if number > 1 else ""))
        if not os.path.lexists(backup):
            yield backup


def _rename_to_free_name(source: Path, target: Path) -> None:
    """Rename `source` to `target`, or raise FileExistsError if that name is taken, however recently."""
    if WINDOWS:  # Only on Windows does a plain rename refuse to replace a file.
        _rename_with_retries(source.rename, target)
        return
    try:
        os.link(source, target, follow_symlinks=False)
    except FileExistsError:
        raise
    except OSError:  # FAT and some network shares have no hard links, so claim the name with an empty file.
        target.touch(exist_ok=False)
        try:
            source.replace(target)
        except BaseException:
            if source.exists():
                _discard(target)
            raise
    else:
        _discard(source)


def _rename_with_retries(rename: Callable[[Path], Path], target: Path) -> None:
    """Call `rename(target)`, and try again a few times if the file is held open.

    Virus scanners and indexers hold every new file open for a moment.
    """
    for pause in BUSY_PAUSES:
        try:
            rename(target)
            return
        except OSError as error:
            if not _is_held_open(error):
                raise
        time.sleep(pause)
    rename(target)


def _discard(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def new_part_path(folder: Path) -> Path:
    """Return a path for a new .part file.

    The name identifies the machine and the process that write it, and is short however long the output's name is.
    """
    return folder / f".gamut-{_machine_id()}-{os.getpid()}-{os.urandom(8).hex()}.part"


def clear_abandoned_parts(folder: Path) -> None:
    """Delete the folder's .part files whose writers have died, or that are too old to be still in use."""
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            with suppress(OSError):
                if (name := re.fullmatch(PART_NAME, entry.name)) and _is_abandoned(name, entry.stat().st_mtime):
                    Path(entry.path).unlink()


@cache
def _clear_once(folder: Path) -> None:
    """Clear a folder's abandoned parts once per process, as listing a large folder for every photo would be slow."""
    clear_abandoned_parts(folder)


def _is_abandoned(name: re.Match[str], modified: float) -> bool:
    import psutil

    if name["machine"] == _machine_id() and not psutil.pid_exists(int(name["process"])):
        return True
    return time.time() - modified > ABANDONED_SECONDS


def _machine_id() -> str:
    return f"{zlib.crc32(os.fsencode(platform.node())):08x}"
