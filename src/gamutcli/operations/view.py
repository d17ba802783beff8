"""One HTML file that holds a photo and the browser's decoder, and shows the colour with no network."""

import base64
import hashlib
import json
import os
import re
import tempfile
import time
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from string import Template

from gamutcli.errors import InputError, UsageError
from gamutcli.files import MAX_PIXELS, atomic_output, check_output
from gamutcli.files.containers.source import Source
from gamutcli.files.reading.formats import SNIFF_BYTES, format_of
from gamutcli.files.reading.guard import guarded
from gamutcli.operations import arguments
from gamutcli.operations.destination import backup_warning
from gamutcli.operations.inspect import inspect

MODULES = ("gamut.js", "caption.js", "stage.js", "view.js")  # each after those that it imports
MAX_FILE_BYTES = 300_000_000  # in base 64, it must fit Chromium's longest string, 2**29 characters
KEEP_SECONDS = 24 * 3600


def save_page(source: Path | None, output: Path, *, overwrite: bool = False, max_pixels: int = MAX_PIXELS) -> list[str]:
    """Write the page, which is empty without a `source`. Returns warnings."""
    if output.suffix.lower() not in (".html", ".htm"):
        raise UsageError("a browser would not take this name for a page; end it in .html", output)
    check_output(output, overwrite=overwrite, inputs=[source] if source else [])
    page, warnings = _page_for(source, max_pixels)
    backups: list[Path] = []
    with atomic_output(output, overwrite=overwrite, backups=backups) as stream:
        stream.write(page)
    return warnings + [backup_warning(output, backup) for backup in backups]


def temporary_page(source: Path | None, *, max_pixels: int = MAX_PIXELS) -> tuple[Path, list[str]]:
    """A page that only this user can read, and warnings about the photo.

    The browser reads it after the command has ended, so it is left for a later run to remove.
    """
    page, warnings = _page_for(source, max_pixels)
    _remove_old_pages()
    path = Path(tempfile.gettempdir(), f"gamut-view-{os.urandom(8).hex()}.html")
    with atomic_output(path, overwrite=False) as stream:
        if os.name == "posix":  # on Windows, each user has a temporary folder
            os.fchmod(stream.fileno(), 0o600)
        stream.write(page)
    return path, warnings


def _remove_old_pages() -> None:
    for path in Path(tempfile.gettempdir()).glob(f"gamut-view-{'[0-9a-f]' * 16}.html"):
        with suppress(OSError):
            if path.stat().st_mtime < time.time() - KEEP_SECONDS:
                path.unlink()


def _page_for(source: Path | None, max_pixels: int) -> tuple[bytes, list[str]]:
    if source is None:
        return _page(None), []
    with arguments.naming(source):
        content = _read(source)
        result = inspect(content, max_pixels=max_pixels)
    page = _page({"name": source.name, "base64": base64.b64encode(content).decode()})
    if result.status == "altered":
        problem = "it was recompressed, scaled or retouched after export; view the exported file"
    else:
        problem = result.problem or ""
    return page, [f"the page shows only the ordinary picture, because {problem}"] if problem else [*result.warnings]


def _read(source: Path) -> bytes:
    with guarded(source):
        opened = Source(source)
        if format_of(opened.read(0, min(opened.size, SNIFF_BYTES))) not in ("jpeg", "png"):
            raise InputError("only JPEG and PNG files can be viewed; export it with 'gamut reduce', and view that")
        if opened.size > MAX_FILE_BYTES:
            raise InputError("it is too large to put in a page; run 'gamut view' alone, and drop the file on the page")
        return opened.read_all()


def _page(photo: dict[str, str] | None) -> bytes:
    # A page from file:// may not import modules, so they are joined into one.
    script = "".join(re.sub(r"^import .*\n", "", _resource(name), flags=re.MULTILINE) for name in MODULES)
    script = script.replace("</script", "<\\/script")  # even in a comment, it would close the element
    style = _resource("view.css")
    page = Template(_resource("view.html")).substitute(
        script=script,
        style=style,
        script_hash=_policy_hash(script),
        style_hash=_policy_hash(style),
        photo=json.dumps(photo).replace("<", "\\u003c"),  # so that no name can close the element
    )
    return page.encode()


def _resource(name: str) -> str:
    return files("gamutcli.web").joinpath(name).read_text(encoding="utf-8")


def _policy_hash(text: str) -> str:
    """How a Content Security Policy names the one script or style that may run."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
