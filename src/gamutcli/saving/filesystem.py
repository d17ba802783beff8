"""Whether two paths lead to one file, on any file system.

What a file has beside its contents: owner, permissions, extended attributes and date.
"""

import os
import stat
import sys
import unicodedata
from contextlib import suppress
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


# These vouch for the old contents or grant them rights, so they would be false of the new.
NOT_HANDED_ON = ("security.capability", "security.ima", "security.evm", "user.shatag.", "user.checksum.")
COPYFILE_ACL, COPYFILE_XATTR = 1, 4  # from macOS's copyfile.h
TICKS = (0, 100, 10**3, 10**7, 10**9, 2 * 10**9)  # nanoseconds: none, NTFS, some shares, exFAT, HFS+, FAT


def hand_on(path: Path, descriptor: int) -> None:
    """Gives an open file the attributes of `path`, as far as this user and file system can."""
    if sys.platform != "win32" and path.is_file():  # on Windows, a file takes its folder's permissions
        status = path.stat()
        _copy_extended(path, descriptor)  # first: they cannot be set on a file that is read-only
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):  # only root may change the owner
            with suppress(OSError):
                os.fchown(descriptor, owner, group)
        with suppress(OSError):
            os.fchmod(descriptor, stat.S_IMODE(status.st_mode))


def set_date(path: Path, nanoseconds: int) -> None:
    """Where the disk counts coarsely, the date is rounded up, so that an output never looks older than its input."""
    for tick in TICKS:
        os.utime(path, ns=(path.stat().st_atime_ns, nanoseconds + tick))
        if path.stat().st_mtime_ns >= nanoseconds:
            return


def _copy_extended(path: Path, descriptor: int) -> None:
    """File managers keep tags, ratings and comments in them, and Linux its access lists."""
    if sys.platform == "linux":
        with suppress(OSError):
            for name in sorted(os.listxattr(path), reverse=True):  # system.* last: an access list can bar writing
                if not name.startswith(NOT_HANDED_ON):
                    with suppress(OSError):
                        os.setxattr(descriptor, name, os.getxattr(path, name))
    elif sys.platform == "darwin":  # where Python has no calls for them
        import ctypes

        with suppress(OSError), path.open("rb") as old:
            ctypes.CDLL(None).fcopyfile(old.fileno(), descriptor, None, COPYFILE_ACL | COPYFILE_XATTR)
