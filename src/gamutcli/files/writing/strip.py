"""A compressed strip on its way into a file."""

from typing import NamedTuple


class EncodedStrip(NamedTuple):
    data: bytes
    tables: bytes = b""  # JPEG, first strip only: the segments that come before the data
    checksum: int = 1  # PNG: the Adler-32 of the filtered rows,
    filtered_bytes: int = 0  # and their length
