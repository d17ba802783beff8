"""The list of originals."""

import csv
import hashlib
from dataclasses import dataclass
from pathlib import Path

LIST = Path(__file__).with_name("sources.tsv")


@dataclass(frozen=True)
class Development:
    """How scene-referred light becomes a picture."""

    stops: float  # over automatic exposure
    contrast: float
    saturation: float


@dataclass(frozen=True)
class Original:
    name: str
    folder: str
    origin: str  # a GitHub repository, or a Debian package
    path: str  # in the origin
    sha256: str
    development: Development | None  # None: the original is a finished picture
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
    """So that an original may have any name, and lie in any subfolder."""
    found = {}
    for path in sorted(folder.rglob("*")):
        if path.is_file():
            with path.open("rb") as stream:
                found[hashlib.file_digest(stream, "sha256").hexdigest()] = path
    return found
