"""What an existing file is, told without decoding it: an export, a restored picture, or someone else's photo."""

from pathlib import Path

from gamutcli.errors import InputError
from gamutcli.files.containers import png, seal
from gamutcli.files.containers.source import Source
from gamutcli.files.reading.formats import IMAGE_SUFFIXES, format_of, is_picture
from gamutcli.saving.headers import headers_of, start_of

SMALLEST_WRECK = 1000  # bytes; anything larger under a photo's name may be one whose header was damaged
ENDING_BYTES = 64  # these hold the seal of a restored picture
PAGE_MARK, PAGE_HEAD_BYTES = b"<title>gamut</title>", 4096
PLOT_MARK = b"tEXtSoftware\0gamut compare"


def may_be_photo(path: Path) -> bool:
    """Whether this is a picture of any kind, or may be what is left of one."""
    try:
        if not path.is_file():
            return False
        source = Source(path)
        return is_picture(start_of(source)) or (source.size >= SMALLEST_WRECK and path.suffix.lower() in IMAGE_SUFFIXES)
    except (OSError, InputError):
        return True


def is_restored(file: Path | bytes) -> bool:
    """Whether `expand` wrote this file, and nothing has changed it since. That means reading all of it."""
    try:
        return seal.is_sealed(Source(file))
    except (OSError, InputError):
        return False


def seal_of(path: Path) -> bytes | None:
    """The end of a file that `expand` wrote, with its checksum. It is read at once, but proves nothing."""
    try:
        source = Source(path)
        ending = source.read(max(source.size - ENDING_BYTES, 0), min(source.size, ENDING_BYTES))
    except (OSError, InputError):
        return None
    return ending if seal.LABEL in ending else None


def is_export(path: Path) -> bool:
    """Whether this is a JPEG or PNG that carries a payload, usable or not."""
    try:
        return format_of(start_of(Source(path))) in ("jpeg", "png") and bool(headers_of(path).parts)
    except (OSError, InputError):
        return False


def is_plot_or_page(path: Path) -> bool:
    """Whether this is a sheet as `compare` drew it, where the mark comes first, or a page that `view` saved."""
    try:
        with path.open("rb") as file:
            start = file.read(PAGE_HEAD_BYTES)
    except OSError:
        return False
    return start.startswith(PLOT_MARK, png.HEADER_BYTES + 4) or (start.startswith(b"<") and PAGE_MARK in start)
