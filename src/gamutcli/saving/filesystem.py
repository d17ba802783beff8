"""Hides the differences between file systems: tells whether two paths are one file, and sets a file's attributes.

The attributes are the owner, the permissions, the extended attributes and the modification time.
"""

import os
import stat
import sys
import unicodedata
from contextlib import suppress
from pathlib import Path

Identity = tuple[int, int] | str

# These extended attributes hold checksums of the old contents or grant them privileges, so a new file must not get
# them.
ATTRIBUTES_NOT_COPIED = ("security.capability", "security.ima", "security.evm", "user.shatag.", "user.checksum.")
COPYFILE_ACL, COPYFILE_XATTR = 1, 4  # From macOS's copyfile.h.
# The resolution of file times, in nanoseconds: exact, then on NTFS, some network shares, exFAT, HFS+ and FAT.
TICKS = (0, 100, 10**3, 10**7, 10**9, 2 * 10**9)


def identity(path: Path) -> Identity | None:
    """Return a value that is equal for all the paths of one file or folder, or None if there is nothing at `path`."""
    try:
        status = path.stat()
    except OSError:
        return None
    if status.st_ino == 0:  # WebDAV and sshfs-win give every file this number (CPython issue 78116).
        return folded(os.path.realpath(path))
    return status.st_dev, status.st_ino


def folded(path: Path | str) -> str:
    """Return the path in a form that ignores letter case and the way in which accents are encoded.

    macOS, Windows and memory cards take names that differ only in those ways to be the same.
    """
    return unicodedata.normalize("NFD", str(path)).casefold()


def copy_attributes(path: Path, descriptor: int) -> None:
    """Give an open file the attributes of `path`, as far as this user and this file system allow."""
    if sys.platform != "win32" and path.is_file():  # On Windows, a file takes its folder's permissions.
        status = path.stat()
        _copy_extended_attributes(path, descriptor)  # These come first, because they cannot be set on a read-only file.
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):  # Only root may change the owner.
            with suppress(OSError):
                os.fchown(descriptor, owner, group)
        with suppress(OSError):
            os.fchmod(descriptor, stat.S_IMODE(status.st_mode))


def set_date(path: Path, nanoseconds: int) -> None:
    """Set the file's modification time.

    Where the file system keeps coarse times, it is rounded up, so that an output never looks older than its input.
    """
    for tick in TICKS:
        os.utime(path, ns=(path.stat().st_atime_ns, nanoseconds + tick))
        if path.stat().st_mtime_ns >= nanoseconds:
            return


def _copy_extended_attributes(path: Path, descriptor: int) -> None:
    """Copy the extended attributes, in which file managers keep tags, ratings and comments, and Linux its ACLs."""
    if sys.platform == "linux":
        with suppress(OSError):
            # The reverse order puts system.* after user.*, because an ACL can forbid further writing.
            for name in sorted(os.listxattr(path), reverse=True):
                if not name.startswith(ATTRIBUTES_NOT_COPIED):
                    with suppress(OSError):
                        os.setxattr(descriptor, name, os.getxattr(path, name))
    elif sys.platform == "darwin":  # On macOS, Python has no functions for extended attributes.
        import ctypes

        with suppress(OSError), path.open("rb") as old:
            ctypes.CDLL(None).fcopyfile(old.fileno(), descriptor, None, COPYFILE_ACL | COPYFILE_XATTR)
