"""What an existing file is, told without decoding it: a master, an export, or a restored picture."""

from pathlib import Path

from gamutcli.errors import InputError
from gamutcli.files.containers import jpeg, png, tiff_tags
from gamutcli.files.containers.seal import is_sealed
from gamutcli.files.containers.source import Source
from gamutcli.files.metadata import in_jpeg, in_png
from gamutcli.files.metadata.collector import Collector
from gamutcli.files.reading.formats import SNIFF_BYTES, format_of, is_picture

MOST_PAGES = 1000  # a TIFF with more, or with a loop, is kept unread


def is_master(path: Path) -> bool:
    """Whether this is a picture of more than 8 bits, or one whose depth cannot be told, that gamut did not write."""
    try:
        if not path.is_file():
            return False
        source = Source(path)
        return is_picture(_start(source)) and _may_be_deep(source) and not is_sealed(source)
    except (OSError, InputError):
        return True


def is_restored(file: Path | bytes) -> bool:
    """Whether `expand` wrote this file, and nothing has changed it since."""
    try:
        return is_sealed(Source(file))
    except (OSError, InputError):
        return False


def is_export(path: Path) -> bool:
    """Whether this is a JPEG or PNG that carries a payload, usable or not."""
    found = Collector()
    try:
        source = Source(path)
        name = format_of(_start(source))
        if name == "jpeg":
            in_jpeg.collect(list(jpeg.segments(source.mapped(), until_scan=True)), found)
        elif name == "png":
            in_png.collect(list(png.chunks(source.mapped())), found)
    except (OSError, InputError):
        return False
    return bool(found.parts)


def _start(source: Source) -> bytes:
    return source.read(0, min(source.size, SNIFF_BYTES))


def _may_be_deep(source: Source) -> bool:
    name = format_of(_start(source))
    if name == "png":
        return png.parse_header(_start(source)).bits > 8
    if name == "jpeg":
        return jpeg.first_frame(jpeg.segments(source.mapped(), until_scan=True)).bits > 8
    if name == "tiff":
        from gamutcli.files.reading.tiff import main_page  # brings the codecs with it

        page = main_page(source)[1]
        for _ in range(MOST_PAGES):
            if max(page.numbers(tiff_tags.BITS), default=1) > 8:
                break
            if not page.next_offset:
                return False
            page = page.at(page.next_offset)
    return True
