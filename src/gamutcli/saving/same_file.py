"""Whether two paths lead to one file, on any file system."""

import os
import unicodedata
from pathlib import Path

Identity = tuple[int, int] | str


def identity(path: Path) -> Identity | None:
    """Equal for all the paths of one file or folder. None if there is nothing at `path`."""
    try:
        status = path.stat()
    except OSError:
        return None
    if status.st_ino == 0:  # WebDAV and sshfs-win give every file this number (cpython issue 78116)
        return folded(os.path.realpath(path))
    return status.st_dev, status.st_ino


def folded(path: Path | str) -> str:
    """macOS, Windows and memory cards take names that differ only in case, or in how accents are stored, as one."""
    return unicodedata.normalize("NFD", str(path)).casefold()
