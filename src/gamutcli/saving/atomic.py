"""Outputs appear whole or not at all."""

import errno
import io
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO

from gamutcli.errors import OutputError
from gamutcli.saving import attributes, replacing
from gamutcli.saving.parts import clear_abandoned_parts, new_part
from gamutcli.saving.provenance import is_export, is_plot_or_page, may_be_photo, seal_of
from gamutcli.saving.same_file import identity
from gamutcli.saving.syncing import sync_file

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
        if existing and replacing.is_locked(path):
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
        cleanup.callback(replacing.discard, part)
        nameless = _open_nameless(path.parent)
        raw = _EagerFile(part, "x") if nameless is None else _EagerFile(nameless, "w")
        cleanup.callback(raw.close)  # below the buffer, so that a failed file is not flushed again
        attributes.hand_on(path, raw.fileno())  # first, so that a private photo is never open to others
        stream = io.BufferedWriter(raw)
        yield stream
        stream.flush()
        raw.sync()
        if nameless is not None:
            _link_nameless(nameless, part if overwrite else path)  # a link cannot replace a file
        raw.close()  # Windows renames no open file
        if overwrite:
            backup = replacing.replace(part, path, keep(path, part))
            if backup and backups is not None:
                backups.append(backup)
        elif nameless is None:
            replacing.rename_to_free_name(part, path)


_clear_once = cache(clear_abandoned_parts)  # listing a large folder for each of its photos would be slow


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
        if replacing.is_held_open(error):
            cause = "another program has it open, or its permissions forbid replacing it"
            raise OutputError(f"cannot be written: {cause}; close it there and run again", path) from error
        remedy = REMEDIES.get(error.errno or 0, "choose another folder")
        raise OutputError(f"cannot be written ({error.strerror or error}); {remedy}", path) from error


def _exists_already(path: Path) -> str:
    """A photo in OUT's place was probably meant as an input, as after `gamut reduce *.jpg`."""
    if may_be_photo(path) and not (is_export(path) or seal_of(path) or is_plot_or_page(path)):
        return "the file exists already, and gamut did not write it; choose another name, or use --out-dir DIR"
    return "the file exists already; choose another name, or use --overwrite"
