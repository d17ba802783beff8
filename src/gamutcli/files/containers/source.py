"""`ByteSource`, through which files are read, and the errors for a truncated or a damaged file."""

import io
import mmap
import os
import stat
import threading
import weakref
from contextlib import suppress
from pathlib import Path

from gamutcli.errors import InputError

Bytes = bytes | mmap.mmap


def truncated() -> InputError:
    return InputError("the file is truncated; copy or export it again")


def damaged(what: str) -> InputError:
    return InputError(f"the file is damaged ({what}); copy or export it again")


class ByteSource:
    """A file or a block of bytes that several threads can read at any offset."""

    def __init__(self, origin: Path | bytes) -> None:
        self.path = None if isinstance(origin, bytes) else origin
        self._lock = threading.Lock()
        self.stream: io.BytesIO | io.BufferedReader
        if isinstance(origin, bytes):
            self.stream, self.size = io.BytesIO(origin), len(origin)
            return
        status = origin.stat()
        if not stat.S_ISREG(status.st_mode):  # Opening a pipe could wait for ever.
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "not a regular file"
            raise InputError(f"this is {kind}; name an image file")
        self.stream, self.size = origin.open("rb"), status.st_size
        weakref.finalize(self, self.stream.close)

    def read(self, offset: int, count: int) -> bytes:
        """Return exactly `count` bytes, or raise InputError."""
        if offset < 0 or count < 0 or offset + count > self.size:
            raise truncated()
        with self._lock:
            self.stream.seek(offset)
            data = self.stream.read(count)
        if len(data) != count:
            raise truncated()
        return data

    def read_all(self) -> bytes:
        return self.read(0, self.size)

    def read_into(self, buffer: memoryview, offset: int) -> None:
        """Fill the buffer from this offset, or raise InputError."""
        while len(buffer):
            if self.path is not None and hasattr(os, "preadv"):
                count = os.preadv(self.stream.fileno(), [buffer[: 1 << 30]], offset)
            else:
                with self._lock:
                    self.stream.seek(offset)
                    count = self.stream.readinto(buffer)
            if count == 0:
                raise truncated()
            buffer, offset = buffer[count:], offset + count

    def mapped(self) -> Bytes:
        """Return the whole file, memory-mapped if possible, so that a look at its headers reads only those pages."""
        if isinstance(self.stream, io.BufferedReader):
            with self._lock, suppress(OSError):  # Some network file systems cannot map.
                descriptor = self.stream.fileno()
                position = os.lseek(descriptor, 0, os.SEEK_CUR)
                try:
                    return mmap.mmap(descriptor, 0, access=mmap.ACCESS_READ)
                # Windows' mmap rewinds the descriptor behind the buffered stream's back (CPython issue 91014).
                finally:
                    os.lseek(descriptor, position, os.SEEK_SET)
        return self.read_all()
