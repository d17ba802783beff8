"""Reads sources.tsv, the list of the originals, and finds their files."""

import csv
import hashlib
from dataclasses import dataclass
from pathlib import Path

LIST = Path(__file__).with_name("sources.tsv")


@dataclass(frozen=True)
class Development:
    """The settings that develop a scene-referred original into a picture."""

    stops: float  # Added to the automatic exposure.
    contrast: float
    saturation: float


@dataclass(frozen=True)
class Original:
    """One row of sources.tsv."""

    name: str
    folder: str
    origin: str  # A GitHub repository, or a Debian package.
    path: str  # The file's path in the origin.
    sha256: str
    development: Development | None  # None if the original is a finished picture.
    licence: str
    credit: str


def read_sources(path: Path = LIST) -> list[Original]:
    with path.open(encoding="utf-8", newline="") as stream:
        rows = list(csv.DictReader(stream, delimiter="\t"))
    sources = []
    for row in rows:
        settings = [row.pop(column) for column in ("stops", "contrast", "saturation")]
        sources.append(Original(**row, development=Development(*map(float, settings)) if any(settings) else None))
    return sources


def files_by_checksum(folder: Path) -> dict[str, Path]:
    """Return the files in the folder and its subfolders by their SHA-256, so that an original may have any name."""
    found = {}
    for path in sorted(folder.rglob("*")):
        if path.is_file():
            with path.open("rb") as stream:
                found[hashlib.file_digest(stream, "sha256").hexdigest()] = path
    return found
