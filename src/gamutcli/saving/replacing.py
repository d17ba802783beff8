"""Giving a finished file its name, without losing the file that had the name before."""

import os
import stat
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path

from gamutcli.saving.syncing import sync_folder

BACKUP_SUFFIX = "_original"  # exiftool's
WINDOWS = sys.platform == "win32"
BUSY_PAUSES = (0.02, 0.1, 0.3, 0.6)  # seconds


def replace(new: Path, path: Path, keep: bool) -> Path | None:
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
