"""What differs between systems and their file systems."""

import os

import pytest

POSIX_ONLY = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions, limits, signals or terminals")
WINDOWS_ONLY = pytest.mark.skipif(os.name != "nt", reason="only Windows behaves so")


def link_or_skip(link, target):
    try:
        link.symlink_to(target)
        link.readlink()
    except OSError:
        pytest.skip("this user or system cannot make symbolic links")


def without_inodes(monkeypatch):
    """Make every file's inode number 0, as it is on WebDAV and sshfs-win."""

    class Status:
        st_ino = 0

        def __init__(self, real):
            self._real = real

        def __getattr__(self, name):
            return getattr(self._real, name)

    real = os.stat
    monkeypatch.setattr(os, "stat", lambda *arguments, **options: Status(real(*arguments, **options)))
