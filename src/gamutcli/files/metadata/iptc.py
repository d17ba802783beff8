"""IPTC's Information Interchange Model (IIM 4.2): a list of datasets, each named by a record and a number."""

import struct
from collections.abc import Iterable
from typing import NamedTuple

MARK = 0x1C
ENVELOPE_VERSION, CHARACTER_SET, RECORD_VERSION = (1, 0), (1, 90), (2, 0)
PREVIEW = ((2, 200), (2, 201), (2, 202))


class Dataset(NamedTuple):
    """One IPTC field. Its name is its record and its number, such as (2, 80) for the by-line."""

    name: tuple[int, int]
    value: bytes


def parse(data: bytes) -> tuple[list[Dataset], bool]:
    """Return the datasets, and whether they and their padding made up all of `data`."""
    datasets, position = [], len(data) - len(data.lstrip(b"\0"))
    while position + 5 <= len(data) and data[position] == MARK:
        record, number, size = struct.unpack_from(">BBH", data, position + 1)
        start = position + 5
        if size & 0x8000:  # The other bits give the size of the real length, which follows.
            start += size & 0x7FFF
            size = int.from_bytes(data[position + 5 : start])
        if start + size > len(data):
            break
        position = start + size
        datasets.append(Dataset((record, number), data[start:position]))
    return datasets, not data[position:].strip(b"\0")


def encode(datasets: Iterable[Dataset]) -> bytes:
    encoded = []
    for name, value in datasets:
        length = struct.pack(">H", len(value)) if len(value) < 0x8000 else struct.pack(">HI", 0x8004, len(value))
        encoded.append(bytes([MARK, *name]) + length + value)
    return b"".join(encoded)


def has_digest(data: bytes, digest: bytes) -> bool:
    """Whether this is the MD5 of the IPTC, with or without its padding, since writers differ in that."""
    from hashlib import md5  # It is slow to import.

    return any(md5(each, usedforsecurity=False).digest() == digest for each in (data, encode(parse(data)[0])))


def merge(first: list[Dataset], second: list[Dataset]) -> tuple[list[Dataset], list[Dataset]]:
    """Return `first` with the datasets that only `second` has, and the datasets of `second` that conflict with it."""
    if not first:
        return second, []
    known, names = set(first), {dataset.name for dataset in first}
    same_characters = dict(first).get(CHARACTER_SET) == dict(second).get(CHARACTER_SET)
    added: list[Dataset] = []
    overruled: list[Dataset] = []
    for dataset in second:
        if dataset not in known and dataset.name not in (ENVELOPE_VERSION, CHARACTER_SET, RECORD_VERSION):
            fits = dataset.name not in names and (same_characters or dataset.value.isascii())
            (added if fits else overruled).append(dataset)
    return sorted(first + added, key=lambda dataset: dataset.name[0]), overruled
