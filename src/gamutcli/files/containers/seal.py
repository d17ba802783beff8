"""The seal that ends a file written by `expand`: a label, and the CRC-32 of the bytes before it.

A tag would be copied by editors into files with other pixels. A seal holds only while the file is unchanged.
In a PNG it is a private chunk that is marked as unsafe to copy; in a TIFF, bytes that no directory points to.
"""

from typing import BinaryIO

from gamutcli.files.containers import png
from gamutcli.files.containers.source import Source
from gamutcli.files.fast_zlib import crc32

LABEL = b"gamutcli expand\0"
PNG_CHUNK = b"gaMT"
UNCHECKED_BYTES = 16  # a TIFF's header is filled in last
READ_BYTES = 4 << 20


def _ending(checksum: int, is_png: bool) -> bytes:
    seal = LABEL + checksum.to_bytes(4)
    return png.encode_chunk(PNG_CHUNK, seal) + png.END if is_png else seal


class SealedWriter:
    """Writes to a stream, and keeps the checksum of what has passed."""

    def __init__(self, stream: BinaryIO) -> None:
        self.position = 0
        self._stream, self._checksum = stream, 0

    def write(self, data: bytes | memoryview) -> None:
        self._checksum = crc32(memoryview(data)[max(UNCHECKED_BYTES - self.position, 0) :], self._checksum)
        self._stream.write(data)
        self.position += len(data)

    def finish(self, is_png: bool) -> None:
        """A PNG gets its IEND too."""
        self._stream.write(_ending(self._checksum, is_png))


def is_sealed(source: Source) -> bool:
    if source.size < UNCHECKED_BYTES + len(_ending(0, True)):
        return False
    is_png = source.read(0, len(png.SIGNATURE)) == png.SIGNATURE
    end = source.size - len(_ending(0, is_png))
    ending = source.read(end, source.size - end)
    if LABEL not in ending:
        return False
    checksum = 0
    for start in range(UNCHECKED_BYTES, end, READ_BYTES):
        checksum = crc32(source.read(start, min(READ_BYTES, end - start)), checksum)
    return ending == _ending(checksum, is_png)
